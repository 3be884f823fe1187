// SPDX-License-Identifier: GPL-2.0
#include "foreign.h"

#include "grammar/syntax.h"
#include "grammar/write.h"

#define FRD_IPV6_MIN_MTU	1280
#define FRD_ETHERNET_MTU	1500

void frd_give_row(struct frd_draft *draft, const struct frd_field *from, const char *const *row)
{
	bool renamed = from->name && strcmp(from->name, row[0]);
	struct frd_statement statement;
	struct frd_words words;
	int count = 0;

	while (row[count])
		count++;
	frd_words_init(&words, count, (char *const *)row);
	if (frd_parse_statement(&words, &statement) || frd_parse_end(&words, statement.kind))
		frd_draft_note(draft, from->line, 0, "%s%s%s", renamed ? from->name : "",
			       renamed ? ": " : "", words.message);
	/* The grammar's own "default" and "none" would lose the value. */
	else if (statement.kind == FRD_STATEMENT_DEFAULT || statement.kind == FRD_STATEMENT_CLEAR)
		frd_draft_note(draft, from->line, 0, "%s cannot be %s", from->name ?: row[0],
			       frd_quote(row[1]).s);
	else
		frd_draft_add(draft, &statement, from->line);
}

void frd_field_warn_omitted(struct frd_draft *draft, const struct frd_field *field,
			    const char *advice)
{
	frd_file_warn(draft, field->line, "%s does not carry over%s%s",
		      frd_word_text(field->name).s, advice ? "; " : "", advice ?: "");
}

static void frd_give_default(struct frd_draft *draft, const char *tool, enum frd_setting id,
			     u32 value, const char *habit)
{
	const struct frd_settings *s = &draft->change.cfg.settings;

	if (frd_given(s, id))
		return;
	frd_give_number(draft, id, value, 0);
	frd_file_warn(draft, 0, "added %s %s, since %s %s", frd_setting_info[id].name,
		      frd_setting_text(s, id).s, tool, habit);
}

void frd_give_translator_defaults(struct frd_draft *draft, const char *tool)
{
	const struct frd_settings *s = &draft->change.cfg.settings;
	bool siit = s->mode == FRD_MODE_SIIT;

	if (draft->problem_count)
		return;
	frd_give_default(draft, tool, FRD_A_SET_LOWEST_MTU, FRD_IPV6_MIN_MTU,
			 "fragments to that size by default");
	frd_give_default(draft, tool, FRD_A_SET_PATH_MTU,
			 s->lowest_mtu > FRD_ETHERNET_MTU ? s->lowest_mtu : FRD_ETHERNET_MTU,
			 "goes by its interface's MTU; change it if that is another");
	if (siit)
		frd_give_default(draft, tool, FRD_A_SET_ZERO_CHECKSUM, FRD_ZERO_CHECKSUM_DROP,
				 "drops UDP without a checksum by default");
	if (siit && !frd_given(s, FRD_A_SET_ROUTE))
		frd_file_warn(draft, 0,
			      "up routes each eam's IPv4 prefix into the device; if %s is sent other addresses, list them all with route",
			      tool);
	if (s->mode != FRD_MODE_464XLAT)
		return;
	frd_file_warn(draft, 0,
		      "%s has no quota; here a /%u has %u mappings, unless quota and quota-prefix say otherwise",
		      tool, frd_setting_info[FRD_A_SET_QUOTA_PREFIX].fallback,
		      frd_setting_info[FRD_A_SET_QUOTA].fallback);
	frd_file_warn(draft, 0,
		      "%s holds no port back; here a freed one is not reused for %u seconds, unless port-hold says otherwise",
		      tool, frd_setting_info[FRD_A_SET_PORT_HOLD].fallback);
}
