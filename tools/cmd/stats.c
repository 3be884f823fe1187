// SPDX-License-Identifier: GPL-2.0
/* stats: the counters, as text, as JSON or for Prometheus. */
#include "commands.h"
#include "core/counters.h"
#include "grammar/describe.h"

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
	for (int id = 0; id < FRD_PLAT_COUNTS; id++) {
		snprintf(help, sizeof(help), "A PLAT's %s.", frd_plat_count_names[id]);
		frd_metric_header(frd_plat_count_names[id], "gauge", help);
		for (size_t i = 0; i < count; i++)
			frd_metric(frd_plat_count_names[id], &dev[i], NULL, dev[i].state.plat[id]);
	}
	frd_metric_header("reassembly_bytes", "gauge", "Memory held by incomplete datagrams.");
	for (size_t i = 0; i < count; i++)
		frd_metric("reassembly_bytes", &dev[i], NULL, dev[i].state.frag_bytes);
}

int frd_cmd_stats(const struct frd_call *call)
{
	struct frd_vec devices = {};
	int ret = frd_device_list(call->k, call->args[0], &devices);

	if (!ret && call->prometheus)
		frd_stats_prometheus(devices.items, devices.count);
	else if (!ret && call->json)
		frd_stats_json(devices.items, devices.count, call->count);
	else if (!ret)
		frd_stats_text(devices.items, devices.count, call->count);
	frd_vec_free(&devices);
	return ret;
}
