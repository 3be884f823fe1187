// SPDX-License-Identifier: GPL-2.0
/* Validates a mapping rule, and precomputes the values that the data path needs. */
#include "rule.h"

static int frd_rule_check_prefixes(const struct frd_rule *rule,
				   struct frd_error *err)
{
	if (rule->ipv6_len > 128)
		return frd_fail_range(err, "the rule's IPv6 prefix is too long", "/", 0, 128,
				      rule->ipv6_len);
	if (rule->ipv4_len > 32)
		return frd_fail(err, "the rule's IPv4 prefix is too long",
				"expected /0 to /32, with any further bits in psid");
	if (!frd_prefix6_masked(&rule->ipv6, rule->ipv6_len))
		return frd_fail(err, "the rule's IPv6 prefix has bits set past its length",
				"clear all but the first %u bits", rule->ipv6_len);
	if (rule->ipv4 & ~frd_mask4(rule->ipv4_len))
		return frd_fail(err, "the rule's IPv4 prefix has bits set past its length",
				"clear all but the first %u bits", rule->ipv4_len);
	return 0;
}

/* RFC 7600 section 4.2. */
static int frd_rule_check_reversible(const struct frd_rule *rule, struct frd_error *err)
{
	if (!rule->ipv4_len)
		return frd_fail(err, "a rule for 0.0.0.0/0 is the BR mapping rule",
				"give its IPv6 prefix as pref64 IPV6/80");
	if (rule->psid_len)
		return frd_fail(err, "a rule has no psid in mode 4rd-u",
				"leave it out; the PSID is in the EA bits");
	if (rule->offset && rule->offset != FRD_4RD_U_OFFSET)
		return frd_fail(err, "mode 4rd-u has no such offset",
				"expected 4, or 0 to authorize well-known ports, got %u",
				rule->offset);
	return 0;
}

static int frd_rule_check_options(const struct frd_rule *rule,
				  const struct frd_mode *mode,
				  struct frd_error *err)
{
	if (mode->draft_format && rule->has_offset)
		return frd_fail(err, "offset has no meaning in mode 4rd",
				"leave it out, or use mode map-e");
	if (!mode->draft_format && rule->suffix_len)
		return frd_fail(err, "suffix is only for mode 4rd",
				"leave it out");
	if (!frd_addr6_any(&rule->br) && frd_translates(mode))
		return frd_fail(err, "the rule's br is only for a tunnel, and this mode translates",
				"leave it out");
	if (!frd_addr6_any(&rule->br) && !frd_addr6_usable(&rule->br))
		return frd_fail(err, "the rule's br is not a routable address",
				"expected a global unicast address");
	if (rule->has_offset && rule->offset > FRD_OFFSET_MAX)
		return frd_fail_range(err, "offset is out of range", "", 0, FRD_OFFSET_MAX,
				      rule->offset);
	if (!rule->psid_len || rule->ipv4_len == 32)
		return 0;
	if (mode->draft_format)
		return frd_fail(err, "psid needs a rule for a single IPv4 address",
				"expected /32, got /%u", rule->ipv4_len);
	if (rule->ipv4_len + rule->ea_len != 32)
		return frd_fail(err,
				"psid needs the IPv4 prefix length and ea-len to add up to 32",
				"expected ea-len %u, or no psid", 32 - rule->ipv4_len);
	return 0;
}

static int frd_rule_check_lengths(const struct frd_rule *rule,
				  const struct frd_mode *mode,
				  struct frd_error *err)
{
	int max6 = mode->draft_format || frd_is_reversible(mode) ? 64 : 128;
	int max4 = mode->draft_format ? 47 : 48 - rule->offset;
	int room6 = max6 - rule->ipv6_len - rule->suffix_len;
	int room4 = max4 - rule->ipv4_len - rule->psid_len;

