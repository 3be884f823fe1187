// SPDX-License-Identifier: GPL-2.0
/* Each setting's name, range and default, and the checks that involve no other setting. */
#include "settings.h"

#include "pref64.h"

#define FRD_DNS_LABEL_MAX	63
#define FRD_LETTERS		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define FRD_DIGITS		"0123456789"

#define FIELD(word, field, how)						\
	.name = word, .kind = FRD_KIND_##how,				\
	.offset = offsetof(struct frd_settings, field),			\
	.size = sizeof(((struct frd_settings *)0)->field)

#define NUMBER(word, field, low, high, value) {				\
	FIELD(word, field, NUMBER), .min = low, .max = high,		\
	.fallback = value, .out_of_range = word " is out of range" }

const struct frd_setting_info frd_setting_info[__FRD_A_SET_MAX] = {
	[FRD_A_SET_MODE] = NUMBER("mode", mode, 0, __FRD_MODE_MAX - 1, FRD_MODE_4RD),
	[FRD_A_SET_ROLE] = NUMBER("role", role, 0, FRD_ROLE_BR, FRD_ROLE_CE),
	[FRD_A_SET_BR] = { FIELD("br", br, ADDRESS) },
	[FRD_A_SET_PREFIX] = { FIELD("prefix", prefix, ADDRESS) },
	[FRD_A_SET_PREFIX_LEN] = NUMBER("prefix length", prefix_len, 0, 128, 0),
	[FRD_A_SET_LOCAL] = { FIELD("local", local, ADDRESS) },
	[FRD_A_SET_IPV4] = { FIELD("ipv4", ipv4, ADDRESS) },
	[FRD_A_SET_PSID] = NUMBER("psid", psid, 0, 0xffff, 0),
	[FRD_A_SET_PSID_LEN] = NUMBER("psid length", psid_len, 0, 16, 0),
	[FRD_A_SET_OFFSET] = NUMBER("offset", offset, 0, FRD_OFFSET_MAX, 0),
	[FRD_A_SET_IID] = NUMBER("iid", iid, 0, FRD_IID_DRAFT03, FRD_IID_RFC7597),
	[FRD_A_SET_DEV] = { FIELD("dev", dev, NAME) },
	[FRD_A_SET_PATH_MTU] = NUMBER("path-mtu", path_mtu, 1280, 65535, 1280),
	[FRD_A_SET_HOPLIMIT] = NUMBER("hoplimit", hoplimit, 1, 255, 64),
	[FRD_A_SET_TCLASS] = NUMBER("tclass", tclass, 0, FRD_TCLASS_INHERIT,
				    FRD_TCLASS_INHERIT),
	[FRD_A_SET_FLOWLABEL] = NUMBER("flowlabel", flowlabel, 0,
				       FRD_FLOWLABEL_AUTO, FRD_FLOWLABEL_AUTO),
	[FRD_A_SET_NAT] = NUMBER("nat", nat, 0, 1, 0),
	[FRD_A_SET_RESERVE] = { FIELD("reserve", reserve_count, LIST) },
	[FRD_A_SET_MSS_CLAMP] = NUMBER("mss-clamp", mss_clamp, 0, 1, 0),
	[FRD_A_SET_FRAG_ID] = NUMBER("frag-id", frag_id, 0, FRD_FRAG_ID_PORTSET,
				     FRD_FRAG_ID_KEEP),
	[FRD_A_SET_HAIRPIN] = NUMBER("hairpin", hairpin, 0, 1, 1),
	[FRD_A_SET_ICMP_ERRORS] = NUMBER("icmp-errors", icmp_errors, 0, 1, 1),
	[FRD_A_SET_ICMP_RATE] = NUMBER("icmp-rate", icmp_rate, 0, 1000000, 1000),
	[FRD_A_SET_ICMP_INBOUND] = NUMBER("icmp-inbound", icmp_inbound, 0, 1, 1),
	[FRD_A_SET_FRAG_MEMORY] = NUMBER("frag-memory", frag_memory, 1 << 16,
					 1 << 30, 4 << 20),
	[FRD_A_SET_FRAG_TIMEOUT] = NUMBER("frag-timeout", frag_timeout, 1, 60, 5),
	[FRD_A_SET_FRAG_PIECES] = NUMBER("frag-pieces", frag_pieces, 1, 8192, 128),
	[FRD_A_SET_ROUTE] = { FIELD("route", route_count, LIST) },
	[FRD_A_SET_FASTPATH] = { FIELD("fastpath", fastpath.count, LIST) },
	[FRD_A_SET_BINDING_COUNTERS] = NUMBER("binding-counters", binding_counters, 0, 1, 0),
	[FRD_A_SET_PREF64] = { FIELD("pref64", pref64, ADDRESS) },
	[FRD_A_SET_PREF64_LEN] = NUMBER("pref64 length", pref64_len, 0, 128, 0),
	[FRD_A_SET_PREF64_AUTO] = NUMBER("pref64 auto", pref64_auto, 0, 1, 0),
	[FRD_A_SET_LOWEST_MTU] = NUMBER("lowest-ipv6-mtu", lowest_mtu, 1280, 65535, 65535),
	[FRD_A_SET_FRAG_HEADER] = NUMBER("frag-header", frag_header, 0, 1, 0),
	[FRD_A_SET_ZERO_CHECKSUM] = NUMBER("zero-checksum", zero_checksum, 0,
					   FRD_ZERO_CHECKSUM_DROP, FRD_ZERO_CHECKSUM_FILL),
	[FRD_A_SET_BOGON_FILTER] = NUMBER("bogon-filter", bogon_filter, 0, 1, 1),
	[FRD_A_SET_ICMP_SOURCE4] = { FIELD("icmp-source4", icmp_source4, ADDRESS) },
	[FRD_A_SET_ICMP_SOURCE6] = { FIELD("icmp-source6", icmp_source6, ADDRESS) },
	[FRD_A_SET_MAX_SESSIONS] = NUMBER("max-sessions", max_sessions, 1,
					  FRD_SESSIONS_MAX, 1 << 20),
	[FRD_A_SET_QUOTA] = NUMBER("quota", quota, 1, FRD_SESSIONS_MAX, 4096),
	[FRD_A_SET_QUOTA_PREFIX] = NUMBER("quota-prefix", quota_prefix, 0, 128, 64),
	[FRD_A_SET_FILTERING] = NUMBER("filtering", filtering, 0, FRD_FILTERING_ADDRESS,
				       FRD_FILTERING_NONE),
	[FRD_A_SET_UDP_TIMEOUT] = NUMBER("udp-timeout", udp_timeout, 1, 86400, 300),
	[FRD_A_SET_TCP_TIMEOUT] = NUMBER("tcp-timeout", tcp_timeout, 1, 604800, 7200),
	[FRD_A_SET_TCP_TRANS_TIMEOUT] = NUMBER("tcp-trans-timeout", tcp_trans_timeout, 1,
					       86400, 240),
	[FRD_A_SET_ICMP_TIMEOUT] = NUMBER("icmp-timeout", icmp_timeout, 1, 86400, 60),
	[FRD_A_SET_UID_OPTION] = NUMBER("uid-option", uid_option, 0, FRD_UID_STRIP,
					FRD_UID_KEEP),
	[FRD_A_SET_ON_DEMAND] = NUMBER("on-demand", on_demand, 0, 604800, 0),
	[FRD_A_SET_FWMARK] = NUMBER("fwmark", fwmark, 0, 0xffffffff, 0),
	[FRD_A_SET_XDP] = { FIELD("xdp", xdp.count, LIST) },
	[FRD_A_SET_BR_NAME] = { FIELD("br name", br_name, NAME) },
	[FRD_A_SET_PORT_BLOCK] = NUMBER("port-block", port_block, 0, 65535, 0),
	[FRD_A_SET_PORT_HOLD] = NUMBER("port-hold", port_hold, 0, 86400, 120),
	[FRD_A_SET_MAX_HELD_PORTS] = NUMBER("max-held-ports", max_held_ports, 0,
					    FRD_SESSIONS_MAX, 1 << 20),
	[FRD_A_SET_MAPPING_RATE] = NUMBER("mapping-rate", mapping_rate, 0, 100000, 0),
	[FRD_A_SET_DETERMINISTIC] = NUMBER("deterministic", deterministic, 0, 1, 0),
	[FRD_A_SET_SUBSCRIBERS] = { FIELD("subscribers", subscribers_count, LIST) },
	[FRD_A_SET_ICMP_REFUSALS] = NUMBER("icmp-refusals", icmp_refusals, 0, 1, 0),
};

