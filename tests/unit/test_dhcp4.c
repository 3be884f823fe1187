// SPDX-License-Identifier: GPL-2.0
/* The DHCP 4o6 client on a clock of its own. The bytes and times follow RFC 2131 and RFC 7341. */
#include "provision/dhcp4_client.h"
#include "provision/hex.h"
#include "unit.h"

#define START		1000000ULL
#define SECONDS(n)	((n) * 1000ULL)
/* Where the DHCPv4 message is in a query with and without its ORO, and its fields. */
#define BOOTP		16
#define BOOTP_RELEASE	8
#define XID		4
#define CIADDR		12
#define OPTIONS		240

#define ADDRESS		"c0000212"
#define SERVER		"3604c00002fe"
#define OTHER_SERVER	"3604c00002fd"
#define HOUR		"330400000e10"
#define PORTS		"9f0400061400"
#define OFFER		"350102" SERVER HOUR PORTS
#define ACK		"350105" SERVER HOUR PORTS
#define NAK		"350106" SERVER
/* Type 255, the IAID of "a", and the DUID. */
#define CLIENT		"3d08ff00000061000405"
#define WANTED		"37033a3b9f"
#define SOURCE(n)	"6d1020010db8000000" n "0000000000000005"

static struct frd_dhcp4_client c;
static u8 sent[FRD_DHCP4_QUERY_SIZE], subnet;
static u32 queries, reports, dice;
static bool offline;
static char report[2 * FRD_MESSAGE_SIZE];
static u64 now;

static bool fake_send(const u8 *bytes, size_t len)
{
	if (offline)
		return false;
	memcpy(sent, bytes, len);
	queries++;
	return true;
}

static bool fake_place(struct frd_dhcp4_lease *lease)
{
	lease->source = ipv6_of("2001:db8::");
	lease->source.s6_addr[7] = subnet;
	lease->source.s6_addr[15] = lease->ports.psid;
	return subnet;
}

static void fake_report(const char *what, const char *detail)
{
	snprintf(report, sizeof(report), "%s: %s", what, detail);
	reports++;
}

static u32 fake_random(void)
{
	return dice;
}

static const struct frd_dhcp4_ops ops = { fake_send, fake_place, fake_report, fake_random };

/* Runs the clock to the next query, and returns how long that took. */
static u64 next_query(void)
{
	u32 before = queries;
	u64 start = now;

	for (u64 due = frd_dhcp4_tick(&c, &ops, now); queries == before;
	     due = frd_dhcp4_tick(&c, &ops, now)) {
		ck_assert(due > now && due != UINT64_MAX);
		now = due;
	}
	ck_assert_uint_eq(queries, before + 1);
	return now - start;
}

/* Answers the last query. */
static void answer(const char *options)
{
	static u8 hex[FRD_HEX_MAX];
	u8 bytes[600] = { 21, [5] = 87, [8] = 2 }, *bootp = bytes + 8;
	int len = frd_hex_read(options, hex);

	ck_assert_int_gt(len, 0);
	bytes[6] = (OPTIONS + len) >> 8;
	bytes[7] = OPTIONS + len;
	memcpy(bootp + XID, sent + BOOTP + XID, 4);
	memcpy(bootp + 16, "\xc0\0\2\x12", 4);
	memcpy(mempcpy(bootp + OPTIONS - 4, "\x63\x82\x53\x63", 4), hex, len);
	frd_dhcp4_receive(&c, &ops, bytes, 8 + OPTIONS + len, now);
}

static void expect_hex(const u8 *got, const char *wanted)
{
	static u8 bytes[FRD_HEX_MAX];
	int len = frd_hex_read(wanted, bytes);

	ck_assert_int_gt(len, 0);
	ck_assert_mem_eq(got, bytes, len);
}

static void expect_query(bool unicast, const char *ciaddr, const char *options)
{
	expect_hex(sent, unicast ? "14800000" : "14000000");
	expect_hex(sent + 4, "00060004005a00890057");
	expect_hex(sent + BOOTP + CIADDR, ciaddr ?: "00000000");
	expect_hex(sent + BOOTP + OPTIONS, options);
}

static void expect_discover(void)
{
	expect_query(false, NULL, "350101" CLIENT WANTED "ff");
}

static void start(void)
{
	memset(&c, 0, sizeof(c));
	queries = 0;
	reports = 0;
	dice = 0;
	subnet = 1;
	now = START;
	frd_dhcp4_id_init(&c.id, "a", (const u8 *)"\0\4\5", 3, NULL);
	frd_dhcp4_discover(&c, now);
	ck_assert_uint_eq(next_query(), 0);
}

