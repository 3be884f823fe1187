// SPDX-License-Identifier: GPL-2.0
/* show: a device's state and its diagnosis, as text or JSON. */
#include <net/if.h>

#include "commands.h"
#include "core/counters.h"
#include "diagnose/diagnose.h"
#include "grammar/describe.h"
#include "grammar/write.h"
#include "util/relay.h"

#define FRD_SHOW_RANGES	4
#define FRD_SHOW_WIDTH	66	/* beside the labels */

/* Rounded down, so that 100 means all. The counters are not read at one instant, hence the cap. */
static u32 frd_xdp_percent(const u64 *counters)
{
	u64 all = counters[FRD_C_RX_PACKETS] + counters[FRD_C_TX_PACKETS];
	u64 xdp = counters[FRD_C_XDP_PACKETS];

	if (!xdp)
		return 0;
	return xdp < all ? 100 * xdp / all : 100;
}

static void frd_show_diagnosis_json(const struct frd_diagnosis *d)
{
	if (d->usage.known) {
		frd_json_object("ports_in_use");
		for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
			frd_json_number(frd_port_protocols[i].name, d->usage.ports[i]);
		frd_json_object_end();
	}
	if (d->pool.plan.ratio)
		frd_describe_plan("ranges", &d->pool.plan);
	if (d->pool.blocks)
		frd_json_number("max_blocks", d->pool.blocks);
	frd_findings_json("problems", &d->problems);
	frd_findings_json("advice", &d->advice);
}

static void frd_show_json(const struct frd_device *dev, const struct frd_diagnosis *d)
{
	const struct frd_settings *s = &dev->cfg.settings;

	frd_json_object(NULL);
	frd_json_string("ifname", dev->link.name);
	frd_json_number("ifindex", dev->link.index);
	frd_describe_setting(s, FRD_A_SET_MODE);
	frd_describe_setting(s, FRD_A_SET_ROLE);
	frd_json_string("state", frd_device_status(dev));
	frd_json_bool("managed", dev->link.mark);
	frd_json_number("mtu", dev->link.mtu);
	frd_describe_state(&dev->state, s);
	if (s->xdp.count)
		frd_json_number("xdp_percent", frd_xdp_percent(dev->counters));
	frd_json_object("settings");
	frd_describe_settings(s);
	frd_json_object_end();
	frd_describe_counters("counters", dev->counters);
	frd_show_diagnosis_json(d);
	frd_json_object_end();
}

static void frd_show_label(const char *label)
{
	printf("  %-9s", label);
}

__printf(2, 3)
static void frd_show_row(const char *label, const char *format, ...)
{
	va_list args;

	frd_show_label(label);
	putchar(' ');
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
}

static void frd_show_public(const struct frd_device *dev)
{
	const struct frd_state *state = &dev->state;
	const struct frd_portset *ports = &state->self.ports;

	frd_show_row("ipv4", "%s, nat %s", frd_ce_ipv4_text(&state->self).s,
		     state->nat ? "on" : "off");
	if (frd_device_peers(dev) == FRD_PEERS_SESSIONS)
		return;
	if (!ports->len) {
		frd_show_row("ports", "all");
		return;
	}
	frd_show_row("psid", "%u/%u: %s in %s", ports->psid, ports->len,
		     frd_count_text(frd_portset_size(ports), "port").s,
		     frd_count_text(frd_portset_ranges(ports), "range").s);
	frd_show_label("ports");
	frd_write_ports(stdout, ports, FRD_SHOW_RANGES);
	putchar('\n');
}

static void frd_show_traffic(const u64 *counters)
{
	const char *label = "drops";

	frd_show_row("received", "%s, %s", frd_count_text(counters[FRD_C_RX_PACKETS], "packet").s,
		     frd_count_text(counters[FRD_C_RX_BYTES], "byte").s);
	frd_show_row("sent", "%s, %s", frd_count_text(counters[FRD_C_TX_PACKETS], "packet").s,
		     frd_count_text(counters[FRD_C_TX_BYTES], "byte").s);
	for (int id = 1; id < __FRD_C_MAX; id++) {
		if (!counters[id] || !frd_counter_is_drop(id))
			continue;
		frd_show_row(label, "%s %llu", frd_counter_names[id],
			     (unsigned long long)counters[id]);
		label = "";
	}
}

