// SPDX-License-Identifier: GPL-2.0
#include "rule.h"

static int frd_rule_check_prefixes(const struct frd_rule *rule,
				   struct frd_error *err)
{
	if (rule->ipv6_len > 128)
		return frd_fail(err, "the rule's IPv6 prefix is too long",
				"/0 to /128 would fit");
	if (rule->ipv4_len > 32)
		return frd_fail(err, "the rule's IPv4 prefix is too long",
				"/0 to /32 would fit; further bits go in psid");
	if (!frd_prefix6_clean(&rule->ipv6, rule->ipv6_len))
		return frd_fail(err, "the rule's IPv6 prefix has bits set past its length",
				"clear all but the first %u", rule->ipv6_len);
	if (rule->ipv4 & ~frd_mask4(rule->ipv4_len))
		return frd_fail(err, "the rule's IPv4 prefix has bits set past its length",
				"clear all but the first %u", rule->ipv4_len);
	return 0;
}

static int frd_rule_check_words(const struct frd_rule *rule,
				const struct frd_mode *mode,
				struct frd_error *err)
{
	if (mode->draft_format && rule->has_offset)
		return frd_fail(err, "offset has no meaning in mode 4rd",
				"leave it out, or use mode map-e");
	if (!mode->draft_format && rule->suffix_len)
		return frd_fail(err, "suffix has a meaning only in mode 4rd",
				"leave it out");
	if (rule->has_offset && rule->offset > FRD_OFFSET_MAX)
		return frd_fail(err, "offset is out of range",
				"0 to %u would fit", FRD_OFFSET_MAX);
	if (!rule->psid_len || rule->ipv4_len == 32)
		return 0;
	if (mode->draft_format)
		return frd_fail(err, "psid continues the rule's IPv4 prefix, which is not a whole address",
				"a /32 would fit");
	if (rule->ipv4_len + rule->ea_len != 32)
		return frd_fail(err, "psid needs an IPv4 prefix and ea-len that add up to one address",
				"ea-len %u would fit, or no psid",
				32 - rule->ipv4_len);
	return 0;
}

static int frd_rule_check_lengths(const struct frd_rule *rule,
				  const struct frd_mode *mode,
				  struct frd_error *err)
{
	int max6 = mode->draft_format ? 64 : 128;
	int max4 = mode->draft_format ? 47 : 48 - rule->offset;
	int room6 = max6 - rule->ipv6_len - rule->suffix_len;
	int room4 = max4 - rule->ipv4_len - rule->psid_len;

	if (rule->ipv6_len > max6)
		return frd_fail(err, "the rule's IPv6 prefix is too long",
				"at most /%d would fit in mode %s", max6,
				mode->name);
	if (room6 < 0)
		return frd_fail(err, "suffix is too long for the rule's IPv6 prefix",
				"suffix and ea-len together may take %d bits",
				max6 - rule->ipv6_len);
	if (rule->suffix != frd_low_bits(rule->suffix, rule->suffix_len))
		return frd_fail(err, "suffix does not fit in its length",
				"0 to %llu would fit in %u bits",
				frd_low_bits(~0ULL, rule->suffix_len),
				rule->suffix_len);
	if (rule->ea_len > room4 && room4 <= room6)
		return frd_fail(err, "ea-len makes the PSID too long for a port",
				"ea-len %d or less would fit", room4);
	if (rule->ea_len > room6)
		return frd_fail(err, "ea-len is too long for the rule's IPv6 prefix",
				"ea-len %d or less would fit in %d bits", room6,
				max6);
	return 0;
}

int frd_rule_prepare(struct frd_rule *rule, const struct frd_mode *mode,
		     struct frd_error *err)
{
	struct frd_portset given = { .psid = rule->psid, .len = rule->psid_len };

	if (!rule->has_offset)
		rule->offset = mode->draft_format ? FRD_OFFSET_4RD :
						    FRD_MAP_OFFSET;
	if (!rule->has_mesh)
		rule->mesh = mode->mesh;
	given.offset = rule->offset;

