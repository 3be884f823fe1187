// SPDX-License-Identifier: GPL-2.0
/* RFC 7600's arithmetic, refusals and decisions. The domain is that of its appendix C.1. */
#include "core/counters.h"
#include "core/reversible.h"
#include "unit.h"

/* Rows omit the trailing fields that they do not need. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

#define MODE	"mode 4rd-u; pref64 2001:db8:0:1:300::/80;"
#define SHARED	"rule 2001:db8:800::/38 192.4.0.0/16 ea-len 18"
#define PREFIXES "rule 2001:db8:c00::/40 198.18.0.0/16 ea-len 8"
#define MESH	MODE SHARED ";" PREFIXES ";"
#define HUB	MODE SHARED " mesh off;" PREFIXES " mesh off;"
#define BR	"role br; route 203.0.113.0/24"

/*
 * A and B share an address, with PSIDs 3 and 2. P has a /24, and R is under the BR mapping rule.
 * Each CNP is 0xffff less the sum of the address's first five groups.
 */
#define A	"prefix 2001:db8:bbb:bb00::/56"
#define AB4	"192.4.238.238"
#define A_PORT	7777
#define A6	"2001:db8:bbb:bb00:300:c004:eeee:88b"
#define B_PORT	0x1800
#define B6	"2001:db8:bbb:ba00:300:c004:eeee:98b"
#define AB_VIA_BR "2001:db8:0:1:300:c004:eeee:cf45"
#define P	"prefix 2001:db8:c07::/48"
#define P4	"198.18.7.9"
#define P6	"2001:db8:c07:0:300:c612:709:c33f"
#define R	"prefix 2001:db8:0:1:300:cb00:7109:0/112"
#define R4	"203.0.113.9"
#define R6	"2001:db8:0:1:300:cb00:7109:cf45"
#define S4	"198.51.100.1"
#define S6	"2001:db8:0:1:300:c633:6401:cf45"

#define PASS		FRD_C_NONE
#define DROP(reason)	FRD_C_DROP_##reason
#define NONE		FRD_NO_PORT

/* In one's complement, a sum of 16-bit words is their remainder by 0xffff. */
static u32 remainder_of(const void *data, size_t len)
{
	const u8 *bytes = data;
	u32 rest = 0;

	while (len--)
		rest = (rest * 256 + *bytes++) % 0xffff;
	return rest;
}

START_TEST(an_address_sums_as_its_ipv4_address_does)
{
	for (int i = 0; i < 100000; i++) {
		__be32 ipv4 = random_bits(32);
		struct in6_addr addr = { .s6_addr[8] = 3 };

		/* Words of all ones make the most carries. */
		for (int word = 0; word < 4; word++)
			addr.s6_addr16[word] = random_bits(1) ? 0xffff : random_bits(16);
		frd_4rd_set_ipv4(&addr, ipv4);
		frd_4rd_set_cnp(&addr);
		expect(frd_4rd_has_tag(&addr) && !memcmp(&addr.s6_addr[10], &ipv4, 4) &&
		       frd_4rd_ipv4(&addr) == ipv4, "address %d is misplaced", i);
		expect(remainder_of(&addr, 16) == remainder_of(&ipv4, 4), "CNP %d is wrong", i);
	}
}
END_TEST

/* Section 4.3, note 1: a carry is lost, and not added back. */
START_TEST(the_flow_label_is_a_twos_complement_sum)
{
	ck_assert_uint_eq(frd_addr_prot_cksm(ipv4_of("0.1.0.2"), ipv4_of("0.4.0.8"), 16), 31);
	/* c004 + eeee + c633 + 6401 + 11 = 2d937 */
	ck_assert_uint_eq(frd_addr_prot_cksm(ipv4_of(AB4), ipv4_of(S4), 17), 0xd937);
	ck_assert_uint_eq(frd_addr_prot_cksm(~0U, ~0U, 4), 0);
}
END_TEST

static const struct {
	const char *config, *ipv6, *ipv4;
	u8 ipv4_len, psid, psid_len, offset;
} selves[] = {
	{ MESH A, A6, AB4, 32, 3, 2, 4 },
	/* Appendix C.2. */
	{ MESH "prefix 2001:db8:bbb:bb00::/60", A6, AB4, 32, 3, 2, 4 },
	{ MODE SHARED " offset 0;" A, A6, AB4, 32, 3, 2, 0 },
	{ MESH P, "2001:db8:c07:0:300:c612:700:c33f", "198.18.7.0", 24 },
	/* Appendix D, also where a shorter rule holds the BR's. */
	{ MODE R, R6, R4, 32 },
	{ MODE "rule 2001:db8::/37 192.8.0.0/15 ea-len 19;" R, R6, R4, 32 },
	/* Appendix E, with the rule that fits its 6rd prefix. */
	{ MODE "rule 2001:db8::/32 198.16.0.0/16 ea-len 24; prefix 2001:db8:102:300::/56",
	  "2001:db8:102:300:300:c610:102:cb44", "198.16.1.2", 32, 3, 8, 4 },
};

