// SPDX-License-Identifier: GPL-2.0
#include "write.h"

#include "syntax.h"

static struct frd_text frd_number_text(enum frd_setting id, u32 number)
{
	bool bytes = frd_syntax[id].form == FRD_FORM_BYTES;
	const char *word = frd_value_word(id, number);
	struct frd_text text;

	if (word)
		snprintf(text.s, sizeof(text.s), "%s", word);
	else if (frd_syntax[id].form == FRD_FORM_MARK)
		sprintf(text.s, "%#x", number);
	else if (bytes && !(number % (1 << 20)))
		sprintf(text.s, "%um", number >> 20);
	else if (bytes && !(number % (1 << 10)))
		sprintf(text.s, "%uk", number >> 10);
	else
		sprintf(text.s, "%u", number);
	return text;
}

struct frd_text frd_setting_text(const struct frd_settings *s, enum frd_setting id)
{
	const struct frd_syntax *syntax = &frd_syntax[id];
	const void *value = frd_setting_value(s, id);
	struct frd_text text;

	switch (syntax->form) {
	case FRD_FORM_IPV4:
		return frd_ipv4_text(*(const __be32 *)value);
	case FRD_FORM_IPV6:
		if (id != FRD_A_SET_BR || !s->br_name[0])
			return frd_ipv6_text(value);
		snprintf(text.s, sizeof(text.s), "%s", s->br_name);
		return text;
	case FRD_FORM_PREFIX:
		if (id == FRD_A_SET_PREF64 ? s->pref64_auto : frd_prefix_is_auto(s))
			return (struct frd_text){ "auto" };
		return frd_prefix6_text(value, frd_setting_number(s, syntax->length));
	case FRD_FORM_PSID:
		sprintf(text.s, "%u/%u", frd_setting_number(s, id),
			frd_setting_number(s, syntax->length));
		return text;
	case FRD_FORM_NAME:
		snprintf(text.s, FRD_IFNAME_SIZE, "%s", (const char *)value);
		return text;
	default:
		return frd_number_text(id, frd_setting_number(s, id));
	}
}

struct frd_text frd_ce_ipv4_text(const struct frd_ce *ce)
{
	if (ce->ipv4_len == 32)
		return frd_ipv4_text(ce->ipv4);
	return frd_prefix4_text(ce->ipv4, ce->ipv4_len);
}

struct frd_text frd_plan_text(const struct frd_deterministic *plan)
{
	struct frd_text text;

	sprintf(text.s, "%.32s with %.16s each, %u to an address",
		frd_count_text(plan->subscribers, "subscriber").s,
		frd_count_text(plan->size, "port").s, plan->ratio);
	return text;
}

static void frd_write_range(FILE *out, struct frd_port_range range)
{
	fprintf(out, " %u", range.first);
	if (range.last != range.first)
		fprintf(out, "-%u", range.last);
}

static void frd_write_reserves(FILE *out, const struct frd_settings *s, char end)
{
	for (u32 i = 0; i < s->reserve_count; i++) {
		fputs("reserve", out);
		frd_write_range(out, s->reserves[i]);
		putc(end, out);
	}
}

static void frd_write_routes(FILE *out, const struct frd_settings *s, char end)
{
	if (!s->route_count)
		fprintf(out, "route none%c", end);
	for (const struct frd_route *to = s->routes; to < s->routes + s->route_count; to++) {
		fprintf(out, "route %s", frd_prefix4_text(to->ipv4, to->len).s);
		if (to->has_metric)
			fprintf(out, " metric %u", to->metric);
		putc(end, out);
	}
}

static void frd_write_ifnames(FILE *out, const struct frd_settings *s, enum frd_setting id,
			      char end)
{
	const struct frd_ifnames *list = frd_setting_ifnames(s, id);

	for (u32 i = 0; i < list->count; i++)
		fprintf(out, "%s %s%c", frd_setting_info[id].name, list->names[i], end);
}

static void frd_write_subscribers(FILE *out, const struct frd_settings *s, char end)
{
	for (u32 i = 0; i < s->subscribers_count; i++)
		fprintf(out, "subscribers %s%c",
			frd_prefix6_text(&s->subscribers[i].addr, s->subscribers[i].len).s, end);
}

void frd_write_setting(FILE *out, const struct frd_settings *s, enum frd_setting id, char end)
{
	if (id == FRD_A_SET_RESERVE)
		frd_write_reserves(out, s, end);
	else if (id == FRD_A_SET_ROUTE)
		frd_write_routes(out, s, end);
	else if (id == FRD_A_SET_SUBSCRIBERS)
		frd_write_subscribers(out, s, end);
	else if (frd_setting_is_ifnames(id))
		frd_write_ifnames(out, s, id, end);
	else
		fprintf(out, "%s %s%c", frd_setting_info[id].name, frd_setting_text(s, id).s, end);
}

void frd_write_settings(FILE *out, const struct frd_settings *s, char end)
{
	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (frd_setting_listed(s, id))
			frd_write_setting(out, s, id, end);
}

void frd_write_rule(FILE *out, const struct frd_rule *rule, char end)
{
	fprintf(out, "rule %s %s ea-len %u", frd_prefix6_text(&rule->ipv6, rule->ipv6_len).s,
		frd_prefix4_text(rule->ipv4, rule->ipv4_len).s, rule->ea_len);
	if (rule->has_offset)
		fprintf(out, " offset %u", rule->offset);
	if (rule->psid_len)
		fprintf(out, " psid %u/%u", rule->psid, rule->psid_len);
	if (rule->suffix_len)
		fprintf(out, " suffix %llu/%u", (unsigned long long)rule->suffix,
			rule->suffix_len);
	if (rule->has_mesh)
		fprintf(out, " mesh %s", rule->mesh ? "on" : "off");
	if (!frd_addr6_any(&rule->br))
		fprintf(out, " br %s", frd_ipv6_text(&rule->br).s);
	putc(end, out);
}

void frd_write_binding(FILE *out, const struct frd_binding *binding, char end)
{
	fprintf(out, "binding %s", frd_ipv4_text(binding->ipv4).s);
	if (binding->ports.len)
		fprintf(out, " psid %u/%u", binding->ports.psid, binding->ports.len);
	if (binding->ports.offset)
		fprintf(out, " offset %u", binding->ports.offset);
	if (!frd_addr6_any(&binding->b4))
		fprintf(out, " b4 %s", frd_ipv6_text(&binding->b4).s);
	if (!frd_addr6_any(&binding->br))
		fprintf(out, " br %s", frd_ipv6_text(&binding->br).s);
	if (binding->lifetime)
		fprintf(out, " lifetime %u", binding->lifetime);
	putc(end, out);
}

void frd_write_ports(FILE *out, const struct frd_portset *set, u32 max)
{
	u32 count = frd_portset_ranges(set);

	for (u32 i = 0; i < count; i++) {
		if (count > max && i == max - 1) {
			fputs(" ...", out);
			i = count - 1;
		}
		frd_write_range(out, frd_portset_range(set, i));
	}
}
