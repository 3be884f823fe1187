// SPDX-License-Identifier: GPL-2.0
#include "csv_unknown.h"

#include <ctype.h>

#include "util/scan.h"

#define FRD_WELL_KNOWN_PORTS	1024
/* Shorter ranges are more often years or rooms. */
#define FRD_RANGE_MIN		16

/* Parts of a name, as frd_column_words() gives it. The first that matches decides. */
static const struct {
	const char *part;
	enum frd_column like;
} frd_name_parts[] = {
	{ "offset", FRD_COLUMN_OFFSET }, { "オフセット", FRD_COLUMN_OFFSET },
	{ "reserved port", FRD_COLUMN_OFFSET }, { "excluded", FRD_COLUMN_OFFSET },
	{ " a bits ", FRD_COLUMN_OFFSET },
	{ "psid len", FRD_COLUMN_PSID_LEN }, { "psidlen", FRD_COLUMN_PSID_LEN },
	{ "psid長", FRD_COLUMN_PSID_LEN }, { " k bits ", FRD_COLUMN_PSID_LEN },
	{ " ratio ", FRD_COLUMN_PSID_LEN }, { " sharing ", FRD_COLUMN_PSID_LEN },
	{ "psid", FRD_COLUMN_PSID },
	{ " port ", FRD_COLUMN_PORTS }, { " ports ", FRD_COLUMN_PORTS },
	{ "portset", FRD_COLUMN_PORTS }, { "ポート", FRD_COLUMN_PORTS },
	{ " ea ", FRD_COLUMN_EA_LEN }, { " eal", FRD_COLUMN_EA_LEN },
	{ " eabit", FRD_COLUMN_EA_LEN }, { "suffix", FRD_COLUMN_EA_LEN },
	{ " br ", FRD_COLUMN_BR }, { "aftr", FRD_COLUMN_BR }, { " relay", FRD_COLUMN_BR },
	{ " dmr", FRD_COLUMN_PREF64 },
	{ "prefix", FRD_COLUMN_IPV6_LEN }, { "プレフィックス", FRD_COLUMN_IPV6_LEN },
	{ "mask ", FRD_COLUMN_IPV6_LEN }, { " cidr ", FRD_COLUMN_IPV6_LEN },
	{ "len ", FRD_COLUMN_IPV6_LEN }, { " length ", FRD_COLUMN_IPV6_LEN },
};

static enum frd_column frd_name_suggests(const struct frd_header *header, const char *words)
{
	enum frd_column like = FRD_COLUMNS;

	for (u32 i = 0; like == FRD_COLUMNS && i < ARRAY_SIZE(frd_name_parts); i++)
		if (strstr(words, frd_name_parts[i].part))
			like = frd_name_parts[i].like;
	/* A rule's own lengths are required, so only its offset can go missing. */
	if (header->rules && like == FRD_COLUMN_IPV6_LEN)
		return FRD_COLUMNS;
	if ((header->rules && like == FRD_COLUMN_PORTS) ||
	    (like == FRD_COLUMN_PSID && header->place[like]))
		like = FRD_COLUMN_OFFSET;
	if (like == FRD_COLUMN_PORTS || like == FRD_COLUMN_EA_LEN)
		return like;
	return like < FRD_COLUMNS && !header->place[like] ? like : FRD_COLUMNS;
}

void frd_unknown_init(struct frd_unknown *unknown, const struct frd_header *header, u32 cell,
		      const char *name)
{
	struct frd_text words = frd_column_words(name);

	*unknown = (struct frd_unknown){
		.cell = cell,
		.like = frd_column_mistyped(header, name),
		.nameless = !*name,
		.foreign = !strpbrk(words.s, "abcdefghijklmnopqrstuvwxyz"),
		.name = frd_quote(name),
	};
	if (unknown->like == FRD_COLUMNS)
		unknown->like = frd_name_suggests(header, words.s);
	if (unknown->nameless)
		sprintf(unknown->name.s, "%u, which has no name,", cell + 1);
}

static bool frd_row_has_all_ports(const struct frd_field *fields)
{
	const char *len = fields[FRD_COLUMN_PSID_LEN].text;
	const char *slash = strchr(fields[FRD_COLUMN_PSID].text ?: "", '/');

	len = slash ? slash + 1 : len;
	return !(len && strpbrk(len, "123456789")) && !fields[FRD_COLUMN_PORTS].text &&
	       !fields[FRD_COLUMN_FIRST_PORT].text;
}