static void start_requesting(void)
{
	start();
	answer(OFFER);
	ck_assert_uint_eq(next_query(), 0);
}

static void start_bound(const char *ack)
{
	start_requesting();
	answer(ack);
	ck_assert(c.held && c.changed);
	c.changed = false;
}

START_TEST(each_message_has_the_fields_of_its_state)
{
	start();
	expect_discover();
	dice = 7;
	next_query();
	now += SECONDS(2);
	answer(OFFER);
	next_query();
	expect_query(false, NULL,
		     "350103" CLIENT WANTED "3204" ADDRESS SERVER PORTS SOURCE("01") "ff");
	/* The ID and the seconds of the DHCPDISCOVER. */
	expect_hex(sent + BOOTP + XID, "000000000003");
	answer(ACK SOURCE("01"));
	next_query();
	expect_query(true, ADDRESS, "350103" CLIENT WANTED PORTS SOURCE("01") "ff");
	expect_hex(sent + BOOTP + XID, "000000070000");
	now = START + SECONDS(3200);
	next_query();
	expect_query(false, ADDRESS, "350103" CLIENT WANTED PORTS SOURCE("01") "ff");

	frd_dhcp4_release(&c, &ops);
	expect_hex(sent, "148000000057012c");
	expect_hex(sent + BOOTP_RELEASE + CIADDR, ADDRESS);
	expect_hex(sent + BOOTP_RELEASE + OPTIONS, "350107" CLIENT SERVER PORTS "ff");
	ck_assert(!c.held && frd_dhcp4_tick(&c, &ops, now) == UINT64_MAX && !reports);
}
END_TEST

START_TEST(the_timeout_doubles_from_4_to_64_seconds_within_one)
{
	static const u32 seconds[] = { 8, 16, 32, 64, 64, 64 };

	start();
	dice = 1000 * _i;
	ck_assert_uint_eq(next_query(), 3000);
	for (u32 i = 0; i < ARRAY_SIZE(seconds); i++)
		ck_assert_uint_eq(next_query(), SECONDS(seconds[i] - 1 + _i));
	expect_discover();
}
END_TEST

START_TEST(a_query_that_cannot_be_sent_is_tried_each_second)
{
	start();
	now += SECONDS(3);
	offline = true;
	ck_assert_uint_eq(frd_dhcp4_tick(&c, &ops, now), now + SECONDS(1));
	offline = false;
	ck_assert_uint_eq(next_query(), SECONDS(1));
	ck_assert_uint_eq(next_query(), SECONDS(7));
}
END_TEST

START_TEST(four_unanswered_requests_lead_to_a_discover)
{
	start_requesting();
	for (u32 i = 0; i < 3; i++) {
		next_query();
		expect_hex(sent + BOOTP + OPTIONS, "350103");
	}
	next_query();
	expect_discover();
}
END_TEST

/* Half of what is left, but at least a minute, until T2 at 3150 and the end at 3600. */
START_TEST(an_unanswered_lease_is_renewed_rebound_and_lost)
{
	static const u64 renewing[] = { 1800000, 2475000, 2812500, 2981250, 3065625, 3125625 };
	static const u64 rebinding[] = { 3150000, 3375000, 3487500, 3547500 };

	start_requesting();
	/* The lease runs from the request, and not from its answer. */
	now += SECONDS(2);
	answer(ACK);
	for (u32 i = 0; i < ARRAY_SIZE(renewing) + ARRAY_SIZE(rebinding); i++) {
		bool unicast = i < ARRAY_SIZE(renewing);

		next_query();
		ck_assert_uint_eq(now - START,
				  unicast ? renewing[i] : rebinding[i - ARRAY_SIZE(renewing)]);
		expect_query(unicast, ADDRESS, "350103");
	}
	c.changed = false;
	next_query();
	ck_assert(now == START + SECONDS(3600) && !c.held && c.changed);
	ck_assert_str_eq(report, "the lease has expired: ");
	expect_discover();
}
END_TEST

static const struct {
	const char *ack;
	u32 dice;
	u64 t1, t2;
} timers[] = {
	{ ACK "3a04000000643b04000000c8", 0, 100000, 200000 },
	{ ACK "3a04000000643b04000000c8", 32, 96875, 193750 },
	{ ACK "3a04000000c83b0400000064", 0, 50000, 100000 },
	{ ACK "3a0400000e103b0400000e10", 0, 1800000, 3150000 },
	{ "350105" SERVER PORTS "3304ffffffff", 0, 2147483647500, 3758096383125 },
};

