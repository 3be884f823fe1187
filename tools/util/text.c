// SPDX-License-Identifier: GPL-2.0
#include "text.h"

#include <err.h>
#include <sys/param.h>

#include "progress.h"

#define FRD_QUOTE_MAX	64
#define FRD_GUESS_MAX	24

static struct frd_text frd_address_text(int family, const void *addr, int len)
{
	struct frd_text text;

	inet_ntop(family, addr, text.s, sizeof(text.s));
	if (len >= 0)
		sprintf(text.s + strlen(text.s), "/%d", len);
	return text;
}

struct frd_text frd_ipv4_text(__be32 addr)
{
	return frd_address_text(AF_INET, &addr, -1);
}

struct frd_text frd_ipv6_text(const struct in6_addr *addr)
{
	return frd_address_text(AF_INET6, addr, -1);
}

struct frd_text frd_prefix4_text(__be32 addr, unsigned int len)
{
	return frd_address_text(AF_INET, &addr, len);
}

struct frd_text frd_prefix6_text(const struct in6_addr *addr, unsigned int len)
{
	return frd_address_text(AF_INET6, addr, len);
}

struct frd_message frd_error_text(const struct frd_error *err)
{
	struct frd_message text;

	snprintf(text.s, sizeof(text.s), "%s%s%s", err->what, *err->hint ? "; " : "", err->hint);
	return text;
}

struct frd_text frd_count_text(u64 count, const char *noun)
{
	struct frd_text text;

	snprintf(text.s, sizeof(text.s), "%llu %s%s", (unsigned long long)count, noun,
		 count == 1 ? "" : "s");
	return text;
}

unsigned int frd_utf8_decode(const char *s, u32 *code)
{
	static const u32 shortest[] = { [2] = 0x80, 0x800, 0x10000 };
	u8 lead = *s;
	unsigned int len = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;

	*code = lead;
	if (lead < 0x80)
		return 1;
	if (lead < 0xc0 || lead >= 0xf8)
		return 0;
	*code &= 0x7f >> len;
	for (unsigned int i = 1; i < len; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (s[i] & 0x3f);
	}
	if (*code < shortest[len] || *code > 0x10ffff || *code >> 11 == 0xd800 >> 11)
		return 0;
	return len;
}

/* Returns the end of what it wrote. @non_ascii gets the first character past ASCII. */
static char *frd_escape(char *out, const char *word, u32 *non_ascii)
{
	const char *end = out + FRD_QUOTE_MAX - 1;
	u32 code;

	*non_ascii = 0;
	while (*word && out < end) {
		unsigned int len = frd_utf8_decode(word, &code);

		if (!len || code < ' ' || (code >= 0x7f && code < 0xa0)) {
			out += sprintf(out, "\\x%02x", (u8)*word++);
			continue;
		}
		if (len > 1 && !*non_ascii)
			*non_ascii = code;
		out = mempcpy(out, word, len);
		word += len;
	}
	return stpcpy(out, *word ? "..." : "");
}

struct frd_text frd_word_text(const char *word)
{
	struct frd_text text;
	u32 non_ascii;

	frd_escape(text.s, word, &non_ascii);
	return text;
}

struct frd_text frd_quote(const char *word)
{
	struct frd_text text = { "'" };
	u32 non_ascii;
	char *out = stpcpy(frd_escape(text.s + 1, word, &non_ascii), "'");

	if (non_ascii)
		sprintf(out, " (U+%04X is not ASCII)", non_ascii);
	return text;
}

/* How many letters must be added, dropped, changed or swapped. */
static unsigned int frd_distance(const char *a, size_t n, const char *b, size_t m)
{
	u8 cost[FRD_GUESS_MAX + 1][FRD_GUESS_MAX + 1];

	for (size_t i = 0; i <= n; i++) {
		for (size_t j = 0; j <= m; j++) {
			int best = i + j;

			if (i && j) {
				best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
				best = MIN(best, cost[i - 1][j - 1] +
					   (frd_lower(a[i - 1]) != b[j - 1]));
			}
			if (i > 1 && j > 1 && frd_lower(a[i - 1]) == b[j - 2] &&
			    frd_lower(a[i - 2]) == b[j - 1])
				best = MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[n][m];
}

void frd_guess_try(struct frd_guess *guess, const char *candidate)
{
	size_t n = strlen(guess->word), m = strlen(candidate);
	unsigned int distance;

	if (n > FRD_GUESS_MAX || m > FRD_GUESS_MAX)
		return;
	distance = frd_distance(guess->word, n, candidate, m);
	/* The front or back part of a longer word, as in "mtu" or "hop". */
	if (distance > 2 && n >= 3 && n < m &&
	    (!strncasecmp(guess->word, candidate, n) ||
	     !strcasecmp(guess->word, candidate + m - n)))
		distance = 2;
	if (distance > (m > 4 ? 2 : 1) || (guess->best && distance >= guess->distance))
		return;
	guess->best = candidate;
	guess->distance = distance;
}

void (*frd_complaints)(const char *format, va_list args) = vwarnx;

int frd_complain(const char *format, ...)
{
	va_list args;

	frd_progress_clear();
	va_start(args, format);
	frd_complaints(format, args);
	va_end(args);
	return -1;
}
