// SPDX-License-Identifier: GPL-2.0
#include "csv_columns.h"

#include <ctype.h>

/* @spellings have only letters and digits, and a space on each side. */
static const struct {
	const char *name, *spellings;
} frd_columns[FRD_COLUMNS] = {
	[FRD_COLUMN_IPV4] = {
		"ipv4",
		" ipv4 ip4 v4 ip publicip publicipv4 externalip externalipv4 bindingipv4 sharedipv4 "
	},
	[FRD_COLUMN_PSID] = { "psid", " psid portsetid portsetidentifier psidvalue " },
	[FRD_COLUMN_PSID_LEN] = {
		"psid_len", " psidlen psidlength psidbits portsetidlength len length k "
	},
	[FRD_COLUMN_OFFSET] = {
		"offset", " offset psidoffset offsetbits reservedportsbitcount a "
	},
	[FRD_COLUMN_B4] = {
		"b4",
		" b4 b4ipv6 b4ip lwb4 lwb4ipv6 ipv6 ip6 v6 ce ceipv6 cpe cpeipv6 bindingipv6info bindingipv6 ipv6prefix b4prefix "
	},
	[FRD_COLUMN_BR] = {
		"br", " br bripv6 brip aftr aftripv6 lwaftr lwaftripv6 borderrelay relay "
	},
	[FRD_COLUMN_PORTS] = { "ports", " ports portrange " },
	[FRD_COLUMN_FIRST_PORT] = {
		"first_port", " firstport portfirst startport portstart minport portmin "
	},
	[FRD_COLUMN_LAST_PORT] = {
		"last_port", " lastport portlast endport portend maxport portmax "
	},
};

const char *frd_column_name(enum frd_column column)
{
	return frd_columns[column].name;
}

enum frd_column frd_column_named(const char *cell)
{
	enum frd_column column = 0;
	char key[48] = " ", *end = key + 1, *tail;

	for (; *cell && end < key + sizeof(key) - 2; cell++)
		if (isalnum((u8)*cell))
			*end++ = frd_lower(*cell);
	tail = strstr(key, "addr");
	if (tail && (!strcmp(tail, "addr") || !strcmp(tail, "address")))
		end = tail;
	memcpy(end, " ", sizeof(" "));
	while (column < FRD_COLUMNS && !strstr(frd_columns[column].spellings, key))
		column++;
	return column;
}

/*
 * Returns where the cell at @at ends, or NULL if its quotes do not. With @out,
 * which may be @at, it also writes the cell there, and moves @out to its end.
 */
static const char *frd_cell_scan(const char *at, char separator, char **out)
{
	bool quoted;

	while (*at == ' ')
		at++;
	quoted = *at == '"';
	for (at += quoted; *at && (quoted || *at != separator); at++) {
		if (quoted && *at == '"' && at[1] != '"') {
			quoted = false;
			continue;
		}
		at += quoted && *at == '"';
		if (out)
			*(*out)++ = *at;
	}
	return quoted ? NULL : at;
}

bool frd_cells_open(const char *row, char separator)
{
	if (!strchr(row, '"'))
		return false;
	while ((row = frd_cell_scan(row, separator, NULL)) && *row)
		row++;
	return !row;
}

u32 frd_cells_split(char *row, char separator, char *cells[FRD_CELLS_MAX])
{
	for (u32 count = 0;; count++) {
		char *out = row;
		const char *end = frd_cell_scan(row, separator, &out);
		bool last = !end || !*end;

		*out = '\0';
		if (count < FRD_CELLS_MAX)
			cells[count] = frd_trim(row);
		if (last)
			return count + 1;
		row += end - row + 1;
	}
}

void frd_header_read(struct frd_header *header, const char *row)
{
	char copy[FRD_LINE_MAX + 1], *cells[FRD_CELLS_MAX];

	*header = (struct frd_header){};
	for (const char *separator = FRD_SEPARATORS; *separator; separator++) {
		struct frd_header tried = { .separator = *separator };

		if (!strchr(row, *separator))
			continue;
		snprintf(copy, sizeof(copy), "%s", row);
		tried.cells = frd_cells_split(copy, *separator, cells);
		for (u32 i = 0; i < tried.cells && i < FRD_CELLS_MAX; i++) {
			enum frd_column column = frd_column_named(cells[i]);

			if (column < FRD_COLUMNS && !tried.place[column]) {
				tried.place[column] = i + 1;
				tried.known++;
			}
		}
		if (tried.known > header->known)
			*header = tried;
	}
}
