// SPDX-License-Identifier: GPL-2.0
/* Each dropped packet is paired with the most similar one that passes. */
#include "core/counters.h"
#include "unit.h"

/* Rows omit the trailing fields that they do not need. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

#define BR	"2001:db8:ffff::1"
#define BR2	"2001:db8:ffff::2"
#define SERVER	"198.51.100.1:443"

/* A and B share an address, C has a whole one, D a /24, and E is reached by the BR. */
#define DRAFT								\
	"br " BR "; rule 2001:db8::/40 192.0.2.0/24 ea-len 16;"		\
	"rule 2001:db8:100::/40 203.0.113.0/24 ea-len 8;"		\
	"rule 2001:db8:200::/40 198.18.0.0/16 ea-len 8;"		\
	"rule 2001:db8:300::/40 198.19.0.0/24 ea-len 8 mesh off;"
#define DRAFT_BR DRAFT "role br;"
#define DRAFT_A	DRAFT "prefix " A6 "/56"
#define DRAFT_C	DRAFT "prefix " C6 "/48"
#define DRAFT_D	DRAFT "prefix " D6 "/48"
#define SHARED	"192.0.2.18"
#define A4	SHARED ":0xf780"
#define A6	"2001:db8:12:ef00::"
#define B4	SHARED ":0x1340"
#define B6	"2001:db8:12:3400::"
#define C4	"203.0.113.5"
#define C6	"2001:db8:105::"
#define D4	"198.18.7.1"
#define D6	"2001:db8:207::"
#define E4	"198.19.0.9"
#define E6	"2001:db8:309::"

/* M is the CE of RFC 7597 appendix A, and N has the next PSID. */
#define MAP(mesh) "mode map-e; br " BR "; rule 2001:db8::/40 192.0.2.0/24 ea-len 16 " mesh ";"
#define MAP_BR	MAP("") "role br;"
#define MAP_HUB	MAP("") "prefix 2001:db8:12:3400::/56"
#define MAP_MESH MAP("mesh on") "prefix 2001:db8:12:3400::/56"
#define M4	SHARED ":1232"
#define M6	"2001:db8:12:3400:0:c000:212:34"
#define N4	SHARED ":1236"
#define N6	"2001:db8:12:3500:0:c000:212:35"

/* P has ports 1024-2047 of two addresses, Q the next 1024, and W a whole address. */
#define LWAFTR								\
	"mode lw4o6; role br; br " BR ";"				\
	"binding 192.0.2.18 psid 1/6 b4 " P6 ";"			\
	"binding 192.0.2.19 psid 1/6 b4 " P6 ";"			\
	"binding 192.0.2.18 psid 2/6 b4 " Q6 " br " BR2 ";"		\
	"binding " W4 " b4 " W6 ";"
#define LWB4	"mode lw4o6; br " BR "; ipv4 " SHARED "; psid 1/6; local " P6
#define DS_LITE	"mode ds-lite; br " BR "; local " P6
#define AFTR	"mode ds-lite; role br; br " BR "; pool " W4 "; subscribers " P6 "/128"
#define P4	SHARED ":1024"
#define P6	"2001:db8:1::1"
#define Q4	SHARED ":2048"
#define Q6	"2001:db8:1::2"
#define W4	"192.0.2.20"
#define W6	"2001:db8:1::3"

#define PASS		FRD_C_NONE
#define DROP(reason)	FRD_C_DROP_##reason

enum {
	FRAGMENT = 1,
	ICMP = 2,
	FROM_HOST = 4,
	FROM_TUNNEL = 8,
};

/*
 * An address without a port means a fragment, or a protocol without ports. @local and @remote
 * are the expected result when sending, and input when receiving. @quoted makes the packet an
 * ICMP error.
 */
struct packet {
	const char *config, *from, *to;
	enum frd_counter verdict;
	const char *local, *remote;
	unsigned int flags;
	const char *quoted;
};