START_TEST(a_ce_derives_its_addresses_and_ports)
{
	struct frd_config cfg = resolved(selves[_i].config);

	ck_assert_msg(!cfg.missing.what, "%s", cfg.missing.what);
	expect_ipv6(&cfg.self.ipv6, selves[_i].ipv6);
	expect_ipv4(cfg.self.ipv4, selves[_i].ipv4);
	ck_assert_uint_eq(cfg.self.ipv4_len, selves[_i].ipv4_len);
	ck_assert_uint_eq(cfg.self.ports.psid, selves[_i].psid);
	ck_assert_uint_eq(cfg.self.ports.len, selves[_i].psid_len);
	ck_assert(!selves[_i].psid_len || cfg.self.ports.offset == selves[_i].offset);
	frd_config_release(&cfg);
}
END_TEST

START_TEST(a_tunnel_traffic_class_costs_a_fragment_header)
{
	struct frd_config plain = resolved(MODE R), classed = resolved(MODE R "; tclass 0");

	ck_assert_uint_eq(frd_config_mtu(&plain, 1500), 1480);
	ck_assert_uint_eq(frd_config_mtu(&classed, 1500), 1472);
	frd_config_release(&plain);
	frd_config_release(&classed);
}
END_TEST

#define RULE(words) MODE "role br; rule 2001:db8::/48 " words
#define ONLY_MAP_T(words) \
	{ "mode map-t;" words, "mode 4rd-u;" words, "mode 4rd-u has no" }

static const struct {
	const char *good, *bad, *what;
} refusals[] = {
	{ MODE, "mode 4rd-u; pref64 2001:db8:0:1::/80", "ends in the 4rd tag" },
	{ MODE, "mode 4rd-u; pref64 2001:db8:0:1:301::/80", "ends in the 4rd tag" },
	{ MODE, "mode 4rd-u; pref64 2001:db8:0:1::/64", "ends in the 4rd tag" },
	{ MODE, "mode 4rd-u; pref64 2001:db8:0:1:300::1/80", "bits set past" },
	{ MODE, "mode 4rd-u; pref64 fe80::300:0:0:0/80", "not routable" },
	{ MODE, "mode 4rd-u; pref64 ::300:0:0:0/80", "not routable" },
	{ MODE, "mode map-t; pref64 2001:db8:0:1:300::/80", "RFC 7600" },
	{ MODE, "mode 464xlat; pref64 2001:db8:0:1:300::/80", "RFC 7600" },
	{ MODE, "mode siit; pref64 2001:db8:0:1:300::/80", "RFC 7600" },
	{ RULE("192.0.2.0/24 ea-len 16"), RULE("192.0.2.0/24 ea-len 17"), "too long" },
	{ RULE("192.0.2.1/32 ea-len 12"), RULE("192.0.2.1/32 ea-len 13"), "PSID too long" },
	{ RULE("192.0.2.1/32 ea-len 16 offset 0"), RULE("192.0.2.1/32 ea-len 8 offset 6"),
	  "no such offset" },
	{ RULE("192.0.2.1/32 ea-len 0"), RULE("192.0.2.1/32 ea-len 0 psid 1/2"), "no psid" },
	{ RULE("192.0.2.1/32 ea-len 0"), RULE("192.0.2.1/32 ea-len 0 suffix 1/2"), "suffix" },
	{ RULE("128.0.0.0/1 ea-len 8"), RULE("0.0.0.0/0 ea-len 8"), "BR mapping rule" },
	{ HUB, MODE SHARED " mesh off;" PREFIXES, "agree on mesh" },
	/* Appendix E's CE rule would leave bits 80 to 111 no room for the IPv4 address. */
	{ MODE, MODE "rule 2001:db8:0:0:300::/80 198.16.0.0/16 ea-len 24", "too long" },
	{ MODE "icmp-source4 192.0.2.1", MODE "hoplimit 9", "hoplimit" },
	{ MODE, MODE "br 2001:db8::1", "br is only" },
	ONLY_MAP_T("local 2001:db8::1"),
	ONLY_MAP_T("iid draft03"),
	ONLY_MAP_T("flowlabel 7"),
	ONLY_MAP_T("lowest-ipv6-mtu 1280"),
	ONLY_MAP_T("frag-header on"),
	ONLY_MAP_T("zero-checksum 0"),
	ONLY_MAP_T("icmp-source6 2001:db8::1"),
};

