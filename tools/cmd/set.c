// SPDX-License-Identifier: GPL-2.0
/* load, set, and the changes to every table but the bindings. */
#include "commands.h"
#include "diagnose/diagnose.h"
#include "follow_br.h"
#include "grammar/cause.h"
#include "grammar/record.h"
#include "grammar/syntax.h"
#include "guard.h"
#include "host/host.h"
#include "host/xdp.h"
#include "inherit.h"
#include "util/lock.h"

static void frd_warn_incomplete(const struct frd_link *link, const struct frd_config *cfg)
{
	if (frd_config_is_incomplete(cfg))
		frd_warn("%s can pass no traffic yet: %s%s", link->name,
			 frd_error_text(&cfg->missing).s, frd_config_cause(cfg, &cfg->missing).s);
}

int frd_cmd_load(const struct frd_call *call)
{
	struct frd_config *cfg = &call->draft->change.cfg;
	struct frd_guard guard = { .call = call };
	struct frd_kernel *k = call->k;
	struct frd_host host = {};
	struct frd_xdp xdp = {};
	struct frd_link link;
	int ret;

	if (frd_read_for_device(call, call->args[1], call->args[0]) ||
	    frd_draft_report(call->draft) || frd_link_find(k, call->args[0], &link) ||
	    frd_br_name_resolve(k, link.name, cfg))
		return -1;
	if (frd_guard_check(&guard, &link) || frd_device_stage(k, &link, cfg))
		return frd_guard_finish(&guard, -1);

	/* Staging is slow and may run unlocked, so the link may have changed meanwhile. */
	frd_lock();
	ret = frd_link_find(k, call->args[0], &link) ?:
	      frd_xdp_prepare(&xdp, k, &link, &cfg->settings.xdp) ?:
	      frd_host_prepare(&host, k, &link, cfg) ?: frd_guard_commit(&guard, &link);
	ret = frd_guard_finish(&guard, frd_xdp_finish(&xdp, frd_host_finish(&host, ret)));
	if (ret)
		return ret;
	frd_warn_incomplete(&link, cfg);
	frd_warn_mistakes(k, &link, cfg);
	return 0;
}

#define FRD_EDIT_TRIES 5

/* Whether the device's addresses or routes may have to change too. */
static bool frd_change_affects_host(const struct frd_change *change)
{
	u64 changed = change->reset | change->cfg.settings.given;

	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (frd_syntax[id].affects_host && changed & BIT_ULL(id))
			return true;
	return change->clear || change->removed.count || change->deletes ||
	       frd_change_rows(change) || change->cfg.bindings;
}

static int frd_check_list(struct frd_kernel *k, const struct frd_device *dev,
			  const struct frd_settings *s, enum frd_setting id)
{
	const struct frd_ifnames *list = frd_setting_ifnames(s, id);
	struct frd_link link;

	for (u32 i = 0; i < list->count; i++)
		if (!frd_ifnames_has(frd_setting_ifnames(&dev->cfg.settings, id), list->names[i]) &&
		    frd_link_lookup(k, list->names[i], &link))
			return frd_complain("%s: %s names no interface: %s", dev->link.name,
					    frd_setting_info[id].name, list->names[i]);
	return 0;
}

/* The module refuses a new name that does not exist in a change, but not in a load. */
static int frd_check_names(struct frd_kernel *k, const struct frd_device *dev,
			   const struct frd_settings *s)
{
	const struct frd_settings *old = &dev->cfg.settings;
	struct frd_link link;

	if (dev->link.underlay_elsewhere)
		return 0;
	if (s->dev[0] && strcmp(s->dev, old->dev) && frd_link_lookup(k, s->dev, &link))
		return frd_complain("%s: dev names no interface: %s", dev->link.name, s->dev);
	return frd_check_list(k, dev, s, FRD_A_SET_FASTPATH) ?:
	       frd_check_list(k, dev, s, FRD_A_SET_XDP);
}

/*
 * The change is first made to a copy, whose errors can name valid values. One
 * that a single message cannot hold is then made by loading that copy, or is
 * refused with -ESTALE if that would undo what happened to the device meanwhile.
 */
static int frd_edit(struct frd_kernel *k, struct frd_device *dev, struct frd_draft *draft)
{
	const struct frd_change *change = &draft->change;
	bool reload = change->cfg.bindings || frd_change_rows(change) > FRD_NEST_RULES;
	bool update_host = dev->link.mark && frd_change_affects_host(change);
	struct frd_host host = {};
	struct frd_xdp xdp = {};
	int ret = 0;

	if (reload && frd_check_names(k, dev, &change->cfg.settings))
		return -1;
	if ((reload || update_host) && dev->state.bindings && frd_device_get_bindings(k, dev))
		return -1;
	frd_draft_apply(draft, &dev->cfg);
	if (frd_draft_report(draft) || (reload && frd_device_stage(k, &dev->link, &dev->cfg)))
		return -1;
	if ((change->reset | change->cfg.settings.given) & BIT_ULL(FRD_A_SET_XDP))
		ret = frd_xdp_prepare(&xdp, k, &dev->link, &dev->cfg.settings.xdp);
	if (!ret && update_host)
		ret = frd_host_prepare(&host, k, &dev->link, &dev->cfg);
	if (!ret)
		ret = reload ? frd_device_commit_over(k, &dev->link, dev->state.generation) :
			       frd_device_set(k, &dev->link, change);
	ret = frd_xdp_finish(&xdp, frd_host_finish(&host, ret));
	/* A device with bindings lacks nothing, though a copy without them may seem to. */
	if (!ret && !dev->state.bindings)
		frd_warn_incomplete(&dev->link, &dev->cfg);
	if (!ret)
		frd_warn_mistakes(k, &dev->link, update_host ? &dev->cfg : NULL);
	return ret;
}

