/* SPDX-License-Identifier: GPL-2.0 */
/* Reading values from a row of words. */
#ifndef FRD_WORDS_H
#define FRD_WORDS_H

#include "core/portset.h"
#include "util/text.h"

/* What a br means if it follows a rule's ea-len. */
enum frd_br_after_rule {
	FRD_BR_OF_RULE,		/* there is only one statement */
	FRD_BR_SETTING,
	FRD_BR_OF_RULE_ONCE,	/* the first is the rule's, if it has an address */
};

/* A function that fails returns -1 or NULL, and leaves the reason in @message. */
struct frd_words {
	char *const *next, *const *end;
	enum frd_br_after_rule br_after_rule;
	char message[FRD_MESSAGE_SIZE];
};

static inline void frd_words_init(struct frd_words *words, int count,
				  char *const *row)
{
	words->next = row;
	words->end = row + count;
	words->br_after_rule = FRD_BR_OF_RULE;
}

static inline bool frd_words_left(const struct frd_words *words)
{
	return words->next != words->end;
}

/* @keyword is in lower case; @word may be in any. */
static inline bool frd_word_is(const char *word, const char *keyword)
{
	for (; *keyword; word++, keyword++)
		if (*word != *keyword && frd_lower(*word) != *keyword)
			return false;
	return !*word;
}

/* Steps over the next word if it is @keyword. */
static inline bool frd_words_accept(struct frd_words *words, const char *keyword)
{
	if (!frd_words_left(words) || !frd_word_is(*words->next, keyword))
		return false;
	words->next++;
	return true;
}

__printf(2, 3)
int frd_words_fail(struct frd_words *words, const char *format, ...);

/* Fails with the core's reason. */
int frd_words_fail_with(struct frd_words *words, const struct frd_error *err);

/* Fails because the next word, or the lack of one, is no value for @of. */
int frd_words_refuse(struct frd_words *words, const char *of, const char *expected);

/* The next word, or "" at the end, which is no value of any kind. */
static inline const char *frd_words_peek(const struct frd_words *words)
{
	return frd_words_left(words) ? *words->next : "";
}

/*
 * Each takes one word as the value of @of. A length in bits that overflows its
 * byte becomes 255, so that the core refuses it and says what it expects.
 */
int frd_take_length(struct frd_words *words, const char *of, u8 *count);
int frd_take_number(struct frd_words *words, const char *of, u32 min, u32 max, u32 *number);
int frd_take_switch(struct frd_words *words, const char *of, bool *on);
int frd_take_port(struct frd_words *words, const char *of, u16 *port);
int frd_take_ports(struct frd_words *words, const char *of,
		   struct frd_port_range *range);
int frd_take_ipv4(struct frd_words *words, const char *of, __be32 *addr);
int frd_take_ipv6(struct frd_words *words, const char *of, struct in6_addr *addr);
int frd_take_prefix4(struct frd_words *words, const char *of, __be32 *addr,
		     u8 *len);
int frd_take_prefix6(struct frd_words *words, const char *of,
		     struct in6_addr *addr, u8 *len);
int frd_take_bits(struct frd_words *words, const char *of, u64 *value, u8 *len);
int frd_take_psid(struct frd_words *words, u16 *psid, u8 *len);

/* A prefix, or without a length one address, as in RFC 7757 section 3.2. */
int frd_take_net4(struct frd_words *words, const char *of, __be32 *addr, u8 *len);
int frd_take_net6(struct frd_words *words, const char *of, struct in6_addr *addr, u8 *len);

#endif