START_TEST(what_rfc_7600_cannot_do_is_refused)
{
	struct frd_config good = resolved(refusals[_i].good), bad = {};
	struct frd_error err;

	configure(&bad, refusals[_i].bad);
	ck_assert_int_eq(frd_config_resolve(&bad, &err), -EINVAL);
	expect_error(&err, refusals[_i].what, "");
	frd_config_release(&good);
	frd_config_release(&bad);
}
END_TEST

static const char *const without_ipv4[] = {
	MODE "prefix 2001:db8:0:1:300:cb00:7108:0/111",
	MODE "prefix 2001:db8:0:1:300:e000:1:0/112",
};

/* */
START_TEST(a_prefix_inside_pref64_needs_a_mesh)
{
	struct frd_config mesh = resolved(MESH R), hub = resolved(HUB R);

	ck_assert_ptr_null(mesh.missing.what);
	expect_error(&hub.missing, "hub-and-spoke", "mesh on");
	frd_config_release(&mesh);
	frd_config_release(&hub);
}
END_TEST

START_TEST(a_prefix_inside_pref64_must_hold_an_address)
{
	struct frd_config cfg = resolved(without_ipv4[_i]);

	expect_error(&cfg.missing, "holds no IPv4 address", "/112");
	frd_config_release(&cfg);
}
END_TEST

static const struct {
	const char *config, *from;
	int sport;
	const char *to;
	int dport;
	enum frd_counter reason;
	const char *local, *remote;
	bool fragment, hairpin;
} entries[] = {
	{ MESH BR, S4, 80, AB4, A_PORT, PASS, S6, A6 },
	{ MESH BR, S4, 80, AB4, B_PORT, PASS, S6, B6 },
	{ MESH BR, S4, 80, AB4, 0x0fff, DROP(NO_OWNER) },
	{ MODE SHARED " offset 0;" BR, S4, 80, AB4, 0xc000, PASS, S6, A6 },
	{ MESH BR, S4, NONE, AB4, NONE, DROP(NO_PORT) },
	{ MESH BR, S4, NONE, P4, NONE, PASS, S6, P6, true },
	{ MESH BR, S4, 80, R4, 80, PASS, S6, R6 },
	{ MESH BR, S4, 80, "203.0.114.9", 80, DROP(NO_OWNER) },
	{ MESH BR, "127.0.0.1", 80, R4, 80, DROP(NOT_UNICAST) },
	/* R-9 step 1: only in a mesh is a CE known to another by its own address. */
	{ MESH BR, AB4, A_PORT, P4, 80, DROP(SOURCE_INSIDE) },
	{ MESH BR, AB4, A_PORT, P4, 80, PASS, A6, P6, false, true },
	{ HUB BR, AB4, A_PORT, P4, 80, PASS, AB_VIA_BR, P6, false, true },
	{ MESH A, AB4, A_PORT, S4, 80, PASS, A6, S6 },
	{ MESH A, AB4, B_PORT, S4, 80, DROP(NOT_FROM_US) },
	{ MESH A, AB4, A_PORT, AB4, B_PORT, PASS, A6, B6 },
	{ HUB A, AB4, A_PORT, AB4, B_PORT, PASS, A6, AB_VIA_BR },
	{ MESH A, AB4, A_PORT, R4, 80, PASS, A6, R6 },
	{ MESH P, P4, 80, AB4, 80, PASS, P6, AB_VIA_BR },
	{ MESH P, "198.18.8.9", 80, S4, 80, DROP(NOT_FROM_US) },
	{ MESH P, P4, NONE, AB4, NONE, DROP(NO_PORT), NULL, NULL, true },
	{ HUB P, P4, NONE, AB4, NONE, PASS, P6, AB_VIA_BR, true },
	{ MESH R, R4, 80, AB4, A_PORT, PASS, R6, A6 },
};

START_TEST(domain_entry)
{
	const typeof(entries[0]) *row = &entries[_i];
	struct frd_config cfg = resolved(row->config);
	struct frd_flow flow = {
		.saddr = ipv4_of(row->from), .daddr = ipv4_of(row->to), .sport = row->sport,
		.dport = row->dport, .protocol = IPPROTO_UDP,
	};
	struct frd_ends ends;

	ck_assert_int_eq(frd_decide_out(&cfg, &flow, row->fragment,
					row->hairpin ? FRD_FROM_TUNNEL : FRD_FROM_OUTSIDE, &ends),
			 row->reason);
	if (!row->reason) {
		expect_ipv6(&ends.local, row->local);
		expect_ipv6(&ends.remote, row->remote);
	}
	frd_config_release(&cfg);
}
END_TEST