/* Compares what two rules mean in @mode, however they were written. */
static bool frd_rules_agree(struct frd_rule a, struct frd_rule b, const struct frd_mode *mode)
{
	struct frd_error err;

	if (frd_rule_prepare(&a, mode, &err) || frd_rule_prepare(&b, mode, &err))
		return false;
	a.has_offset = true;
	a.has_mesh = true;
	b.has_offset = true;
	b.has_mesh = true;
	return frd_rule_equal(&a, &b);
}

/* Refuses to delete a rule that has only its IPv6 prefix in common with @given. */
static int frd_check_rule_matches(const struct frd_device *dev, const struct frd_rule *given)
{
	const struct frd_config *cfg = &dev->cfg;

	for (u32 i = 0; given && cfg->settings.mode < __FRD_MODE_MAX && i < cfg->rules.count; i++)
		if (frd_rule_same_ipv6(&cfg->rules.rules[i], given) &&
		    !frd_rules_agree(cfg->rules.rules[i], *given, &frd_modes[cfg->settings.mode]))
			return frd_complain("%s: the rule for %s differs; give its prefix alone",
					    dev->link.name,
					    frd_prefix6_text(&given->ipv6, given->ipv6_len).s);
	return 0;
}

static int frd_edit_named(const struct frd_call *call, const struct frd_rule *given)
{
	struct frd_device dev;
	int ret;

	frd_lock();
	for (int tries = 0; tries < FRD_EDIT_TRIES; tries++) {
		if (frd_device_find(call->k, call->args[0], &dev))
			return -1;
		ret = frd_device_get_rules(call->k, &dev) ?: frd_check_rule_matches(&dev, given) ?:
		      frd_device_get_records(call->k, &dev) ?:
		      frd_edit(call->k, &dev, call->draft);
		frd_device_release(&dev);
		if (ret != -ESTALE)
			return ret;
	}
	return frd_complain("%s: it kept changing meanwhile; try again, or use binding add",
			    dev.link.name);
}

int frd_cmd_set(const struct frd_call *call)
{
	frd_draft_read_words(call->draft, call->count - 1, call->args + 1);
	if (frd_draft_report(call->draft))
		return -1;
	frd_br_name_ask(call->k, call->args[0], &call->draft->change.cfg.settings);
	return frd_edit_named(call, NULL);
}

/* Reads a rule into @set. Returns 1 if @may_be_prefix and that is all there was. */
static int frd_read_rule(const struct frd_call *call, struct frd_ruleset *set, bool may_be_prefix)
{
	struct frd_rule rule = {};
	struct frd_words words;
	struct frd_error err;
	bool prefix;
	int ret;

	frd_words_init(&words, call->count - 1, call->args + 1);
	frd_words_accept(&words, "rule");
	prefix = may_be_prefix && words.end - words.next == 1;
	if (prefix)
		ret = frd_take_prefix6(&words, "the rule's IPv6 prefix", &rule.ipv6,
				       &rule.ipv6_len);
	else
		ret = frd_parse_rule(&words, &rule) ?: frd_parse_end(&words, FRD_STATEMENT_RULE);
	if (!ret && frd_ruleset_add(set, &rule, false, &err))
		ret = frd_words_fail_with(&words, &err);
	return ret ? frd_complain("%s", words.message) : prefix;
}

int frd_cmd_rule_add(const struct frd_call *call)
{
	struct frd_change *change = &call->draft->change;

	change->exclusive = true;
	return frd_read_rule(call, &change->cfg.rules, false) ?: frd_edit_named(call, NULL);
}

int frd_cmd_rule_del(const struct frd_call *call)
{
	struct frd_ruleset *removed = &call->draft->change.removed;
	int prefix = frd_read_rule(call, removed, true);

	return prefix < 0 ? -1 : frd_edit_named(call, prefix ? NULL : removed->rules);
}

static int frd_edit_record(const struct frd_call *call, bool del)
{
	struct frd_change *change = &call->draft->change;
	enum frd_record_kind kind = frd_call_table(call);
	struct frd_words words;
	struct frd_record record;
	struct frd_error err;

	frd_words_init(&words, call->count - 1, call->args + 1);
	frd_words_accept(&words, frd_record_info[kind].name);
	if (frd_parse_record(&words, kind, del, &record) ||
	    frd_parse_end(&words, FRD_STATEMENT_RECORD) ||
	    (!del && frd_record_add(&change->cfg, &record, 0, &err) &&
	     frd_words_fail_with(&words, &err)))
		return frd_complain("%s", words.message);
	change->deleted = record;
	change->deletes = del;
	return frd_edit_named(call, NULL);
}

int frd_cmd_record_add(const struct frd_call *call)
{
	return frd_edit_record(call, false);
}

int frd_cmd_record_del(const struct frd_call *call)
{
	return frd_edit_record(call, true);
}