/* Whether @text has the form of a value of the column that the name suggests. */
static bool frd_fits_name(enum frd_column like, const struct frd_header *header,
			  const struct frd_field *fields, const char *text)
{
	bool number = isdigit((u8)text[*text == '/']) && !strchr(text, ':');
	u64 port;

	switch (like) {
	case FRD_COLUMN_BR:
	case FRD_COLUMN_PREF64:
		return frd_cells_hold(text, AF_INET6);
	case FRD_COLUMN_MESH:
		return true;
	case FRD_COLUMN_IPV6_LEN:
		/* A whole prefix beside the address only says where that came from. */
		return number && !strchr(text + 1, '/');
	case FRD_COLUMN_PSID_LEN:
		if (header->rules || strchr(fields[FRD_COLUMN_PSID].text ?: "", '/'))
			return number && !header->rules && frd_row_has_all_ports(fields);
		return isdigit((u8)*text) && !fields[FRD_COLUMN_PORTS].text &&
		       !fields[FRD_COLUMN_FIRST_PORT].text;
	case FRD_COLUMN_PORTS:
		/* Beside a psid column, a low number is a port of a switch. */
		return frd_scan_number(text, &port) && frd_row_has_all_ports(fields) &&
		       (!header->place[FRD_COLUMN_PSID] || port >= FRD_WELL_KNOWN_PORTS);
	default:
		return like < FRD_COLUMNS && number;
	}
}

/* Whether @first to @last could be the ports of a shared address. */
static bool frd_is_port_set(u64 first, u64 last)
{
	u64 size = last - first + 1;

	return first < last && last <= UINT16_MAX && size >= FRD_RANGE_MIN && size <= UINT16_MAX &&
	       !(size & (size - 1)) && !(first % size);
}

/* Numbers in two columns form a range by chance too, so the first row that does not decides. */
static bool frd_starts_range(struct frd_unknown *unknown, const char *text, const char *next)
{
	u64 first, last;

	if (unknown->unpaired)
		return false;
	text = frd_scan_number(text, &first);
	next = frd_scan_number(next, &last);
	unknown->unpaired = !text || *text || !next || *next || last < FRD_WELL_KNOWN_PORTS - 1;
	if (unknown->unpaired || (first <= 1 && last == UINT16_MAX))
		return false;
	unknown->unpaired = !frd_is_port_set(first, last);
	return !unknown->unpaired;
}

/* The column that @text would fit, if its form alone gives it away. */
static enum frd_column frd_value_suggests(struct frd_unknown *unknown,
					  const struct frd_header *header,
					  const struct frd_field *fields, const char *text)
{
	u64 first, second;
	const char *mark = frd_scan_number(text, &first), *end;

	/* Programs number their rows in a first column that has no name. An offset would repeat. */
	if (unknown->nameless && mark && !*mark && first <= UINT16_MAX) {
		u32 bit = first <= 16 ? 1U << first : 0;

		if (unknown->cell || (unknown->seen & bit && !header->place[FRD_COLUMN_OFFSET]))
			return FRD_COLUMN_OFFSET;
		unknown->seen |= bit;
	}
	if (unknown->nameless && frd_cells_hold(text, AF_INET6))
		return FRD_COLUMN_BR;
	end = mark && *mark ? frd_scan_number(mark + strcspn(mark, "0123456789"), &second) : NULL;
	if (!end || *end || header->rules || !frd_row_has_all_ports(fields))
		return FRD_COLUMNS;
	if (*mark == '/' && unknown->foreign && second && second <= 16 && !(first >> second))
		return FRD_COLUMN_PSID;
	/* With another mark than a hyphen it may be a fraction, or a time such as 16:31. */
	if (*mark != '-' &&
	    (second < FRD_WELL_KNOWN_PORTS - 1 || (strchr("./,", *mark) && isdigit((u8)mark[1]))))
		return FRD_COLUMNS;
	return frd_is_port_set(first, second) ? FRD_COLUMN_PORTS : FRD_COLUMNS;
}

int frd_unknown_check(struct frd_draft *draft, struct frd_unknown *unknown,
		      const struct frd_header *header, const struct frd_field *fields,
		      const char *text, const char *next)
{
	enum frd_column like = unknown->like;
	struct frd_text fix = { "give it a known name" };

	if (!frd_fits_name(like, header, fields, text))
		like = frd_value_suggests(unknown, header, fields, text);
	if (like == FRD_COLUMNS && !header->rules && frd_row_has_all_ports(fields) &&
	    frd_starts_range(unknown, text, next))
		like = FRD_COLUMN_FIRST_PORT;
	if (like == FRD_COLUMNS)
		return 0;
	if (like == FRD_COLUMN_IPV6_LEN)
		fix = (struct frd_text){ "write a length after its address, as in 2001:db8::/56" };
	else if (!unknown->nameless && like != FRD_COLUMN_EA_LEN && frd_column_name(header, like))
		sprintf(fix.s, "call it %s", frd_column_name(header, like));
	return frd_file_stop(draft, fields->line,
			     "column %s is not understood, and its %s could change the %s; %s, or remove the column if it means something else",
			     unknown->name.s, frd_quote(text).s, header->rules ? "rule" : "binding",
			     fix.s);
}
