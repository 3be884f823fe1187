// SPDX-License-Identifier: GPL-2.0
/* From the named values of other formats to a MAP rule. */
#include "field.h"

#include "util/scan.h"

/* The length follows the address, which ends at @end, or has a column of its own. */
static int frd_fields_prefix_len(struct frd_draft *draft, const struct frd_field *prefix,
				 const char *end, const struct frd_field *length, u32 max, u8 *len)
{
	u64 after = max + 1;
	u32 apart = 0;

	if (frd_field_number(draft, length, max, &apart))
		return -1;
	if (end && *end == '/')
		end = frd_scan_number(end + 1, &after);
	else if (length->text)
		after = apart;
	if (!end || *end || after > max)
		return frd_field_refuse(draft, prefix, max == 32 ? "a prefix like 192.0.2.0/24" :
								   "a prefix like 2001:db8::/40");
	if (length->text && apart != after)
		return frd_field_refuse(draft, length, "the length after the prefix's slash");
	*len = after;
	return 0;
}

/* Where the EA bits hold the PSID, its length only repeats them. */
static int frd_fields_rule_psid(struct frd_draft *draft, const struct frd_field *fields, u32 line,
				struct frd_rule *rule)
{
	const struct frd_field *length = &fields[FRD_COLUMN_PSID_LEN];
	u32 embedded = frd_ea_psid_len(rule), psid = 0, len = 0;
	struct frd_portset set = {};
	char expected[64];

	if (!embedded) {
		if (frd_fields_psid(draft, fields, line, &set))
			return -1;
		rule->psid = set.psid;
		rule->psid_len = set.len;
		return 0;
	}
	if (frd_field_number(draft, length, 16, &len) ||
	    frd_field_number(draft, &fields[FRD_COLUMN_PSID], UINT16_MAX, &psid))
		return -1;
	rule->psid = psid;
	sprintf(expected, "%u, which follows from %s", embedded, fields[FRD_COLUMN_EA_LEN].name);
	return len && len != embedded ? frd_field_refuse(draft, length, expected) : 0;
}

int frd_fields_rule(struct frd_draft *draft, const struct frd_field fields[FRD_COLUMNS], u32 line,
		    struct frd_rule *rule)
{
	const struct frd_field *ipv6 = &fields[FRD_COLUMN_IPV6], *ipv4 = &fields[FRD_COLUMN_IPV4];
	u32 ea_len = 0, offset = FRD_MAP_OFFSET;

	if (frd_field_require(draft, ipv6, line) || frd_field_require(draft, ipv4, line) ||
	    frd_field_require(draft, &fields[FRD_COLUMN_EA_LEN], line) ||
	    frd_fields_prefix_len(draft, ipv6, frd_scan_ipv6(ipv6->text, &rule->ipv6),
				  &fields[FRD_COLUMN_IPV6_LEN], 128, &rule->ipv6_len) ||
	    frd_fields_prefix_len(draft, ipv4, frd_scan_ipv4(ipv4->text, &rule->ipv4),
				  &fields[FRD_COLUMN_IPV4_LEN], 32, &rule->ipv4_len) ||
	    frd_field_number(draft, &fields[FRD_COLUMN_EA_LEN], 48, &ea_len) ||
	    frd_field_number(draft, &fields[FRD_COLUMN_OFFSET], 16, &offset))
		return -1;
	rule->ea_len = ea_len;
	rule->offset = offset;
	rule->has_offset = fields[FRD_COLUMN_OFFSET].text;
	return frd_fields_rule_psid(draft, fields, line, rule);
}

void frd_give_shared_br(struct frd_draft *draft, u32 line)
{
	struct frd_statement statement = { .kind = FRD_STATEMENT_VALUE, .id = FRD_A_SET_BR };
	struct in6_addr *br = frd_setting_give(&statement.settings, FRD_A_SET_BR);
	struct frd_ruleset *set = &draft->change.cfg.rules;

	for (u32 i = 0; i < set->count; i++) {
		const struct in6_addr *own = &set->rules[i].br;

		if (frd_addr6_any(br))
			*br = *own;
		else if (!frd_addr6_any(own) && !frd_addr6_equal(own, br))
			return;
	}
	for (u32 i = 0; i < set->count; i++)
		set->rules[i].br = (struct in6_addr){};
	if (!frd_addr6_any(br))
		frd_draft_add(draft, &statement, line);
}
