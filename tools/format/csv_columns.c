// SPDX-License-Identifier: GPL-2.0
#include "csv_columns.h"

#include <ctype.h>

/* @spellings have only letters and digits, and a space on each side. */
struct frd_column_names {
	const char *name, *spellings;
};

#define FRD_SHARED_COLUMNS \
	[FRD_COLUMN_PSID] = { "psid", " psid portsetid portsetidentifier psidvalue " }, \
	[FRD_COLUMN_OFFSET] = { "offset", FRD_OFFSET_SPELLINGS }, \
	[FRD_COLUMN_BR] = { \
		"br", " br bripv6 brip aftr aftripv6 lwaftr lwaftripv6 borderrelay relay " \
	}
#define FRD_OFFSET_SPELLINGS \
	" offset psidoffset offsetbits psidoffsetbits offseta psidoffseta reservedportsbitcount a "
#define FRD_PSID_LEN_SPELLINGS \
	" psidlen psidlength psidbits psidlengthbits psidlenk psidlengthk portsetidlength k "

static const struct frd_column_names frd_binding_columns[FRD_COLUMNS] = {
	FRD_SHARED_COLUMNS,
	[FRD_COLUMN_IPV4] = {
		"ipv4",
		" ipv4 ip4 v4 ip publicip publicipv4 externalip externalipv4 bindingipv4 sharedipv4 "
	},
	[FRD_COLUMN_PSID_LEN] = { "psid_len", FRD_PSID_LEN_SPELLINGS "len length " },
	[FRD_COLUMN_IPV6] = {
		"b4",
		" b4 b4ipv6 b4ip lwb4 lwb4ipv6 ipv6 ip6 v6 ce ceipv6 cpe cpeipv6 bindingipv6info bindingipv6 ipv6prefix b4prefix "
	},
	[FRD_COLUMN_PORTS] = { "ports", " ports portrange " },
	[FRD_COLUMN_FIRST_PORT] = {
		"first_port", " firstport portfirst startport portstart minport portmin "
	},
	[FRD_COLUMN_LAST_PORT] = {
		"last_port", " lastport portlast endport portend maxport portmax "
	},
};

static const struct frd_column_names frd_rule_columns[FRD_COLUMNS] = {
	FRD_SHARED_COLUMNS,
	[FRD_COLUMN_IPV4] = {
		"ipv4_prefix", " ipv4prefix ip4prefix v4prefix prefix4 ruleipv4prefix ipv4 ip4 v4 "
	},
	[FRD_COLUMN_PSID_LEN] = { "psid_len", FRD_PSID_LEN_SPELLINGS },
	[FRD_COLUMN_IPV6] = {
		"ipv6_prefix", " ipv6prefix ip6prefix v6prefix prefix6 ruleipv6prefix ipv6 ip6 v6 "
	},
	[FRD_COLUMN_EA_LEN] = {
		"ea_len",
		" ealen ealength eabits eabitslen eabitslength eabitlen eabitlength ruleeabitslength ea "
	},
	[FRD_COLUMN_IPV4_LEN] = {
		"prefix4len",
		" prefix4len prefix4length ipv4prefixlen ipv4prefixlength ip4prefixlen ipv4len "
	},
	[FRD_COLUMN_IPV6_LEN] = {
		"prefix6len",
		" prefix6len prefix6length ipv6prefixlen ipv6prefixlength ip6prefixlen ipv6len "
	},
	[FRD_COLUMN_MESH] = { "mesh", " mesh fmr forwarding " },
	[FRD_COLUMN_PREF64] = { "pref64", " pref64 dmr dmrprefix dmripv6prefix " },
};

static const struct frd_column_names *frd_columns(const struct frd_header *header)
{
	return header->rules ? frd_rule_columns : frd_binding_columns;
}

const char *frd_column_name(const struct frd_header *header, enum frd_column column)
{
	return frd_columns(header)[column].name;
}

struct frd_text frd_column_words(const char *cell)
{
	struct frd_text words = { " " };
	char *end = words.s + 1;
	bool after_lower = false;

	while (*cell && end < words.s + sizeof(words.s) - 8) {
		u32 code;
		unsigned int len = frd_utf8_decode(cell, &code);

		/* Full-width forms and dashes. Any other character makes it another name. */
		if (len && code > 0xff00 && code < 0xff5f)
			code -= 0xff00 - ' ';
		if (len && code >= 0x2010 && code <= 0x2015)
			code = '-';
		if (!len || code > 0x7f) {
			end = mempcpy(end, cell, len ?: 1);
			code = 0;
		} else if (end[-1] != ' ' && (!isalnum(code) || (after_lower && isupper(code)))) {
			*end++ = ' ';
		}
		if (isalnum(code))
			*end++ = frd_lower(code);
		after_lower = islower(code);
		cell += len ?: 1;
	}
	*end = end[-1] == ' ' ? '\0' : ' ';
	return words;
}

/* The words run together, as they are in @spellings. */
static struct frd_text frd_column_key(const char *cell)
{
	static const char *const tails[] = { "addr", "address", "アドレス", "地址" };
	struct frd_text words = frd_column_words(cell), key = { " " };
	char *end = key.s + 1;

	for (const char *at = words.s; *at; at++)
		if (*at != ' ')
			*end++ = *at;
	for (u32 i = 0; i < ARRAY_SIZE(tails); i++) {
		long len = strlen(tails[i]);

		if (end - key.s > len && !strcmp(end - len, tails[i]))
			end = memset(end - len, 0, len);
	}
	*end = ' ';
	return key;
}

enum frd_column frd_column_named(const struct frd_header *header, const char *cell)
{
	struct frd_text key = frd_column_key(cell);
	enum frd_column column = 0;

	while (column < FRD_COLUMNS && !strstr(frd_columns(header)[column].spellings ?: "", key.s))
		column++;
	return column;
}

enum frd_column frd_column_mistyped(const struct frd_header *header, const char *cell)
{
	struct frd_text key = frd_column_key(cell), name;
	struct frd_guess guess = { .word = frd_trim(key.s) };

	for (enum frd_column column = 0; column < FRD_COLUMNS; column++) {
		const char *at = frd_columns(header)[column].spellings;

		for (; at && !header->place[column] && *++at; at = strchr(at, ' ')) {
			int len = strcspn(at, " ");

			/* Most short words are one letter away from a, k, ea or len. */
			if (len < 4 && column != FRD_COLUMN_BR)
				continue;
			sprintf(name.s, "%.*s", len, at);
			frd_guess_try(&guess, name.s);
			if (guess.best && guess.distance <= 1)
				return column;
		}
	}
	return FRD_COLUMNS;
}

static void frd_header_place(struct frd_header *header, char *const *cells)
{
	static const struct frd_header of_rules = { .rules = true };
	u32 count = header->cells < FRD_CELLS_MAX ? header->cells : FRD_CELLS_MAX;

	for (u32 i = 0; i < count; i++)
		header->rules |= frd_column_named(&of_rules, cells[i]) == FRD_COLUMN_EA_LEN;
	for (u32 i = 0; i < count; i++) {
		enum frd_column column = frd_column_named(header, cells[i]);

		if (column < FRD_COLUMNS && !header->place[column]) {
			header->place[column] = i + 1;
			header->known++;
		}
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
		frd_header_place(&tried, cells);
		if (tried.known > header->known)
			*header = tried;
	}
}
