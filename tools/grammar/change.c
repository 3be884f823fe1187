// SPDX-License-Identifier: GPL-2.0
#include "change.h"

void frd_change_release(struct frd_change *change)
{
	frd_ruleset_free(&change->removed);
	frd_config_release(&change->cfg);
}

bool frd_routes_agree(const struct frd_settings *a, const struct frd_settings *b)
{
	for (const struct frd_route *to = b->routes; to < b->routes + b->route_count; to++) {
		const struct frd_route *other = frd_settings_find_route(a, to);

		if (other && (other->has_metric != to->has_metric || other->metric != to->metric))
			return false;
	}
	return true;
}

int frd_settings_merge(struct frd_settings *to, const struct frd_settings *from,
		       struct frd_error *err)
{
	int ret = 0;

	if (frd_given(from, FRD_A_SET_BR) || frd_given(from, FRD_A_SET_BR_NAME))
		frd_settings_reset(to, BIT_ULL(FRD_A_SET_BR));
	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const struct frd_setting_info *info = &frd_setting_info[id];
		void *field;

		if (!frd_given(from, id))
			continue;
		field = frd_setting_give(to, id);
		if (info->kind != FRD_KIND_LIST)
			memcpy(field, frd_setting_value(from, id), info->size);
	}
	for (u32 i = 0; i < from->reserve_count && !ret; i++)
		ret = frd_settings_add_reserve(to, from->reserves[i], err);
	for (u32 i = 0; i < from->route_count && !ret; i++)
		ret = frd_settings_add_route(to, from->routes[i], err);
	for (u32 i = 0; i < from->subscribers_count && !ret; i++)
		ret = frd_settings_add_subscribers(to, &from->subscribers[i], err);
	for (u32 i = 0; i < from->fastpath.count && !ret; i++)
		ret = frd_settings_add_ifname(to, FRD_A_SET_FASTPATH, from->fastpath.names[i], err);
	for (u32 i = 0; i < from->xdp.count && !ret; i++)
		ret = frd_settings_add_ifname(to, FRD_A_SET_XDP, from->xdp.names[i], err);
	return ret;
}

int frd_config_add_binding(struct frd_config *cfg, const struct frd_binding *binding,
			   struct frd_error *err)
{
	if (!cfg->bindings)
		cfg->bindings = frd_bindings_new();
	if (!cfg->bindings)
		return frd_no_memory(err);
	return frd_bindings_add(cfg->bindings, binding, err);
}

int frd_change_apply(const struct frd_change *change, struct frd_config *cfg,
		     struct frd_error *err)
{
	const struct frd_config *added = &change->cfg;
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding;
	int ret;

	frd_settings_reset(&cfg->settings, change->reset);
	frd_config_clear(cfg, change->clear);
	ret = frd_settings_merge(&cfg->settings, &added->settings, err);
	for (u32 i = 0; i < change->removed.count && !ret; i++)
		ret = frd_ruleset_del(&cfg->rules, &change->removed.rules[i], err);
	for (u32 i = 0; i < added->rules.count && !ret; i++)
		ret = frd_ruleset_add(&cfg->rules, &added->rules.rules[i],
				      !change->exclusive, err);
	while (!ret && added->bindings && frd_bindings_next(added->bindings, &cursor, &binding))
		ret = frd_config_add_binding(cfg, &binding, err);
	if (!ret && change->deletes)
		ret = frd_record_del(cfg, &change->deleted, err);
	return ret ?: frd_records_copy(cfg, added, err) ?: frd_config_resolve(cfg, err);
}