static void frd_settings_clear(struct frd_settings *s, u64 mask)
{
	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const struct frd_setting_info *info = &frd_setting_info[id];

		if (!(mask & BIT_ULL(id)))
			continue;
		if (info->kind == FRD_KIND_NUMBER)
			*(u32 *)frd_setting_give(s, id) = info->fallback;
		else
			memset(frd_setting_give(s, id), 0, info->size);
	}
	s->given &= ~mask;
}

void frd_settings_reset(struct frd_settings *s, u64 mask)
{
	frd_settings_clear(s, mask & BIT_ULL(FRD_A_SET_BR) ? mask | BIT_ULL(FRD_A_SET_BR_NAME) :
							     mask);
}

void frd_settings_fill(struct frd_settings *s)
{
	frd_settings_clear(s, ~s->given);
}

int frd_settings_add_reserve(struct frd_settings *s,
			     struct frd_port_range range, struct frd_error *err)
{
	if (!range.first || range.first > range.last)
		return frd_fail(err, "reserve is not a range of ports",
				"expected 1 to 65535 with the lower first, got %u-%u",
				range.first, range.last);
	for (u32 i = 0; i < s->reserve_count; i++)
		if (s->reserves[i].first == range.first &&
		    s->reserves[i].last == range.last)
			return 0;
	if (s->reserve_count == FRD_RESERVES_MAX)
		return frd_fail(err, "too many reserve statements",
				"expected at most %u", FRD_RESERVES_MAX);
	frd_setting_give(s, FRD_A_SET_RESERVE);
	s->reserves[s->reserve_count++] = range;
	return 0;
}

