// SPDX-License-Identifier: GPL-2.0
#include "format.h"

#include "csv.h"
#include "csv_columns.h"
#include "foreign.h"
#include "grammar/describe.h"
#include "grammar/write.h"
#include "recognise.h"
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

const struct frd_format frd_format_jool = {
	.name = "jool",
	.title = "Jool's configuration",
	.content = "settings",
	.read = FRD_RELAY_ONLY(frd_jool_read),
	.foreign = true,
	.has_parts = true,
};

const struct frd_format frd_format_tayga = {
	.name = "tayga",
	.title = "Tayga's configuration",
	.content = "prefix or map",
	.read = FRD_RELAY_ONLY(frd_tayga_read),
	.foreign = true,
};

const struct frd_format frd_format_uci = {
	.name = "uci",
	.title = "OpenWrt's network configuration",
	.content = "interface with proto map, dslite, ipip6, 464xlat or 4rd",
	.read = frd_uci_read,
	.foreign = true,
	.has_parts = true,
};

static const struct frd_format *const frd_formats[] = {
	&frd_format_conf, &frd_format_csv, &frd_format_json, &frd_format_snabb,
	&frd_format_jool, &frd_format_tayga, &frd_format_uci,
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
	const char *colon = strchrnul(name ?: "", ':');
	const struct frd_format *format;
	char word[16] = "";

	if (name)
		snprintf(word, sizeof(word), "%.*s", (int)(colon - name), name);
	format = frd_format_find(word);
	if (format && ((*colon && !format->has_parts) || (to_write && format->foreign)))
		format = NULL;
	/* The command refuses a format that is left out: asking for it is no wrong usage. */
	if (format && (format->write || !format->read || !to_write))
		return format;
	frd_complain("%s %s %s; expected %s", to_write ? "--to" : "--from",
		     name ? "cannot be" : "has no", name ? frd_quote(name).s : "value",
		     to_write ? "conf, csv or json" : "conf, csv, json, snabb, jool, tayga or uci");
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

/* Looks for another tool's lines in a file that looks like @format, unless it has one of ours. */
static const struct frd_sign *frd_format_sign(const char *head, const struct frd_format *format)
{
	const struct frd_sign *sign = NULL;
	char line[FRD_LINE_MAX + 1];
	bool inside = false;

	if (format == &frd_format_json && strstr(head, "ietf-softwire"))
		return NULL;
	while (*head) {
		const char *at;

		head = frd_copy_line(head, line);
		at = frd_skip_comments(line, &inside);
		if (format == &frd_format_conf && *at)
			*strchrnul(at, '#') = '\0';
		if (format == &frd_format_conf && !strncasecmp(at, "mode ", 5))
			return NULL;
		sign = sign ?: frd_sign_find(at, format);
	}
	return sign;
}

/* Returns the format to read the file in, or NULL after saying what it is. */
static const struct frd_format *frd_format_recognise(struct frd_draft *draft, const char *head)
{
	const struct frd_format *format = frd_format_detect(head);
	const struct frd_sign *sign = frd_format_sign(head, format);

	if (!sign)
		return format;
	if (!sign->format || !draft->converting) {
		frd_sign_refuse(draft, sign);
		return NULL;
	}
	frd_file_warn(draft, 0, "this looks like %s, and is read as with --from %s",
		      sign->format->title, sign->format->name);
	return sign->format;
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
	format = format ?: frd_format_recognise(draft, head ?: "");
	if (!head)
		frd_file_stop(draft, 0, "%s", words.message);
	else if (format && !format->read)
		frd_file_stop(draft, 0, "reading %s " FRD_LEFT_OUT, format->title);
	else if (format)
		format->read(draft, reader);
	format = format ?: &frd_format_conf;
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
