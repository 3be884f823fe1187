// SPDX-License-Identifier: GPL-2.0
/* Configurations that are refused, and those that are only incomplete. */
#include "unit.h"

/* Rows omit the trailing fields that they do not need. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

#define BR	"br 2001:db8:ffff::1;"
#define RULE	"rule 2001:db8::/40 192.0.2.0/24 ea-len 16;"
#define PREFIX	"prefix 2001:db8:12:ef00::/56;"
#define BINDING	"binding 192.0.2.1 psid 1/6 b4 2001:db8:1::1;"
#define OWN_BR	"binding 192.0.2.1 psid 0/6 b4 2001:db8:1::2 br 2001:db8:ffff::2;"
#define PREF64	"pref64 64:ff9b::/96;"
#define LWAFTR	"mode lw4o6; role br;"
#define AFTR	"mode ds-lite; role br;"
#define PLAT	"mode 464xlat; role br;" PREF64
#define FORWARD	"pool auto; static tcp 2001:db8::1 80 auto 80"

/* The error names either a setting, or the statement with number @tag. */
struct fault {
	const char *bad, *good;
	const char *what, *hint;
	enum frd_setting setting;
	u32 tag;
};

static const struct fault refusals[] = {
	{ "mode 99", "mode ds-lite", "mode is out of range", "0 to", FRD_A_SET_MODE },
	{ "frag-pieces 0", "frag-pieces 1", "frag-pieces", "1 to", FRD_A_SET_FRAG_PIECES },
	{ "prefix 2001:db8::1/129", "prefix 2001:db8::1/128",
	  "prefix length", "128", FRD_A_SET_PREFIX_LEN },

	{ "mode siit; role ce", "mode ds-lite; role br", "no role ce", "role br", FRD_A_SET_ROLE },
	{ "mode ds-lite; port-block 8", AFTR "port-block 8",
	  "only for a PLAT or an AFTR", "ds-lite", FRD_A_SET_PORT_BLOCK },
	{ LWAFTR "subscribers 2001:db8::/32", AFTR "subscribers 2001:db8::/32",
	  "only for a PLAT or an AFTR", "ds-lite", FRD_A_SET_SUBSCRIBERS },
	{ "mode ds-lite; uid-option 1", AFTR "uid-option 1",
	  "needs a NAT", "AFTR", FRD_A_SET_UID_OPTION },
	{ "mode ds-lite; pool auto", AFTR "pool auto", "has a pool", "role br", .tag = 2 },
	{ AFTR FORWARD, AFTR FORWARD " inner 10.0.0.1", "needs inner", "B4", .tag = 4 },
	{ PLAT FORWARD " inner 10.0.0.1", PLAT FORWARD, "only for an AFTR", "leave", .tag = 5 },
	{ PLAT "pool 10.0.0.1", PLAT "pool auto", "private pool", "global", .tag = 4 },
	{ PLAT "pool auto; static tcp 2001:db8::1 80 192.0.2.1 80", PLAT FORWARD,
	  "in no pool", "auto", .tag = 5 },
	{ "role br;" PREFIX, "role ce;" PREFIX,
	  "prefix is only for a CE", "role ce", FRD_A_SET_PREFIX },
	{ "role br; local 2001:db8::1", "local 2001:db8::1",
	  "local is only for a CE", "role ce", FRD_A_SET_LOCAL },
	{ "role br; reserve 80", "reserve 80",
	  "reserve is only for a CE", "role ce", FRD_A_SET_RESERVE },
	{ "ipv4 192.0.2.1", "mode lw4o6; ipv4 192.0.2.1",
	  "ipv4 is only for an lwB4", "mode lw4o6", FRD_A_SET_IPV4 },
	{ LWAFTR "ipv4 192.0.2.1", "mode lw4o6; role ce; ipv4 192.0.2.1",
	  "ipv4 is only for an lwB4", "role ce", FRD_A_SET_IPV4 },
	{ "mode ds-lite; psid 1/6", "mode lw4o6; psid 1/6",
	  "psid outside a rule", "mode lw4o6", FRD_A_SET_PSID },
	{ "mode map-e; offset 4", "mode lw4o6; offset 4",
	  "offset outside a rule", "mode lw4o6", FRD_A_SET_OFFSET },
	{ "role br; nat on", "role br; nat off", "nat needs", "nat off", FRD_A_SET_NAT },
	{ "mode ds-lite; nat on", "mode lw4o6; nat on", "nat needs", "nat off", FRD_A_SET_NAT },

	{ "mode lw4o6; psid 464/8", "mode lw4o6; psid 255/8",
	  "psid is too large", "0 to 255", FRD_A_SET_PSID },
	{ "mode lw4o6; psid 1/11; offset 6", "mode lw4o6; psid 1/10; offset 6",
	  "psid is too long", "/0 to /10", FRD_A_SET_PSID },
	{ RULE PREFIX "br 2001:db8:12:ef00::", RULE PREFIX "br 2001:db8:12:ef00::1",
	  "br is this CE's own", "relay", FRD_A_SET_BR },
	{ BR "local 2001:db8:ffff::1", BR "local 2001:db8:ffff::2",
	  "br is this CE's own", "relay", FRD_A_SET_BR },

	{ "mode lw4o6;" RULE, "mode map-e;" RULE, "no rules", "map-e", .tag = 2 },
	{ "mode ds-lite;" RULE, "mode 4rd;" RULE, "no rules", "4rd", .tag = 2 },
	{ "mode map-e; rule 2001:db9::/40 198.18.0.0/24 ea-len 19;" RULE,
	  "mode 4rd; rule 2001:db9::/40 198.18.0.0/24 ea-len 19;" RULE,
	  "ea-len", "18", .tag = 2 },
	{ BR BINDING "role br", BR BINDING LWAFTR, "only an lwAFTR", "mode lw4o6", .tag = 2 },
	{ BR BINDING "mode lw4o6", BR BINDING LWAFTR, "only an lwAFTR", "role br", .tag = 2 },
	{ LWAFTR OWN_BR BINDING, LWAFTR OWN_BR BINDING BR, "br address", "add br", .tag = 4 },
};