	if (rule->ipv6_len > max6)
		return frd_fail(err, "the rule's IPv6 prefix is too long",
				"expected at most /%d in mode %s, got /%u", max6, mode->name,
				rule->ipv6_len);
	if (room6 < 0)
		return frd_fail(err, "suffix is too long for the rule's IPv6 prefix",
				"expected at most %d bits for suffix and ea-len together",
				max6 - rule->ipv6_len);
	if (rule->suffix != frd_low_bits(rule->suffix, rule->suffix_len))
		return frd_fail(err, "suffix is too large for its length",
				"expected 0 to %llu for %u bits, got %llu",
				frd_low_bits(~0ULL, rule->suffix_len), rule->suffix_len,
				rule->suffix);
	if (rule->ea_len > room4 && room4 <= room6)
		return frd_fail_range(err, "ea-len makes the PSID too long for a port", "", 0,
				      room4, rule->ea_len);
	if (rule->ea_len > room6)
		return frd_fail_range(err, "ea-len is too long for the rule's IPv6 prefix", "", 0,
				      room6, rule->ea_len);
	if (frd_translates(mode) && rule->ipv4_len + rule->ea_len < 32 &&
	    rule->ipv6_len + rule->ea_len > FRD_IID_IPV4_FROM)
		return frd_fail(err,
				"the rule's IPv6 prefix and ea-len are too long for a CE with an IPv4 prefix",
				"expected at most %d bits together, got %d", FRD_IID_IPV4_FROM,
				rule->ipv6_len + rule->ea_len);
	return 0;
}

static void frd_rule_precompute(struct frd_rule *rule, const struct frd_mode *mode)
{
	unsigned int len = rule->ipv4_len + rule->psid_len + rule->ea_len;
	struct frd_rule_calc *calc = &rule->calc;

	calc->ipv4_len = len < 32 ? len : 32;
	calc->ipv4_mask = frd_mask4(calc->ipv4_len);
	calc->psid_len = len - calc->ipv4_len;
	calc->ea_psid_len = calc->psid_len - rule->psid_len;
	calc->ea_mask = frd_low_bits(~0ULL, rule->ea_len);
	calc->ea_shift = calc->ea_psid_len ? 0 : 32 - calc->ipv4_len + calc->psid_len;
	calc->ea_end = rule->ipv6_len + rule->ea_len;
	calc->iid_mask = mode->draft_format ? 0 : ~frd_mask6(calc->ea_end).lo;
	calc->base = frd_u128_from(&rule->ipv6);
	frd_u128_put(&calc->base, rule->suffix, calc->ea_end + rule->suffix_len);
	calc->cnp = frd_is_reversible(mode);
	if (calc->cnp)
		frd_u128_put(&calc->base, FRD_4RD_TAG, FRD_4RD_IPV4_AT);
}

int frd_rule_prepare(struct frd_rule *rule, const struct frd_mode *mode,
		     struct frd_error *err)
{
	struct frd_portset given = { .psid = rule->psid, .len = rule->psid_len };

	if (!rule->has_offset)
		rule->offset = mode->draft_format ? FRD_OFFSET_4RD :
			       frd_is_reversible(mode) ? FRD_4RD_U_OFFSET : FRD_MAP_OFFSET;
	if (!rule->has_mesh)
		rule->mesh = mode->mesh;
	given.offset = rule->offset;

	if (frd_rule_check_prefixes(rule, err) ||
	    (frd_is_reversible(mode) && frd_rule_check_reversible(rule, err)) ||
	    frd_rule_check_options(rule, mode, err) ||
	    frd_portset_check(&given, err) ||
	    frd_rule_check_lengths(rule, mode, err)) {
		frd_error_set_tag(err, rule->tag);
		return -EINVAL;
	}
	frd_rule_precompute(rule, mode);
	return 0;
}

bool frd_rule_equal(const struct frd_rule *a, const struct frd_rule *b)
{
	return frd_rule_same_ipv6(a, b) && a->ea_len == b->ea_len &&
	       a->ipv4 == b->ipv4 && a->ipv4_len == b->ipv4_len &&
	       a->psid == b->psid && a->psid_len == b->psid_len &&
	       a->suffix == b->suffix && a->suffix_len == b->suffix_len &&
	       frd_addr6_equal(&a->br, &b->br) &&
	       a->has_offset == b->has_offset && a->has_mesh == b->has_mesh &&
	       (!a->has_offset || a->offset == b->offset) &&
	       (!a->has_mesh || a->mesh == b->mesh);
}

void frd_rule_ce_of_prefix(const struct frd_rule *rule, enum frd_iid iid,
			   const struct in6_addr *prefix, struct frd_ce *ce)
{
	const struct frd_rule_calc *calc = &rule->calc;
	u64 ea = frd_u128_get(frd_u128_from(prefix), rule->ea_len, calc->ea_end);
	u32 host = ea >> calc->ea_psid_len << (32 - calc->ipv4_len);

	frd_rule_ce(rule, iid, rule->ipv4 | htonl(host),
		    rule->psid << calc->ea_psid_len | frd_low_bits(ea, calc->ea_psid_len),
		    ce);
	if (calc->cnp)
		frd_4rd_set_cnp(&ce->ipv6);
}
