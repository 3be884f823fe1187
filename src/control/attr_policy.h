/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_ATTR_POLICY_H
#define FRD_CONTROL_ATTR_POLICY_H

#include <net/netlink.h>

#include "core/records.h"

#define FRD_IN6 NLA_POLICY_EXACT_LEN(sizeof(struct in6_addr))

extern const struct nla_policy frd_settings_policy[FRD_A_SET_MAX + 1];
extern const struct nla_policy frd_range_policy[FRD_A_RANGE_MAX + 1];
extern const struct nla_policy frd_route_policy[FRD_A_ROUTE_MAX + 1];
extern const struct nla_policy frd_prefix_policy[FRD_A_PREFIX_MAX + 1];
extern const struct nla_policy frd_fastpath_policy[FRD_A_FASTPATH_MAX + 1];
extern const struct nla_policy frd_rule_policy[FRD_A_RULE_MAX + 1];
extern const struct nla_policy frd_binding_policy[FRD_A_BINDING_MAX + 1];
extern const struct nla_policy frd_record_policies[FRD_RECORD_KINDS][FRD_RECORD_FIELDS_MAX + 1];

/* The attributes that frd_get_changes() reads, for the policies of its callers. */
#define FRD_TABLES_POLICY							\
	[FRD_A_RULES]		= { .type = NLA_NESTED },			\
	[FRD_A_EAMS]		= { .type = NLA_NESTED },			\
	[FRD_A_POOLS]		= { .type = NLA_NESTED },			\
	[FRD_A_STATICS]		= { .type = NLA_NESTED }

#define FRD_CHANGES_POLICY							\
	[FRD_A_SETTINGS]	= NLA_POLICY_NESTED(frd_settings_policy),	\
	[FRD_A_RESET]		= { .type = NLA_U64 },				\
	[FRD_A_CLEAR]		= { .type = NLA_U64 },				\
	[FRD_A_RULES_DEL]	= { .type = NLA_NESTED },			\
	[FRD_A_EAMS_DEL]	= { .type = NLA_NESTED },			\
	[FRD_A_POOLS_DEL]	= { .type = NLA_NESTED },			\
	[FRD_A_STATICS_DEL]	= { .type = NLA_NESTED },			\
	FRD_TABLES_POLICY

#endif
