// SPDX-License-Identifier: GPL-2.0
#include "format.h"

#include "csv.h"
#include "csv_columns.h"
#include "grammar/describe.h"
#include "grammar/write.h"
#include "rfc8676.h"
#include "snabb.h"
#include "sorted.h"
#include "util/relay.h"

static void frd_conf_binding(const struct frd_binding *binding)
{
	frd_write_binding(stdout, binding, '\n');
}

static int frd_conf_write(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	if (cfg->bindings && cfg->bindings->own_br_users &&
	    !frd_given(&cfg->settings, FRD_A_SET_BR))
		frd_file_warn(draft, 0, "no br address is known for %s; add br IPV6 to the output",
			      frd_count_text(cfg->bindings->own_br_users, "binding").s);
	frd_write_settings(stdout, &cfg->settings, '\n');
	for (u32 i = 0; i < cfg->rules.count; i++)
		frd_write_rule(stdout, &cfg->rules.rules[i], '\n');
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		frd_print_records(cfg, kind, false, NULL);
	return frd_print_sorted(cfg, false, frd_conf_binding);
}

const struct frd_format frd_format_conf = {
	.name = "conf",
	.title = "conf",
	.content = "statements",
	.read = frd_draft_read_lines,
	.write = frd_conf_write,
};

const struct frd_format frd_format_csv = {
	.name = "csv",
	.title = "CSV",
	.content = "bindings or rules",
	.read = FRD_RELAY_ONLY(frd_csv_read),
	.write = FRD_RELAY_ONLY(frd_csv_write),
};

const struct frd_format frd_format_json = {
	.name = "json",
	.title = "JSON",
	.content = "binding-table, algo-instance or softwire interface",
	.read = FRD_RELAY_ONLY(frd_rfc8676_read),
	.write = FRD_RELAY_ONLY(frd_rfc8676_write),
};

const struct frd_format frd_format_snabb = {
	.name = "snabb",
	.title = "Snabb configuration",
	.content = "binding-table",
	.read = FRD_RELAY_ONLY(frd_snabb_read),
};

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

	/* The command refuses a format that is left out: asking for it is no wrong usage. */
	if (format && (format->write || !format->read || !to_write))
		return format;
	frd_complain("%s %s %s; expected %s", to_write ? "--to" : "--from",
		     name ? "cannot be" : "has no", name ? frd_quote(name).s : "value",
		     to_write ? "conf, csv or json" : "conf, csv, json or snabb");
	return NULL;
}

/* Copies the line at @at into @line, with plain blanks, and returns the next. */
static const char *frd_copy_line(const char *at, char *line)
{
	size_t len = strcspn(at, "\r\n");

	snprintf(line, FRD_LINE_MAX + 1, "%.*s", (int)len, at);
	while (*line)
		line = frd_blank_to_spaces(line);
	return at + len + !!at[len];
}

/* Steps over blanks and every format's comments; @inside one that spans lines. */
static const char *frd_skip_comments(const char *at, bool *inside)
{
	for (;; at += 2) {
		at = *inside ? strstr(at, "*/") : at + strspn(at, " \t");
		if (!at || *at == '#' || !strncmp(at, "//", 2))
			return "";
		if (!*inside && strncmp(at, "/*", 2))
			return at;
		*inside = !*inside;
	}
}

static const struct frd_format *frd_format_by_first_line(const char *at)
{
	/* A title may start with a bracket too. */
	if (*at == '{' || (*at == '[' && strchr(" \t{]", at[1])))
		return &frd_format_json;
	if (!strncasecmp(at, "softwire-", 9) && strchr("{", at[strcspn(at, "{,;")]))
		return &frd_format_snabb;
	return NULL;
}

/* Judges by the first lines. Returns conf unless they look like another format. */
static const struct frd_format *frd_format_detect(const char *head)
{
	u32 lines = 0, separated = 0;
	char line[FRD_LINE_MAX + 1];
	struct frd_header header;
	bool inside = false;

	while (*head && lines < FRD_TITLE_LINES_MAX) {
		const char *at;

		head = frd_copy_line(head, line);
		at = frd_skip_comments(line, &inside);
		if (!*at)
			continue;
		if (!lines++ && frd_format_by_first_line(at))
			return frd_format_by_first_line(at);
		*strchrnul(at, '#') = '\0';
		frd_header_read(&header, line);
		if (frd_header_complete(&header))
			return &frd_format_csv;
		at = strpbrk(at, ",;");
		separated += at && at[1];
	}
	/* Probably CSV with a bad header, for which the CSV reader has a better error. */
	return separated * 2 > lines && lines > 1 ? &frd_format_csv : &frd_format_conf;
}

const struct frd_format *frd_file_read(struct frd_draft *draft, const char *path,
				       const struct frd_format *format)
{
	struct frd_reader *reader = frd_reader_open(path);
	struct frd_words words;
	const char *head;

	draft->path = path;
	if (!reader) {
		frd_file_unopened(draft);
		return &frd_format_conf;
	}
	head = frd_reader_head(reader, &words);
	format = format ?: frd_format_detect(head ?: "");
	if (!head)
		frd_file_stop(draft, 0, "%s", words.message);
	else if (!format->read)
		frd_file_stop(draft, 0, "reading %s " FRD_LEFT_OUT, format->title);
	else
		format->read(draft, reader);
	frd_reader_close(reader);
	draft->item = NULL;

	/* A failed export leaves an empty file, and loading it would drop every subscriber. */
	if (!draft->has_content && !draft->problem_count)
		frd_file_stop(draft, 0, "the file has no %s; expected at least one",
			      format->content);
	return format;
}

void frd_file_resolve(struct frd_draft *draft, const struct frd_format *format)
{
	static const struct in6_addr placeholder = { .s6_addr = { 0x20, 0x01, 0x0d, 0xb8 } };
	struct frd_settings *s = &draft->change.cfg.settings;
	bool lacks_br = format != &frd_format_conf && s->mode == FRD_MODE_LW4O6 &&
		      s->role == FRD_ROLE_BR && !frd_given(s, FRD_A_SET_BR);

	if (lacks_br)
		*(struct in6_addr *)frd_setting_give(s, FRD_A_SET_BR) = placeholder;
	frd_draft_resolve(draft);
	if (lacks_br)
		frd_settings_reset(s, BIT_ULL(FRD_A_SET_BR));
}

void frd_file_warn_incomplete(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	if (!draft->problem_count && frd_config_is_incomplete(cfg))
		frd_file_warn(draft, 0, "by itself this can pass no traffic: %s",
			      frd_error_text(&cfg->missing).s);
}
