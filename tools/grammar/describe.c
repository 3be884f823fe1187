// SPDX-License-Identifier: GPL-2.0
#include "describe.h"

#include "core/counters.h"
#include "record.h"
#include "syntax.h"
#include "write.h"

static struct frd_text frd_setting_key(enum frd_setting id)
{
	const char *name = frd_setting_info[id].name;
	struct frd_text key = {};

	for (size_t i = 0; name[i]; i++)
		key.s[i] = name[i] == '-' ? '_' : name[i];
	return key;
}

void frd_describe_range(const char *key, struct frd_port_range range)
{
	frd_json_array(key);
	frd_json_number(NULL, range.first);
	frd_json_number(NULL, range.last);
	frd_json_array_end();
}

static void frd_describe_psid(u16 psid, u8 len)
{
	frd_json_number("psid", psid);
	frd_json_number("psid_len", len);
}

/* Programs read "route" as a list of strings, so the metrics stand beside it. */
static void frd_describe_metrics(const struct frd_settings *s)
{
	bool any = false;

	for (const struct frd_route *to = s->routes; to < s->routes + s->route_count; to++) {
		if (!to->has_metric)
			continue;
		if (!any)
			frd_json_object("route_metrics");
		any = true;
		frd_json_number(frd_prefix4_text(to->ipv4, to->len).s, to->metric);
	}
	if (any)
		frd_json_object_end();
}

void frd_describe_setting(const struct frd_settings *s, enum frd_setting id)
{
	struct frd_text key = frd_setting_key(id);

	switch (frd_syntax[id].form) {
	case FRD_FORM_SWITCH:
		frd_json_bool(key.s, frd_setting_number(s, id));
		break;
	case FRD_FORM_PSID:
		frd_describe_psid(s->psid, s->psid_len);
		break;
	case FRD_FORM_RESERVE:
		frd_json_array(key.s);
		for (u32 i = 0; i < s->reserve_count; i++)
			frd_describe_range(NULL, s->reserves[i]);
		frd_json_array_end();
		break;
	case FRD_FORM_ROUTE:
		frd_json_array(key.s);
		for (u32 i = 0; i < s->route_count; i++)
			frd_json_string(NULL,
					frd_prefix4_text(s->routes[i].ipv4, s->routes[i].len).s);
		frd_json_array_end();
		frd_describe_metrics(s);
		break;
	case FRD_FORM_IFNAMES:
		frd_json_array(key.s);
		for (u32 i = 0; i < frd_setting_ifnames(s, id)->count; i++)
			frd_json_string(NULL, frd_setting_ifnames(s, id)->names[i]);
		frd_json_array_end();
		break;
	case FRD_FORM_SUBSCRIBERS:
		frd_json_array(key.s);
		for (u32 i = 0; i < s->subscribers_count; i++)
			frd_json_string(NULL, frd_prefix6_text(&s->subscribers[i].addr,
							       s->subscribers[i].len).s);
		frd_json_array_end();
		break;
	case FRD_FORM_NUMBER:
	case FRD_FORM_BYTES:
	case FRD_FORM_MARK:
		if (frd_value_word(id, frd_setting_number(s, id)))
			frd_json_string(key.s, frd_setting_text(s, id).s);
		else
			frd_json_number(key.s, frd_setting_number(s, id));
		break;
	default:
		frd_json_string(key.s, frd_setting_text(s, id).s);
	}
}

void frd_describe_settings(const struct frd_settings *s)
{
	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (frd_setting_listed(s, id))
			frd_describe_setting(s, id);
}

void frd_describe_ce(const struct frd_ce *ce)
{
	if (!frd_addr6_any(&ce->ipv6))
		frd_json_string("ipv6", frd_ipv6_text(&ce->ipv6).s);
	if (!ce->ipv4_len)
		return;
	frd_json_string("ipv4", frd_ce_ipv4_text(ce).s);
	frd_json_number("ipv4_len", ce->ipv4_len);
	frd_describe_psid(ce->ports.psid, ce->ports.len);
	frd_json_array("ports");
	for (u32 i = 0; i < frd_portset_ranges(&ce->ports); i++)
		frd_describe_range(NULL, frd_portset_range(&ce->ports, i));
	frd_json_array_end();
}

