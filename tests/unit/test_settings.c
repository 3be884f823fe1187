// SPDX-License-Identifier: GPL-2.0
#include "unit.h"

#define AT(field) offsetof(struct frd_settings, field)

static const struct number {
	enum frd_setting id;
	const char *name;
	size_t offset;
	u32 min, max;
} numbers[] = {
	{ FRD_A_SET_MODE, "mode", AT(mode), 0, __FRD_MODE_MAX - 1 },
	{ FRD_A_SET_ROLE, "role", AT(role), 0, 1 },
	{ FRD_A_SET_PREFIX_LEN, "prefix length", AT(prefix_len), 0, 128 },
	{ FRD_A_SET_PSID, "psid", AT(psid), 0, 65535 },
	{ FRD_A_SET_PSID_LEN, "psid length", AT(psid_len), 0, 16 },
	{ FRD_A_SET_OFFSET, "offset", AT(offset), 0, 15 },
	{ FRD_A_SET_IID, "iid", AT(iid), 0, 1 },
	{ FRD_A_SET_PATH_MTU, "path-mtu", AT(path_mtu), 1280, 65535 },
	{ FRD_A_SET_HOPLIMIT, "hoplimit", AT(hoplimit), 1, 255 },
	/* The value just above the header field's maximum means "inherit" or "auto". */
	{ FRD_A_SET_TCLASS, "tclass", AT(tclass), 0, 1 << 8 },
	{ FRD_A_SET_FLOWLABEL, "flowlabel", AT(flowlabel), 0, 1 << 20 },
	{ FRD_A_SET_NAT, "nat", AT(nat), 0, 1 },
	{ FRD_A_SET_MSS_CLAMP, "mss-clamp", AT(mss_clamp), 0, 1 },
	{ FRD_A_SET_FRAG_ID, "frag-id", AT(frag_id), 0, 1 },
	{ FRD_A_SET_HAIRPIN, "hairpin", AT(hairpin), 0, 1 },
	{ FRD_A_SET_ICMP_ERRORS, "icmp-errors", AT(icmp_errors), 0, 1 },
	{ FRD_A_SET_ICMP_RATE, "icmp-rate", AT(icmp_rate), 0, 1000000 },
	{ FRD_A_SET_ICMP_INBOUND, "icmp-inbound", AT(icmp_inbound), 0, 1 },
	{ FRD_A_SET_FRAG_MEMORY, "frag-memory", AT(frag_memory), 65536, 1 << 30 },
	{ FRD_A_SET_FRAG_TIMEOUT, "frag-timeout", AT(frag_timeout), 1, 60 },
	{ FRD_A_SET_FRAG_PIECES, "frag-pieces", AT(frag_pieces), 1, 8192 },
	{ FRD_A_SET_BINDING_COUNTERS, "binding-counters", AT(binding_counters), 0, 1 },
	{ FRD_A_SET_PREF64_LEN, "pref64 length", AT(pref64_len), 0, 128 },
	{ FRD_A_SET_PREF64_AUTO, "pref64 auto", AT(pref64_auto), 0, 1 },
	{ FRD_A_SET_LOWEST_MTU, "lowest-ipv6-mtu", AT(lowest_mtu), 1280, 65535 },
	{ FRD_A_SET_FRAG_HEADER, "frag-header", AT(frag_header), 0, 1 },
	{ FRD_A_SET_ZERO_CHECKSUM, "zero-checksum", AT(zero_checksum), 0, 1 },
	{ FRD_A_SET_BOGON_FILTER, "bogon-filter", AT(bogon_filter), 0, 1 },
	{ FRD_A_SET_MAX_SESSIONS, "max-sessions", AT(max_sessions), 1, 1 << 24 },
	{ FRD_A_SET_QUOTA, "quota", AT(quota), 1, 1 << 24 },
	{ FRD_A_SET_QUOTA_PREFIX, "quota-prefix", AT(quota_prefix), 0, 128 },
	{ FRD_A_SET_FILTERING, "filtering", AT(filtering), 0, 1 },
	{ FRD_A_SET_UDP_TIMEOUT, "udp-timeout", AT(udp_timeout), 1, 86400 },
	{ FRD_A_SET_TCP_TIMEOUT, "tcp-timeout", AT(tcp_timeout), 1, 604800 },
	{ FRD_A_SET_TCP_TRANS_TIMEOUT, "tcp-trans-timeout", AT(tcp_trans_timeout), 1, 86400 },
	{ FRD_A_SET_ICMP_TIMEOUT, "icmp-timeout", AT(icmp_timeout), 1, 86400 },
	{ FRD_A_SET_UID_OPTION, "uid-option", AT(uid_option), 0, 2 },
	{ FRD_A_SET_ON_DEMAND, "on-demand", AT(on_demand), 0, 604800 },
	{ FRD_A_SET_FWMARK, "fwmark", AT(fwmark), 0, 0xffffffff },
	{ FRD_A_SET_PORT_BLOCK, "port-block", AT(port_block), 0, 65535 },
	{ FRD_A_SET_PORT_HOLD, "port-hold", AT(port_hold), 0, 86400 },
	{ FRD_A_SET_MAX_HELD_PORTS, "max-held-ports", AT(max_held_ports), 0, 1 << 24 },
	{ FRD_A_SET_MAPPING_RATE, "mapping-rate", AT(mapping_rate), 0, 100000 },
	{ FRD_A_SET_DETERMINISTIC, "deterministic", AT(deterministic), 0, 1 },
	{ FRD_A_SET_ICMP_REFUSALS, "icmp-refusals", AT(icmp_refusals), 0, 1 },
};

