// SPDX-License-Identifier: GPL-2.0
/* check: whether a file is valid, without a device. */
#include "commands.h"
#include "diagnose/diagnose.h"
#include "grammar/capacity.h"
#include "grammar/cause.h"
#include "grammar/describe.h"
#include "grammar/record.h"
#include "grammar/write.h"
#include "util/relay.h"

static void frd_check_json(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	frd_json_object(NULL);
	frd_json_string("file", draft->path);
	frd_json_bool("valid", !draft->problem_count);
	frd_json_array("errors");
	for (u32 i = 0; i < draft->problem_count; i++) {
		const struct frd_problem *problem = &draft->problems[i];

		frd_json_object(NULL);
		if (problem->tag)
			frd_json_number("line", problem->tag);
		if (problem->other)
			frd_json_number("other_line", problem->other);
		frd_json_string("message", problem->message);
		frd_json_object_end();
	}
	frd_json_array_end();
	if (!draft->problem_count) {
		frd_json_object("settings");
		frd_describe_settings(&cfg->settings);
		frd_json_object_end();
		frd_json_number("rules", cfg->rules.count);
		frd_json_number("bindings", frd_config_binding_count(cfg));
		for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
			if (frd_has_records(&cfg->settings, kind))
				frd_json_number(frd_record_info[kind].plural,
						frd_records_count(cfg, kind));
		if (cfg->deterministic.ratio)
			frd_describe_plan("ranges", &cfg->deterministic);
		if (cfg->settings.port_block)
			frd_json_number("max_blocks",
					frd_pools_capacity(cfg, cfg->settings.port_block));
	}
	frd_json_object_end();
}

static void frd_check_text(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	printf("%s: valid; mode %s, role %s", draft->path, cfg->mode->name,
	       frd_setting_text(&cfg->settings, FRD_A_SET_ROLE).s);
	if (!frd_config_is_aftr(cfg) &&
	    (!frd_translates(cfg->mode) || cfg->mode->peers == FRD_PEERS_RULES))
		printf(", %s, %s", frd_count_text(cfg->rules.count, "rule").s,
		       frd_count_text(frd_config_binding_count(cfg), "binding").s);
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		if (frd_has_records(&cfg->settings, kind))
			printf(", %s", frd_count_text(frd_records_count(cfg, kind),
						      frd_record_info[kind].name).s);
	if (cfg->deterministic.ratio)
		printf("; %s", frd_plan_text(&cfg->deterministic).s);
	if (cfg->settings.port_block)
		printf("; %s", frd_count_text(frd_pools_capacity(cfg, cfg->settings.port_block),
					      cfg->settings.deterministic ? "overflow block" :
									    "port block").s);
	putchar('\n');
}

/* The most ports that blocks or a deterministic range let one subscriber have, or 0 without. */
static u32 frd_subscriber_ports(const struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;

	if (s->deterministic && !frd_pools_capacity(cfg, s->port_block))
		return cfg->deterministic.size;
	return cfg->deterministic.size + FRD_BLOCKS_MAX * s->port_block;
}

static void frd_check_quota(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;
	const struct frd_settings *s = &cfg->settings;
	u32 least = cfg->deterministic.size ?: s->port_block, most = frd_subscriber_ports(cfg);
	u32 line = draft->tags[FRD_A_SET_QUOTA];
	u64 ports = s->deterministic ? 0 : frd_pools_capacity(cfg, 1);

	if (ports && s->quota > ports)
		frd_file_warn(draft, line,
			      "quota %u is more than the pool's %s, so one subscriber can take them all",
			      s->quota, frd_count_text(ports, "port").s);
	else if (s->quota < least)
		frd_file_warn(draft, line,
			      "quota %u is less than the %u ports of a %s, so no subscriber can use them all",
			      s->quota, least, s->deterministic ? "deterministic range" : "block");
	/* Each port serves three protocols. */
	else if (line && most && s->quota > 3 * most)
		frd_file_warn(draft, line,
			      "quota %u cannot be reached, since a subscriber has at most %s",
			      s->quota, frd_count_text(most, "port").s);
}

static void frd_check_blocks(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;
	const struct frd_pool *pool = cfg->pools.items;
	u32 size = cfg->settings.port_block;

	for (u32 i = 0; size && !cfg->settings.deterministic && i < cfg->pools.count; i++, pool++)
		if (!frd_pool_capacity(cfg, pool, size))
			frd_file_warn(draft, pool->tag,
				      "port-block %u is more than the ports of one address, so pool %s is unused",
				      size, frd_pool_text(pool).s);
}

static void frd_check_local(const struct frd_draft *draft)
{
	const struct frd_settings *s = &draft->change.cfg.settings;

	if (frd_local_is_iid(s) && !frd_given(s, FRD_A_SET_PREFIX))
		frd_file_warn(draft, draft->tags[FRD_A_SET_LOCAL],
			      "local %s is an interface ID; add a prefix to join it to",
			      frd_ipv6_text(&s->local).s);
}

static void frd_check_ea_lens(const struct frd_draft *draft)
{
	const struct frd_ruleset *set = &draft->change.cfg.rules;
	const struct frd_rule *rule = set->rules;

	for (u32 i = 0; i < set->count; i++, rule++)
		if (frd_rule_likely_ea_len(rule))
			frd_file_warn(draft, rule->tag,
				      "'ea-len %u' gives each CE a /%u; if it is the PSID's length, write ea-len %u",
				      rule->ea_len, rule->calc.ipv4_len,
				      frd_rule_likely_ea_len(rule));
}

static void frd_check_rfc7600(const struct frd_draft *draft)
{
	const struct frd_settings *s = &draft->change.cfg.settings;

	if (s->mode == FRD_MODE_4RD && frd_4rd_has_tag(&s->br))
		frd_file_warn(draft, draft->tags[FRD_A_SET_BR],
			      "br has the tag of RFC 7600, which is mode 4rd-u and not mode 4rd");
}

int frd_cmd_check(const struct frd_call *call)
{
	struct frd_draft *draft = call->draft;
	const struct frd_format *format;
	int ret;

	format = frd_file_read(draft, call->args[0], call->from);
	frd_file_resolve(draft, format);
	if (format == &frd_format_conf || format->foreign)
		frd_draft_require_complete(draft);
	else
		frd_file_warn_incomplete(draft);
	ret = frd_draft_report(draft);
	if (!ret && FRD_WITH_RELAY) {
		frd_check_quota(draft);
		frd_check_blocks(draft);
	}
	if (!ret) {
		frd_check_local(draft);
		frd_check_ea_lens(draft);
		frd_check_rfc7600(draft);
		frd_warn_file(&draft->change.cfg, draft->path);
	}
	if (call->json)
		frd_check_json(draft);
	else if (!ret)
		frd_check_text(draft);
	return ret;
}