	if (!frd_rule_check_prefixes(rule, err) &&
	    !frd_rule_check_words(rule, mode, err) &&
	    !frd_portset_check(&given, err) &&
	    !frd_rule_check_lengths(rule, mode, err))
		return 0;
	frd_blame(err, rule->tag);
	return -EINVAL;
}

bool frd_rule_equal(const struct frd_rule *a, const struct frd_rule *b)
{
	return frd_rule_same_ipv6(a, b) && a->ea_len == b->ea_len &&
	       a->ipv4 == b->ipv4 && a->ipv4_len == b->ipv4_len &&
	       a->psid == b->psid && a->psid_len == b->psid_len &&
	       a->suffix == b->suffix && a->suffix_len == b->suffix_len &&
	       a->has_offset == b->has_offset && a->has_mesh == b->has_mesh &&
	       (!a->has_offset || a->offset == b->offset) &&
	       (!a->has_mesh || a->mesh == b->mesh);
}

/* Completes @ce, whose IPv4 side is known, from its EA bits. */
static void frd_rule_ce_ipv6(const struct frd_rule *rule, enum frd_iid iid,
			     u64 ea, struct frd_ce *ce)
{
	struct frd_u128 addr = frd_u128_from(&rule->ipv6);
	unsigned int end = rule->ipv6_len + rule->ea_len;

	frd_u128_put(&addr, ea, end);
	if (rule->offset == FRD_OFFSET_4RD)
		frd_u128_put(&addr, rule->suffix, end + rule->suffix_len);
	else
		frd_add_iid(&addr, end, iid, ntohl(ce->ipv4), ce->ports.psid);
	frd_u128_to(&ce->ipv6, addr);
}

static void frd_rule_ce_lengths(const struct frd_rule *rule, struct frd_ce *ce)
{
	unsigned int len = frd_rule_ce_len(rule);

	ce->ipv4_len = len < 32 ? len : 32;
	ce->ports.len = len - ce->ipv4_len;
	ce->ports.offset = rule->offset;
}

/* How many EA bits are PSID bits; the others end the IPv4 address. */
static unsigned int frd_rule_ea_psid_len(const struct frd_rule *rule,
					 const struct frd_ce *ce)
{
	return ce->ports.len - rule->psid_len;
}

void frd_rule_ce_of_prefix(const struct frd_rule *rule, enum frd_iid iid,
			   const struct in6_addr *prefix, struct frd_ce *ce)
{
	u64 ea = frd_u128_get(frd_u128_from(prefix), rule->ea_len,
			      rule->ipv6_len + rule->ea_len);
	unsigned int n;

	frd_rule_ce_lengths(rule, ce);
	n = frd_rule_ea_psid_len(rule, ce);
	ce->ipv4 = rule->ipv4 | htonl((u32)(ea >> n << (32 - ce->ipv4_len)));
	ce->ports.psid = rule->psid << n | frd_low_bits(ea, n);
	frd_rule_ce_ipv6(rule, iid, ea, ce);
}

bool frd_rule_ce_of_port(const struct frd_rule *rule, enum frd_iid iid,
			 __be32 addr, int port, struct frd_ce *ce)
{
	unsigned int n;
	int psid;
	u64 ea;

	frd_rule_ce_lengths(rule, ce);
	n = frd_rule_ea_psid_len(rule, ce);
	psid = frd_port_psid(port, ce->ports.len, ce->ports.offset);
	if (psid < 0 || psid >> n != rule->psid)
		return false;
	ce->ipv4 = addr & frd_mask4(ce->ipv4_len);
	ce->ports.psid = psid;
	ea = (u64)ntohl(addr ^ rule->ipv4) >> (32 - ce->ipv4_len) << n;
	frd_rule_ce_ipv6(rule, iid, ea | frd_low_bits(psid, n), ce);
	return true;
}
