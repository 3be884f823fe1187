/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_ATTR_PUT_H
#define FRD_CONTROL_ATTR_PUT_H

#include "dev/binding_stats.h"

/* Upper bounds on what the functions below write. */
#define FRD_RULE_SIZE		128	/* or any record */
#define FRD_BINDING_SIZE	160
#define FRD_COUNTERS_SIZE	(__FRD_C_MAX * 16)
/* With a configuration, SUBSCRIBERS is not counted, since a link does not show it. */
size_t frd_summary_size(const struct frd_config *cfg);

/* Each frd_put_*() returns 0 or -EMSGSIZE, and may leave part of an attribute behind. */
int frd_put_summary(struct sk_buff *skb, const struct frd_dev *fd,
		    const struct frd_config *cfg, u64 omit /* bitmask of settings to leave out */);
int frd_put_counters(struct sk_buff *skb, const struct frd_dev *fd);
int frd_put_rule(struct sk_buff *skb, const struct frd_rule *rule);

/* @table is FRD_A_RULES, FRD_A_EAMS, FRD_A_POOLS or FRD_A_STATICS. */
u32 frd_row_count(const struct frd_config *cfg, int table);
int frd_put_row(struct sk_buff *skb, const struct frd_config *cfg, int table, u32 index);

int frd_put_binding(struct sk_buff *skb, int type, const struct frd_binding *binding,
		    const struct frd_binding_counters *counters /* may be NULL */);

#endif