static const struct packet br_out[] = {
	/* An AFTR's session gives the remote end later. */
	{ AFTR, SERVER, W4 ":2000", PASS, BR, "::" },
	{ AFTR, W4 ":3000", W4 ":2000", DROP(SOURCE_INSIDE) },
	{ AFTR, W4 ":3000", W4 ":2000", PASS, BR, "::", FROM_TUNNEL },
	{ AFTR, "198.51.100.1", W4, DROP(NO_PORT), .flags = FRAGMENT },
	{ AFTR, "198.51.100.1", SHARED, DROP(NO_OWNER), .flags = FRAGMENT },

	{ DRAFT_BR, SERVER, A4, PASS, BR, A6 },
	{ DRAFT_BR, SERVER, B4, PASS, BR, B6 },
	{ DRAFT_BR, SERVER, SHARED ":4095", DROP(NO_OWNER) },
	{ DRAFT_BR, SERVER, "192.0.3.18:0xf780", DROP(NO_OWNER) },
	{ DRAFT_BR, SERVER, "192.0.3.18", DROP(NO_OWNER), .flags = FRAGMENT },
	{ DRAFT_BR, SERVER, "224.0.0.1:0xf780", DROP(NOT_UNICAST) },
	{ DRAFT_BR, "198.51.100.1", SHARED, DROP(NO_PORT) },
	{ DRAFT_BR, "198.51.100.1", SHARED, DROP(NO_PORT), .flags = FRAGMENT },
	{ DRAFT_BR, "198.51.100.1", C4, PASS, BR, C6, FRAGMENT },
	{ DRAFT_BR, "198.51.100.1", D4, PASS, BR, D6 },

	/* 4rd section 6.2.1: no CE address may be derivable from the source. */
	{ DRAFT_BR, B4, A4, DROP(SOURCE_INSIDE) },
	{ DRAFT_BR, B4, A4, DROP(SOURCE_INSIDE), .flags = FROM_HOST },
	{ DRAFT_BR, B4, A4, PASS, BR, A6, FROM_TUNNEL },
	{ DRAFT_BR, SHARED ":4095", A4, PASS, BR, A6 },
	{ DRAFT_BR, D4, C4, DROP(SOURCE_INSIDE), .flags = FRAGMENT },
	{ DRAFT_BR, SHARED, C4, DROP(NO_PORT), .flags = FRAGMENT },
	{ DRAFT_BR, SHARED, C4, PASS, BR, C6 },

	/* RFC 7597 appendix A, example 2. Neither RFC has the draft's source check. */
	{ MAP_BR, "1.2.3.4:80", M4, PASS, BR, M6 },
	{ MAP_BR "iid draft03", SERVER, M4, PASS, BR, "2001:db8:12:3400:c0:2:1200:3400" },
	{ MAP_BR, SERVER, SHARED ":1023", DROP(NO_OWNER) },
	{ MAP_BR, N4, M4, PASS, BR, M6 },

	/* RFC 7596 section 6.2. */
	{ LWAFTR, SERVER, P4, PASS, BR, P6 },
	{ LWAFTR, SERVER, Q4, PASS, BR2, Q6 },
	{ LWAFTR, Q4, P4, PASS, BR, P6 },
	{ LWAFTR, "198.51.100.1:1024", SHARED ":3072", DROP(NO_OWNER) },
	{ LWAFTR, SERVER, "192.0.2.21:1024", DROP(NO_OWNER) },
	{ LWAFTR, "198.51.100.1", SHARED, DROP(NO_PORT), .flags = FRAGMENT },
	{ LWAFTR, "198.51.100.1", W4, PASS, BR, W6, FRAGMENT },

	/* RFC 7596 section 8.1: the policy is about ICMP from the Internet alone. */
	{ LWAFTR, SERVER, P4, PASS, BR, P6, ICMP },
	{ LWAFTR "icmp-inbound off", SERVER, P4, DROP(ICMP_POLICY), .flags = ICMP },
	{ LWAFTR "icmp-inbound off", SERVER, P4, PASS, BR, P6 },
	{ LWAFTR "icmp-inbound off", SERVER, P4, PASS, BR, P6, ICMP | FROM_HOST },
	{ LWAFTR "icmp-inbound off", Q4, P4, PASS, BR, P6, ICMP | FROM_TUNNEL },
};

