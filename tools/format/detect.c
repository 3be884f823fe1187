// SPDX-License-Identifier: GPL-2.0
/* Which format a file is in, by its first lines. */
#include "csv_columns.h"
#include "format.h"

/* Copies the line at @at into @line, with plain blanks, and returns the next. */
static const char *frd_copy_line(const char *at, char *line)
{
	size_t len = strcspn(at, "\r\n");

	snprintf(line, FRD_LINE_MAX + 1, "%.*s", (int)len, at);
	while (*line)
		line = frd_plain_blank(line);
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

static const struct frd_format *frd_format_by_opening(const char *at)
{
	/* A title may start with a bracket too. */
	if (*at == '{' || (*at == '[' && strchr(" \t{]", at[1])))
		return &frd_format_json;
	if (!strncasecmp(at, "softwire-", 9) && strchr("{", at[strcspn(at, "{,;")]))
		return &frd_format_snabb;
	return NULL;
}

const struct frd_format *frd_format_detect(const char *head)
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
		if (!lines++ && frd_format_by_opening(at))
			return frd_format_by_opening(at);
		*strchrnul(at, '#') = '\0';
		frd_header_read(&header, line);
		if (frd_header_complete(&header))
			return &frd_format_csv;
		at = strpbrk(at, ",;");
		separated += at && at[1];
	}
	/* A table with a bad header, which its reader can say more about. */
	return separated * 2 > lines && lines > 1 ? &frd_format_csv : &frd_format_conf;
}
