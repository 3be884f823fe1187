/* SPDX-License-Identifier: GPL-2.0 */
/* FRD_A_STATE: what the module reports about a device, and its JSON. */
#ifndef FRD_STATE_H
#define FRD_STATE_H

#include "attr.h"

enum frd_cgn_count {
	FRD_CGN_SESSIONS,
	FRD_CGN_MAPPINGS,
	FRD_CGN_SUBSCRIBERS,
	FRD_CGN_HELD_SYNS,
	FRD_CGN_HELD_PORTS,
	FRD_CGN_BLOCKS,
	FRD_CGN_COUNTS
};

struct frd_cgn_count_info {
	const char *name;
	u16 attr;
};

struct frd_state {
	char missing[128], dormant[128];
	u32 missing_kind, demand;
	struct frd_ce self;
	struct in6_addr br;
	u32 path_mtu, nat, rules, bindings, frag_bytes, timed, table_kib, generation;
	u32 reserves, routes, xdp_active;
	u32 records[FRD_RECORD_KINDS];
	u32 cgn[FRD_CGN_COUNTS];
	__be32 pool_host;
	bool is_cgn;
	u64 fast_packets;
};

extern const struct frd_cgn_count_info frd_cgn_counts[FRD_CGN_COUNTS];

void frd_attr_get_state(const struct nlattr *nest, struct frd_state *state);

/* Adds the members that `4rdctl show` and `ip link` share to the open object. */
void frd_describe_state(const struct frd_state *state, const struct frd_settings *s);

/* The name of an enum frd_demand_state. */
const char *frd_demand_word(u32 state);

#endif
