// SPDX-License-Identifier: GPL-2.0
/* "ip link ... type 4rd" */
#include "grammar/describe.h"
#include "grammar/draft.h"
#include "grammar/record.h"
#include "grammar/syntax.h"
#include "grammar/write.h"
#include "iproute2.h"
#include "netlink/state.h"

static void frd_print_help(struct link_util *lu, int argc, char **argv, FILE *out)
{
	fputs("Usage: ... 4rd [ STATEMENT ... ]\n\n", out);
	frd_syntax_help(out, false);
	fputs("Bindings and long tables need 4rdctl.\n", out);
}

static int frd_too_long(void)
{
	return frd_complain("too much for ip's %u-byte request; use 4rdctl set or load",
			    IP_REQUEST_SIZE);
}

/* libmnl does not check for room, so the attributes are made elsewhere first. */
static int frd_put_change(struct nlmsghdr *nlh, const struct frd_change *change)
{
	static u32 buffer[FRD_REQUEST_SIZE / sizeof(u32)];
	struct nlmsghdr *scratch = mnl_nlmsg_put_header(buffer);
	size_t len;

	if (frd_change_rows(change) > FRD_NEST_RULES)
		return frd_too_long();
	frd_attr_put_change(scratch, change);
	len = mnl_nlmsg_get_payload_len(scratch);
	if (NLMSG_ALIGN(nlh->nlmsg_len) + len > IP_REQUEST_SIZE)
		return frd_too_long();
	nlh->nlmsg_len = NLMSG_ALIGN(nlh->nlmsg_len);
	memcpy(mnl_nlmsg_put_extra_header(nlh, len), mnl_nlmsg_get_payload(scratch), len);
	return 0;
}

static int frd_parse_opt(struct link_util *lu, int argc, char **argv, struct nlmsghdr *nlh)
{
	struct frd_draft draft = {};
	int ret;

	if (argc && !strcmp(argv[0], "help")) {
		frd_print_help(lu, argc, argv, stderr);
		return -1;
	}
	frd_draft_read_words(&draft, argc, argv);
	if (draft.change.cfg.bindings) {
		ret = frd_complain("ip cannot carry bindings; use 4rdctl binding add or load");
	} else {
		/* Only for a new device are these words the whole configuration. */
		if (nlh->nlmsg_flags & NLM_F_EXCL)
			frd_draft_resolve(&draft);
		ret = frd_draft_report(&draft) ?: frd_put_change(nlh, &draft.change);
	}
	frd_draft_release(&draft);
	return ret;
}

static u32 frd_print_rules(FILE *out, const struct nlattr *list)
{
	const struct nlattr *item = NULL;
	struct frd_rule rule;
	u32 count = 0;

	for (; (item = frd_attr_next_item(list, item)); count++) {
		frd_attr_get_rule(item, &rule);
		if (is_json_context())
			frd_describe_rule(NULL, &rule);
		else
			frd_write_rule(out, &rule, ' ');
	}
	return count;
}

static void frd_print_link_records(FILE *out, struct rtattr **attrs, const struct frd_settings *s,
				   const struct frd_state *state, enum frd_record_kind kind)
{
	const struct frd_record_info *info = &frd_record_info[kind];
	const struct nlattr *list = (const struct nlattr *)attrs[info->add], *item = NULL;
	u32 left = state->records[kind];

	if (!list || !frd_has_records(s, kind))
		return;
	if (is_json_context())
		frd_json_array(info->plural);
	for (; (item = frd_attr_next_item(list, item)); left--) {
		struct frd_record record = frd_attr_get_record(item, kind);

		if (is_json_context())
			frd_describe_record(NULL, &record);
		else
			fprintf(out, "%s ", frd_record_text(&record).s);
	}
	if (is_json_context())
		frd_json_array_end();
	else if (left)
		fprintf(out, "(%u more %s) ", left, left == 1 ? info->name : info->plural);
}

/* State goes in parentheses, since it is not a statement. */
static void frd_print_state(FILE *out, const struct frd_settings *s,
			    const struct frd_state *state, u32 rules_shown)
{
	const struct frd_ce *self = &state->self;

	if (state->rules > rules_shown)
		fprintf(out, "(%s) ", frd_count_text(state->rules - rules_shown, "more rule").s);
	if (state->reserves > s->reserve_count)
		fprintf(out, "(%s) ", frd_count_text(state->reserves, "reserved range").s);
	if (state->routes > s->route_count)
		fprintf(out, "(%s) ", frd_count_text(state->routes, "route").s);
	if (state->bindings)
		fprintf(out, "(%s) ", frd_count_text(state->bindings, "binding").s);
	if (state->records[FRD_RECORD_STATIC])
		fprintf(out, "(%s) ",
			frd_count_text(state->records[FRD_RECORD_STATIC], "static").s);
	if (s->pref64_auto && s->pref64_len)
		fprintf(out, "(pref64 %s) ", frd_prefix6_text(&s->pref64, s->pref64_len).s);
	if (state->pool_host)
		fprintf(out, "(host address %s) ", frd_ipv4_text(state->pool_host).s);
	if (state->missing[0]) {
		fprintf(out, "(%s) ", state->missing);
	} else if (s->role == FRD_ROLE_CE && !frd_addr6_any(&self->ipv6)) {
		fprintf(out, "(ipv6 %s", frd_ipv6_text(&self->ipv6).s);
		if (self->ipv4_len)
			fprintf(out, " ipv4 %s", frd_ce_ipv4_text(self).s);
		if (self->ports.len)
			fprintf(out, " psid %u/%u", self->ports.psid, self->ports.len);
		fputs(") ", out);
	}
}

static void frd_print_opt(struct link_util *lu, FILE *out, struct rtattr **attrs)
{
	struct frd_settings settings;
	const struct nlattr *rules;
	struct frd_state state;

	if (!attrs)
		return;
	frd_attr_get_settings((const struct nlattr *)attrs[FRD_A_SETTINGS], &settings);
	frd_attr_get_state((const struct nlattr *)attrs[FRD_A_STATE], &state);
	rules = (const struct nlattr *)attrs[FRD_A_RULES];
	if (is_json_context())
		frd_describe_settings(&settings);
	else
		frd_write_settings(out, &settings, ' ');
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		frd_print_link_records(out, attrs, &settings, &state, kind);
	if (!is_json_context()) {
		frd_print_state(out, &settings, &state, frd_print_rules(out, rules));
		return;
	}
	frd_json_array("rules");
	frd_print_rules(out, rules);
	frd_json_array_end();
	frd_json_object("state");
	frd_describe_state(&state, &settings);
	/* A link message may leave out these two lists, so only ip shows their lengths. */
	frd_json_number("reserves", state.reserves);
	frd_json_number("routes", state.routes);
	frd_json_object_end();
}

/* ip looks up a name that starts with a digit. gas needs it quoted; clang quotes it. */
#ifdef __clang__
#define FRD_LINK_UTIL_SYMBOL "4rd_link_util"
#else
#define FRD_LINK_UTIL_SYMBOL "\"4rd_link_util\""
#endif

#pragma GCC visibility push(default)
struct link_util frd_link_util __asm__(FRD_LINK_UTIL_SYMBOL) = {
	.id = FRD_LINK_KIND,
	.maxattr = FRD_A_MAX,
	.parse_opt = frd_parse_opt,
	.print_opt = frd_print_opt,
	.print_help = frd_print_help,
};

#pragma GCC visibility pop