const struct frd_route *frd_settings_find_route(const struct frd_settings *s,
						const struct frd_route *route)
{
	for (u32 i = 0; i < s->route_count; i++)
		if (s->routes[i].ipv4 == route->ipv4 && s->routes[i].len == route->len)
			return &s->routes[i];
	return NULL;
}

int frd_settings_add_route(struct frd_settings *s, struct frd_route route,
			   struct frd_error *err)
{
	const struct frd_route *old = frd_settings_find_route(s, &route);

	if (route.len > 32)
		return frd_fail_range(err, "route's prefix is too long", "/", 0, 32, route.len);
	if (route.ipv4 & ~frd_mask4(route.len))
		return frd_fail(err, "route has bits set past its length",
				"clear all but the first %u bits", route.len);
	if (old) {
		s->routes[old - s->routes] = route;
		return 0;
	}
	if (s->route_count == FRD_ROUTES_MAX)
		return frd_fail(err, "too many route statements",
				"expected at most %u", FRD_ROUTES_MAX);
	frd_setting_give(s, FRD_A_SET_ROUTE);
	s->routes[s->route_count++] = route;
	return 0;
}

int frd_settings_add_subscribers(struct frd_settings *s, const struct frd_ipv6_prefix *prefix,
				 struct frd_error *err)
{
	u32 at = 0;

	if (prefix->len > 128)
		return frd_fail_range(err, "subscribers is too long", "/", 0, 128, prefix->len);
	if (!frd_prefix6_masked(&prefix->addr, prefix->len))
		return frd_fail(err, "subscribers has bits set past its length",
				"clear all but the first %u bits", prefix->len);
	for (u32 i = 0; i < s->subscribers_count; i++) {
		const struct frd_ipv6_prefix *old = &s->subscribers[i];

		if (frd_prefix6_has(&old->addr, old->len < prefix->len ? old->len : prefix->len,
				    &prefix->addr))
			return old->len == prefix->len ? 0 :
			       frd_fail(err, "subscribers overlaps another such prefix",
					"keep only the shorter one");
		at += memcmp(&old->addr, &prefix->addr, sizeof(old->addr)) < 0;
	}
	if (s->subscribers_count == FRD_SUBSCRIBERS_MAX)
		return frd_fail(err, "too many subscribers statements", "expected at most %u",
				FRD_SUBSCRIBERS_MAX);
	frd_setting_give(s, FRD_A_SET_SUBSCRIBERS);
	memmove(&s->subscribers[at + 1], &s->subscribers[at],
		(s->subscribers_count++ - at) * sizeof(*prefix));
	s->subscribers[at] = *prefix;
	return 0;
}

bool frd_settings_serves(const struct frd_settings *s, const struct in6_addr *addr)
{
	for (u32 i = 0; i < s->subscribers_count; i++)
		if (frd_prefix6_has(&s->subscribers[i].addr, s->subscribers[i].len, addr))
			return true;
	return !s->subscribers_count;
}

bool frd_ifnames_has(const struct frd_ifnames *list, const char *name)
{
	for (u32 i = 0; i < list->count; i++)
		if (!strcmp(list->names[i], name))
			return true;
	return false;
}

int frd_settings_add_ifname(struct frd_settings *s, enum frd_setting id, const char *name,
			    struct frd_error *err)
{
	bool xdp = id == FRD_A_SET_XDP;
	struct frd_ifnames *list = xdp ? &s->xdp : &s->fastpath;

	if (!*name || strlen(name) >= FRD_IFNAME_SIZE)
		return frd_fail(err, xdp ? "xdp is not a valid interface name" :
					   "fastpath is not a valid interface name",
				"expected 1 to %u bytes", FRD_IFNAME_SIZE - 1);
	if (frd_ifnames_has(list, name))
		return 0;
	if (list->count == FRD_FASTPATHS_MAX)
		return frd_fail(err, xdp ? "too many xdp statements" :
					   "too many fastpath statements",
				"expected at most %u", FRD_FASTPATHS_MAX);
	frd_setting_give(s, id);
	snprintf(list->names[list->count++], FRD_IFNAME_SIZE, "%s", name);
	return 0;
}

