/* SPDX-License-Identifier: GPL-2.0 */
/* The JSON shapes. A key is the grammar's word, with _ for -. */
#ifndef FRD_DESCRIBE_H
#define FRD_DESCRIBE_H

#include "netlink/attr.h"
#include "util/json.h"

extern const char *const frd_plat_count_names[FRD_PLAT_COUNTS];

/* These add members to the object that is open. */
void frd_describe_setting(const struct frd_settings *s, enum frd_setting id);
void frd_describe_settings(const struct frd_settings *s);
void frd_describe_ce(const struct frd_ce *ce);
void frd_describe_subscriber(const struct frd_binding *binding);
void frd_describe_state(const struct frd_state *state);

/* [first, last]. */
void frd_describe_range(const char *key, struct frd_port_range range);

/* These write one object. */
void frd_describe_rule(const char *key, const struct frd_rule *rule);
void frd_describe_binding(const char *key, const struct frd_binding *binding);
void frd_describe_counters(const char *key, const u64 *counters);

/* The name of an enum frd_demand_state. */
const char *frd_demand_word(u32 state);

#endif
