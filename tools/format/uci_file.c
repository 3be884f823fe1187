// SPDX-License-Identifier: GPL-2.0
#include "uci_file.h"

#define FRD_UCI_SIZE_MAX	(1024 << 10)
#define FRD_UCI_WORDS_MAX	3
#define FRD_UCI_NAME_CHARS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

/* @out trails @at, so that words lose their quotes in place. */
struct frd_uci_scan {
	struct frd_draft *draft;
	char *at, *out;
	u32 line;
	bool started, wanted;
};

/* Quotes and backslashes are as in a shell. */
static int frd_uci_word(struct frd_uci_scan *scan)
{
	u32 line = scan->line;
	char quote = '\0', c;

	while ((c = *scan->at) && (quote || !strchr(" \t\n#;", c))) {
		bool escaped = c == '\\' && quote != '\'' && scan->at[1];

		scan->at += escaped;
		c = *scan->at++;
		scan->line += c == '\n';
		if (!escaped && (quote ? c == quote : c == '\'' || c == '"'))
			quote = quote ? '\0' : c;
		else if (!escaped || c != '\n')
			*scan->out++ = c;
	}
	*scan->out++ = '\0';
	return quote ? frd_file_stop(scan->draft, line, "a quote is never closed") : 0;
}

/* Returns how many words the next statement has, or -1. */
static int frd_uci_split(struct frd_uci_scan *scan, char **row)
{
	u32 line = scan->line;
	int count = 0;

	for (;;) {
		scan->at += strspn(scan->at, " \t");
		if (*scan->at == '#')
			scan->at = strchrnul(scan->at, '\n');
		if (strchr("\n;", *scan->at))
			break;
		/* The words are not quoted in the message, since the file holds passwords. */
		if (count == FRD_UCI_WORDS_MAX)
			return frd_file_stop(scan->draft, line,
					     "the statement has too many words; is a quote missing?");
		row[count++] = scan->out;
		if (frd_uci_word(scan))
			return -1;
	}
	scan->line += *scan->at == '\n';
	scan->at += !!*scan->at;
	return count;
}

static bool frd_uci_is(const char *word, const char *keyword)
{
	return !strcmp(word, keyword) || (*word == *keyword && !word[1]);
}

static int frd_uci_statement(struct frd_uci_scan *scan, struct frd_vec *items)
{
	char *row[FRD_UCI_WORDS_MAX] = { "", "", "" };
	u32 line = scan->line;
	int count = frd_uci_split(scan, row);
	struct frd_uci_item item = { { row[1], row[2], line }, .kind = FRD_UCI_OPTION };

	if (count <= 0 || (count == 2 && frd_uci_is(row[0], "package")))
		return count < 0 ? -1 : 0;
	if (frd_uci_is(row[0], "config")) {
		item = (struct frd_uci_item){ { row[2], .line = line }, .kind = FRD_UCI_SECTION };
		scan->started = true;
		scan->wanted = !strcmp(row[1], "interface");
	} else if (frd_uci_is(row[0], "list")) {
		item.kind = FRD_UCI_LIST;
	} else if (!frd_uci_is(row[0], "option")) {
		return frd_file_stop(scan->draft, line,
				     "UCI has no statement %s; expected config, option or list",
				     frd_quote(row[0]).s);
	}
	if (!scan->started)
		return frd_file_stop(scan->draft, line, "%s comes before any config", row[0]);
	if (!*row[1] || item.field.name[strspn(item.field.name, FRD_UCI_NAME_CHARS)])
		return frd_file_stop(scan->draft, line,
				     "%s has no valid name; expected letters, digits and _",
				     row[0]);
	/* To UCI, an empty value is none. */
	if (!scan->wanted || (item.field.text && !*item.field.text))
		return 0;
	return frd_vec_add(items, &item) ? frd_file_stop(scan->draft, 0, "out of memory") : 0;
}

int frd_uci_file_read(struct frd_uci_file *file, struct frd_draft *draft,
		      struct frd_reader *reader)
{
	struct frd_uci_scan scan = { .draft = draft, .line = 1 };
	const struct frd_uci_item end = { .kind = FRD_UCI_END };
	struct frd_chunk chunk;
	size_t size = 0;
	u32 line = 0;

	/* Only the pages that are written take memory. */
	file->text = calloc(1, FRD_UCI_SIZE_MAX + 3);
	if (!file->text)
		return frd_file_stop(draft, 0, "out of memory");
	scan.out = file->text;
	scan.at = file->text + 2;
	while (frd_file_chunk(draft, reader, &chunk, &line)) {
		if (size + chunk.len > FRD_UCI_SIZE_MAX)
			return frd_file_stop(draft, line,
					     "the file is too large; expected at most 1 MiB");
		memcpy(scan.at + size, chunk.text, chunk.len);
		size += chunk.len;
	}
	while (!draft->aborted && *scan.at)
		frd_uci_statement(&scan, &file->items);
	if (frd_vec_add(&file->items, &end))
		frd_file_stop(draft, 0, "out of memory");
	return draft->aborted ? -1 : 0;
}

void frd_uci_file_free(struct frd_uci_file *file)
{
	free(file->text);
	frd_vec_free(&file->items);
}

const char *frd_uci_value(const struct frd_uci_item *section, const char *name)
{
	const char *value = "";

	for (const struct frd_uci_item *item = section + 1; frd_uci_in_section(item); item++)
		if (item->kind == FRD_UCI_OPTION && !strcmp(item->field.name, name))
			value = item->field.text;
	return value;
}