static const struct packet ce_out[] = {
	{ DRAFT_A, A4, SERVER, PASS, A6, BR },
	{ DRAFT_A, A4, SERVER, PASS, A6, BR, FROM_HOST },
	{ DRAFT_A, SERVER, A4, DROP(LOOP), .flags = FROM_TUNNEL },
	{ DRAFT_A, A4, SERVER, PASS, A6, BR, FROM_TUNNEL },
	{ DRAFT_A, A4, "255.255.255.255:443", DROP(NOT_UNICAST) },
	{ DRAFT_A, "192.0.2.19:0xf780", SERVER, DROP(NOT_FROM_US) },
	{ DRAFT_A, B4, "198.51.100.1:0xf780", DROP(NOT_FROM_US) },
	{ DRAFT_A, SHARED, "198.51.100.1", DROP(NO_PORT), .flags = FRAGMENT },
	{ DRAFT_C, C4, "198.51.100.1", PASS, C6, BR, FRAGMENT },
	{ DRAFT_D, "198.18.7.255:80", SERVER, PASS, D6, BR },
	{ DRAFT_D, "198.18.8.0:80", SERVER, DROP(NOT_FROM_US) },

	/* 4rd section 6.2.3: to the CE that can be derived, and otherwise to the BR. */
	{ DRAFT_A, A4, B4, PASS, A6, B6 },
	{ DRAFT_A, A4, D4 ":80", PASS, A6, D6 },
	{ DRAFT_A, A4, E4 ":80", PASS, A6, BR },
	{ DRAFT_A, A4, SHARED ":4095", PASS, A6, BR },
	{ DRAFT_C, C4, SHARED, PASS, C6, BR },
	{ DRAFT_C, C4, SHARED, DROP(NO_PORT), .flags = FRAGMENT },
	{ DRAFT_C, C4, D4, PASS, C6, D6, FRAGMENT },

	/* RFC 7597 appendix A, example 3, and section 5.3. */
	{ MAP_MESH, M4, "1.2.3.4:80", PASS, M6, BR },
	{ MAP_MESH, M4, N4, PASS, M6, N6 },
	{ MAP_HUB, M4, N4, PASS, M6, BR },
	{ MAP_HUB, N4, SERVER, DROP(NOT_FROM_US) },

	{ LWB4, P4, Q4, PASS, P6, BR },
	{ LWB4, Q4, P4, DROP(NOT_FROM_US) },
	{ DS_LITE, "10.0.0.1", "198.51.100.1", PASS, P6, BR, FRAGMENT },
};

static const struct packet br_in[] = {
	/* 4rd sections 6.2.2 and 7. */
	{ DRAFT_BR, A4, SERVER, PASS, BR, A6 },
	{ DRAFT_BR, A4, SERVER, DROP(LOOP), BR, BR },
	{ DRAFT_BR, A4, SERVER, DROP(SOURCE_SPOOFED), BR, B6 },
	{ DRAFT_BR, A4, SERVER, DROP(SOURCE_SPOOFED), BR, A6 "1" },
	{ DRAFT_BR, A4, SERVER, DROP(WRONG_BR), BR2, A6 },
	{ DRAFT_BR, A4, "127.0.0.1:443", DROP(NOT_UNICAST), BR, A6 },
	{ DRAFT_BR, "0.0.0.0:0xf780", SERVER, DROP(NOT_UNICAST), BR, A6 },
	{ DRAFT_BR, "192.0.3.18:0xf780", SERVER, DROP(SOURCE_UNOWNED), BR, A6 },
	{ DRAFT_BR, SHARED ":4095", "198.51.100.1:0xf780", DROP(SOURCE_UNOWNED), BR, A6 },
	{ DRAFT_BR, B4, "198.51.100.1:0xf780", DROP(SOURCE_SPOOFED), BR, A6 },
	{ DRAFT_BR, SHARED, "198.51.100.1", DROP(NO_PORT), BR, A6, FRAGMENT },
	{ DRAFT_BR, "192.0.3.18", "198.51.100.1", DROP(SOURCE_UNOWNED), BR, A6, FRAGMENT },
	{ DRAFT_BR, C4, "198.51.100.1", PASS, BR, C6, FRAGMENT },

	/* A router inside a CE's prefix may send ICMP errors about the hosts behind it. */
	{ DRAFT_BR, A4, SERVER, PASS, BR, A6, ICMP, SHARED },
	{ DRAFT_BR, A4, SERVER, DROP(ICMP_MISMATCH), BR, A6, ICMP, "192.0.2.19" },
	{ DRAFT_BR, D4 ":80", SERVER, PASS, BR, D6, ICMP, "198.18.7.2" },
	{ DRAFT_BR, D4 ":80", SERVER, DROP(ICMP_MISMATCH), BR, D6, ICMP, "198.18.8.2" },
	{ DRAFT_BR, D4 ":80", SERVER, DROP(ICMP_MISMATCH), BR, D6, ICMP, "198.51.100.2" },

	/* RFC 7597 section 8.1. */
	{ MAP_BR, M4, SERVER, PASS, BR, M6 },
	{ MAP_BR, N4, SERVER, DROP(SOURCE_SPOOFED), BR, M6 },

	/* RFC 7596 section 6.2. */
	{ LWAFTR, P4, SERVER, PASS, BR, P6 },
	{ LWAFTR, Q4, "198.51.100.1:1024", DROP(SOURCE_SPOOFED), BR, P6 },
	{ LWAFTR, SHARED ":1023", "198.51.100.1:1024", DROP(SOURCE_UNOWNED), BR, P6 },
	{ LWAFTR, "192.0.2.21:1024", SERVER, DROP(SOURCE_UNOWNED), BR, P6 },
	{ LWAFTR, P4, SERVER, DROP(WRONG_BR), BR2, P6 },
	{ LWAFTR, Q4, SERVER, DROP(WRONG_BR), BR, Q6 },
	{ LWAFTR, Q4, SERVER, PASS, BR2, Q6 },
	{ LWAFTR, SHARED, "198.51.100.1", DROP(NO_PORT), BR, P6 },
	{ LWAFTR, W4, "198.51.100.1", PASS, BR, W6 },
	{ LWAFTR, P4, SERVER, PASS, BR, P6, ICMP, "192.0.2.19" },
	{ LWAFTR, P4, SERVER, DROP(ICMP_MISMATCH), BR, P6, ICMP, W4 },

	/* RFC 6333. A B4 outside subscribers is not told what else is wrong. */
	{ AFTR, "10.0.0.1:80", SERVER, PASS, BR, P6 },
	{ AFTR, "10.0.0.1:80", SERVER, DROP(LOOP), BR, BR },
	{ AFTR, "10.0.0.1:80", SERVER, DROP(NOT_UNICAST), BR, "fe80::1" },
	{ AFTR, "10.0.0.1", "198.51.100.1", DROP(NO_PORT), BR, P6, FRAGMENT },
	{ AFTR, "10.0.0.1", "198.51.100.1", DROP(SOURCE_UNOWNED), BR, Q6, FRAGMENT },
};

