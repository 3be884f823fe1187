// SPDX-License-Identifier: GPL-2.0
#include "words.h"

#include <stdint.h>

#include "cause.h"
#include "util/scan.h"

int frd_words_fail(struct frd_words *words, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(words->message, sizeof(words->message), format, args);
	va_end(args);
	return -1;
}

int frd_words_fail_with(struct frd_words *words, const struct frd_error *err)
{
	return frd_words_fail(words, "%s", frd_error_text(err).s);
}

int frd_words_refuse(struct frd_words *words, const char *of, const char *expected)
{
	if (!frd_words_left(words))
		return frd_words_fail(words, "%s has no value; expected %s", of, expected);
	return frd_words_fail(words, "%s cannot be %s; expected %s%s", of,
			      frd_quote(*words->next).s, expected, frd_word_cause(*words->next));
}

/* Steps over the next word if it was @valid. */
static int frd_words_take(struct frd_words *words, bool valid, const char *of,
			  const char *expected)
{
	if (!valid)
		return frd_words_refuse(words, of, expected);
	words->next++;
	return 0;
}

static bool frd_scan_u8(const char *s, u8 *count)
{
	u64 value;

	s = frd_scan_number(s, &value);
	if (!s || *s)
		return false;
	*count = value < UINT8_MAX ? value : UINT8_MAX;
	return true;
}

static const char *frd_scan_port(const char *s, u16 *port)
{
	u64 value;

	s = frd_scan_number(s, &value);
	if (!s || value > UINT16_MAX)
		return NULL;
	*port = value;
	return s;
}

/* Whether "/L" is all that follows a value that ends at @end. */
static bool frd_scan_length(const char *end, u8 *len)
{
	return end && *end == '/' && frd_scan_u8(end + 1, len);
}

int frd_take_length(struct frd_words *words, const char *of, u8 *count)
{
	return frd_words_take(words, frd_scan_u8(frd_words_peek(words), count),
			      of, "a number of bits");
}

int frd_take_number(struct frd_words *words, const char *of, u32 min, u32 max, u32 *number)
{
	char expected[32];
	u64 value;
	const char *end = frd_scan_number(frd_words_peek(words), &value);

	if (!end || *end || value < min || value > max) {
		snprintf(expected, sizeof(expected), "%u to %u", min, max);
		return frd_words_refuse(words, of, expected);
	}
	*number = value;
	words->next++;
	return 0;
}

int frd_take_switch(struct frd_words *words, const char *of, bool *on)
{
	const char *word = frd_words_peek(words);

	*on = frd_word_is(word, "on");
	return frd_words_take(words, *on || frd_word_is(word, "off"), of, "on or off");
}

int frd_take_port(struct frd_words *words, const char *of, u16 *port)
{
	const char *end = frd_scan_port(frd_words_peek(words), port);

	return frd_words_take(words, end && !*end, of, "0 to 65535");
}

int frd_take_ports(struct frd_words *words, const char *of,
		   struct frd_port_range *range)
{
	const char *end = frd_scan_port(frd_words_peek(words), &range->first);

	if (end && *end == '-')
		end = frd_scan_port(end + 1, &range->last);
	else if (end)
		range->last = range->first;
	return frd_words_take(words, end && !*end, of,
			      "a port from 1 to 65535, or a range like 8000-8080");
}

int frd_take_ipv4(struct frd_words *words, const char *of, __be32 *addr)
{
	const char *end = frd_scan_ipv4(frd_words_peek(words), addr);

	return frd_words_take(words, end && !*end, of, "an IPv4 address like 192.0.2.1");
}

int frd_take_ipv6(struct frd_words *words, const char *of, struct in6_addr *addr)
{
	const char *end = frd_scan_ipv6(frd_words_peek(words), addr);

	return frd_words_take(words, end && !*end, of, "an IPv6 address like 2001:db8::1");
}

int frd_take_prefix4(struct frd_words *words, const char *of, __be32 *addr,
		     u8 *len)
{
	const char *end = frd_scan_ipv4(frd_words_peek(words), addr);

	return frd_words_take(words, frd_scan_length(end, len), of,
			      "an IPv4 prefix like 192.0.2.0/24");
}

int frd_take_prefix6(struct frd_words *words, const char *of,
		     struct in6_addr *addr, u8 *len)
{
	const char *end = frd_scan_ipv6(frd_words_peek(words), addr);

	return frd_words_take(words, frd_scan_length(end, len), of,
			      "an IPv6 prefix like 2001:db8::/40");
}

int frd_take_net4(struct frd_words *words, const char *of, __be32 *addr, u8 *len)
{
	*len = 32;
	return strchr(frd_words_peek(words), '/') ? frd_take_prefix4(words, of, addr, len) :
						    frd_take_ipv4(words, of, addr);
}

int frd_take_net6(struct frd_words *words, const char *of, struct in6_addr *addr, u8 *len)
{
	*len = 128;
	return strchr(frd_words_peek(words), '/') ? frd_take_prefix6(words, of, addr, len) :
						    frd_take_ipv6(words, of, addr);
}

int frd_take_bits(struct frd_words *words, const char *of, u64 *value, u8 *len)
{
	const char *end = frd_scan_number(frd_words_peek(words), value);

	return frd_words_take(words, frd_scan_length(end, len), of,
			      "a value and its length, like 52/8 or 0x34/8");
}

int frd_take_psid(struct frd_words *words, u16 *psid, u8 *len)
{
	u64 value;

	if (frd_take_bits(words, "psid", &value, len))
		return -1;
	if (value > UINT16_MAX)
		return frd_words_fail(words, "psid is too large for its length; expected 0 to %u",
				      *len < 16 ? (1U << *len) - 1 : UINT16_MAX);
	*psid = value;
	return 0;
}
