// SPDX-License-Identifier: GPL-2.0
#include "format.h"

#include "grammar/syntax.h"
#include "util/progress.h"

#define FRD_WARNINGS_MAX 64

static const struct frd_format *const frd_formats[] = {
	&frd_format_conf, &frd_format_csv, &frd_format_json, &frd_format_snabb,
};

const struct frd_format *frd_format_find(const char *name)
{
	for (u32 i = 0; i < ARRAY_SIZE(frd_formats); i++)
		if (frd_word_is(name, frd_formats[i]->name))
			return frd_formats[i];
	return NULL;
}

const struct frd_format *frd_format_named(const char *name, bool to_write)
{
	const struct frd_format *format = name ? frd_format_find(name) : NULL;

	if (format && (format->write || !to_write))
		return format;
	frd_complain("%s %s %s; expected %s", to_write ? "--to" : "--from",
		     name ? "cannot be" : "has no", name ? frd_quote(name).s : "value",
		     to_write ? "conf, csv or json" : "conf, csv, json or snabb");
	return NULL;
}

int frd_file_stop(struct frd_draft *draft, u32 line, const char *message)
{
	frd_draft_note(draft, line, 0, "%s", message);
	draft->cut_short = true;
	return -1;
}

bool frd_file_piece(struct frd_draft *draft, struct frd_reader *reader, struct frd_piece *piece,
		    u32 *line)
{
	struct frd_words words;
	u32 found;
	int ret;

	draft->cut_short |= frd_draft_full(draft);
	if (draft->cut_short)
		return false;
	ret = frd_reader_piece(reader, piece, &words, &found);
	if (ret < 0)
		frd_file_stop(draft, found, words.message);
	*line = found ?: *line;
	return ret > 0;
}

const struct frd_format *frd_file_read(struct frd_draft *draft, const char *path,
				       const struct frd_format *format)
{
	struct frd_reader *reader = frd_reader_open(path);
	struct frd_words words;
	const char *head;

	draft->path = path;
	if (!reader) {
		frd_file_stop(draft, 0, strerror(errno));
		return &frd_format_conf;
	}
	head = frd_reader_head(reader, &words);
	format = format ?: frd_format_detect(head ?: "");
	if (head)
		format->read(draft, reader);
	else
		frd_file_stop(draft, 0, words.message);
	frd_reader_close(reader);
	draft->item = NULL;

	/* This is what a failed export leaves, and loading it would cut everybody off. */
	if (!draft->has_content && !draft->problem_count) {
		frd_words_fail(&words, "the file has no %s; expected at least one",
			       format->content);
		frd_file_stop(draft, 0, words.message);
	}
	return format;
}

void frd_file_resolve(struct frd_draft *draft, const struct frd_format *format)
{
	static const struct in6_addr stand_in = { .s6_addr = { 0x20, 0x01, 0x0d, 0xb8 } };
	struct frd_settings *s = &draft->change.cfg.settings;
	bool excuse = format != &frd_format_conf && s->mode == FRD_MODE_LW4O6 &&
		      s->role == FRD_ROLE_BR && !frd_given(s, FRD_A_SET_BR);

	if (excuse)
		*(struct in6_addr *)frd_setting_give(s, FRD_A_SET_BR) = stand_in;
	frd_draft_resolve(draft);
	if (excuse)
		frd_settings_reset(s, BIT_ULL(FRD_A_SET_BR));
}

void frd_file_warn_incomplete(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	if (!draft->problem_count && frd_config_is_incomplete(cfg))
		frd_file_warn(draft, 0, "by itself this can pass no traffic: %s",
			      frd_error_text(&cfg->missing).s);
}

void frd_file_warn(const struct frd_draft *draft, u32 line, const char *format, ...)
{
	static char said[FRD_WARNINGS_MAX + 1][FRD_MESSAGE_SIZE];
	static u32 count;
	va_list args;

	if (count > FRD_WARNINGS_MAX)
		return;
	va_start(args, format);
	vsnprintf(said[count], sizeof(said[count]), format, args);
	va_end(args);
	for (u32 i = 0; i < count; i++)
		if (!strcmp(said[i], said[count]))
			return;

	frd_progress_clear();
	if (count == FRD_WARNINGS_MAX)
		frd_complain("stopped warning after %u warnings", FRD_WARNINGS_MAX);
	else if (line)
		fprintf(stderr, "%s:%u: warning: %s\n", draft->path, line, said[count]);
	else
		fprintf(stderr, "%s: warning: %s\n", draft->path, said[count]);
	count++;
}

void frd_file_warn_lost(const struct frd_draft *draft, const struct frd_format *to, u64 carried)
{
	const struct frd_bindings *table = draft->change.cfg.bindings;

	carried |= BIT_ULL(FRD_A_SET_MODE) | BIT_ULL(FRD_A_SET_ROLE);
	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (frd_setting_listed(&draft->change.cfg.settings, id) && !(carried & BIT_ULL(id)))
			frd_file_warn(draft, draft->tags[id], "%s does not carry over to %s",
				      frd_setting_info[id].name, to->title);
	if (table && table->timed)
		frd_file_warn(draft, 0, "lifetime does not carry over to %s, so %s would never expire",
			      to->title, frd_count_text(table->timed, "binding").s);
}
