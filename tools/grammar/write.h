/* SPDX-License-Identifier: GPL-2.0 */
/* Writing statements, which the parser reads back as the same values. */
#ifndef FRD_WRITE_H
#define FRD_WRITE_H

#include "core/config.h"
#include "util/text.h"

/* The value of a setting that is not a list. */
struct frd_text frd_setting_text(const struct frd_settings *s, enum frd_setting id);

/* A CE's public address, with its length only if it is a prefix. */
struct frd_text frd_ce_ipv4_text(const struct frd_ce *ce);

/* @end follows each statement. */
void frd_write_setting(FILE *out, const struct frd_settings *s, enum frd_setting id, char end);
void frd_write_settings(FILE *out, const struct frd_settings *s, char end);
void frd_write_rule(FILE *out, const struct frd_rule *rule, char end);
void frd_write_binding(FILE *out, const struct frd_binding *binding, char end);

/* Each range after a space. Of more than @max, the middle is left out. */
void frd_write_ports(FILE *out, const struct frd_portset *set, u32 max);

/* How deterministic divides the pool. */
struct frd_text frd_plan_text(const struct frd_deterministic *plan);

#endif