/* Without ports, it is a fragment that is not the first. */
static const struct {
	const char *config, *from;
	int sport;
	const char *to;
	int dport, id;
	enum frd_counter reason;
} exits[] = {
	{ MESH BR, A6, A_PORT, S6, 80, FRD_NO_ID, PASS },
	/* */
	{ MESH BR, A6, B_PORT, S6, 80, FRD_NO_ID, DROP(SOURCE_SPOOFED) },
	{ MESH BR, A6, 0x0c00, S6, 80, FRD_NO_ID, DROP(SOURCE_UNOWNED) },
	{ MESH BR, AB_VIA_BR, A_PORT, S6, 80, FRD_NO_ID, DROP(SOURCE_SPOOFED) },
	{ MESH BR, P6, 80, S6, 80, FRD_NO_ID, PASS },
	{ MESH BR, "2001:db8:c07:0:300:c612:809:c33f", 80, S6, 80, 0, DROP(SOURCE_SPOOFED) },
	{ MESH BR, R6, 80, S6, 80, FRD_NO_ID, PASS },
	{ MESH BR, S6, 80, R6, 80, FRD_NO_ID, DROP(SOURCE_UNOWNED) },
	{ MESH A, S6, 80, A6, A_PORT, FRD_NO_ID, PASS },
	{ MESH A, S6, 80, A6, B_PORT, FRD_NO_ID, DROP(NOT_FOR_US) },
	{ MESH A, S6, 80, B6, A_PORT, FRD_NO_ID, DROP(NOT_FOR_US) },
	{ MESH A, B6, B_PORT, A6, A_PORT, FRD_NO_ID, PASS },
	{ MESH A, AB_VIA_BR, B_PORT, A6, A_PORT, FRD_NO_ID, DROP(SOURCE_SPOOFED) },
	{ HUB A, B6, B_PORT, A6, A_PORT, FRD_NO_ID, DROP(SOURCE_SPOOFED) },
	{ HUB A, AB_VIA_BR, B_PORT, A6, A_PORT, FRD_NO_ID, PASS },
	{ MESH P, S6, 80, P6, 80, FRD_NO_ID, PASS },
	{ MESH R, A6, A_PORT, R6, 80, FRD_NO_ID, PASS },
	/* */
	{ MESH BR, "2001:db8:bbb:bb00:300:c004:eeee:88c", A_PORT, S6, 80, FRD_NO_ID,
	  DROP(SOURCE_SPOOFED) },
	{ MESH BR, A6, A_PORT, "2001:db8:0:1:300:c633:6401:cf46", 80, FRD_NO_ID, DROP(CHECKSUM) },
	{ MESH A, "2001:db8:0:1:300:c633:6401:cf46", 80, A6, A_PORT, 0, DROP(SOURCE_SPOOFED) },
	{ MESH A, S6, 80, "2001:db8:bbb:bb00:300:c004:eeee:88c", A_PORT, 0, DROP(CHECKSUM) },
	/* */
	{ MESH BR, A6, A_PORT, S6, 80, 0xc000, PASS },
	{ MESH BR, A6, A_PORT, S6, 80, 0xbfff, DROP(SOURCE_SPOOFED) },
	{ MESH BR, A6, NONE, S6, NONE, 0xffff, PASS },
	{ MESH BR, A6, NONE, S6, NONE, 0xbfff, DROP(SOURCE_SPOOFED) },
	{ MESH BR, P6, NONE, S6, NONE, 0xbfff, PASS },
	{ MESH P, B6, B_PORT, P6, 80, 0x8000, PASS },
	{ MESH P, B6, B_PORT, P6, 80, 0x7fff, DROP(SOURCE_SPOOFED) },
};

START_TEST(domain_exit)
{
	const typeof(exits[0]) *row = &exits[_i];
	struct frd_ends ends = { .local = ipv6_of(row->to), .remote = ipv6_of(row->from) };
	struct frd_flow flow = { .sport = row->sport, .dport = row->dport };
	struct frd_config cfg = resolved(row->config);

	flow.protocol = IPPROTO_UDP;
	ck_assert_int_eq(frd_reversible_in(&cfg, &flow, row->id, row->sport != NONE, &ends),
			 row->reason);
	ck_assert_mem_eq(&flow.saddr, &ends.remote.s6_addr[10], 4);
	ck_assert_mem_eq(&flow.daddr, &ends.local.s6_addr[10], 4);
	frd_config_release(&cfg);
}
END_TEST

Suite *reversible_suite(void)
{
	Suite *s = suite_create("reversible");

	add_test(s, an_address_sums_as_its_ipv4_address_does);
	add_test(s, the_flow_label_is_a_twos_complement_sum);
	add_rows(s, a_ce_derives_its_addresses_and_ports, selves);
	add_test(s, a_tunnel_traffic_class_costs_a_fragment_header);
	add_rows(s, what_rfc_7600_cannot_do_is_refused, refusals);
	add_test(s, a_prefix_inside_pref64_needs_a_mesh);
	add_rows(s, a_prefix_inside_pref64_must_hold_an_address, without_ipv4);
	add_rows(s, domain_entry, entries);
	add_rows(s, domain_exit, exits);
	return s;
}
