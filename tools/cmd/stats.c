// SPDX-License-Identifier: GPL-2.0
/* stats: the counters, as text, as JSON or for Prometheus. */
#include <net/if.h>

#include "commands.h"
#include "core/counters.h"
#include "grammar/capacity.h"
#include "grammar/describe.h"
#include "host/pool_hosts.h"
#include "util/relay.h"

/* A metric's name cannot start with a digit. */
#define FRD_METRIC_PREFIX "frd_"

static void frd_stats_text(const struct frd_device *dev, size_t count, bool named)
{
	for (size_t i = 0; i < count; i++, dev++) {
		if (!named)
			printf("%s%s:\n", i ? "\n" : "", dev->link.name);
		for (int id = 1; id < __FRD_C_MAX; id++)
			printf("%s%-22s %llu\n", named ? "" : "  ", frd_counter_names[id],
			       (unsigned long long)dev->counters[id]);
	}
}

static void frd_stats_json(const struct frd_device *dev, size_t count, bool named)
{
	if (!named)
		frd_json_object(NULL);
	for (size_t i = 0; i < count; i++, dev++)
		frd_describe_counters(named ? NULL : dev->link.name, dev->counters);
	if (!named)
		frd_json_object_end();
}

static void frd_metric_header(const char *name, const char *type, const char *help)
{
	printf("# HELP " FRD_METRIC_PREFIX "%s %s\n", name, help);
	printf("# TYPE " FRD_METRIC_PREFIX "%s %s\n", name, type);
}

static void frd_metric(const char *name, const struct frd_device *dev, const char *reason,
		       u64 value)
{
	printf(FRD_METRIC_PREFIX "%s{device=\"", name);
	for (const char *at = dev->link.name; *at;) {
		u32 code;
		unsigned int len = frd_utf8_decode(at, &code);

		if (!len)
			printf("\\\\x%02x", (u8)*at);
		else
			printf("%s%.*s", *at == '"' || *at == '\\' ? "\\" : "", len, at);
		at += len ?: 1;
	}
	if (reason)
		printf("\",reason=\"%s", reason);
	printf("\"} %llu\n", (unsigned long long)value);
}

static u64 frd_gauge_up(const struct frd_device *dev)
{
	return !!(dev->link.flags & IFF_UP);
}

static u64 frd_gauge_carrier(const struct frd_device *dev)
{
	return frd_gauge_up(dev) && !dev->state.missing[0];
}

static u64 frd_gauge_max_sessions(const struct frd_device *dev)
{
	return dev->state.is_cgn ? dev->cfg.settings.max_sessions : 0;
}

static u64 frd_gauge_max_held_ports(const struct frd_device *dev)
{
	return dev->state.is_cgn ? dev->cfg.settings.max_held_ports : 0;
}

static u64 frd_gauge_max_blocks(const struct frd_device *dev)
{
	return frd_pools_capacity(&dev->cfg, dev->cfg.settings.port_block);
}

static u64 frd_gauge_xdp(const struct frd_device *dev)
{
	return dev->cfg.settings.xdp.count;
}

static u64 frd_gauge_xdp_active(const struct frd_device *dev)
{
	return __builtin_popcount(dev->state.xdp_active);
}

static const struct frd_gauge {
	const char *name, *help;
	u64 (*read)(const struct frd_device *dev);
} frd_gauges[] = {
	{ "up", "1 if the device has been set up, else 0.", frd_gauge_up },
	{ "carrier", "1 if the device is up and can pass traffic, else 0.", frd_gauge_carrier },
	{ "max_sessions", "A carrier NAT's limit on sessions.", frd_gauge_max_sessions },
	{ "max_held_ports", "Its limit on held ports.", frd_gauge_max_held_ports },
	{ "max_blocks", "The port blocks that its pools hold.", frd_gauge_max_blocks },
	{ "xdp_interfaces", "Interfaces that the setting xdp names.", frd_gauge_xdp },
	{ "xdp_active_interfaces", "Those that give the device frames.", frd_gauge_xdp_active },
};