static void frd_show_usage(const struct frd_port_usage *usage)
{
	frd_show_label("in use");
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
		if (usage->ports[i] || frd_port_protocols[i].common)
			printf("%s %s %u", i ? "," : "", frd_port_protocols[i].name,
			       usage->ports[i]);
	putchar('\n');
}

/* Each line of @message is a row, and is folded at spaces. */
static void frd_show_finding(const char *label, const char *message)
{
	for (; *message; label = "") {
		int len = strcspn(message, "\n");

		if (len > FRD_SHOW_WIDTH) {
			const char *space = memrchr(message, ' ', FRD_SHOW_WIDTH + 1);

			len = space ? space - message : len;
		}
		frd_show_row(label, "%.*s", len, message);
		message += len + !!message[len];
	}
}

static void frd_show_ipv6_side(const struct frd_device *dev)
{
	const struct frd_settings *s = &dev->cfg.settings;
	const struct frd_ce *self = &dev->state.self;

	if (!frd_addr6_any(&dev->state.br) && !frd_addr6_equal(&dev->state.br, &s->br))
		frd_show_row("br", "%s, from the rule", frd_ipv6_text(&dev->state.br).s);
	else if (frd_given(s, FRD_A_SET_BR))
		frd_show_row("br", "%s%s%s", frd_ipv6_text(&s->br).s, s->br_name[0] ? ", " : "",
			     s->br_name);
	if (s->pref64_len)
		frd_show_row("pref64", "%s%s", frd_prefix6_text(&s->pref64, s->pref64_len).s,
			     s->pref64_auto ? ", discovered" : "");
	if (frd_config_is_br(&dev->cfg) || frd_addr6_any(&self->ipv6))
		return;
	if (frd_device_peers(dev) == FRD_PEERS_SESSIONS && !self->ipv4_len)
		frd_show_row("prefix", "%s, stateless",
			     frd_prefix6_text(&s->prefix, s->prefix_len).s);
	else
		frd_show_row("ipv6", "%s", frd_ipv6_text(&self->ipv6).s);
}

static void frd_show_tables(const struct frd_device *dev)
{
	const struct frd_state *state = &dev->state;

	if (frd_device_peers(dev) == FRD_PEERS_EAMS)
		frd_show_row("tables", "%s",
			     frd_count_text(state->records[FRD_RECORD_EAM], "eam").s);
	else if (frd_settings_are_cgn(&dev->cfg.settings))
		frd_show_row("tables", "%s, %s",
			     frd_count_text(state->records[FRD_RECORD_POOL], "pool").s,
			     frd_count_text(state->records[FRD_RECORD_STATIC], "static").s);
	else if (frd_device_peers(dev) != FRD_PEERS_SESSIONS)
		frd_show_row("tables", "%s, %s", frd_count_text(state->rules, "rule").s,
			     frd_count_text(state->bindings, "binding").s);
}

static void frd_show_pool(const struct frd_device *dev, const struct frd_pool_summary *pool)
{
	const struct frd_settings *s = &dev->cfg.settings;
	struct frd_text host = frd_ipv4_text(dev->state.pool_host);

	if (pool->is_auto && dev->state.pool_host)
		frd_show_row("pool", "auto, at %s", host.s);
	else if (pool->hosts > 1)
		frd_show_row("pool", "%s and %u more are this host's", host.s, pool->hosts - 1);
	else if (dev->state.pool_host)
		frd_show_row("pool", "%s is this host's", host.s);
	for (u32 i = 0; i < s->subscribers_count; i++)
		frd_show_row(i ? "" : "serves", "%s",
			     frd_prefix6_text(&s->subscribers[i].addr, s->subscribers[i].len).s);
	if (pool->plan.ratio)
		frd_show_row("ranges", "%s", frd_plan_text(&pool->plan).s);
	if (s->port_block)
		frd_show_row("blocks", "%u of %llu, with %s each", dev->state.cgn[FRD_CGN_BLOCKS],
			     (unsigned long long)pool->blocks,
			     frd_count_text(s->port_block, "port").s);
}

