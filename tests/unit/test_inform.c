// SPDX-License-Identifier: GPL-2.0
/* The bytes and the times follow RFC 8415. */
#include "provision/hex.h"
#include "provision/inform.h"
#include "unit.h"

#define REPLY		"0701020300020003000400"
#define REFRESH(time)	"00200004" time
#define MAX_RT(time)	"00530004" time

static const struct frd_inform anonymous = { .id = { 1, 2, 3 } };

static const struct {
	const char *hex;
	enum frd_reply_kind kind;
	u32 refresh, max_rt;
} replies[] = {
	{ REPLY, FRD_REPLY_SUCCESS, 86400, 0 },
	{ REPLY REFRESH("00000259"), FRD_REPLY_SUCCESS, 601, 0 },
	{ REPLY REFRESH("00000257"), FRD_REPLY_SUCCESS, 600, 0 },
	{ REPLY REFRESH("ffffffff"), FRD_REPLY_SUCCESS, 0xffffffff, 0 },
	{ REPLY "002000020400", FRD_REPLY_SUCCESS, 86400, 0 },
	{ REPLY MAX_RT("0000003b"), FRD_REPLY_SUCCESS, 86400, 0 },
	{ REPLY MAX_RT("0000003c"), FRD_REPLY_SUCCESS, 86400, 60 },
	{ REPLY MAX_RT("00015180"), FRD_REPLY_SUCCESS, 86400, 86400 },
	{ REPLY MAX_RT("00015181"), FRD_REPLY_SUCCESS, 86400, 0 },
	{ REPLY "000d00020001" MAX_RT("0000003c"), FRD_REPLY_FAILURE, 86400, 60 },
	{ REPLY "000d000100", FRD_REPLY_INVALID, 0, 0 },
	{ REPLY "00010003000400", FRD_REPLY_INVALID, 0, 0 },
	{ REPLY "00010000", FRD_REPLY_INVALID, 0, 0 },
	{ "0701020400020003000400", FRD_REPLY_INVALID, 0, 0 },
	{ "070102040002000300040000190000", FRD_REPLY_LEASE, 0, 0 },
	{ "070102", FRD_REPLY_INVALID, 0, 0 },
};

START_TEST(a_reply_gives_its_times)
{
	static u8 bytes[FRD_HEX_MAX];
	int len = frd_hex_read(replies[_i].hex, bytes);
	struct frd_reply reply;

	ck_assert_int_eq(frd_reply_read(&anonymous, bytes, len, &reply), replies[_i].kind);
	if (replies[_i].refresh) {
		ck_assert_uint_eq(reply.refresh, replies[_i].refresh);
		ck_assert_uint_eq(reply.max_rt, replies[_i].max_rt);
	}
}
END_TEST

START_TEST(the_elapsed_time_is_in_hundredths_and_saturates)
{
	const struct frd_inform longest = { .duid_len = FRD_DUID_MAX };
	u8 bytes[FRD_INFORM_SIZE];

	ck_assert_uint_eq(frd_inform_write(&anonymous, 2570, bytes), 4 + 6 + 24);
	ck_assert_mem_eq(bytes, "\x0b\1\2\3\0\x08\0\2\1\1", 10);
	frd_inform_write(&anonymous, 655360, bytes);
	ck_assert_mem_eq(bytes + 8, "\xff\xff", 2);
	ck_assert_uint_eq(frd_inform_write(&longest, 0, bytes), 4 + 134 + 6 + 24);
}
END_TEST

static const struct {
	u32 rt, max_rt, least, most;
} timeouts[] = {
	{ 0, 3600000, 900, 1100 },
	{ 1000, 3600000, 1900, 2100 },
	{ 3000000, 3600000, 3240000, 3960000 },
	{ 95040000, 86400000, 77760000, 95040000 },
};

START_TEST(a_timeout_doubles_up_to_the_limit_within_a_tenth)
{
	u32 least = UINT32_MAX, most = 0;

	for (u32 random = 0; random < 1000; random++) {
		u32 next = frd_inform_timeout(timeouts[_i].rt, timeouts[_i].max_rt, random);

		least = next < least ? next : least;
		most = next > most ? next : most;
	}
	ck_assert_uint_eq(least, timeouts[_i].least);
	ck_assert_uint_eq(most, timeouts[_i].most);
}
END_TEST

Suite *inform_suite(void)
{
	Suite *suite = suite_create("inform");

	add_rows(suite, a_reply_gives_its_times, replies);
	add_test(suite, the_elapsed_time_is_in_hundredths_and_saturates);
	add_rows(suite, a_timeout_doubles_up_to_the_limit_within_a_tenth, timeouts);
	return suite;
}
