// SPDX-License-Identifier: GPL-2.0
#include "inherit.h"

#include "grammar/order.h"
#include "grammar/syntax.h"
#include "grammar/write.h"
#include "provision/discovery.h"
#include "util/lock.h"

/* Whether the device was set up as something other than what @s describes. */
static bool frd_mode_or_role_differs(const struct frd_device *dev, const struct frd_settings *s)
{
	const struct frd_settings *old = &dev->cfg.settings;

	return (frd_given(old, FRD_A_SET_MODE) && old->mode != s->mode) ||
	       (frd_given(old, FRD_A_SET_ROLE) && old->role != s->role) ||
	       (dev->state.rules && frd_modes[s->mode].peers != FRD_PEERS_RULES);
}

static void frd_warn_reset(const struct frd_draft *draft, const struct frd_device *dev)
{
	const struct frd_settings *old = &dev->cfg.settings;
	u64 reset = old->given & draft->implied & ~draft->change.cfg.settings.given;

	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (reset & BIT_ULL(id) &&
		    frd_setting_number(old, id) != frd_setting_info[id].fallback)
			frd_file_warn(draft, 0, "%s loses %s %s; the file leaves it at its default",
				      dev->link.name, frd_setting_info[id].name,
				      frd_setting_text(old, id).s);
}

/* A row that says less than the device's rule would move its CEs to other ports or addresses. */
static void frd_require_same_parts(struct frd_draft *draft, const struct frd_rule *rule,
				   const struct frd_rule *old)
{
	bool reversible = frd_settings_are_reversible(&draft->change.cfg.settings);
	u8 offset = reversible ? FRD_4RD_U_OFFSET : FRD_MAP_OFFSET;
	const char *lost = NULL;

	if (!rule->has_offset && old->has_offset && old->offset != offset)
		lost = "offset";
	else if (old->psid_len && !rule->psid_len && rule->ipv4_len + rule->ea_len == 32)
		lost = "psid";
	else if (reversible && !rule->has_mesh && old->has_mesh && !old->mesh)
		lost = "mesh";
	else if (old->suffix_len)
		lost = "suffix";
	else if (!frd_addr6_any(&old->br) && frd_addr6_any(&rule->br) && !draft->tags[FRD_A_SET_BR])
		lost = "br";
	if (lost)
		frd_draft_note(draft, rule->tag, 0,
			       "%s is missing, and the device's rule has one; %sload a conf file",
			       lost, old->suffix_len ? "" : "give it, or to drop it ");
}

/* RFC 8676 gives a CE's rules no port set, so a rule that stays keeps its own. */
static int frd_inherit_port_sets(struct frd_kernel *k, struct frd_device *dev,
				 struct frd_draft *draft)
{
	struct frd_config *cfg = &draft->change.cfg;

	if ((frd_config_is_br(cfg) && !draft->only_rules) || !cfg->rules.count)
		return 0;
	if (frd_device_get_rules(k, dev))
		return -1;
	for (u32 i = 0; i < cfg->rules.count && dev->cfg.rules.count; i++) {
		struct frd_rule *rule = &cfg->rules.rules[i];
		const struct frd_rule *old = bsearch(rule, dev->cfg.rules.rules,
						     dev->cfg.rules.count, sizeof(*rule),
						     frd_rule_order);

		if (old && draft->only_rules)
			frd_require_same_parts(draft, rule, old);
		if (!old || draft->only_rules || rule->has_offset || rule->psid_len)
			continue;
		rule->has_offset = old->has_offset;
		rule->offset = old->offset;
		if (old->ipv4_len + old->ea_len == rule->ipv4_len + rule->ea_len) {
			rule->psid = old->psid;
			rule->psid_len = old->psid_len;
		}
	}
	frd_device_release(dev);
	return 0;
}

/* A table of rules is for whatever the device is, unless nothing has been set on it. */
static int frd_inherit_kind(struct frd_draft *draft, const struct frd_device *dev)
{
	struct frd_settings *s = &draft->change.cfg.settings;
	const struct frd_settings *old = &dev->cfg.settings;

	if (!draft->only_rules || (!old->given && !dev->state.rules))
		return 0;
	if (frd_modes[old->mode].peers != FRD_PEERS_RULES)
		return frd_complain("%s: the CSV holds rules, and mode %s has none; %s",
				    dev->link.name, frd_modes[old->mode].name,
				    "expected a device in mode 4rd, 4rd-u, map-e or map-t");
	frd_settings_reset(s, BIT_ULL(FRD_A_SET_MODE) | BIT_ULL(FRD_A_SET_ROLE));
	s->mode = old->mode;
	s->role = old->role;
	return 0;
}

static int frd_inherit(struct frd_draft *draft, const struct frd_format *format,
		       const struct frd_device *dev)
{
	struct frd_settings *s = &draft->change.cfg.settings, kept = dev->cfg.settings;
	u64 replaced = s->given | draft->implied;
	struct frd_error err;

	/* Settings that were chosen for another mode or role cannot be trusted in this one. */
	if (frd_mode_or_role_differs(dev, s))
		return frd_complain("%s: the %s is for mode %s, role %s, and the device is not; %s",
				    dev->link.name, format->title, frd_modes[s->mode].name,
				    frd_setting_text(s, FRD_A_SET_ROLE).s,
				    "use a new device, or convert the file to conf");
	/* These are two ways to give an lwB4 its address, and local would win. */
	if (frd_given(s, FRD_A_SET_PREFIX) && !frd_local_is_iid(&kept))
		replaced |= BIT_ULL(FRD_A_SET_LOCAL);
	frd_warn_reset(draft, dev);
	frd_settings_reset(&kept, replaced);
	if (frd_settings_merge(s, &kept, &err))
		return frd_complain("%s: %s", dev->link.name, err.what);
	return 0;
}

/* `pref64 auto` in a file keeps the prefix that has been discovered. */
static int frd_inherit_pref64(struct frd_kernel *k, const char *name, struct frd_settings *s)
{
	const struct frd_settings *old;
	struct frd_device dev;
	struct frd_pref64 found;
	int ret;

	if (!s->pref64_auto)
		return 0;
	ret = frd_device_lookup(k, name, &dev);
	if (ret)
		return ret == -ENODEV ? 0 : ret;
	old = &dev.cfg.settings;
	found = frd_settings_pref64(old);
	if (old->pref64_auto && !strcmp(old->dev, s->dev))
		frd_settings_set_pref64_auto(s, &found);
	return 0;
}

int frd_read_for_device(const struct frd_call *call, const char *path, const char *name)
{
	const struct frd_format *format = frd_file_read(call->draft, path, call->from);
	struct frd_device dev;
	int ret;

	call->k->source = call->draft;
	if (format == &frd_format_conf || format->foreign || call->draft->problem_count) {
		ret = frd_inherit_pref64(call->k, name, &call->draft->change.cfg.settings);
		frd_file_resolve(call->draft, format);
		return ret;
	}

	/* Without the lock, the commit could undo a setting that is changed meanwhile. */
	frd_lock();
	ret = frd_device_lookup(call->k, name, &dev) ?: frd_inherit_kind(call->draft, &dev) ?:
	      frd_inherit(call->draft, format, &dev) ?:
	      frd_inherit_port_sets(call->k, &dev, call->draft);
	if (ret && ret != -ENODEV)
		return -1;
	frd_draft_resolve(call->draft);
	return 0;
}
