// SPDX-License-Identifier: GPL-2.0
/* Checks, indexes and searches explicit address mappings. */
#include "eam.h"

#include "array.h"

int frd_eam_check(const struct frd_eam *eam, struct frd_error *err)
{
	if (eam->ipv4_len > 32)
		return frd_fail_range(err, "eam's IPv4 prefix is too long", "/", 0, 32,
				      eam->ipv4_len);
	/* RFC 7757 section 3.2. */
	if (eam->ipv6_len > 96 + eam->ipv4_len)
		return frd_fail_range(err,
				      "eam's IPv6 prefix has fewer addresses than its IPv4 prefix",
				      "/", 0, 96 + eam->ipv4_len, eam->ipv6_len);
	if (eam->ipv4 & ~frd_mask4(eam->ipv4_len))
		return frd_fail(err, "eam's IPv4 prefix has bits set past its length",
				"clear all but the first %u bits", eam->ipv4_len);
	if (!frd_prefix6_masked(&eam->ipv6, eam->ipv6_len))
		return frd_fail(err, "eam's IPv6 prefix has bits set past its length",
				"clear all but the first %u bits", eam->ipv6_len);
	/* A prefix shorter than /8, such as 0.0.0.0/0 in section 5, may cover non-unicast space. */
	if (eam->ipv4_len >= 8 && !frd_addr4_unicast(eam->ipv4))
		return frd_fail(err, "eam's IPv4 prefix is not unicast",
				"expected an address outside 0/8, 127/8 and 224/4");
	if (!frd_addr6_usable(&eam->ipv6))
		return frd_fail(err, "eam's IPv6 prefix is not routable",
				"expected a global unicast prefix");
	return 0;
}

int frd_eam_order(const void *a, const void *b)
{
	const struct frd_eam *x = a, *y = b;

	return frd_compare(ntohl(x->ipv4), ntohl(y->ipv4)) ?:
	       frd_compare(x->ipv4_len, y->ipv4_len) ?:
	       memcmp(&x->ipv6, &y->ipv6, sizeof(x->ipv6)) ?:
	       frd_compare(x->ipv6_len, y->ipv6_len);
}

bool frd_eam_matches(const struct frd_eam *eam, const struct frd_eam *like)
{
	if (like->ipv6_len || !frd_addr6_any(&like->ipv6))
		return !frd_eam_order(eam, like);
	return eam->ipv4 == like->ipv4 && eam->ipv4_len == like->ipv4_len;
}

/* Refuses duplicate prefixes, as section 5 allows, since the match would be arbitrary. */
static int frd_eams_index_side(const struct frd_eams *set, struct frd_lpm_node *lpm,
			       const char *repeated, struct frd_error *err)
{
	frd_lpm_build(lpm, set->count);
	for (const struct frd_lpm_node *node = lpm; node < lpm + set->count; node++)
		if (frd_lpm_is_duplicate(node))
			return frd_conflict(err, repeated, set->items[node->item].tag,
					    set->items[node->parent->item].tag);
	return 0;
}

int frd_eams_index(struct frd_eams *set, struct frd_error *err)
{
	struct frd_lpm_node *by6;

	frd_free(set->lpm);
	set->lpm = NULL;
	if (!set->count)
		return 0;
	set->lpm = frd_zalloc(2 * set->count * sizeof(*set->lpm));
	if (!set->lpm)
		return frd_no_memory(err);

	by6 = set->lpm + set->count;
	for (u32 i = 0; i < set->count; i++) {
		const struct frd_eam *eam = &set->items[i];

		set->lpm[i] = frd_lpm_node_of(frd_lpm_key4(eam->ipv4), eam->ipv4_len, i);
		by6[i] = frd_lpm_node_of(frd_u128_from(&eam->ipv6), eam->ipv6_len, i);
	}
	return frd_eams_index_side(set, set->lpm, "another eam has the same IPv4 prefix", err) ?:
	       frd_eams_index_side(set, by6, "another eam has the same IPv6 prefix", err);
}

const struct frd_eam *frd_eams_search4(const struct frd_eams *set, __be32 addr,
				       struct in6_addr *to)
{
	const struct frd_lpm_node *node = frd_lpm_lookup(set->lpm, set->count, frd_lpm_key4(addr));
	const struct frd_eam *eam;
	struct frd_u128 result;
	unsigned int bits;

	if (!node)
		return NULL;
	eam = &set->items[node->item];
	bits = 32 - eam->ipv4_len;
	result = frd_u128_from(&eam->ipv6);
	frd_u128_put(&result, ntohl(addr ^ eam->ipv4), eam->ipv6_len + bits);
	frd_u128_to(to, result);
	return eam;
}

const struct frd_eam *frd_eams_search6(const struct frd_eams *set, const struct in6_addr *addr,
				       __be32 *to)
{
	struct frd_u128 key = frd_u128_from(addr);
	const struct frd_lpm_node *node = frd_lpm_lookup(set->lpm + set->count, set->count, key);
	const struct frd_eam *eam;
	unsigned int bits;

	if (!node)
		return NULL;
	eam = &set->items[node->item];
	bits = 32 - eam->ipv4_len;
	*to = eam->ipv4 | htonl(frd_u128_get(key, bits, eam->ipv6_len + bits));
	return eam;
}
