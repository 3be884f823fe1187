// SPDX-License-Identifier: GPL-2.0
#include "core/session.h"
#include "unit.h"

/* Table entries: the next state, with (GO) or without (STAY) a refresh of the lifetime. */
#define GO(to)		{ FRD_TCP_##to, true }
#define STAY(in)	{ FRD_TCP_##in, false }

static const u8 segments[] = {
	FRD_TCP_SYN, FRD_TCP_SYN | FRD_TCP_ACK, FRD_TCP_ACK, FRD_TCP_FIN | FRD_TCP_ACK, FRD_TCP_RST,
};

/* RFC 6146 section 3.5.2.2, by state, then from IPv6 and from IPv4, then by segment. */
static const struct frd_tcp_step machine[][2][ARRAY_SIZE(segments)] = {
	[FRD_TCP_CLOSED] = {
		{ GO(V6_INIT), GO(V6_INIT), STAY(CLOSED), STAY(CLOSED), STAY(CLOSED) },
		{ GO(V4_INIT), GO(V4_INIT), STAY(CLOSED), STAY(CLOSED), STAY(CLOSED) },
	},
	[FRD_TCP_V4_INIT] = {
		{ GO(ESTABLISHED), GO(ESTABLISHED), STAY(V4_INIT), STAY(V4_INIT), STAY(V4_INIT) },
		{ STAY(V4_INIT), STAY(V4_INIT), STAY(V4_INIT), STAY(V4_INIT), STAY(V4_INIT) },
	},
	[FRD_TCP_V6_INIT] = {
		{ GO(V6_INIT), GO(V6_INIT), STAY(V6_INIT), STAY(V6_INIT), STAY(V6_INIT) },
		{ GO(ESTABLISHED), GO(ESTABLISHED), STAY(V6_INIT), STAY(V6_INIT), STAY(V6_INIT) },
	},
	[FRD_TCP_ESTABLISHED] = {
		{ GO(ESTABLISHED), GO(ESTABLISHED), GO(ESTABLISHED), GO(V6_FIN), GO(TRANS) },
		{ GO(ESTABLISHED), GO(ESTABLISHED), GO(ESTABLISHED), GO(V4_FIN), GO(TRANS) },
	},
	/* In the next two states, the RST column deliberately differs from the RFC. */
	[FRD_TCP_V4_FIN] = {
		{ GO(V4_FIN), GO(V4_FIN), GO(V4_FIN), GO(BOTH_FIN), GO(TRANS) },
		{ GO(V4_FIN), GO(V4_FIN), GO(V4_FIN), GO(V4_FIN), GO(TRANS) },
	},
	[FRD_TCP_V6_FIN] = {
		{ GO(V6_FIN), GO(V6_FIN), GO(V6_FIN), GO(V6_FIN), GO(TRANS) },
		{ GO(V6_FIN), GO(V6_FIN), GO(V6_FIN), GO(BOTH_FIN), GO(TRANS) },
	},
	/* The SYN column deliberately differs from the RFC. */
	[FRD_TCP_BOTH_FIN] = {
		{ GO(V6_INIT), STAY(BOTH_FIN), STAY(BOTH_FIN), STAY(BOTH_FIN), STAY(BOTH_FIN) },
		{ GO(V4_INIT), STAY(BOTH_FIN), STAY(BOTH_FIN), STAY(BOTH_FIN), STAY(BOTH_FIN) },
	},
	[FRD_TCP_TRANS] = {
		{ GO(ESTABLISHED), GO(ESTABLISHED), GO(ESTABLISHED), GO(ESTABLISHED), STAY(TRANS) },
		{ GO(ESTABLISHED), GO(ESTABLISHED), GO(ESTABLISHED), GO(ESTABLISHED), STAY(TRANS) },
	},
};

static void expect_row(enum frd_tcp_state state, enum frd_side side, u8 more_flags)
{
	for (u32 i = 0; i < ARRAY_SIZE(segments); i++) {
		struct frd_tcp_step got = frd_tcp_step(state, side, segments[i] | more_flags);
		struct frd_tcp_step wanted = machine[state][side == FRD_SIDE_IPV4][i];

		ck_assert_msg(got.state == wanted.state && got.refresh == wanted.refresh,
			      "state %d, side %d, flags %#x: went to %d, refresh %d", state, side,
			      segments[i] | more_flags, got.state, got.refresh);
	}
}

START_TEST(tcp_follows_the_rfc_whatever_psh_urg_and_ecn_say)
{
	for (u32 state = 0; state < ARRAY_SIZE(machine); state++) {
		expect_row(state, FRD_SIDE_IPV6, 0);
		expect_row(state, FRD_SIDE_IPV4, 0);
		expect_row(state, FRD_SIDE_IPV6, 0xe8);
		expect_row(state, FRD_SIDE_IPV4, 0xe8);
	}
}
END_TEST

START_TEST(a_reset_outweighs_syn_and_fin)
{
	const u8 syn = FRD_TCP_SYN | FRD_TCP_RST, fin = FRD_TCP_FIN | FRD_TCP_RST;

	ck_assert_int_eq(frd_tcp_step(FRD_TCP_CLOSED, FRD_SIDE_IPV6, syn).state, FRD_TCP_CLOSED);
	ck_assert_int_eq(frd_tcp_step(FRD_TCP_V6_INIT, FRD_SIDE_IPV4, syn).state, FRD_TCP_V6_INIT);
	ck_assert_int_eq(frd_tcp_step(FRD_TCP_ESTABLISHED, FRD_SIDE_IPV4, fin).state,
			 FRD_TCP_TRANS);
}
END_TEST

START_TEST(default_lifetimes_are_those_of_section_4)
{
	static const u32 minutes[] = {
		[FRD_TCP_V4_INIT] = 4, [FRD_TCP_V6_INIT] = 4, [FRD_TCP_ESTABLISHED] = 120,
		[FRD_TCP_V4_FIN] = 120, [FRD_TCP_V6_FIN] = 120, [FRD_TCP_BOTH_FIN] = 4,
		[FRD_TCP_TRANS] = 4,
	};
	struct frd_settings s = {};

	frd_settings_reset(&s, ~0ULL);
	ck_assert_uint_eq(frd_session_lifetime(&s, IPPROTO_UDP, FRD_TCP_CLOSED), 5 * 60);
	ck_assert_uint_eq(frd_session_lifetime(&s, IPPROTO_ICMP, FRD_TCP_CLOSED), 60);
	for (u32 state = FRD_TCP_V4_INIT; state < ARRAY_SIZE(minutes); state++)
		ck_assert_uint_eq(frd_session_lifetime(&s, IPPROTO_TCP, state),
				  minutes[state] * 60);
}
END_TEST

Suite *session_suite(void)
{
	Suite *s = suite_create("session");

	add_test(s, tcp_follows_the_rfc_whatever_psh_urg_and_ecn_say);
	add_test(s, a_reset_outweighs_syn_and_fin);
	add_test(s, default_lifetimes_are_those_of_section_4);
	return s;
}
