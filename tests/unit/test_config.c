// SPDX-License-Identifier: GPL-2.0
/* The values and defaults that are derived from a valid configuration. */
#include "unit.h"

#define BR	"br 2001:db8:ffff::1;"
#define RULE	"rule 2001:db8::/40 192.0.2.0/24 ea-len 16;"
#define CE	BR RULE "prefix 2001:db8:12:ef00::/56;"
#define LWB4	BR "mode lw4o6; ipv4 192.0.2.1;"
#define LWAFTR	BR "mode lw4o6; role br;"
#define B4	BR "mode ds-lite;"

static const struct identity {
	const char *config, *ipv6, *ipv4;
	u8 ipv4_len;
	struct frd_portset ports;
} identities[] = {
	{ CE, "2001:db8:12:ef00::", "192.0.2.18", 32, { 0xef, 8, FRD_OFFSET_4RD } },
	{ CE "local 2001:db8:9::9",
	  "2001:db8:9::9", "192.0.2.18", 32, { 0xef, 8, FRD_OFFSET_4RD } },
	/* A CE that knows only the first /64 of its delegated prefix. */
	{ BR RULE "prefix 2001:db8:12:ef00::/64",
	  "2001:db8:12:ef00::", "192.0.2.18", 32, { 0xef, 8, FRD_OFFSET_4RD } },
	/* The longest matching rule wins, whatever the order. */
	{ BR "rule 2001:db8::/32 198.18.0.0/16 ea-len 16;"
	  "rule 2001:db8:12::/48 203.0.113.0/24 ea-len 4;" RULE "prefix 2001:db8:12:e000::/52",
	  "2001:db8:12:e000::", "203.0.113.224", 28, { 0, 0, FRD_OFFSET_4RD } },

	/* RFC 7597 appendix A, example 1. */
	{ BR RULE "mode map-e; prefix 2001:db8:12:3400::/56",
	  "2001:db8:12:3400:0:c000:212:34", "192.0.2.18", 32, { 0x34, 8, 6 } },
	{ BR RULE "mode map-e; prefix 2001:db8:12:3400::/56; iid draft03",
	  "2001:db8:12:3400:c0:2:1200:3400", "192.0.2.18", 32, { 0x34, 8, 6 } },

	/* RFC 7596 section 5.1. */
	{ LWB4 "prefix 2001:db8:1::/48; psid 0x34/6",
	  "2001:db8:1::c000:201:34", "192.0.2.1", 32, { 0x34, 6, 0 } },
	{ LWB4 "prefix 2001:db8:1:2::/64",
	  "2001:db8:1:2:0:c000:201:0", "192.0.2.1", 32, { 0, 0, 0 } },
	{ LWB4 "prefix 2001:db8:1:2:3:4::/96; psid 0xabc/12; offset 4",
	  "2001:db8:1:2:3:4:201:abc", "192.0.2.1", 32, { 0xabc, 12, 4 } },
	{ LWB4 "prefix 2001:db8:1::/48; psid 0x34/6; iid draft03",
	  "2001:db8:1:0:c0:2:100:3400", "192.0.2.1", 32, { 0x34, 6, 0 } },
	{ LWB4 "local 2001:db8:9::9; psid 0xffff/16",
	  "2001:db8:9::9", "192.0.2.1", 32, { 0xffff, 16, 0 } },

	/* A B4 has no public address; its interface ID holds RFC 7335's 192.0.0.2. */
	{ B4 "prefix 2001:db8:1::/56", "2001:db8:1::c000:2:0", "0.0.0.0", 0, {} },
	{ B4 "local 2001:db8:9::9", "2001:db8:9::9", "0.0.0.0", 0, {} },
	{ B4, "::", "0.0.0.0", 0, {} },

	{ BR RULE "role br", "2001:db8:ffff::1", "0.0.0.0", 0, {} },
	{ LWAFTR, "2001:db8:ffff::1", "0.0.0.0", 0, {} },
};

START_TEST(a_device_derives_its_addresses_and_ports)
{
	const struct identity *row = &identities[_i];
	struct frd_config cfg = resolved(row->config);
	bool borrows = !strcmp(row->ipv6, "::");

	ck_assert_int_eq(!!cfg.missing.what, borrows);
	expect_ipv6(&cfg.self.ipv6, row->ipv6);
	expect_ipv4(cfg.self.ipv4, row->ipv4);
	ck_assert_uint_eq(cfg.self.ipv4_len, row->ipv4_len);
	ck_assert_uint_eq(cfg.self.ports.psid, row->ports.psid);
	ck_assert_uint_eq(cfg.self.ports.len, row->ports.len);
	ck_assert_uint_eq(cfg.self.ports.offset, row->ports.offset);
	ck_assert_int_eq(frd_config_uses_host_addr(&cfg), borrows);
	frd_config_release(&cfg);
}
END_TEST

START_TEST(defaults_of_every_device)
{
	struct frd_config cfg = resolved("");
	const struct frd_settings *s = &cfg.settings;

	ck_assert_uint_eq(s->given, 0);
	ck_assert_str_eq(cfg.mode->name, "4rd");
	ck_assert_uint_eq(s->role, FRD_ROLE_CE);
	ck_assert_uint_eq(s->iid, FRD_IID_RFC7597);
	ck_assert_uint_eq(s->hoplimit, 64);
	ck_assert_uint_eq(s->tclass, FRD_TCLASS_INHERIT);
	ck_assert_uint_eq(s->flowlabel, FRD_FLOWLABEL_AUTO);
	ck_assert_uint_eq(s->icmp_rate, 1000);
	ck_assert(s->hairpin && s->icmp_errors && s->icmp_inbound);
	frd_config_release(&cfg);
}
END_TEST