bool frd_br_name_valid(const char *name)
{
	size_t digits, len, labels = 0;

	do {
		len = strspn(name, FRD_LETTERS FRD_DIGITS "-_");
		if (!len || len > FRD_DNS_LABEL_MAX)
			return false;
		digits = strspn(name, FRD_DIGITS);
		name += len;
		labels++;
	} while (*name == '.' && *++name);
	return !*name && labels > 1 && digits < len;
}

static int frd_setting_check_value(const struct frd_settings *s,
				   enum frd_setting id, struct frd_error *err)
{
	const struct frd_setting_info *info = &frd_setting_info[id];
	const void *value = frd_setting_value(s, id);

	if (info->kind == FRD_KIND_NUMBER &&
	    (*(const u32 *)value < info->min || *(const u32 *)value > info->max))
		return frd_fail_range(err, info->out_of_range, "", info->min, info->max,
				      *(const u32 *)value);
	if (id == FRD_A_SET_BR && !frd_addr6_usable(&s->br))
		return frd_fail(err, "br is not a routable address",
				"expected a global unicast address");
	if (id == FRD_A_SET_BR_NAME && !frd_br_name_valid(s->br_name))
		return frd_fail(err, "br is not a host name", "expected one like aftr.example.net");
	if (id == FRD_A_SET_LOCAL && !frd_addr6_usable(&s->local) &&
	    (!frd_local_is_iid(s) || frd_addr6_any(&s->local)))
		return frd_fail(err, "local is not a routable address",
				"expected a global unicast address");
	if (id == FRD_A_SET_PREFIX && !frd_prefix_is_auto(s) &&
	    !frd_addr6_usable(&s->prefix))
		return frd_fail(err, "prefix is not routable",
				"expected a global unicast prefix");
	if (id == FRD_A_SET_PREFIX && s->prefix_len <= 128 &&
	    !frd_prefix6_masked(&s->prefix, s->prefix_len))
		return frd_fail(err, "prefix has bits set past its length",
				"clear all but the first %u bits", s->prefix_len);
	if (id == FRD_A_SET_IPV4 && !frd_addr4_unicast(s->ipv4))
		return frd_fail(err, "ipv4 is not a unicast address",
				"expected an address outside 0/8, 127/8 and 224/4");
	if (id == FRD_A_SET_PREF64 &&
	    (s->mode == FRD_MODE_4RD_U || frd_is_br_rule(&s->pref64, s->pref64_len)))
		return frd_br_rule_check(&s->pref64, s->pref64_len, err);
	if (id == FRD_A_SET_PREF64)
		return frd_pref64_check(&s->pref64, s->pref64_len, err);
	if (id == FRD_A_SET_ICMP_SOURCE4 && !frd_addr4_unicast(s->icmp_source4))
		return frd_fail(err, "icmp-source4 is not a unicast address",
				"expected an address outside 0/8, 127/8 and 224/4");
	if (id == FRD_A_SET_ICMP_SOURCE6 && !frd_addr6_usable(&s->icmp_source6))
		return frd_fail(err, "icmp-source6 is not a routable address",
				"expected a global unicast address");
	if (id == FRD_A_SET_DEV && !s->dev[0])
		return frd_fail(err, "dev is empty",
				"expected an interface name");
	return 0;
}

int frd_setting_check(const struct frd_settings *s, enum frd_setting id,
		      struct frd_error *err)
{
	int ret = frd_setting_check_value(s, id, err);

	if (ret)
		err->setting = id;
	return ret;
}

bool frd_settings_routes(const struct frd_settings *s, __be32 addr)
{
	for (u32 i = 0; i < s->route_count; i++)
		if ((addr & frd_mask4(s->routes[i].len)) == s->routes[i].ipv4)
			return true;
	return false;
}

bool frd_settings_reserved(const struct frd_settings *s, u16 port)
{
	for (u32 i = 0; i < s->reserve_count; i++)
		if (port >= s->reserves[i].first && port <= s->reserves[i].last)
			return true;
	return false;
}

bool frd_same_subscribers(const struct frd_settings *a, const struct frd_settings *b)
{
	if (a->subscribers_count != b->subscribers_count)
		return false;
	for (u32 i = 0; i < a->subscribers_count; i++)
		if (a->subscribers[i].len != b->subscribers[i].len ||
		    !frd_addr6_equal(&a->subscribers[i].addr, &b->subscribers[i].addr))
			return false;
	return true;
}
