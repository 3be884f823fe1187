/* SPDX-License-Identifier: GPL-2.0 */
/* The JSON shapes. A key is the grammar's word, with _ for -. */
#ifndef FRD_DESCRIBE_H
#define FRD_DESCRIBE_H

#include "core/config.h"
#include "util/json.h"
#include "util/text.h"

/* These add members to the object that is open. */
void frd_describe_setting(const struct frd_settings *s, enum frd_setting id);
void frd_describe_settings(const struct frd_settings *s);
void frd_describe_ce(const struct frd_ce *ce);
void frd_describe_binding_keys(const struct frd_binding *binding);
void frd_describe_static(const struct frd_static *fixed);

/* These write one value. */
void frd_describe_range(const char *key, struct frd_port_range range);
void frd_describe_rule(const char *key, const struct frd_rule *rule);
void frd_describe_binding(const char *key, const struct frd_binding *binding);
void frd_describe_record(const char *key, const struct frd_record *record);
void frd_describe_plan(const char *key, const struct frd_deterministic *plan);
void frd_describe_counters(const char *key, const u64 *counters);

/* Prints one table: a statement on each line, or in JSON an array called @key. */
void frd_print_records(const struct frd_config *cfg, enum frd_record_kind kind, bool json,
		       const char *key);

#endif
