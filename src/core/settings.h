/* SPDX-License-Identifier: GPL-2.0 */
/* A device's settings, and a table that describes each to generic code. */
#ifndef FRD_CORE_SETTINGS_H
#define FRD_CORE_SETTINGS_H

#include "addr.h"
#include "portset.h"

#define FRD_IFNAME_SIZE		16
#define FRD_BR_NAME_SIZE	(FRD_BR_NAME_MAX + 1)

struct frd_route {
	__be32 ipv4;
	u8 len;
	bool has_metric;
	u32 metric;
};

struct frd_ipv6_prefix {
	struct in6_addr addr;
	u8 len;
};

struct frd_ifnames {
	u32 count;
	char names[FRD_FASTPATHS_MAX][FRD_IFNAME_SIZE];
};

/*
 * Bit N of @given is set if the user gave setting N. frd_config_resolve() fills the other
 * settings with their defaults. The fields that the data path reads come first.
 */
struct frd_settings {
	u32 role, iid, hoplimit, tclass, flowlabel, fwmark;
	u32 nat, mss_clamp, frag_id, hairpin, icmp_inbound, binding_counters;
	u32 uid_option, on_demand;
	struct in6_addr pref64;
	u32 pref64_len, lowest_mtu, frag_header, bogon_filter;
	u32 filtering, udp_timeout, tcp_timeout, tcp_trans_timeout, icmp_timeout;

	u64 given;
	u32 mode, path_mtu, icmp_errors, icmp_rate, icmp_refusals;
	u32 frag_memory, frag_timeout, frag_pieces;
	u32 pref64_auto, zero_checksum, max_sessions, quota, quota_prefix;
	u32 port_block, port_hold, max_held_ports, mapping_rate, deterministic;
	struct in6_addr br, prefix, local, icmp_source6;
	__be32 ipv4, icmp_source4;
	u32 prefix_len, psid, psid_len, offset;
	char dev[FRD_IFNAME_SIZE], br_name[FRD_BR_NAME_SIZE];
	u32 reserve_count, route_count, subscribers_count;
	struct frd_port_range reserves[FRD_RESERVES_MAX];
	struct frd_route routes[FRD_ROUTES_MAX];
	struct frd_ipv6_prefix subscribers[FRD_SUBSCRIBERS_MAX];	/* in order of address */
	struct frd_ifnames fastpath, xdp;
};

enum frd_setting_kind {
	FRD_KIND_NUMBER,	/* u32, from @min to @max */
	FRD_KIND_ADDRESS,	/* @size bytes */
	FRD_KIND_NAME,		/* a string within @size bytes */
	FRD_KIND_LIST,		/* the field is the item count; the items are elsewhere */
};

struct frd_setting_info {
	const char *name;
	const char *out_of_range;
	enum frd_setting_kind kind;
	u16 offset, size;
	u32 min, max, fallback;
};

/* Indexed by enum frd_setting, from 1. */
extern const struct frd_setting_info frd_setting_info[__FRD_A_SET_MAX];

static inline bool frd_given(const struct frd_settings *s, enum frd_setting id)
{
	return s->given & BIT_ULL(id);
}

/* `prefix auto` is stored as ::/0. */
static inline bool frd_prefix_is_auto(const struct frd_settings *s)
{
	return frd_given(s, FRD_A_SET_PREFIX) && !s->prefix_len &&
	       frd_addr6_any(&s->prefix);
}

/* `local ::IID` is joined to the prefix, if there is one. */
static inline bool frd_local_is_iid(const struct frd_settings *s)
{
	return frd_given(s, FRD_A_SET_LOCAL) && !s->local.s6_addr32[0] && !s->local.s6_addr32[1];
}

/* The address that `local` gives, under @prefix. */
static inline struct in6_addr frd_local_address(const struct frd_settings *s,
						const struct in6_addr *prefix, u32 len)
{
	struct frd_u128 joined = frd_u128_from(prefix);
	struct in6_addr addr = s->local;

	if (frd_local_is_iid(s) && frd_given(s, FRD_A_SET_PREFIX)) {
		joined.lo &= frd_mask6(len).lo;
		joined.lo |= frd_u128_from(&addr).lo & ~frd_mask6(len).lo;
		frd_u128_to(&addr, joined);
	}
	return addr;
}

static inline const void *frd_setting_value(const struct frd_settings *s,
					    enum frd_setting id)
{
	return (const char *)s + frd_setting_info[id].offset;
}

static inline bool frd_setting_is_ifnames(enum frd_setting id)
{
	return id == FRD_A_SET_FASTPATH || id == FRD_A_SET_XDP;
}

static inline const struct frd_ifnames *frd_setting_ifnames(const struct frd_settings *s,
							    enum frd_setting id)
{
	return id == FRD_A_SET_XDP ? &s->xdp : &s->fastpath;
}

/* Marks a setting as given, and returns its field for the caller to fill. */
static inline void *frd_setting_give(struct frd_settings *s,
				     enum frd_setting id)
{
	s->given |= BIT_ULL(id);
	return (char *)s + frd_setting_info[id].offset;
}

/* Returns the settings in @mask to their mode-independent defaults. br takes its name along. */
void frd_settings_reset(struct frd_settings *s, u64 mask);

/* Gives those defaults to the settings that were not given. */
void frd_settings_fill(struct frd_settings *s);

/* Unless the role was given, makes it the mode's default. */
static inline void frd_settings_default_role(struct frd_settings *s)
{
	if (!frd_given(s, FRD_A_SET_ROLE))
		s->role = s->mode == FRD_MODE_SIIT ? FRD_ROLE_BR : FRD_ROLE_CE;
}

/* These validate an item and add it. A duplicate is ignored, but a route's metric is updated. */
int frd_settings_add_reserve(struct frd_settings *s,
			     struct frd_port_range range, struct frd_error *err);
int frd_settings_add_route(struct frd_settings *s, struct frd_route route,
			   struct frd_error *err);
int frd_settings_add_subscribers(struct frd_settings *s, const struct frd_ipv6_prefix *prefix,
				 struct frd_error *err);
int frd_settings_add_ifname(struct frd_settings *s, enum frd_setting id, const char *name,
			    struct frd_error *err);

/* The route to the same prefix as @route, or NULL. */
const struct frd_route *frd_settings_find_route(const struct frd_settings *s,
						const struct frd_route *route);
bool frd_ifnames_has(const struct frd_ifnames *list, const char *name);

/* Checks one setting's value, as far as that is possible before the mode and role are final. */
int frd_setting_check(const struct frd_settings *s, enum frd_setting id,
		      struct frd_error *err);

/* Letters, digits, hyphens and underscores, in two or more labels; not an IPv4 address. */
bool frd_br_name_valid(const char *name);

/* Whether a route statement covers @addr. */
bool frd_settings_routes(const struct frd_settings *s, __be32 addr);

bool frd_settings_reserved(const struct frd_settings *s, u16 port);

/* Whether `subscribers` has @addr, or is empty. */
bool frd_settings_serves(const struct frd_settings *s, const struct in6_addr *addr);
bool frd_same_subscribers(const struct frd_settings *a, const struct frd_settings *b);

#endif