static const struct defaults {
	const char *config;
	u32 nat, mss_clamp, frag_id, frag_mib;
} defaults[] = {
	{ CE, 1, 1, FRD_FRAG_ID_PORTSET, 4 },
	{ LWB4 "local 2001:db8::1; psid 1/6", 1, 1, FRD_FRAG_ID_PORTSET, 4 },
	{ LWB4 "local 2001:db8::1", 1, 1, FRD_FRAG_ID_KEEP, 4 },
	{ B4, 0, 1, FRD_FRAG_ID_KEEP, 4 },
	{ BR RULE "role br", 0, 0, FRD_FRAG_ID_KEEP, 64 },
	{ LWAFTR, 0, 0, FRD_FRAG_ID_KEEP, 64 },
	{ CE "nat off; mss-clamp off; frag-id keep", 0, 0, FRD_FRAG_ID_KEEP, 4 },
	{ LWAFTR "mss-clamp on; frag-memory 0x100000", 0, 1, FRD_FRAG_ID_KEEP, 1 },
};

START_TEST(defaults_follow_the_role_unless_given)
{
	const struct defaults *row = &defaults[_i];
	struct frd_config cfg = resolved(row->config);

	ck_assert_uint_eq(cfg.settings.nat, row->nat);
	ck_assert_uint_eq(cfg.settings.mss_clamp, row->mss_clamp);
	ck_assert_uint_eq(cfg.settings.frag_id, row->frag_id);
	ck_assert_uint_eq(cfg.settings.frag_memory, row->frag_mib << 20);
	frd_config_release(&cfg);
}
END_TEST

static const struct mtus {
	const char *config;
	u32 underlay, path, device;
} mtus[] = {
	/* 4rd section 4.5. */
	{ CE, 0, 1280, 1240 },
	{ CE, 1279, 1280, 1240 },
	{ CE, 1500, 1500, 1460 },
	{ CE, 65536, 65535, 65495 },
	{ CE "path-mtu 1400", 1500, 1400, 1360 },
	{ BR "role br", 9000, 1280, 1240 },
	{ LWB4, 0, 1280, 1240 },
	{ LWAFTR, 9000, 1500, 1460 },
	{ LWAFTR "path-mtu 9000", 0, 9000, 8960 },
	/* RFC 6333 section 5.3: a B4 fragments the tunnel packet, not the inner one. */
	{ B4, 1500, 1500, 1500 },
	{ B4, 9000, 9000, 8960 },
};

START_TEST(mtus_follow_the_underlay)
{
	const struct mtus *row = &mtus[_i];
	struct frd_config cfg = resolved(row->config);

	ck_assert_uint_eq(frd_config_path_mtu(&cfg, row->underlay), row->path);
	ck_assert_uint_eq(frd_config_mtu(&cfg, row->path), row->device);
	frd_config_release(&cfg);
}
END_TEST

START_TEST(resolving_again_keeps_nothing_derived)
{
	struct frd_config cfg = resolved(BR RULE "prefix 2001:db8:12:3400::/56");
	struct frd_error err;

	configure(&cfg, "mode map-e");
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), 0);
	expect_ipv6(&cfg.self.ipv6, "2001:db8:12:3400:0:c000:212:34");
	ck_assert(cfg.self.ports.offset == 6 && !cfg.rules.rules[0].mesh);

	frd_settings_reset(&cfg.settings, BIT_ULL(FRD_A_SET_PREFIX) |
					  BIT_ULL(FRD_A_SET_PREFIX_LEN));
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), 0);
	ck_assert(cfg.missing.what && !cfg.self.ipv4 && !cfg.self.ports.len);

	/* The CE's "nat on" was only a default, so it must not prevent the change to role br. */
	configure(&cfg, "role br");
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), 0);
	ck_assert(!cfg.missing.what && !cfg.settings.nat && !cfg.settings.mss_clamp);
	ck_assert_uint_eq(cfg.settings.frag_id, FRD_FRAG_ID_KEEP);
	frd_config_release(&cfg);
}
END_TEST

START_TEST(a_ce_is_calculated_without_a_br)
{
	struct frd_config cfg = resolved(RULE "prefix 2001:db8:12:ef00::/56");

	ck_assert_str_eq(cfg.missing.what, FRD_NO_BR);
	expect_ipv4(cfg.self.ipv4, "192.0.2.18");
	frd_config_release(&cfg);
}
END_TEST

START_TEST(an_lwaftr_always_has_a_table)
{
	struct frd_config cfg = {};
	struct frd_error err;

	configure(&cfg, LWAFTR);
	fail_allocations_after(0);
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), -ENOMEM);
	fail_allocations_after(NEVER);
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), 0);
	ck_assert(cfg.bindings && !cfg.bindings->count);

	/* An empty binding table does not prevent a change of mode. */
	configure(&cfg, "mode 4rd");
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), 0);
	frd_config_release(&cfg);
	ck_assert_ptr_null(cfg.bindings);
}
END_TEST

Suite *config_suite(void)
{
	Suite *s = suite_create("config");

	add_rows(s, a_device_derives_its_addresses_and_ports, identities);
	add_test(s, defaults_of_every_device);
	add_rows(s, defaults_follow_the_role_unless_given, defaults);
	add_rows(s, mtus_follow_the_underlay, mtus);
	add_test(s, resolving_again_keeps_nothing_derived);
	add_test(s, a_ce_is_calculated_without_a_br);
	add_test(s, an_lwaftr_always_has_a_table);
	return s;
}
