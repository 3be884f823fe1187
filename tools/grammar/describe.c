// SPDX-License-Identifier: GPL-2.0
#include "describe.h"

#include "core/counters.h"
#include "syntax.h"
#include "write.h"

const char *const frd_plat_count_names[FRD_PLAT_COUNTS] = {
	"sessions", "mappings", "subscribers", "held_syns",
};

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
	case FRD_FORM_FASTPATH:
		frd_json_array(key.s);
		for (u32 i = 0; i < s->fastpath_count; i++)
			frd_json_string(NULL, s->fastpaths[i]);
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

const char *frd_demand_word(u32 state)
{
	static const char *const words[] = {
		[FRD_DEMAND_OFF] = "off",
		[FRD_DEMAND_DORMANT] = "dormant",
		[FRD_DEMAND_WANTED] = "wanted",
		[FRD_DEMAND_ACQUIRING] = "acquiring",
		[FRD_DEMAND_BACKOFF] = "backoff",
		[FRD_DEMAND_ACTIVE] = "active",
		[FRD_DEMAND_IDLE] = "idle",
		[FRD_DEMAND_RELEASING] = "releasing",
	};

	return state < ARRAY_SIZE(words) ? words[state] : "unknown";
}

void frd_describe_state(const struct frd_state *state)
{
	if (state->missing[0])
		frd_json_string("missing", state->missing);
	if (state->demand)
		frd_json_string("demand", frd_demand_word(state->demand));
	if (state->dormant[0])
		frd_json_string("dormant", state->dormant);
	frd_describe_ce(&state->self);
	frd_json_number("path_mtu", state->path_mtu);
	frd_json_bool("nat", state->nat);
	frd_json_number("rules", state->rules);
	frd_json_number("bindings", state->bindings);
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		if (state->records[kind])
			frd_json_number(frd_record_info[kind].plural, state->records[kind]);
	for (int id = 0; state->is_plat && id < FRD_PLAT_COUNTS; id++)
		frd_json_number(frd_plat_count_names[id], state->plat[id]);
	frd_json_number("frag_bytes", state->frag_bytes);
	frd_json_number("table_kib", state->table_kib);
	frd_json_number("fast_packets", state->fast_packets);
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
	frd_json_object_end();
}

void frd_describe_subscriber(const struct frd_binding *binding)
{
	frd_json_string("ipv4", frd_ipv4_text(binding->ipv4).s);
	frd_describe_psid(binding->ports.psid, binding->ports.len);
	frd_json_number("offset", binding->ports.offset);
	frd_json_string("b4", frd_ipv6_text(&binding->b4).s);
	if (!frd_addr6_any(&binding->br))
		frd_json_string("br", frd_ipv6_text(&binding->br).s);
	if (binding->lifetime)
		frd_json_number("lifetime", binding->lifetime);
}

void frd_describe_binding(const char *key, const struct frd_binding *binding)
{
	frd_json_object(key);
	frd_describe_subscriber(binding);
	frd_json_object_end();
}

void frd_describe_counters(const char *key, const u64 *counters)
{
	frd_json_object(key);
	for (int id = 1; id < __FRD_C_MAX; id++)
		frd_json_number(frd_counter_names[id], counters[id]);
	frd_json_object_end();
}