static struct frd_error err;

static int check_number(const struct number *row, u32 value)
{
	struct frd_settings s = {};

	memcpy((char *)&s + row->offset, &value, sizeof(value));
	return frd_setting_check(&s, row->id, &err);
}

START_TEST(numbers_are_refused_outside_their_range)
{
	const struct number *row = &numbers[_i];
	char what[64], hint[64];

	ck_assert_str_eq(frd_setting_info[row->id].name, row->name);
	ck_assert_int_eq(check_number(row, row->min), 0);
	ck_assert_int_eq(check_number(row, row->max), 0);
	if (row->max - row->min == 0xffffffff)
		return;
	ck_assert_int_eq(check_number(row, row->min - 1), -EINVAL);
	ck_assert_int_eq(check_number(row, row->max + 1), -EINVAL);

	snprintf(what, sizeof(what), "%s is out of range", row->name);
	snprintf(hint, sizeof(hint), "expected %u to %u, got %u", row->min, row->max,
		 row->max + 1);
	expect_error(&err, what, hint);
	ck_assert_int_eq(err.setting, row->id);
}
END_TEST

static const struct refusal {
	enum frd_setting id;
	const char *bad, *good, *what, *hint;
} refusals[] = {
	{ FRD_A_SET_BR, "br ::", "br 2001:db8::", "br is not", "unicast" },
	{ FRD_A_SET_BR, "br fe80::1", "br fd80::1", "br is not", "unicast" },
	{ FRD_A_SET_LOCAL, "local ff02::1", "local 2001:db8::1", "local is not", "unicast" },
	{ FRD_A_SET_PREFIX, "prefix ff00::/56", "prefix fd00::/56", "prefix is not", "unicast" },
	{ FRD_A_SET_PREFIX, "prefix 2001:db8:0:80::/56", "prefix 2001:db8:0:80::/57",
	  "prefix has bits set", "first 56" },
	{ FRD_A_SET_IPV4, "ipv4 127.0.0.1", "ipv4 128.0.0.1", "ipv4 is not", "127/8" },
	{ FRD_A_SET_PREF64, "pref64 fe80::/96", "pref64 fd80::/96", "pref64 is not", "unicast" },
	{ FRD_A_SET_PREF64, "pref64 2001:db8:1::/40", "pref64 2001:db8:1::/48",
	  "pref64 has bits set", "first 40" },
	{ FRD_A_SET_ICMP_SOURCE4, "icmp-source4 224.0.0.1", "icmp-source4 192.0.0.8",
	  "icmp-source4 is not", "224/4" },
	{ FRD_A_SET_ICMP_SOURCE6, "icmp-source6 ::1", "icmp-source6 2001:db8::1",
	  "icmp-source6 is not", "unicast" },
	{ FRD_A_SET_DEV, "dev", "dev eth0", "dev is empty", "name" },
};

START_TEST(bad_addresses_and_names_are_refused)
{
	const struct refusal *row = &refusals[_i];
	struct frd_config cfg = {};

	configure(&cfg, row->bad);
	ck_assert_int_eq(frd_setting_check(&cfg.settings, row->id, &err), -EINVAL);
	expect_error(&err, row->what, row->hint);
	ck_assert_int_eq(err.setting, row->id);

	configure(&cfg, row->good);
	ck_assert_int_eq(frd_setting_check(&cfg.settings, row->id, &err), 0);
}
END_TEST

START_TEST(every_setting_has_a_field_of_its_own)
{
	u8 owners[sizeof(struct frd_settings)] = {};
	size_t count = 0;

	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const struct frd_setting_info *info = &frd_setting_info[id];

		ck_assert_msg(info->name && info->size, "setting %d has no row", id);
		for (int at = info->offset; at < info->offset + info->size; at++)
			expect(!owners[at]++, "%s shares a field", info->name);
		count += info->kind == FRD_KIND_NUMBER;
	}
	ck_assert_msg(count == ARRAY_SIZE(numbers), "a number's range is not tested");
}
END_TEST

