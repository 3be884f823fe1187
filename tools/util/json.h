/* SPDX-License-Identifier: GPL-2.0 */
/*
 * JSON on standard output, written as it is made. 4rdctl has these from json.c,
 * and the ip plugin maps them to ip's own.
 */
#ifndef FRD_JSON_H
#define FRD_JSON_H

#include "core/env.h"

/* @key is NULL outside an object. A newline follows an outermost value. */
void frd_json_object(const char *key);
void frd_json_object_end(void);
void frd_json_array(const char *key);
void frd_json_array_end(void);

/* Starts the next value on a line of its own. Not in the plugin. */
void frd_json_newline(void);

/* With three decimals. Not in the plugin. */
void frd_json_real(const char *key, double value);

void frd_json_string(const char *key, const char *value);
void frd_json_number(const char *key, u64 value);
void frd_json_bool(const char *key, bool value);

#endif
