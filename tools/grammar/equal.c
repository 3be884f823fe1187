// SPDX-License-Identifier: GPL-2.0
#include "equal.h"

#include "change.h"

static bool frd_settings_same(const struct frd_settings *a, const struct frd_settings *b)
{
	struct frd_settings both = *a;
	struct frd_error err;

	/* A list's field is its count, and two lists are alike if their union is no longer. */
	if (a->given != b->given || !frd_routes_agree(a, b) || frd_settings_merge(&both, b, &err))
		return false;
	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const void *value = frd_setting_value(&both, id);
		size_t size = frd_setting_info[id].size;

		if (frd_given(a, id) && (memcmp(frd_setting_value(a, id), value, size) ||
					 memcmp(frd_setting_value(b, id), value, size)))
			return false;
	}
	return true;
}

static bool frd_ruleset_has(const struct frd_ruleset *set, const struct frd_rule *rule)
{
	for (u32 i = 0; i < set->count; i++)
		if (frd_rule_equal(&set->rules[i], rule))
			return true;
	return false;
}

bool frd_config_same(const struct frd_config *a, const struct frd_config *b)
{
	if (a->rules.count != b->rules.count || !frd_settings_same(&a->settings, &b->settings))
		return false;
	for (u32 i = 0; i < a->rules.count; i++)
		if (!frd_ruleset_has(&b->rules, &a->rules.rules[i]))
			return false;
	return true;
}
