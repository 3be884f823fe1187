// SPDX-License-Identifier: GPL-2.0
#include "field.h"

#include "util/scan.h"

#define FRD_PORTS 0x10000

static bool frd_is_space(char c)
{
	return c == ' ' || c == '\t' || c == '\n';
}

char *frd_trim(char *text)
{
	char *end;

	while (frd_is_space(*text))
		text++;
	for (end = strchr(text, '\0'); end > text && frd_is_space(end[-1]);)
		*--end = '\0';
	return text;
}

int frd_field_require(struct frd_draft *draft, const struct frd_field *field, u32 line)
{
	if (field->text)
		return 0;
	frd_draft_note(draft, line, 0, "%s is missing; expected a value", field->name);
	return -1;
}

int frd_field_refuse(struct frd_draft *draft, const struct frd_field *field, const char *expected)
{
	frd_draft_note(draft, field->line, 0, "%s cannot be %s; expected %s", field->name,
		       frd_quote(field->text).s, expected);
	return -1;
}

/* Programs that keep numbers as floats write 52.0. But 52.000 may be thousands. */
static bool frd_number_ends(const char *end)
{
	return end && (!*end || ((*end == '.' || *end == ',') &&
				 (!strcmp(end + 1, "0") || !strcmp(end + 1, "00"))));
}

int frd_field_number(struct frd_draft *draft, const struct frd_field *field, u32 max, u32 *value)
{
	char expected[32];
	u64 number;

	if (!field->text)
		return 0;
	if (frd_number_ends(frd_scan_number(field->text, &number)) && number <= max) {
		*value = number;
		return 0;
	}
	sprintf(expected, "0 to %u", max);
	return frd_field_refuse(draft, field, expected);
}

int frd_field_bool(struct frd_draft *draft, const struct frd_field *field, bool *value)
{
	if (!field->text)
		return 0;
	if (!frd_word_is(field->text, "true") && !frd_word_is(field->text, "false"))
		return frd_field_refuse(draft, field, "true or false");
	*value = frd_word_is(field->text, "true");
	return 0;
}

static int frd_field_ipv4(struct frd_draft *draft, const struct frd_field *field, __be32 *addr)
{
	const char *end = frd_scan_ipv4(field->text, addr);

	if (end && (!*end || !strcmp(end, "/32")))
		return 0;
	return frd_field_refuse(draft, field, "an IPv4 address like 192.0.2.1");
}

int frd_field_br(struct frd_draft *draft, const struct frd_field *field, struct in6_addr *addr)
{
	const char *end = field->text ? frd_scan_ipv6(field->text, addr) : NULL;

	if (!field->text || (end && (!*end || !strcmp(end, "/128")) && !frd_addr6_any(addr)))
		return 0;
	return frd_field_refuse(draft, field, "an IPv6 address like 2001:db8::1");
}

/* A prefix stands for the address that RFC 7596 section 5.1 builds in it. */
static int frd_field_b4(struct frd_draft *draft, const struct frd_field *field,
			struct frd_binding *binding)
{
	const char *end = frd_scan_ipv6(field->text, &binding->b4);
	struct frd_u128 addr;
	u64 len = 128;

	if (end && *end == '/')
		end = frd_scan_number(end + 1, &len);
	if (!end || *end || !len || len > 128)
		return frd_field_refuse(draft, field, "an IPv6 address or prefix like 2001:db8::1");
	if (!frd_prefix6_masked(&binding->b4, len))
		return frd_field_refuse(draft, field,
					"an address, or a prefix with no bits set past its length");
	addr = frd_u128_from(&binding->b4);
	frd_add_iid(&addr, len, FRD_IID_RFC7597, ntohl(binding->ipv4), binding->ports.psid);
	frd_u128_to(&binding->b4, addr);
	return 0;
}

int frd_fields_psid(struct frd_draft *draft, const struct frd_field fields[FRD_COLUMNS], u32 line,
		    struct frd_portset *set)
{
	const struct frd_field *psid = &fields[FRD_COLUMN_PSID];
	const struct frd_field *length = &fields[FRD_COLUMN_PSID_LEN];
	struct frd_words words;
	u32 value = 0, len = 0;