static void expect_fault(const struct frd_error *err, const struct fault *row)
{
	expect_error(err, row->what, row->hint);
	ck_assert_int_eq(err->setting, row->setting);
	ck_assert_int_eq(err->has_tag, !!row->tag);
	ck_assert_uint_eq(err->tag, row->tag);
}

START_TEST(bad_configurations_are_refused)
{
	struct frd_config bad = {}, good = resolved(refusals[_i].good);
	struct frd_error err;

	configure(&bad, refusals[_i].bad);
	ck_assert_int_eq(frd_config_resolve(&bad, &err), -EINVAL);
	expect_fault(&err, &refusals[_i]);
	frd_config_release(&bad);
	frd_config_release(&good);
}
END_TEST

/* The grammar always gives a value with its length, but a netlink message may omit either. */
static const struct half {
	enum frd_setting left_out, reported;
	const char *what;
} halves[] = {
	{ FRD_A_SET_PREFIX, FRD_A_SET_PREFIX, "prefix and its length" },
	{ FRD_A_SET_PREFIX_LEN, FRD_A_SET_PREFIX, "prefix and its length" },
	{ FRD_A_SET_PSID, FRD_A_SET_PSID, "psid and its length" },
	{ FRD_A_SET_PSID_LEN, FRD_A_SET_PSID, "psid and its length" },
};

START_TEST(a_value_needs_its_length)
{
	struct frd_config cfg = resolved("mode lw4o6; psid 1/6;" PREFIX);
	struct frd_error err;

	frd_settings_reset(&cfg.settings, BIT_ULL(halves[_i].left_out));
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), -EINVAL);
	expect_error(&err, halves[_i].what, "");
	ck_assert_int_eq(err.setting, halves[_i].reported);
	frd_config_release(&cfg);
}
END_TEST

