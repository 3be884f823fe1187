/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The hash of a carrier NAT's tables. Remote hosts choose the keys, and jhash has collisions that
 * hold for any seed. SipHash has none, but a new mapping needs a dozen hashes.
 *
 * NH (RFC 4418 section 5.2.2) costs one multiplication for 8 bytes. Without the secret, two
 * keys collide with a probability of 2^-32, and no output is ever shown. A table's seed then
 * changes which keys share a bucket, so that rhashtable can still break up a long chain.
 */
#ifndef FRD_CGN_HASH_H
#define FRD_CGN_HASH_H

#include <linux/hash.h>
#include <linux/in6.h>

#define FRD_HASH_PAIRS 3

struct frd_hash_secret {
	u32 words[FRD_HASH_PAIRS][2];
	u64 multiplier;
};

extern struct frd_hash_secret frd_hash_secret;

/* A key's hash is the sum of this for each pair of its words, given to frd_hash_finish(). */
static __always_inline u64 frd_hash_pair(unsigned int index, u32 a, u32 b)
{
	return (u64)(a + frd_hash_secret.words[index][0]) * (b + frd_hash_secret.words[index][1]);
}

static __always_inline u64 frd_hash_addr6(const struct in6_addr *addr)
{
	const u32 *words = (__force const u32 *)addr->s6_addr32;

	return frd_hash_pair(0, words[0], words[1]) + frd_hash_pair(1, words[2], words[3]);
}

static __always_inline u32 frd_hash_finish(u64 sum, u32 seed)
{
	sum = (sum ^ seed) * GOLDEN_RATIO_64;
	return (sum ^ sum >> 32) * (frd_hash_secret.multiplier | 1) >> 32;
}

#endif
