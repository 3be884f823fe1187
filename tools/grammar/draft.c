// SPDX-License-Identifier: GPL-2.0
#include "draft.h"

#include "cause.h"
#include "record.h"
#include "syntax.h"
#include "util/scan.h"

void frd_draft_note(struct frd_draft *draft, u32 tag, u32 other, const char *format, ...)
{
	struct frd_problem *problem = draft->problems + draft->problem_count;
	struct frd_problem new = { .tag = tag, .other = other };
	va_list args;
	int len = 0;

	if (frd_draft_full(draft))
		return;
	if (draft->item)
		len = sprintf(new.message, "%s %u: ", draft->item, draft->item_number);
	va_start(args, format);
	vsnprintf(new.message + len, sizeof(new.message) - len, format, args);
	va_end(args);

	/* Rules that share a line share a tag, so one fault may be met twice. */
	for (u32 i = 0; i < draft->problem_count; i++)
		if (draft->problems[i].tag == tag &&
		    !strcmp(draft->problems[i].message, new.message))
			return;
	for (; problem > draft->problems && tag && problem[-1].tag > tag; problem--)
		*problem = problem[-1];
	*problem = new;
	draft->problem_count++;
}

static bool frd_find_tagged(const struct frd_config *cfg, u32 tag, int *kind, u32 *index)
{
	for (*kind = 0; *kind < FRD_RECORD_KINDS; ++*kind)
		for (*index = 0; *index < frd_records_count(cfg, *kind); ++*index)
			if (frd_record_tag(cfg, *kind, *index) == tag)
				return true;
	return false;
}

/* How a message names the statement at @tag, between @before and @after. */
static struct frd_text frd_draft_location(const struct frd_draft *draft, u32 tag,
					  const char *before, const char *after)
{
	const struct frd_ruleset *set = draft->device ? &draft->device->rules : NULL;
	struct frd_text text = {};
	u32 index;
	int kind;

	for (u32 i = 0; set && tag >= FRD_TAG_DEVICE && i < set->count; i++)
		if (set->rules[i].tag == tag)
			snprintf(text.s, sizeof(text.s), "%sthe device's rule %.64s%s", before,
				 frd_prefix6_text(&set->rules[i].ipv6, set->rules[i].ipv6_len).s,
				 after);
	if (set && tag >= FRD_TAG_DEVICE && frd_find_tagged(draft->device, tag, &kind, &index)) {
		struct frd_record record = frd_record_at(draft->device, kind, index);

		snprintf(text.s, sizeof(text.s), "%sthe device's %.108s%s", before,
			 frd_record_text(&record).s, after);
	}
	if (!tag || tag >= FRD_TAG_DEVICE)
		return text;
	if (draft->path)
		snprintf(text.s, sizeof(text.s), "%sline %u%s", before, tag, after);
	else
		snprintf(text.s, sizeof(text.s), "%s%.32s %.80s%s", before, draft->row[tag - 1],
			 frd_word_text(draft->row[tag]).s, after);
	return text;
}

void frd_draft_note_error(struct frd_draft *draft, u32 tag, const struct frd_error *err)
{
	u32 other = err->has_other ? err->other : 0;

	if (err->has_tag)
		tag = err->tag;
	else if (err->setting)
		tag = draft->tags[err->setting == FRD_A_SET_BR_NAME ? FRD_A_SET_BR : err->setting];
	/* In a conflict, what the device has already is not the one at fault. */
	if (err->has_other && tag >= FRD_TAG_DEVICE && other < FRD_TAG_DEVICE) {
		tag = other;
		other = err->tag;
	}
	frd_draft_note(draft, tag, other, "%s%s%s%s%s%s%s",
		       frd_draft_location(draft, !draft->path && err->has_tag ? tag : 0,
					  "", ": ").s,
		       err->what, frd_draft_location(draft, other, " (", ")").s,
		       *err->hint ? "; " : "", err->hint,
		       draft->path ? frd_config_cause(&draft->change.cfg, err).s : "",
		       frd_rfc7600_cause(draft->device ?: &draft->change.cfg, err));
}