static void frd_show_sessions(const struct frd_device *dev)
{
	const struct frd_settings *s = &dev->cfg.settings;
	const u32 *counts = dev->state.cgn;

	frd_show_row("sessions", "%u of %u, in %s of %s", counts[FRD_CGN_SESSIONS],
		     s->max_sessions, frd_count_text(counts[FRD_CGN_MAPPINGS], "mapping").s,
		     frd_count_text(counts[FRD_CGN_SUBSCRIBERS], "subscriber").s);
	if (s->port_hold)
		frd_show_row("held", "%u of %s, for %s each", counts[FRD_CGN_HELD_PORTS],
			     frd_count_text(s->max_held_ports, "port").s,
			     frd_count_text(s->port_hold, "second").s);
}

static void frd_show_ifnames(const char *label, const struct frd_ifnames *list, u64 packets)
{
	frd_show_label(label);
	for (u32 i = 0; i < list->count; i++)
		printf(" %s", list->names[i]);
	printf(", %s", frd_count_text(packets, "packet").s);
}

static void frd_show_text(const struct frd_device *dev, const struct frd_diagnosis *d)
{
	const struct frd_settings *s = &dev->cfg.settings;
	const struct frd_state *state = &dev->state;

	printf("%s: mode %s, role %s\n", dev->link.name, frd_setting_text(s, FRD_A_SET_MODE).s,
	       frd_setting_text(s, FRD_A_SET_ROLE).s);
	frd_show_row("state", "%s%s%s", frd_device_status(dev), state->missing[0] ? ": " : "",
		     state->missing);
	if (state->demand)
		frd_show_row("on-demand", "%s%s%s", frd_demand_word(state->demand),
			     state->dormant[0] ? ": " : "", state->dormant);
	frd_show_ipv6_side(dev);
	if (state->self.ipv4_len)
		frd_show_public(dev);
	if (d->usage.known)
		frd_show_usage(&d->usage);
	if (frd_given(s, FRD_A_SET_DEV))
		frd_show_row("dev", "%s", s->dev);
	frd_show_row("mtu", "%u, path-mtu %u", dev->link.mtu, state->path_mtu);
	frd_show_tables(dev);
	if (FRD_WITH_RELAY && state->is_cgn)
		frd_show_pool(dev, &d->pool);
	if (state->is_cgn)
		frd_show_sessions(dev);
	if (s->fastpath.count) {
		frd_show_ifnames("fastpath", &s->fastpath, state->fast_packets);
		putchar('\n');
	}
	if (s->xdp.count) {
		frd_show_ifnames("xdp", &s->xdp, dev->counters[FRD_C_XDP_PACKETS]);
		printf(", %u%% of all\n", frd_xdp_percent(dev->counters));
	}
	frd_show_traffic(dev->counters);
	for (u32 i = 0; i < d->advice.count; i++)
		frd_show_finding("advice", d->advice.items[i].message);
	for (u32 i = 0; i < d->problems.count; i++)
		frd_show_finding("problem", d->problems.items[i].message);
}

int frd_cmd_show(const struct frd_call *call)
{
	struct frd_vec devices = {};
	int ret = frd_device_list(call->k, call->args[0], &devices);
	const struct frd_device *dev = devices.items;
	struct frd_diagnosis diagnosis;

	if (!ret && call->json)
		frd_json_array(NULL);
	for (size_t i = 0; !ret && i < devices.count; i++) {
		frd_diagnose(call->k, &dev[i], &diagnosis);
		if (i && !call->json)
			putchar('\n');
		if (call->json)
			frd_show_json(&dev[i], &diagnosis);
		else
			frd_show_text(&dev[i], &diagnosis);
	}
	if (!ret && call->json)
		frd_json_array_end();
	frd_vec_free(&devices);
	return ret;
}