	if (frd_field_number(draft, length, 16, &len))
		return -1;
	if (psid->text && strchr(psid->text, '/')) {
		frd_words_init(&words, 1, &psid->text);
		if (frd_take_psid(&words, &set->psid, &set->len))
			return frd_field_refuse(draft, psid, "a number, or one like 52/8");
		if (length->text && len != set->len)
			return frd_field_refuse(draft, length, "the length after the psid's slash");
		return 0;
	}
	if (frd_field_number(draft, psid, FRD_PORTS - 1, &value) ||
	    (psid->text && frd_field_require(draft, length, line)) ||
	    (len && frd_field_require(draft, psid, line)))
		return -1;
	set->psid = value;
	set->len = len;
	return 0;
}

/* One range is a port set only if it is an aligned power of two. */
static int frd_fields_range(struct frd_draft *draft, const struct frd_field *fields, u32 line,
			    struct frd_portset *set)
{
	const struct frd_field *low = &fields[FRD_COLUMN_FIRST_PORT];
	const struct frd_field *high = &fields[FRD_COLUMN_LAST_PORT];
	const struct frd_field *both = &fields[FRD_COLUMN_PORTS];
	struct frd_port_range range;
	u32 first = 0, last = 0, size;
	struct frd_words words;

	if (both->text) {
		frd_words_init(&words, 1, &both->text);
		/* A lone number may as well be a count of ports. */
		if (frd_take_ports(&words, both->name, &range) || !strchr(both->text, '-'))
			return frd_field_refuse(draft, both, "a range like 1024-2047");
		first = range.first;
		last = range.last;
	} else if (!low->text && !high->text) {
		return 0;
	} else if (frd_field_require(draft, low, line) || frd_field_require(draft, high, line) ||
		   frd_field_number(draft, low, FRD_PORTS - 1, &first) ||
		   frd_field_number(draft, high, FRD_PORTS - 1, &last)) {
		return -1;
	}
	size = last - first + 1;
	if (last < first || size & (size - 1) || first % size || set->offset) {
		frd_draft_note(draft, line, 0,
			       "ports %u-%u are not a port set; expected an aligned power of two like 1024-2047, without an offset",
			       first, last);
		return -1;
	}
	set->psid = first / size;
	set->len = 16 - __builtin_ctz(size);
	return 0;
}

/* Whether @text is the set's size, its span, or a list that starts with its first range. */
static bool frd_ports_agree(const char *text, const struct frd_portset *set, u32 low, u32 high,
			    u32 top)
{
	u64 first, last;
	const char *end = frd_scan_number(text, &first);

	if (end && !*end)
		return first == frd_portset_size(set);
	end = end && *end == '-' ? frd_scan_number(end + 1, &last) : NULL;
	return end && (first ?: 1) == low && (last == top ? !*end : last == high);
}

/* Ports beside a PSID must be its ports. Port 0 may be left out, since nothing uses it. */
static int frd_fields_compare(struct frd_draft *draft, const struct frd_field *fields,
			      const struct frd_portset *set)
{
	const struct frd_field *both = &fields[FRD_COLUMN_PORTS], *wrong = NULL;
	const struct frd_field *from = &fields[FRD_COLUMN_FIRST_PORT];
	const struct frd_field *to = &fields[FRD_COLUMN_LAST_PORT];
	struct frd_port_range range;
	struct frd_error err;
	u32 first, last, top;

	if ((!both->text && !from->text && !to->text) || frd_portset_check(set, &err))
		return 0;
	range = frd_portset_range(set, 0);
	top = frd_portset_range(set, frd_portset_ranges(set) - 1).last;
	first = range.first;
	last = range.last;
	if (frd_field_number(draft, from, FRD_PORTS - 1, &first) ||
	    frd_field_number(draft, to, FRD_PORTS - 1, &last))
		return -1;
	if (both->text && !frd_ports_agree(both->text, set, range.first ?: 1, range.last, top))
		wrong = both;
	else if ((first ?: 1) != (range.first ?: 1U))
		wrong = from;
	else if (last != range.last && last != top)
		wrong = to;
	if (!wrong)
		return 0;
	frd_draft_note(draft, wrong->line, 0,
		       "%s %s disagrees with psid %u/%u and offset %u, whose %s %u-%u; correct or remove one of them",
		       wrong->name, frd_quote(wrong->text).s, set->psid, set->len, set->offset,
		       top == range.last ? "ports are" : "first range is", range.first, range.last);
	return -1;
}