static const struct packet ce_in[] = {
	{ DRAFT_A, SERVER, A4, PASS, A6, BR },
	{ DRAFT_A, A4, A4, DROP(LOOP), A6, A6 },
	{ DRAFT_A, "224.0.0.1:443", A4, DROP(NOT_UNICAST), A6, BR },
	{ DRAFT_A, SERVER, "192.0.2.19:0xf780", DROP(NOT_FOR_US), A6, BR },
	{ DRAFT_A, "198.51.100.1:0xf780", B4, DROP(NOT_FOR_US), A6, BR },
	{ DRAFT_A, "198.51.100.1", SHARED, DROP(NO_PORT), A6, BR, FRAGMENT },
	{ DRAFT_C, "198.51.100.1", C4, PASS, C6, BR, FRAGMENT },
	{ DRAFT_D, SERVER, "198.18.7.0:80", PASS, D6, BR },
	{ DRAFT_D, SERVER, "198.18.6.255:80", DROP(NOT_FOR_US), D6, BR },

	/* 4rd section 6.2.4: from the CE that can be derived, and otherwise from the BR. */
	{ DRAFT_A, B4, A4, PASS, A6, B6 },
	{ DRAFT_A, B4, A4, DROP(SOURCE_SPOOFED), A6, C6 },
	{ DRAFT_A, B4, A4, DROP(SOURCE_INSIDE), A6, BR },
	{ DRAFT_A, B4, C4 ":80", DROP(NOT_FOR_US), A6, B6 },
	{ DRAFT_A, SERVER, A4, DROP(SOURCE_UNOWNED), A6, B6 },
	{ DRAFT_A, SHARED ":4095", A4, DROP(SOURCE_UNOWNED), A6, B6 },
	{ DRAFT_A, SHARED ":4095", A4, PASS, A6, BR },
	{ DRAFT_A, E4 ":80", A4, PASS, A6, BR },
	{ DRAFT_A, E4 ":80", A4, PASS, A6, E6 },
	{ DRAFT_C, SHARED, C4, PASS, C6, BR },
	{ DRAFT_C, SHARED, C4, DROP(NO_PORT), C6, BR, FRAGMENT },
	{ DRAFT_C, SHARED, C4, DROP(NO_PORT), C6, A6, FRAGMENT },
	{ DRAFT_C, D4, C4, PASS, C6, D6, FRAGMENT },
	{ DRAFT_A, B4, A4, PASS, A6, B6, ICMP, SHARED },
	{ DRAFT_A, B4, A4, DROP(ICMP_MISMATCH), A6, B6, ICMP, C4 },

	/* RFC 7597 section 8.1: what comes from the BR has its source unchecked. */
	{ MAP_MESH, N4, M4, PASS, M6, BR },
	{ MAP_MESH, N4, M4, PASS, M6, N6 },
	{ MAP_MESH, SHARED ":1240", M4, DROP(SOURCE_SPOOFED), M6, N6 },
	{ MAP_HUB, SERVER, N4, DROP(NOT_FOR_US), M6, BR },

	/* RFC 7596 section 5.2. */
	{ LWB4, Q4, P4, PASS, P6, BR },
	{ LWB4, Q4, P4, DROP(SOURCE_SPOOFED), P6, Q6 },
	{ LWB4, P4, Q4, DROP(NOT_FOR_US), P6, BR },
	{ LWB4, Q4, "192.0.2.19:1024", DROP(NOT_FOR_US), P6, BR },

	{ DS_LITE, "198.51.100.1", "10.0.0.1", PASS, P6, BR, FRAGMENT },
	{ DS_LITE, "198.51.100.1", "10.0.0.1", DROP(SOURCE_SPOOFED), P6, BR2, FRAGMENT },
};