/* The format wants all samples of a metric together. */
static void frd_stats_prometheus(const struct frd_device *dev, size_t count)
{
	char name[64], help[64];

	for (int id = 1; id < __FRD_C_MAX; id++) {
		if (frd_counter_is_drop(id))
			continue;
		snprintf(name, sizeof(name), "%s_total", frd_counter_names[id]);
		snprintf(help, sizeof(help), "The 4rd counter %s.", frd_counter_names[id]);
		frd_metric_header(name, "counter", help);
		for (size_t i = 0; i < count; i++)
			frd_metric(name, &dev[i], NULL, dev[i].counters[id]);
	}

	frd_metric_header("drops_total", "counter", "Packets dropped, by reason.");
	for (size_t i = 0; i < count; i++)
		for (int id = 1; id < __FRD_C_MAX; id++)
			if (frd_counter_is_drop(id))
				frd_metric("drops_total", &dev[i],
					   strchr(frd_counter_names[id], '_') + 1,
					   dev[i].counters[id]);

	frd_metric_header("rules", "gauge", "Mapping rules.");
	for (size_t i = 0; i < count; i++)
		frd_metric("rules", &dev[i], NULL, dev[i].state.rules);
	frd_metric_header("bindings", "gauge", "Subscribers in the binding table.");
	for (size_t i = 0; i < count; i++)
		frd_metric("bindings", &dev[i], NULL, dev[i].state.bindings);
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++) {
		const struct frd_record_info *info = &frd_record_info[kind];

		snprintf(help, sizeof(help), "Entries in the %s table.", info->name);
		frd_metric_header(info->plural, "gauge", help);
		for (size_t i = 0; i < count; i++)
			frd_metric(info->plural, &dev[i], NULL, dev[i].state.records[kind]);
	}
	for (int id = 0; id < FRD_CGN_COUNTS; id++) {
		snprintf(help, sizeof(help), "A carrier NAT's %s.", frd_cgn_counts[id].name);
		frd_metric_header(frd_cgn_counts[id].name, "gauge", help);
		for (size_t i = 0; i < count; i++)
			frd_metric(frd_cgn_counts[id].name, &dev[i], NULL, dev[i].state.cgn[id]);
	}
	frd_metric_header("reassembly_bytes", "gauge", "Memory held by incomplete datagrams.");
	for (size_t i = 0; i < count; i++)
		frd_metric("reassembly_bytes", &dev[i], NULL, dev[i].state.frag_bytes);
	for (u32 id = 0; id < ARRAY_SIZE(frd_gauges); id++) {
		frd_metric_header(frd_gauges[id].name, "gauge", frd_gauges[id].help);
		for (size_t i = 0; i < count; i++)
			frd_metric(frd_gauges[id].name, &dev[i], NULL,
				   frd_gauges[id].read(&dev[i]));
	}
}

/* A pool that cannot be read has no blocks, and the other metrics are still printed. */
static void frd_stats_export(struct frd_kernel *k, struct frd_device *dev, size_t count)
{
	for (size_t i = 0; FRD_WITH_RELAY && i < count; i++)
		if (dev[i].cfg.settings.port_block && frd_device_get_pools(k, &dev[i], NULL))
			frd_device_release(&dev[i]);
	frd_stats_prometheus(dev, count);
	for (size_t i = 0; i < count; i++)
		frd_device_release(&dev[i]);
}

int frd_cmd_stats(const struct frd_call *call)
{
	struct frd_vec devices = {};
	int ret;

	if (call->watch)
		return frd_stats_watch(call);
	ret = frd_device_list(call->k, call->args[0], &devices);
	if (!ret && call->prometheus)
		frd_stats_export(call->k, devices.items, devices.count);
	else if (!ret && call->json)
		frd_stats_json(devices.items, devices.count, call->count);
	else if (!ret)
		frd_stats_text(devices.items, devices.count, call->count);
	frd_vec_free(&devices);
	return ret;
}