void frd_fields_binding(struct frd_draft *draft, const struct frd_field fields[FRD_COLUMNS],
			u32 line)
{
	bool by_psid = fields[FRD_COLUMN_PSID].text || fields[FRD_COLUMN_PSID_LEN].text;
	struct frd_statement statement;
	struct frd_binding *binding = memset(&statement.binding, 0, sizeof(*binding));
	u32 offset = 0;

	draft->has_content = true;
	if (frd_field_require(draft, &fields[FRD_COLUMN_IPV4], line) ||
	    frd_field_ipv4(draft, &fields[FRD_COLUMN_IPV4], &binding->ipv4) ||
	    frd_field_number(draft, &fields[FRD_COLUMN_OFFSET], 16, &offset))
		return;
	binding->ports.offset = offset;
	if ((by_psid ? frd_fields_psid : frd_fields_range)(draft, fields, line, &binding->ports) ||
	    frd_field_require(draft, &fields[FRD_COLUMN_IPV6], line) ||
	    frd_field_b4(draft, &fields[FRD_COLUMN_IPV6], binding) ||
	    frd_field_br(draft, &fields[FRD_COLUMN_BR], &binding->br))
		return;
	/* The YANG models allow an offset of 16, which leaves room only for a whole address. */
	if (!binding->ports.len)
		binding->ports.offset = 0;
	if (frd_fields_compare(draft, fields, &binding->ports))
		return;
	statement.kind = FRD_STATEMENT_BINDING;
	frd_draft_add(draft, &statement, line);
}

void frd_give_number(struct frd_draft *draft, enum frd_setting id, u32 value, u32 line)
{
	struct frd_statement statement = { .kind = FRD_STATEMENT_VALUE, .id = id };

	*(u32 *)frd_setting_give(&statement.settings, id) = value;
	frd_draft_add(draft, &statement, line);
}

void frd_give_mode_role(struct frd_draft *draft, enum frd_mode_id mode, enum frd_role role,
			u32 line)
{
	frd_give_number(draft, FRD_A_SET_MODE, mode, line);
	frd_give_number(draft, FRD_A_SET_ROLE, role, line);
}

void frd_give_field(struct frd_draft *draft, enum frd_setting id, const struct frd_field *field)
{
	char *const row[] = { (char *)frd_setting_info[id].name, field->text };
	struct frd_statement statement;
	struct frd_words words;

	if (!field->text)
		return;
	frd_words_init(&words, ARRAY_SIZE(row), row);
	if (frd_parse_statement(&words, &statement))
		frd_draft_note(draft, field->line, 0, "%s: %s", field->name, words.message);
	else
		frd_draft_add(draft, &statement, field->line);
}

void frd_give_switch(struct frd_draft *draft, enum frd_setting id, const struct frd_field *field)
{
	bool on = true;

	draft->implied |= BIT_ULL(id);
	if (field->text && !frd_field_bool(draft, field, &on))
		frd_give_number(draft, id, on, field->line);
}

void frd_give_icmp_errors(struct frd_draft *draft, const struct frd_field *v4,
			  const struct frd_field *v6)
{
	bool on4 = true, on6 = true;
	const struct frd_field *off;

	draft->implied |= BIT_ULL(FRD_A_SET_ICMP_ERRORS);
	if ((!v4->text && !v6->text) || frd_field_bool(draft, v4, &on4) ||
	    frd_field_bool(draft, v6, &on6))
		return;
	off = on4 ? v6 : v4;
	if (on4 != on6)
		frd_file_warn(draft, off->line,
			      "%s does not carry over; icmp-errors is for both families, and stays on",
			      off->name);
	frd_give_number(draft, FRD_A_SET_ICMP_ERRORS, on4 || on6, v4->line ?: v6->line);
}

void frd_give_nearest(struct frd_draft *draft, enum frd_setting id, u32 value,
		      const struct frd_field *from)
{
	const struct frd_setting_info *info = &frd_setting_info[id];
	u32 nearest = value < info->min ? info->min : value > info->max ? info->max : value;

	if (nearest != value)
		frd_file_warn(draft, from->line, "%s does not carry over; %s %u is the nearest",
			      from->name, info->name, nearest);
	frd_give_number(draft, id, nearest, from->line);
}
