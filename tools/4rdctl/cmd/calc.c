// SPDX-License-Identifier: GPL-2.0
#include <stdint.h>

#include "commands.h"
#include "lib/describe.h"
#include "lib/write.h"

/* "to IPV4 [port N]" */
struct frd_question {
	bool asked;
	__be32 ipv4;
	int port;
};

static int frd_calc_read_question(struct frd_words *words, struct frd_question *question)
{
	u16 port;

	if (question->asked)
		return frd_words_fail(words, "to is given twice; once would fit");
	question->asked = true;
	if (frd_take_ipv4(words, "to", &question->ipv4))
		return -1;
	if (!frd_words_accept(words, "port"))
		return 0;
	if (frd_take_port(words, "port", &port))
		return -1;
	question->port = port;
	return 0;
}

static int frd_calc_read(const struct frd_call *call, struct frd_question *question)
{
	struct frd_words words;

	call->draft->row = call->args;
	frd_words_init(&words, call->count, call->args);
	while (frd_words_left(&words)) {
		if (!frd_words_accept(&words, "to"))
			frd_draft_read_statement(call->draft, &words);
		else if (frd_calc_read_question(&words, question))
			return frd_complain("%s", words.message);
	}
	return 0;
}

static int frd_calc_self(struct frd_draft *draft, struct frd_ce *ce)
{
	const struct frd_config *cfg = &draft->change.cfg;

	frd_draft_resolve(draft);
	if (cfg->missing.setting != FRD_A_SET_BR)
		frd_draft_require_complete(draft);
	if (frd_draft_report(draft))
		return -1;
	if (frd_config_is_br(cfg))
		return frd_complain("a relay has no ports of its own; add to IPV4 [port N]");
	if (frd_prefix_is_auto(&cfg->settings))
		return frd_complain("only a live device knows an auto prefix; give prefix IPV6/L");
	if (frd_config_borrows_address(cfg))
		return frd_complain("this B4 uses one of its host's addresses; add prefix IPV6/L");
	*ce = cfg->self;
	return 0;
}

static enum frd_owner frd_calc_bound(const struct frd_bindings *table,
				     const struct frd_question *question, struct frd_ce *ce)
{
	struct frd_bindings_cursor cursor = {};
	const struct frd_entry *entry;
	struct frd_binding binding;
	enum frd_owner owner;

	owner = frd_bindings_find(table, question->ipv4, question->port, &entry);
	/* An entry does not know the length of its PSID, but a walk does. */
	while (owner == FRD_OWNER_FOUND && frd_bindings_next(table, &cursor, &binding))
		if (binding.tag == entry->tag)
			*ce = (struct frd_ce){ binding.b4, binding.ipv4, 32, binding.ports };
	return owner;
}

static int frd_calc_unowned(const struct frd_question *question, enum frd_owner owner)
{
	struct frd_text addr = frd_ipv4_text(question->ipv4);

	if (owner == FRD_OWNER_OUTSIDE)
		return frd_complain("%s belongs to nobody: no rule or binding holds it", addr.s);
	if (question->port == FRD_NO_PORT)
		return frd_complain("%s is shared; add port N", addr.s);
	return frd_complain("port %d of %s belongs to nobody", question->port, addr.s);
}

static int frd_calc_owner(struct frd_draft *draft, const struct frd_question *question,
			  struct frd_ce *ce)
{
	struct frd_config *cfg = &draft->change.cfg;
	struct frd_bindings *table = cfg->bindings;
	enum frd_owner owner = FRD_OWNER_OUTSIDE;
	const struct frd_rule *rule;

	/* Bindings imply their mode, and answer without the role and br of a device. */
	if (table && !frd_given(&cfg->settings, FRD_A_SET_MODE))
		*(u32 *)frd_setting_give(&cfg->settings, FRD_A_SET_MODE) = FRD_MODE_LW4O6;
	if (table && frd_modes[cfg->settings.mode].peers == FRD_PEERS_BINDINGS) {
		owner = frd_calc_bound(table, question, ce);
		frd_bindings_free(table);
		cfg->bindings = NULL;
	}
	frd_draft_resolve(draft);
	if (frd_draft_report(draft))
		return -1;
	if (cfg->rules.count)
		owner = frd_ruleset_find(&cfg->rules, cfg->settings.iid, question->ipv4,
					 question->port, &rule, ce);
	return owner == FRD_OWNER_FOUND ? 0 : frd_calc_unowned(question, owner);
}

static void frd_calc_print(const struct frd_ce *ce)
{
	if (ce->ipv4_len)
		printf("ipv4 %s\npsid %u\npsid_len %u\n", frd_ce_ipv4_text(ce).s, ce->ports.psid,
		       ce->ports.len);
	printf("ipv6 %s\n", frd_ipv6_text(&ce->ipv6).s);
	if (ce->ipv4_len) {
		fputs("ports", stdout);
		frd_write_ports(stdout, &ce->ports, UINT32_MAX);
		putchar('\n');
	}
}

int frd_cmd_calc(const struct frd_call *call)
{
	struct frd_question question = { .port = FRD_NO_PORT };
	struct frd_ce ce = {};

	if (frd_calc_read(call, &question))
		return -1;
	if (question.asked ? frd_calc_owner(call->draft, &question, &ce) :
			     frd_calc_self(call->draft, &ce))
		return -1;
	if (call->json) {
		frd_json_object(NULL);
		frd_describe_ce(&ce);
		frd_json_object_end();
	} else {
		frd_calc_print(&ce);
	}
	return 0;
}