void frd_describe_rule(const char *key, const struct frd_rule *rule)
{
	frd_json_object(key);
	frd_json_string("ipv6", frd_prefix6_text(&rule->ipv6, rule->ipv6_len).s);
	frd_json_string("ipv4", frd_prefix4_text(rule->ipv4, rule->ipv4_len).s);
	frd_json_number("ea_len", rule->ea_len);
	if (rule->has_offset)
		frd_json_number("offset", rule->offset);
	if (rule->psid_len)
		frd_describe_psid(rule->psid, rule->psid_len);
	if (rule->suffix_len) {
		frd_json_number("suffix", rule->suffix);
		frd_json_number("suffix_len", rule->suffix_len);
	}
	if (rule->has_mesh)
		frd_json_bool("mesh", rule->mesh);
	if (!frd_addr6_any(&rule->br))
		frd_json_string("br", frd_ipv6_text(&rule->br).s);
	frd_json_object_end();
}

void frd_describe_binding_keys(const struct frd_binding *binding)
{
	frd_json_string("ipv4", frd_ipv4_text(binding->ipv4).s);
	frd_describe_psid(binding->ports.psid, binding->ports.len);
	frd_json_number("offset", binding->ports.offset);
	if (!frd_addr6_any(&binding->b4))
		frd_json_string("b4", frd_ipv6_text(&binding->b4).s);
	if (!frd_addr6_any(&binding->br))
		frd_json_string("br", frd_ipv6_text(&binding->br).s);
	if (binding->lifetime)
		frd_json_number("lifetime", binding->lifetime);
}

void frd_describe_binding(const char *key, const struct frd_binding *binding)
{
	frd_json_object(key);
	frd_describe_binding_keys(binding);
	frd_json_object_end();
}

void frd_describe_static(const struct frd_static *fixed)
{
	frd_json_string("protocol", frd_static_protocol(fixed));
	frd_json_string("ipv6", frd_ipv6_text(&fixed->ipv6).s);
	frd_json_number("port6", fixed->port6);
	frd_json_string("ipv4", frd_static_ipv4_text(fixed).s);
	frd_json_number("port4", fixed->port4);
	if (fixed->inner)
		frd_json_string("inner", frd_ipv4_text(fixed->inner).s);
}

void frd_describe_record(const char *key, const struct frd_record *record)
{
	const struct frd_static *fixed = &record->fixed;
	const struct frd_pool *pool = &record->pool;
	const struct frd_eam *eam = &record->eam;

	frd_json_object(key);
	if (record->kind == FRD_RECORD_EAM) {
		frd_json_string("ipv4", frd_prefix4_text(eam->ipv4, eam->ipv4_len).s);
		frd_json_string("ipv6", frd_prefix6_text(&eam->ipv6, eam->ipv6_len).s);
	} else if (record->kind == FRD_RECORD_POOL) {
		frd_json_string("ipv4", frd_pool_text(pool).s);
		frd_describe_range("ports", frd_pool_ports(&(struct frd_pools){}, pool, 0));
	} else {
		frd_describe_static(fixed);
	}
	frd_json_object_end();
}

void frd_print_records(const struct frd_config *cfg, enum frd_record_kind kind, bool json,
		       const char *key)
{
	if (json)
		frd_json_array(key);
	for (u32 i = 0; i < frd_records_count(cfg, kind) && !ferror(stdout); i++) {
		struct frd_record record = frd_record_at(cfg, kind, i);

		if (json)
			frd_describe_record(NULL, &record);
		else
			puts(frd_record_text(&record).s);
	}
	if (json)
		frd_json_array_end();
}

void frd_describe_plan(const char *key, const struct frd_deterministic *plan)
{
	frd_json_object(key);
	frd_json_number("subscribers", plan->subscribers);
	frd_json_number("per_address", plan->ratio);
	frd_json_number("ports", plan->size);
	frd_json_object_end();
}

void frd_describe_counters(const char *key, const u64 *counters)
{
	frd_json_object(key);
	for (int id = 1; id < __FRD_C_MAX; id++)
		frd_json_number(frd_counter_names[id], counters[id]);
	frd_json_object_end();
}