static bool frd_setting_equal(const struct frd_settings *a, const struct frd_settings *b,
			      enum frd_setting id)
{
	return !memcmp(frd_setting_value(a, id), frd_setting_value(b, id),
		       frd_setting_info[id].size);
}

/* Whether @statement agrees with an earlier one for the same setting. */
static bool frd_draft_agrees(const struct frd_draft *draft,
			     const struct frd_statement *statement)
{
	const struct frd_settings *old = &draft->change.cfg.settings;
	enum frd_setting id = statement->id, length = frd_syntax[id].length;
	bool same_kind = statement->kind == draft->kinds[id];

	if (statement->kind != FRD_STATEMENT_VALUE)
		return same_kind;
	/* A command line has an order, so it may empty a list and then fill it. */
	if (frd_setting_info[id].kind == FRD_KIND_LIST)
		return same_kind || !draft->path;
	return same_kind && frd_setting_equal(old, &statement->settings, id) &&
	       (!length || frd_setting_equal(old, &statement->settings, length)) &&
	       (id != FRD_A_SET_BR || !strcmp(old->br_name, statement->settings.br_name));
}

static int frd_draft_add_setting(struct frd_draft *draft,
				 const struct frd_statement *statement, u32 tag,
				 struct frd_error *err)
{
	struct frd_settings *s = &draft->change.cfg.settings;
	enum frd_setting id = statement->id;
	u32 earlier = draft->tags[id];

	if (earlier && !frd_draft_agrees(draft, statement)) {
		frd_draft_note(draft, tag, earlier,
			       "%s was already given differently%s; remove one of the two",
			       frd_setting_info[id].name,
			       frd_draft_location(draft, earlier, " (", ")").s);
		return 0;
	}
	if (!frd_routes_agree(s, &statement->settings))
		return frd_fail(err, "this route was already given with another metric",
				"remove one of the two");
	draft->tags[id] = earlier ?: tag;
	draft->kinds[id] = statement->kind;
	if (frd_setting_is_ifnames(id) && frd_setting_ifnames(s, id)->count < FRD_FASTPATHS_MAX)
		draft->ifname_tags[id == FRD_A_SET_XDP][frd_setting_ifnames(s, id)->count] = tag;
	/* A given pref64 and auto take each other's place. */
	if (statement->kind != FRD_STATEMENT_VALUE || id == FRD_A_SET_PREF64)
		draft->change.reset |= frd_setting_mask(id);
	return frd_settings_merge(s, &statement->settings, err);
}

/* A line number does not tell apart two bindings that are on one line. */
static void frd_draft_note_overlap(struct frd_draft *draft, const struct frd_binding *binding,
				   const struct frd_error *err)
{
	struct frd_bindings_cursor cursor = {};
	struct frd_binding old;

	while (frd_bindings_next(draft->change.cfg.bindings, &cursor, &old))
		if (old.ipv4 == binding->ipv4 && frd_portsets_overlap(&old.ports, &binding->ports))
			break;
	frd_draft_note(draft, err->tag, err->other, "%s (line %u: %s psid %u/%u b4 %s); %s",
		       err->what, err->other, frd_ipv4_text(old.ipv4).s, old.ports.psid,
		       old.ports.len, frd_ipv6_text(&old.b4).s, err->hint);
}

/* A command line may empty a table and then fill it, but not the other way round. */
static int frd_draft_clear(struct frd_draft *draft, int table, struct frd_error *err)
{
	const struct frd_config *cfg = &draft->change.cfg;
	u32 count = cfg->rules.count;

	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		if (frd_record_info[kind].add == table)
			count = frd_records_count(cfg, kind);
	draft->change.clear |= BIT_ULL(table);
	return count ? frd_fail(err, "none comes after statements of its table",
				"put it before them") : 0;
}

