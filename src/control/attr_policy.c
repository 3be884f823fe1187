// SPDX-License-Identifier: GPL-2.0
/*
 * Netlink policies for a configuration's attributes. They check types, and leave values to
 * core/, so that the module and the tools report the same errors.
 */
#include "control/attr_policy.h"

const struct nla_policy frd_settings_policy[FRD_A_SET_MAX + 1] = {
	[FRD_A_SET_MODE]	 = { .type = NLA_U32 },
	[FRD_A_SET_ROLE]	 = { .type = NLA_U32 },
	[FRD_A_SET_BR]		 = FRD_IN6,
	[FRD_A_SET_PREFIX]	 = FRD_IN6,
	[FRD_A_SET_PREFIX_LEN]	 = { .type = NLA_U32 },
	[FRD_A_SET_LOCAL]	 = FRD_IN6,
	[FRD_A_SET_IPV4]	 = { .type = NLA_U32 },
	[FRD_A_SET_PSID]	 = { .type = NLA_U32 },
	[FRD_A_SET_PSID_LEN]	 = { .type = NLA_U32 },
	[FRD_A_SET_OFFSET]	 = { .type = NLA_U32 },
	[FRD_A_SET_IID]		 = { .type = NLA_U32 },
	[FRD_A_SET_DEV]		 = { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
	[FRD_A_SET_PATH_MTU]	 = { .type = NLA_U32 },
	[FRD_A_SET_HOPLIMIT]	 = { .type = NLA_U32 },
	[FRD_A_SET_TCLASS]	 = { .type = NLA_U32 },
	[FRD_A_SET_FLOWLABEL]	 = { .type = NLA_U32 },
	[FRD_A_SET_NAT]		 = { .type = NLA_U32 },
	[FRD_A_SET_RESERVE]	 = { .type = NLA_NESTED },
	[FRD_A_SET_MSS_CLAMP]	 = { .type = NLA_U32 },
	[FRD_A_SET_FRAG_ID]	 = { .type = NLA_U32 },
	[FRD_A_SET_HAIRPIN]	 = { .type = NLA_U32 },
	[FRD_A_SET_ICMP_ERRORS]	 = { .type = NLA_U32 },
	[FRD_A_SET_ICMP_RATE]	 = { .type = NLA_U32 },
	[FRD_A_SET_ICMP_INBOUND] = { .type = NLA_U32 },
	[FRD_A_SET_FRAG_MEMORY]	 = { .type = NLA_U32 },
	[FRD_A_SET_FRAG_TIMEOUT] = { .type = NLA_U32 },
	[FRD_A_SET_FRAG_PIECES]	 = { .type = NLA_U32 },
	[FRD_A_SET_ROUTE]	 = { .type = NLA_NESTED },
	[FRD_A_SET_FASTPATH]	 = { .type = NLA_NESTED },
	[FRD_A_SET_BINDING_COUNTERS] = { .type = NLA_U32 },
	[FRD_A_SET_PREF64]	 = FRD_IN6,
	[FRD_A_SET_PREF64_LEN]	 = { .type = NLA_U32 },
	[FRD_A_SET_PREF64_AUTO]	 = { .type = NLA_U32 },
	[FRD_A_SET_LOWEST_MTU]	 = { .type = NLA_U32 },
	[FRD_A_SET_FRAG_HEADER]	 = { .type = NLA_U32 },
	[FRD_A_SET_ZERO_CHECKSUM] = { .type = NLA_U32 },
	[FRD_A_SET_BOGON_FILTER] = { .type = NLA_U32 },
	[FRD_A_SET_ICMP_SOURCE4] = { .type = NLA_U32 },
	[FRD_A_SET_ICMP_SOURCE6] = FRD_IN6,
	[FRD_A_SET_MAX_SESSIONS] = { .type = NLA_U32 },
	[FRD_A_SET_QUOTA]	 = { .type = NLA_U32 },
	[FRD_A_SET_QUOTA_PREFIX] = { .type = NLA_U32 },
	[FRD_A_SET_FILTERING]	 = { .type = NLA_U32 },
	[FRD_A_SET_UDP_TIMEOUT]	 = { .type = NLA_U32 },
	[FRD_A_SET_TCP_TIMEOUT]	 = { .type = NLA_U32 },
	[FRD_A_SET_TCP_TRANS_TIMEOUT] = { .type = NLA_U32 },
	[FRD_A_SET_ICMP_TIMEOUT] = { .type = NLA_U32 },
	[FRD_A_SET_UID_OPTION]	 = { .type = NLA_U32 },
	[FRD_A_SET_ON_DEMAND]	 = { .type = NLA_U32 },
	[FRD_A_SET_FWMARK]	 = { .type = NLA_U32 },
	[FRD_A_SET_XDP]		 = { .type = NLA_NESTED },
	[FRD_A_SET_BR_NAME]	 = { .type = NLA_NUL_STRING, .len = FRD_BR_NAME_MAX },
	[FRD_A_SET_PORT_BLOCK]	 = { .type = NLA_U32 },
	[FRD_A_SET_PORT_HOLD]	 = { .type = NLA_U32 },
	[FRD_A_SET_MAX_HELD_PORTS] = { .type = NLA_U32 },
	[FRD_A_SET_MAPPING_RATE] = { .type = NLA_U32 },
	[FRD_A_SET_DETERMINISTIC] = { .type = NLA_U32 },
	[FRD_A_SET_SUBSCRIBERS]	 = { .type = NLA_NESTED },
	[FRD_A_SET_ICMP_REFUSALS] = { .type = NLA_U32 },
};

const struct nla_policy frd_range_policy[FRD_A_RANGE_MAX + 1] = {
	[FRD_A_RANGE_FIRST]	= { .type = NLA_U16 },
	[FRD_A_RANGE_LAST]	= { .type = NLA_U16 },
};

const struct nla_policy frd_route_policy[FRD_A_ROUTE_MAX + 1] = {
	[FRD_A_ROUTE_IPV4]	= { .type = NLA_U32 },
	[FRD_A_ROUTE_LEN]	= { .type = NLA_U8 },
	[FRD_A_ROUTE_METRIC]	= { .type = NLA_U32 },
};

const struct nla_policy frd_prefix_policy[FRD_A_PREFIX_MAX + 1] = {
	[FRD_A_PREFIX_IPV6]	= FRD_IN6,
	[FRD_A_PREFIX_LEN]	= { .type = NLA_U8 },
};

const struct nla_policy frd_fastpath_policy[FRD_A_FASTPATH_MAX + 1] = {
	[FRD_A_FASTPATH_IFNAME]	= { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
};

const struct nla_policy frd_rule_policy[FRD_A_RULE_MAX + 1] = {
	[FRD_A_RULE_IPV6]	= FRD_IN6,
	[FRD_A_RULE_IPV6_LEN]	= { .type = NLA_U8 },
	[FRD_A_RULE_IPV4]	= { .type = NLA_U32 },
	[FRD_A_RULE_IPV4_LEN]	= { .type = NLA_U8 },
	[FRD_A_RULE_EA_LEN]	= { .type = NLA_U8 },
	[FRD_A_RULE_OFFSET]	= { .type = NLA_U8 },
	[FRD_A_RULE_PSID]	= { .type = NLA_U16 },
	[FRD_A_RULE_PSID_LEN]	= { .type = NLA_U8 },
	[FRD_A_RULE_SUFFIX]	= { .type = NLA_U64 },
	[FRD_A_RULE_SUFFIX_LEN]	= { .type = NLA_U8 },
	[FRD_A_RULE_MESH]	= NLA_POLICY_MAX(NLA_U8, 1),
	[FRD_A_RULE_BR]		= FRD_IN6,
};

const struct nla_policy frd_binding_policy[FRD_A_BINDING_MAX + 1] = {
	[FRD_A_BINDING_IPV4]	 = { .type = NLA_U32 },
	[FRD_A_BINDING_B4]	 = FRD_IN6,
	[FRD_A_BINDING_PSID]	 = { .type = NLA_U16 },
	[FRD_A_BINDING_PSID_LEN] = { .type = NLA_U8 },
	[FRD_A_BINDING_OFFSET]	 = { .type = NLA_U8 },
	[FRD_A_BINDING_BR]	 = FRD_IN6,
	[FRD_A_BINDING_LIFETIME] = NLA_POLICY_MIN(NLA_U32, 1),
};

const struct nla_policy frd_record_policies[FRD_RECORD_KINDS][FRD_RECORD_FIELDS_MAX + 1] = {
	[FRD_RECORD_EAM] = {
		[FRD_A_EAM_IPV4]	= { .type = NLA_U32 },
		[FRD_A_EAM_IPV4_LEN]	= { .type = NLA_U8 },
		[FRD_A_EAM_IPV6]	= FRD_IN6,
		[FRD_A_EAM_IPV6_LEN]	= { .type = NLA_U8 },
	},
	[FRD_RECORD_POOL] = {
		[FRD_A_POOL_IPV4]	= { .type = NLA_U32 },
		[FRD_A_POOL_LEN]	= { .type = NLA_U8 },
		[FRD_A_POOL_FIRST]	= { .type = NLA_U16 },
		[FRD_A_POOL_LAST]	= { .type = NLA_U16 },
	},
	[FRD_RECORD_STATIC] = {
		[FRD_A_STATIC_PROTOCOL]	= { .type = NLA_U8 },
		[FRD_A_STATIC_IPV6]	= FRD_IN6,
		[FRD_A_STATIC_PORT6]	= { .type = NLA_U16 },
		[FRD_A_STATIC_IPV4]	= { .type = NLA_U32 },
		[FRD_A_STATIC_PORT4]	= { .type = NLA_U16 },
		[FRD_A_STATIC_INNER]	= { .type = NLA_U32 },
	},
};