START_TEST(t1_and_t2_are_the_servers_if_they_are_in_order)
{
	start_requesting();
	dice = timers[_i].dice;
	answer(timers[_i].ack);
	ck_assert_uint_eq(next_query(), timers[_i].t1);
	while (sent[1])
		next_query();
	ck_assert_uint_eq(now - START, timers[_i].t2);
}
END_TEST

START_TEST(another_server_counts_only_when_rebinding)
{
	start_bound(ACK);
	next_query();
	answer("350106" OTHER_SERVER);
	answer("350105" OTHER_SERVER HOUR PORTS);
	ck_assert(c.held && !c.changed);
	while (sent[1])
		next_query();
	answer("350105" OTHER_SERVER HOUR PORTS);
	ck_assert(c.changed);
	ck_assert_uint_eq(next_query(), SECONDS(1800));
	frd_dhcp4_release(&c, &ops);
	expect_hex(sent + BOOTP_RELEASE + OPTIONS, "350107" CLIENT OTHER_SERVER);
}
END_TEST

START_TEST(a_nak_ends_the_lease_and_further_ones_slow_the_client)
{
	static const u32 pauses[] = { 1, 2, 4, 8, 16, 32, 64, 64 };

	start_bound(ACK);
	next_query();
	for (u32 i = 0; i < ARRAY_SIZE(pauses); i++) {
		answer(NAK "38026e6f");
		ck_assert(!c.held && c.changed);
		ck_assert_uint_eq(next_query(), SECONDS(pauses[i]));
		expect_discover();
		answer(OFFER);
		next_query();
	}
	ck_assert_str_eq(report, "the server refuses the address with a DHCPNAK: 'no'");
}
END_TEST

static const struct {
	const char *options, *report;
} refused[] = {
	{ ACK "3d08ff00000061000406", NULL },
	{ OFFER, NULL },
	{ "350105" SERVER HOUR, "it lacks DHCPv4 option 159 for a shared address" },
	{ "350105" SERVER HOUR "9f03000614", "option 159 has length 3; expected 4" },
	{ ACK PORTS, "option 159 has length 8; expected 4" },
	{ "350105" SERVER HOUR "9f040b061400", "offset 11 and PSID length 6" },
	{ "350105" SERVER HOUR "9f0410000000", "offset 16 and PSID length 0" },
	{ "350105" SERVER HOUR "9f0400060005", "PSID 0x0005, with bits set after its first 6" },
	{ "350105" SERVER PORTS, "option 51 gives no lease time" },
	{ "350105" SERVER PORTS "330400000001", "option 51 gives no lease time" },
	{ "350105" HOUR PORTS, "option 54, the server identifier, is missing" },
	{ "350106", "option 54, the server identifier, is missing" },
	{ SERVER HOUR PORTS, "option 53, the message type, is missing" },
	{ ACK "0c0561", "option 12 is cut short" },
	{ ACK "6d0100", "option 109 has length 1; expected 16" },
	{ ACK SOURCE("02"), "option 109 is not this tunnel's address" },
};

START_TEST(a_refused_reply_is_named_once_and_changes_nothing)
{
	start_bound(ACK);
	next_query();
	answer(refused[_i].options);
	answer(refused[_i].options);
	ck_assert(c.held && !c.changed && c.state == FRD_DHCP4_RENEWING);
	ck_assert_uint_eq(reports, !!refused[_i].report);
	ck_assert_msg(!reports || strstr(report, refused[_i].report), "%s", report);
	/* With padding, and option 159 in two parts. */
	answer("350105" SERVER "9f0100" HOUR "0000" CLIENT "9f03061400" SOURCE("01") "ff9f");
	ck_assert(c.changed && c.lease.ports.psid == 5 && c.lease.ports.len == 6);
}
END_TEST

START_TEST(a_reply_of_another_transaction_is_ignored)
{
	start();
	sent[BOOTP + XID] ^= 1;
	answer(OFFER);
	answer("350102");
	sent[BOOTP + XID] ^= 1;
	answer(ACK);
	ck_assert(c.state == FRD_DHCP4_SELECTING && !reports);
	answer(OFFER);
	ck_assert(c.state == FRD_DHCP4_REQUESTING);
}
END_TEST

START_TEST(a_whole_address_has_no_option_159)
{
	start();
	answer("350102" SERVER HOUR);
	next_query();
	expect_query(false, NULL, "350103" CLIENT WANTED "3204" ADDRESS SERVER "6d10");
	answer("350105" SERVER HOUR);
	ck_assert(c.held && !c.lease.ports.len);
}
END_TEST