void frd_draft_add(struct frd_draft *draft, struct frd_statement *statement, u32 tag)
{
	struct frd_config *cfg = &draft->change.cfg;
	struct frd_error err;
	int ret;

	if (statement->kind == FRD_STATEMENT_BINDING) {
		statement->binding.tag = tag;
		ret = frd_config_add_binding(cfg, &statement->binding, &err);
	} else if (statement->kind == FRD_STATEMENT_RULE) {
		statement->rule.tag = tag;
		ret = frd_ruleset_add(&cfg->rules, &statement->rule, false, &err);
	} else if (statement->kind == FRD_STATEMENT_RECORD) {
		ret = frd_record_add(cfg, &statement->record, tag, &err);
	} else if (statement->kind == FRD_STATEMENT_CLEAR) {
		ret = frd_draft_clear(draft, statement->table, &err);
	} else {
		ret = frd_draft_add_setting(draft, statement, tag, &err);
	}
	if (ret == -EEXIST && statement->kind == FRD_STATEMENT_BINDING && err.other == tag)
		frd_draft_note_overlap(draft, &statement->binding, &err);
	else if (ret)
		frd_draft_note_error(draft, tag, &err);
}

void frd_draft_check_end(struct frd_draft *draft, const struct frd_reader *reader)
{
	if (!draft->problem_count && frd_reader_cut_line(reader))
		frd_draft_note(draft, frd_reader_cut_line(reader), 0,
			       "the file ends inside this line, at a multiple of 4096 bytes; is it truncated? If not, end the line");
}

void frd_draft_read_lines(struct frd_draft *draft, struct frd_reader *reader)
{
	struct frd_statement statement;
	struct frd_words words;
	u32 line;
	int ret;

	while ((ret = frd_reader_next(reader, &words, &line)) > 0 && !frd_draft_full(draft)) {
		draft->has_content = true;
		if (frd_parse_statement(&words, &statement) ||
		    frd_parse_end(&words, statement.kind)) {
			frd_draft_note(draft, line, 0, "%s", words.message);
			draft->unparsed |= BIT_ULL(statement.id);
		} else {
			frd_draft_add(draft, &statement, line);
		}
	}
	if (ret < 0)
		frd_draft_note(draft, line, 0, "%s", words.message);
	draft->aborted = ret;
	frd_draft_check_end(draft, reader);
}

void frd_draft_read_statement(struct frd_draft *draft, struct frd_words *words)
{
	u32 tag = words->next - draft->row + 1;
	struct frd_statement statement;

	if (!frd_parse_statement(words, &statement)) {
		frd_draft_add(draft, &statement, tag);
		return;
	}
	/* There is no telling where the next statement starts. */
	frd_draft_note(draft, tag, 0, "%s", words->message);
	draft->aborted = true;
	words->next = words->end;
}

/* The setting can have only one value, so a line with several gives them to its rules. */
static bool frd_row_has_several_brs(int count, char *const *row)
{
	struct in6_addr first = {}, addr;
	bool named = false;

	for (int i = 0; i + 1 < count; i++) {
		if (!frd_word_is(row[i], "br"))
			continue;
		named |= frd_br_name_valid(row[i + 1]);
		if (!frd_scan_ipv6(row[i + 1], &addr))
			continue;
		if (!frd_addr6_any(&first) && !frd_addr6_equal(&first, &addr))
			return true;
		first = addr;
	}
	return named && !frd_addr6_any(&first);
}

void frd_draft_begin_words(struct frd_draft *draft, struct frd_words *words, int count,
			   char *const *row)
{
	draft->row = row;
	frd_words_init(words, count, row);
	words->br_after_rule = frd_row_has_several_brs(count, row) ? FRD_BR_OF_RULE_ONCE :
								     FRD_BR_SETTING;
}

void frd_draft_read_words(struct frd_draft *draft, int count, char *const *row)
{
	struct frd_words words;

	frd_draft_begin_words(draft, &words, count, row);
	while (frd_words_left(&words))
		frd_draft_read_statement(draft, &words);
}

