/* SPDX-License-Identifier: GPL-2.0 */
/* Small pieces of text: addresses, the user's own words, and messages. */
#ifndef FRD_TEXT_H
#define FRD_TEXT_H

#include <stdarg.h>

#include "core/error.h"

#define FRD_MESSAGE_SIZE 384

/* Returned by value, so that a call can be an argument of printf(). */
struct frd_text {
	char s[128];
};

struct frd_text frd_ipv4_text(__be32 addr);
struct frd_text frd_ipv6_text(const struct in6_addr *addr);
struct frd_text frd_prefix4_text(__be32 addr, unsigned int len);
struct frd_text frd_prefix6_text(const struct in6_addr *addr, unsigned int len);

struct frd_message {
	char s[FRD_MESSAGE_SIZE];
};

/* The core's reason, and after it what was expected. */
struct frd_message frd_error_text(const struct frd_error *err);

/* "1 rule", "2 rules". */
struct frd_text frd_count_text(u64 count, const char *noun);

/* Truncated, and safe for a terminal. */
struct frd_text frd_word_text(const char *word);

/* The same in quotes, and naming any character that is not ASCII. */
struct frd_text frd_quote(const char *word);

/* The length of the UTF-8 character at @s, or 0 if there is none. */
unsigned int frd_utf8_decode(const char *s, u32 *code);

static inline char frd_lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c | 0x20 : c;
}

/* The search for what a mistyped @word meant. @best is NULL if none is near. */
struct frd_guess {
	const char *word, *best;
	unsigned int distance;
};

void frd_guess_try(struct frd_guess *guess, const char *candidate);

/* A line on standard error, after the program's name. Returns -1. */
__printf(1, 2)
int frd_complain(const char *format, ...);

/* What writes that line. A background process has another. */
extern void (*frd_complaints)(const char *format, va_list args);

#define frd_warn(format, ...) frd_complain("warning: " format, ##__VA_ARGS__)

#endif