START_TEST(a_new_tunnel_address_is_used_once_the_server_agrees)
{
	start_bound(ACK);
	now += SECONDS(10);
	frd_dhcp4_check_source(&c, &ops, now);
	ck_assert(c.state == FRD_DHCP4_BOUND);
	subnet = 2;
	frd_dhcp4_check_source(&c, &ops, now);
	ck_assert_uint_eq(next_query(), 0);
	expect_query(true, ADDRESS, "350103" CLIENT WANTED PORTS SOURCE("02") "ff");
	ck_assert_uint_eq(next_query(), SECONDS(3));
	/* RFC 8539 section 7.5. */
	answer(ACK SOURCE("01"));
	ck_assert_uint_eq(next_query(), SECONDS(60));
	expect_ipv6(&c.lease.source, "2001:db8:0:1::5");
	answer(ACK SOURCE("02"));
	expect_ipv6(&c.lease.source, "2001:db8:0:2::5");
	ck_assert_uint_eq(next_query(), SECONDS(1800));
}
END_TEST

START_TEST(a_new_psid_is_used_and_its_tunnel_address_announced)
{
	start_bound(ACK);
	next_query();
	answer("350105" SERVER HOUR "9f0400061800");
	ck_assert(c.changed && c.lease.ports.psid == 6);
	ck_assert_uint_eq(next_query(), SECONDS(1));
	expect_query(true, ADDRESS,
		     "350103" CLIENT WANTED "9f04000618006d1020010db8000000010000000000000006");
}
END_TEST

START_TEST(a_lease_lasts_while_another_is_sought)
{
	start_bound(ACK);
	frd_dhcp4_discover(&c, now);
	next_query();
	expect_query(false, NULL, "350101" CLIENT WANTED "3204" ADDRESS PORTS "ff");
	for (u64 due = now; c.held; due = frd_dhcp4_tick(&c, &ops, now))
		now = due;
	ck_assert_uint_eq(now, START + SECONDS(3600));
	next_query();
	expect_discover();
}
END_TEST

START_TEST(a_request_is_released_but_a_discover_is_not)
{
	start();
	frd_dhcp4_release(&c, &ops);
	ck_assert_uint_eq(queries, 1);
	start_requesting();
	frd_dhcp4_release(&c, &ops);
	expect_hex(sent + BOOTP_RELEASE + OPTIONS, "350107" CLIENT SERVER PORTS "ff");
}
END_TEST

START_TEST(the_longest_query_fits)
{
	static const u8 duid[FRD_DUID_MAX];
	struct frd_dhcp4_lease lease = { .has_ports = true };
	struct frd_dhcp4_query query = { .type = FRD_DHCPREQUEST, .lease = &lease };

	frd_dhcp4_id_init(&c.id, "a", duid, sizeof(duid), duid);
	ck_assert_uint_eq(frd_dhcp4_write(&c.id, &query, sent),
			  BOOTP + OPTIONS + 3 + 137 + 5 + 6 + 6 + 6 + 18 + 1);
}
END_TEST

Suite *dhcp4_suite(void)
{
	Suite *suite = suite_create("dhcp4");

	add_test(suite, each_message_has_the_fields_of_its_state);
	add_loop(suite, the_timeout_doubles_from_4_to_64_seconds_within_one, 0, 2);
	add_test(suite, a_query_that_cannot_be_sent_is_tried_each_second);
	add_test(suite, four_unanswered_requests_lead_to_a_discover);
	add_test(suite, an_unanswered_lease_is_renewed_rebound_and_lost);
	add_rows(suite, t1_and_t2_are_the_servers_if_they_are_in_order, timers);
	add_test(suite, another_server_counts_only_when_rebinding);
	add_test(suite, a_nak_ends_the_lease_and_further_ones_slow_the_client);
	add_rows(suite, a_refused_reply_is_named_once_and_changes_nothing, refused);
	add_test(suite, a_reply_of_another_transaction_is_ignored);
	add_test(suite, a_whole_address_has_no_option_159);
	add_test(suite, a_new_tunnel_address_is_used_once_the_server_agrees);
	add_test(suite, a_new_psid_is_used_and_its_tunnel_address_announced);
	add_test(suite, a_lease_lasts_while_another_is_sought);
	add_test(suite, a_request_is_released_but_a_discover_is_not);
	add_test(suite, the_longest_query_fits);
	return suite;
}