/* The core names any one of the bindings that it refuses; report the first in the file. */
static void frd_draft_drop_bindings(struct frd_draft *draft, struct frd_error *err)
{
	struct frd_config *cfg = &draft->change.cfg;
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding;

	while (frd_bindings_next(cfg->bindings, &cursor, &binding))
		if (binding.tag < err->tag)
			frd_config_check_binding(cfg, &binding, err);
	if (!frd_config_is_lwaftr(cfg) || !(draft->unparsed & BIT_ULL(FRD_A_SET_BR)))
		frd_draft_note_error(draft, 0, err);
	frd_bindings_free(cfg->bindings);
	cfg->bindings = NULL;
}

/* Notes @err and removes its cause, so that the next error shows. False if it cannot. */
static bool frd_draft_drop_cause(struct frd_draft *draft, struct frd_error *err)
{
	struct frd_config *cfg = &draft->change.cfg;
	enum frd_setting id = err->setting;
	u32 index;
	int kind;

	for (u32 i = 0; err->has_tag && i < cfg->rules.count; i++) {
		if (cfg->rules.rules[i].tag == err->tag) {
			frd_draft_note_error(draft, 0, err);
			return !frd_ruleset_del(&cfg->rules, &cfg->rules.rules[i], err);
		}
	}
	if (err->has_tag && frd_find_tagged(cfg, err->tag, &kind, &index)) {
		frd_draft_note_error(draft, 0, err);
		frd_record_del_at(cfg, kind, index);
		return true;
	}
	if (err->has_tag) {
		frd_draft_drop_bindings(draft, err);
		return true;
	}
	frd_draft_note_error(draft, 0, err);
	if (id == FRD_A_SET_ROLE || !(cfg->settings.given & frd_setting_mask(id)))
		return false;
	frd_settings_reset(&cfg->settings, frd_setting_mask(id));
	return true;
}

void frd_draft_resolve(struct frd_draft *draft)
{
	struct frd_error err;

	/* All validation depends on the mode and role; guessing them would add false errors. */
	if (draft->aborted ||
	    draft->unparsed & (BIT_ULL(FRD_A_SET_MODE) | BIT_ULL(FRD_A_SET_ROLE)))
		return;
	while (!frd_draft_full(draft) && frd_config_resolve(&draft->change.cfg, &err))
		if (!frd_draft_drop_cause(draft, &err))
			return;
}

void frd_draft_apply(struct frd_draft *draft, struct frd_config *cfg)
{
	u32 tag = FRD_TAG_DEVICE;
	struct frd_error err;

	for (u32 i = 0; i < cfg->rules.count; i++)
		cfg->rules.rules[i].tag = tag++;
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		for (u32 i = 0; i < frd_records_count(cfg, kind); i++)
			frd_record_set_tag(cfg, kind, i, tag++);
	draft->device = cfg;
	if (frd_change_apply(&draft->change, cfg, &err))
		frd_draft_note_error(draft, 0, &err);
	draft->device = NULL;
}

void frd_draft_require_complete(struct frd_draft *draft)
{
	if (!draft->problem_count && frd_config_is_incomplete(&draft->change.cfg))
		frd_draft_note_error(draft, 0, &draft->change.cfg.missing);
}

int frd_draft_report(const struct frd_draft *draft)
{
	for (u32 i = 0; i < draft->problem_count; i++) {
		const struct frd_problem *problem = &draft->problems[i];

		if (!draft->path)
			frd_complain("%s", problem->message);
		else if (problem->tag)
			fprintf(stderr, "%s:%u: %s\n", draft->path, problem->tag, problem->message);
		else
			fprintf(stderr, "%s: %s\n", draft->path, problem->message);
	}
	if (frd_draft_full(draft))
		frd_complain("stopped after %u errors", FRD_PROBLEMS_MAX);
	return draft->problem_count ? -1 : 0;
}