START_TEST(reset_touches_only_its_mask)
{
	struct frd_config cfg = {};
	struct frd_settings *s = &cfg.settings;

	configure(&cfg, "hoplimit 9; tclass 8; br 2001:db8::1; dev eth0; reserve 80");
	frd_settings_reset(s, BIT_ULL(FRD_A_SET_HOPLIMIT) | BIT_ULL(FRD_A_SET_BR) |
			      BIT_ULL(FRD_A_SET_RESERVE));
	ck_assert_uint_eq(s->given, BIT_ULL(FRD_A_SET_TCLASS) | BIT_ULL(FRD_A_SET_DEV));
	ck_assert_uint_eq(s->hoplimit, 64);
	expect_ipv6(&s->br, "::");
	ck_assert(!frd_settings_reserved(s, 80));
	ck_assert_uint_eq(s->tclass, 8);
	ck_assert_str_eq(s->dev, "eth0");
}
END_TEST

static int reserve(struct frd_settings *s, u16 first, u16 last)
{
	return frd_settings_add_reserve(s, (struct frd_port_range){ first, last }, &err);
}

START_TEST(reserves_hold_their_ports_and_no_others)
{
	struct frd_settings s = {};

	ck_assert_int_eq(reserve(&s, 0, 1), -EINVAL);
	expect_error(&err, "reserve", "1 to 65535");
	ck_assert_int_eq(reserve(&s, 5001, 5000), -EINVAL);
	expect_error(&err, "reserve", "lower first");
	ck_assert(!frd_given(&s, FRD_A_SET_RESERVE));

	ck_assert(!reserve(&s, 1, 1) && !reserve(&s, 5000, 5001) && !reserve(&s, 5000, 5009) &&
		  !reserve(&s, 65535, 65535) && !reserve(&s, 65000, 65535));
	ck_assert(frd_given(&s, FRD_A_SET_RESERVE));
	for (int port = 0; port <= 65535; port++)
		expect(frd_settings_reserved(&s, port) ==
		       (port == 1 || (port >= 5000 && port <= 5009) || port >= 65000),
		       "port %d", port);
}
END_TEST

START_TEST(reserves_are_limited_but_repeats_are_free)
{
	struct frd_settings s = {};

	for (int port = 1; port <= 64; port++)
		ck_assert_int_eq(reserve(&s, port, port), 0);
	ck_assert_int_eq(reserve(&s, 65, 65), -EINVAL);
	expect_error(&err, "too many reserve", "64");
	ck_assert_int_eq(reserve(&s, 64, 64), 0);
	ck_assert_uint_eq(s.reserve_count, 64);
}
END_TEST

static int route(struct frd_settings *s, u32 addr, u8 len)
{
	return frd_settings_add_route(s, (struct frd_route){ .ipv4 = htonl(addr), .len = len },
				      &err);
}

START_TEST(routes_must_be_prefixes)
{
	struct frd_settings s = {};

	ck_assert_int_eq(route(&s, 0xc0000280, 33), -EINVAL);
	expect_error(&err, "route's prefix is too long", "/32");
	ck_assert_int_eq(route(&s, 0xc0000280, 24), -EINVAL);
	expect_error(&err, "route has bits set", "first 24");
	ck_assert(!frd_given(&s, FRD_A_SET_ROUTE));

	ck_assert(!route(&s, 0xc0000280, 32) && !route(&s, 0xc0000280, 25) && !route(&s, 0, 0));
	ck_assert(frd_given(&s, FRD_A_SET_ROUTE) && s.route_count == 3);
	expect_ipv4(s.routes[1].ipv4, "192.0.2.128");
	ck_assert_uint_eq(s.routes[1].len, 25);
}
END_TEST

START_TEST(routes_are_limited_but_repeats_are_free)
{
	struct frd_settings s = {};

	for (u32 i = 0; i < 256; i++)
		ck_assert_int_eq(route(&s, 0xc0000200 + i, 32), 0);
	ck_assert_int_eq(route(&s, 0xc0000300, 32), -EINVAL);
	expect_error(&err, "too many route", "256");
	ck_assert_int_eq(route(&s, 0xc00002ff, 32), 0);
	ck_assert_uint_eq(s.route_count, 256);
}
END_TEST

Suite *settings_suite(void)
{
	Suite *s = suite_create("settings");

	add_rows(s, numbers_are_refused_outside_their_range, numbers);
	add_rows(s, bad_addresses_and_names_are_refused, refusals);
	add_test(s, every_setting_has_a_field_of_its_own);
	add_test(s, reset_touches_only_its_mask);
	add_test(s, reserves_hold_their_ports_and_no_others);
	add_test(s, reserves_are_limited_but_repeats_are_free);
	add_test(s, routes_must_be_prefixes);
	add_test(s, routes_are_limited_but_repeats_are_free);
	return s;
}
