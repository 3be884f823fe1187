// SPDX-License-Identifier: GPL-2.0
/* save, and the listing of every table but the bindings. */
#include "commands.h"
#include "grammar/describe.h"
#include "grammar/order.h"
#include "grammar/record.h"
#include "grammar/write.h"
#include "util/lock.h"

#define FRD_FORMAT_VERSION 1

static void frd_print_rules(const struct frd_ruleset *set, bool json, const char *key)
{
	if (json)
		frd_json_array(key);
	for (u32 i = 0; i < set->count; i++) {
		if (json)
			frd_describe_rule(NULL, &set->rules[i]);
		else
			frd_write_rule(stdout, &set->rules[i], '\n');
	}
	if (json)
		frd_json_array_end();
}

static void frd_print_bindings(struct frd_vec *vec, bool json)
{
	const struct frd_binding *bindings = vec->items;

	frd_vec_sort(vec, sizeof(*bindings), frd_binding_order);
	if (json)
		frd_json_array("bindings");
	for (size_t i = 0; i < vec->count && !ferror(stdout); i++) {
		if (json)
			frd_describe_binding(NULL, &bindings[i]);
		else
			frd_write_binding(stdout, &bindings[i], '\n');
	}
	if (json)
		frd_json_array_end();
}

static void frd_print_all(const struct frd_config *cfg, struct frd_vec *bindings, bool json)
{
	if (json) {
		frd_json_object(NULL);
		frd_json_number("version", FRD_FORMAT_VERSION);
		frd_json_object("settings");
		frd_describe_settings(&cfg->settings);
		frd_json_object_end();
	} else {
		printf("# 4rd configuration, format version %u\n", FRD_FORMAT_VERSION);
		frd_write_settings(stdout, &cfg->settings, '\n');
	}
	frd_print_rules(&cfg->rules, json, "rules");
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		if (frd_has_records(&cfg->settings, kind))
			frd_print_records(cfg, kind, json, frd_record_info[kind].plural);
	frd_print_bindings(bindings, json);
	if (json)
		frd_json_object_end();
}

void frd_print_config(const struct frd_config *cfg, bool json)
{
	frd_print_all(cfg, &(struct frd_vec){}, json);
}

/* Everything is read before printing, so that a slow pipe does not hold the lock. */
static int frd_list(const struct frd_call *call, bool all)
{
	struct frd_vec bindings = {};
	struct frd_device dev;
	int ret;

	frd_lock();
	if (frd_device_find(call->k, call->args[0], &dev))
		return -1;
	ret = frd_device_get_rules(call->k, &dev) ?: frd_device_get_records(call->k, &dev);
	if (!ret && all)
		ret = frd_device_list_bindings(call->k, &dev.link, &bindings);
	frd_unlock();

	if (!ret && all)
		frd_print_all(&dev.cfg, &bindings, call->json);
	else if (!ret && frd_call_table(call) == FRD_RECORD_KINDS)
		frd_print_rules(&dev.cfg.rules, call->json, NULL);
	else if (!ret)
		frd_print_records(&dev.cfg, frd_call_table(call), call->json, NULL);
	frd_vec_free(&bindings);
	frd_device_release(&dev);
	return ret;
}

int frd_cmd_table_list(const struct frd_call *call)
{
	return frd_list(call, false);
}

int frd_cmd_save(const struct frd_call *call)
{
	return frd_list(call, true);
}
