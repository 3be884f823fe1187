// SPDX-License-Identifier: GPL-2.0
#include "csv_cells.h"

#include "util/scan.h"

static char *frd_skip_padding(const char *at, char separator)
{
	while (*at != separator && (*at == ' ' || *at == '\t' || *at == '\n'))
		at++;
	return (char *)at;
}

/* The quote that closes the one at @at, or the end of the row. */
static char *frd_closing_quote(const char *at)
{
	do
		at = strchrnul(at + 1, '"');
	while (*at && at[1] == '"' && at++);
	return (char *)at;
}

enum frd_quotes frd_cells_quotes(const char *row, char separator)
{
	if (!strchr(row, '"'))
		return FRD_QUOTES_CLOSED;
	for (const char *at = row; *at; at = strchrnul(at, separator), at += !!*at) {
		const char *open = frd_skip_padding(at, separator), *close;

		if (*open != '"')
			continue;
		close = frd_closing_quote(open);
		if (!*close)
			return FRD_QUOTES_OPEN;
		at = frd_skip_padding(close + 1, separator);
		if (*at && *at != separator &&
		    (memchr(open, separator, close - open) || memchr(open, '\n', close - open)))
			return FRD_QUOTES_STRAY;
	}
	return FRD_QUOTES_CLOSED;
}

/* Returns where the cell at @at ends. One that is only partly quoted keeps its quotes. */
static char *frd_cell_unquote(char *at, char separator)
{
	char *close = frd_closing_quote(at), *out = at;
	char *end = frd_skip_padding(close + !!*close, separator);

	if (!*close || (*end && *end != separator))
		return strchrnul(end, separator);
	for (at++; at < close; at += 1 + (*at == '"'))
		*out++ = *at;
	*out = '\0';
	return end;
}

u32 frd_cells_split(char *row, char separator, char *cells[FRD_CELLS_MAX])
{
	for (u32 count = 0;; count++) {
		char *cell = frd_skip_padding(row, separator);
		char *end = (*cell == '"' ? frd_cell_unquote(cell, separator) :
					    strchrnul(cell, separator));
		bool last = !*end;

		*end = '\0';
		if (count < FRD_CELLS_MAX)
			cells[count] = frd_trim(cell);
		if (last)
			return count + 1;
		row = end + 1;
	}
}

bool frd_cells_hold(const char *text, int family)
{
	static const char between[] = FRD_SEPARATORS "\"\n/";
	struct in6_addr addr6;
	__be32 addr4;

	for (; *text; text += strcspn(text, between), text += !!*text) {
		const char *at = text + strspn(text, " ");

		at = family == AF_INET ? frd_scan_ipv4(at, &addr4) : frd_scan_ipv6(at, &addr6);
		if (at && strchr(between, at[strspn(at, " ")]))
			return true;
	}
	return false;
}
