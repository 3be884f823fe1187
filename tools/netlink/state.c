// SPDX-License-Identifier: GPL-2.0
#include "state.h"

#include "grammar/describe.h"

const struct frd_cgn_count_info frd_cgn_counts[FRD_CGN_COUNTS] = {
	[FRD_CGN_SESSIONS] = { "sessions", FRD_A_STATE_SESSIONS },
	[FRD_CGN_MAPPINGS] = { "mappings", FRD_A_STATE_MAPPINGS },
	[FRD_CGN_SUBSCRIBERS] = { "subscribers", FRD_A_STATE_SUBSCRIBERS },
	[FRD_CGN_HELD_SYNS] = { "held_syns", FRD_A_STATE_HELD_SYNS },
	[FRD_CGN_HELD_PORTS] = { "held_ports", FRD_A_STATE_HELD_PORTS },
	[FRD_CGN_BLOCKS] = { "blocks", FRD_A_STATE_BLOCKS },
};

static u32 frd_attr_u32(const struct nlattr *attr, u32 fallback)
{
	frd_attr_get(attr, &fallback);
	return fallback;
}

void frd_attr_get_state(const struct nlattr *nest, struct frd_state *state)
{
	const struct nlattr *tb[__FRD_A_STATE_MAX];
	struct frd_ce *self = &state->self;

	memset(state, 0, sizeof(*state));
	frd_attr_index(nest, tb, FRD_A_STATE_MAX);
	frd_attr_copy_string(tb[FRD_A_STATE_MISSING], state->missing, sizeof(state->missing));
	frd_attr_copy_string(tb[FRD_A_STATE_DORMANT], state->dormant, sizeof(state->dormant));
	frd_attr_get(tb[FRD_A_STATE_MISSING_KIND], &state->missing_kind);
	frd_attr_get(tb[FRD_A_STATE_DEMAND], &state->demand);
	frd_attr_get(tb[FRD_A_STATE_BR], &state->br);
	frd_attr_get(tb[FRD_A_STATE_IPV6], &self->ipv6);
	frd_attr_get(tb[FRD_A_STATE_IPV4], &self->ipv4);
	self->ipv4_len = frd_attr_u32(tb[FRD_A_STATE_IPV4_LEN], 0);
	self->ports.psid = frd_attr_u32(tb[FRD_A_STATE_PSID], 0);
	self->ports.len = frd_attr_u32(tb[FRD_A_STATE_PSID_LEN], 0);
	self->ports.offset = frd_attr_u32(tb[FRD_A_STATE_OFFSET], FRD_OFFSET_4RD);
	frd_attr_get(tb[FRD_A_STATE_PATH_MTU], &state->path_mtu);
	frd_attr_get(tb[FRD_A_STATE_NAT], &state->nat);
	frd_attr_get(tb[FRD_A_STATE_RULES], &state->rules);
	frd_attr_get(tb[FRD_A_STATE_BINDINGS], &state->bindings);
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		frd_attr_get(tb[frd_record_info[kind].state], &state->records[kind]);
	state->is_cgn = tb[FRD_A_STATE_SESSIONS];
	for (int id = 0; id < FRD_CGN_COUNTS; id++)
		frd_attr_get(tb[frd_cgn_counts[id].attr], &state->cgn[id]);
	frd_attr_get(tb[FRD_A_STATE_POOL_HOST], &state->pool_host);
	frd_attr_get(tb[FRD_A_STATE_TIMED], &state->timed);
	frd_attr_get(tb[FRD_A_STATE_RESERVES], &state->reserves);
	frd_attr_get(tb[FRD_A_STATE_ROUTES], &state->routes);
	frd_attr_get(tb[FRD_A_STATE_FRAG_BYTES], &state->frag_bytes);
	frd_attr_get(tb[FRD_A_STATE_TABLE_KIB], &state->table_kib);
	frd_attr_get(tb[FRD_A_STATE_FAST_PACKETS], &state->fast_packets);
	frd_attr_get(tb[FRD_A_STATE_XDP_ACTIVE], &state->xdp_active);
	frd_attr_get(tb[FRD_A_STATE_GENERATION], &state->generation);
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

void frd_describe_state(const struct frd_state *state, const struct frd_settings *s)
{
	if (state->missing[0])
		frd_json_string("missing", state->missing);
	if (state->demand)
		frd_json_string("demand", frd_demand_word(state->demand));
	if (state->dormant[0])
		frd_json_string("dormant", state->dormant);
	frd_describe_ce(&state->self);
	if (!frd_addr6_any(&state->br))
		frd_json_string("br", frd_ipv6_text(&state->br).s);
	frd_json_number("path_mtu", state->path_mtu);
	frd_json_bool("nat", state->nat);
	frd_json_number("rules", state->rules);
	frd_json_number("bindings", state->bindings);
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		if (state->records[kind])
			frd_json_number(frd_record_info[kind].plural, state->records[kind]);
	for (int id = 0; state->is_cgn && id < FRD_CGN_COUNTS; id++)
		frd_json_number(frd_cgn_counts[id].name, state->cgn[id]);
	if (state->pool_host)
		frd_json_string("pool_host", frd_ipv4_text(state->pool_host).s);
	frd_json_number("frag_bytes", state->frag_bytes);
	frd_json_number("table_kib", state->table_kib);
	frd_json_number("fast_packets", state->fast_packets);
	if (s->xdp.count) {
		frd_json_array("xdp_active");
		for (u32 i = 0; i < s->xdp.count; i++)
			if (state->xdp_active >> i & 1)
				frd_json_string(NULL, s->xdp.names[i]);
		frd_json_array_end();
	}
	if (s->pref64_len)
		frd_json_string("pref64", frd_prefix6_text(&s->pref64, s->pref64_len).s);
}