static const struct fault gaps[] = {
	{ BR RULE, BR RULE PREFIX, "prefix is not set", "add prefix", FRD_A_SET_PREFIX },
	{ BR PREFIX, BR RULE PREFIX, "no rule matches the prefix", "rule", FRD_A_SET_PREFIX },
	{ BR RULE "prefix 2001:db8:100::/56", BR RULE "prefix 2001:db8:ff::/56",
	  "no rule matches the prefix", "rule", FRD_A_SET_PREFIX },
	{ BR RULE "prefix 2001:db8:12:ee00::/55", BR RULE "prefix 2001:db8:12:ee00::/56",
	  "prefix is too short", "/56", FRD_A_SET_PREFIX },
	{ BR RULE "prefix 2001:db8:12:ef01::/64", BR RULE "prefix 2001:db8:12:ef00::/64",
	  "prefix does not hold", "/56", FRD_A_SET_PREFIX },
	{ BR "rule 2001:db8::/40 192.0.2.0/24 ea-len 16 suffix 1/8; prefix 2001:db8::/64",
	  BR "rule 2001:db8::/40 192.0.2.0/24 ea-len 16 suffix 1/8; prefix 2001:db8:0:1::/64",
	  "prefix does not hold", "/56", FRD_A_SET_PREFIX },
	{ BR PREFIX "mode lw4o6", BR PREFIX "mode lw4o6; ipv4 192.0.2.1",
	  "ipv4 is not set", "add ipv4", FRD_A_SET_IPV4 },
	{ BR "mode lw4o6; ipv4 192.0.2.1", BR "mode lw4o6; ipv4 192.0.2.1; local 2001:db8::1",
	  "neither prefix nor local", "add prefix", FRD_A_SET_PREFIX },
	{ RULE PREFIX, RULE PREFIX BR, "br is not set", "add br", FRD_A_SET_BR },
	{ "mode ds-lite", BR PREFIX "mode ds-lite", "br is not set", "add br", FRD_A_SET_BR },
	{ BR "mode ds-lite", BR PREFIX "mode ds-lite", "local is not set", "", FRD_A_SET_PREFIX },
	{ RULE "role br", BR RULE "role br", "br is not set", "add br", FRD_A_SET_BR },
	{ LWAFTR, LWAFTR OWN_BR, "br is not set", "add br", FRD_A_SET_BR },
	{ "mode map-t;" RULE PREFIX, "mode map-t;" RULE PREFIX PREF64,
	  "pref64 is not set", "add pref64", FRD_A_SET_PREF64 },
	{ "mode siit", "mode siit; eam 192.0.2.1 2001:db8::1",
	  "pref64 is not set", "add pref64", FRD_A_SET_PREF64 },
	{ "mode 464xlat;" PREF64, "mode 464xlat;" PREF64 PREFIX,
	  "neither prefix nor local", "prefix auto", FRD_A_SET_PREFIX },
	{ "mode 464xlat; dev wan; prefix ::/0;" PREF64, "mode 464xlat; local 2001:db8::1;" PREF64,
	  "prefix is auto", "", FRD_A_SET_PREFIX },
};

START_TEST(incomplete_configurations_say_what_is_missing)
{
	struct frd_config bad = resolved(gaps[_i].bad), good = resolved(gaps[_i].good);

	expect_fault(&bad.missing, &gaps[_i]);
	ck_assert_msg(!good.missing.what, "%s", good.missing.what);
	frd_config_release(&bad);
	frd_config_release(&good);
}
END_TEST

static int check_binding(const char *config, const char *text, struct frd_error *err)
{
	struct frd_binding binding = binding_of(text, 17);
	struct frd_config cfg = resolved(config);
	int ret = frd_config_check_binding(&cfg, &binding, err);

	frd_config_release(&cfg);
	return ret;
}

START_TEST(a_binding_needs_an_lwaftr_and_a_br_address)
{
	struct frd_error err;

	ck_assert_int_eq(check_binding(LWAFTR BR, "192.0.2.1 b4 2001:db8::1", &err), 0);
	ck_assert_int_eq(check_binding(LWAFTR, "192.0.2.1 b4 2001:db8::1 br 2001:db8::2", &err), 0);

	ck_assert_int_eq(check_binding(LWAFTR, "192.0.2.1 b4 2001:db8::1", &err), -EINVAL);
	expect_error(&err, "br address", "add br");
	ck_assert_int_eq(check_binding(BR "role br", "192.0.2.1 b4 2001:db8::1", &err), -EINVAL);
	expect_error(&err, "only an lwAFTR", "mode lw4o6");
	ck_assert(err.has_tag && err.tag == 17);
}
END_TEST

Suite *config_refusals_suite(void)
{
	Suite *s = suite_create("config_refusals");

	add_rows(s, bad_configurations_are_refused, refusals);
	add_rows(s, a_value_needs_its_length, halves);
	add_rows(s, incomplete_configurations_say_what_is_missing, gaps);
	add_test(s, a_binding_needs_an_lwaftr_and_a_br_address);
	return s;
}