static __be32 endpoint_of(const char *text, int *port)
{
	int len = strcspn(text, ":");
	char addr[INET_ADDRSTRLEN];

	snprintf(addr, sizeof(addr), "%.*s", len, text);
	*port = text[len] ? strtol(text + len + 1, NULL, 0) : FRD_NO_PORT;
	return ipv4_of(addr);
}

static const char *verdict_name(enum frd_counter verdict)
{
	return verdict == PASS ? "pass" : frd_counter_names[verdict];
}

static void expect_verdict(const struct packet *packet, bool outwards)
{
	struct frd_config cfg = resolved(packet->config);
	enum frd_origin origin = FRD_FROM_OUTSIDE;
	bool fragment = packet->flags & FRAGMENT;
	struct frd_flow flow = {
		.protocol = packet->flags & ICMP ? IPPROTO_ICMP : IPPROTO_UDP,
		.icmp_error = packet->quoted,
		.quoted_daddr = packet->quoted ? ipv4_of(packet->quoted) : 0,
	};
	struct frd_ends ends = {};
	enum frd_counter verdict;

	ck_assert_msg(!cfg.missing.what, "%s", cfg.missing.what);
	flow.saddr = endpoint_of(packet->from, &flow.sport);
	flow.daddr = endpoint_of(packet->to, &flow.dport);
	if (packet->flags & (FROM_HOST | FROM_TUNNEL))
		origin = packet->flags & FROM_HOST ? FRD_FROM_HOST : FRD_FROM_TUNNEL;

	if (outwards) {
		verdict = frd_decide_out(&cfg, &flow, fragment, origin, &ends);
	} else {
		ends = (struct frd_ends){ ipv6_of(packet->local), ipv6_of(packet->remote) };
		verdict = frd_decide_in(&cfg, &flow, fragment, &ends);
	}
	ck_assert_msg(verdict == packet->verdict, "%s > %s: %s, not %s", packet->from, packet->to,
		      verdict_name(verdict), verdict_name(packet->verdict));
	if (outwards && verdict == PASS) {
		expect_ipv6(&ends.local, packet->local);
		expect_ipv6(&ends.remote, packet->remote);
	}
	frd_config_release(&cfg);
}

START_TEST(br_sends)
{
	expect_verdict(&br_out[_i], true);
}
END_TEST

START_TEST(ce_sends)
{
	expect_verdict(&ce_out[_i], true);
}
END_TEST

START_TEST(br_receives)
{
	expect_verdict(&br_in[_i], false);
}
END_TEST

START_TEST(ce_receives)
{
	expect_verdict(&ce_in[_i], false);
}
END_TEST

static const struct {
	const char *config, *served, *other;
} served[] = {
	{ DRAFT_BR, SHARED, "192.0.3.18" },
	{ DRAFT_BR, C4, "203.0.114.5" },
	{ LWAFTR, SHARED, "192.0.2.17" },
	{ LWAFTR, W4, "192.0.2.21" },
	{ DRAFT_A, SHARED, "192.0.2.19" },
	{ DRAFT_D, "198.18.7.255", "198.18.8.0" },
};

START_TEST(a_device_knows_the_addresses_it_serves)
{
	struct frd_config cfg = resolved(served[_i].config);

	ck_assert(frd_config_serves(&cfg, ipv4_of(served[_i].served)));
	ck_assert(!frd_config_serves(&cfg, ipv4_of(served[_i].other)));
	frd_config_release(&cfg);
}
END_TEST

Suite *decide_suite(void)
{
	Suite *s = suite_create("decide");

	add_rows(s, br_sends, br_out);
	add_rows(s, ce_sends, ce_out);
	add_rows(s, br_receives, br_in);
	add_rows(s, ce_receives, ce_in);
	add_rows(s, a_device_knows_the_addresses_it_serves, served);
	return s;
}
