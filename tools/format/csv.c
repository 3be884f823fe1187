// SPDX-License-Identifier: GPL-2.0
#include "csv.h"

#include <ctype.h>

#include "csv_columns.h"
#include "sorted.h"
#include "util/scan.h"

#define FRD_HEADER_EXPECTED "expected one like ipv4,psid,psid_len,b4"

/**
 * struct frd_csv - a table being read
 * @draft: where it goes
 * @reader: where it comes from
 * @header: all zero until it is found
 * @line: where @row starts
 * @row: the row at hand, which may span lines inside quotes
 * @cells: its cells, once it is split
 */
struct frd_csv {
	struct frd_draft *draft;
	struct frd_reader *reader;
	struct frd_header header;
	u32 line;
	char row[FRD_LINE_MAX + 2];
	char *cells[FRD_CELLS_MAX];
};

static bool frd_csv_next(struct frd_csv *csv)
{
	struct frd_chunk chunk;
	size_t len = 0;
	u32 line = 0;

	while (frd_file_chunk(csv->draft, csv->reader, &chunk, &line)) {
		if (!len)
			csv->line = line;
		if (chunk.partial && !len)
			return !frd_file_stop(csv->draft, line,
					      "the row is too long; expected at most 4096 bytes");
		if (chunk.partial || len + chunk.len >= sizeof(csv->row))
			break;
		*(char *)mempcpy(csv->row + len, chunk.text, chunk.len) = '\0';
		len += chunk.len;
		if (!csv->header.separator || !frd_cells_open(csv->row, csv->header.separator))
			return true;
	}
	if (len)
		frd_file_stop(csv->draft, csv->line,
			      "a quote is not closed; expected a closing quote within 4096 bytes");
	return false;
}

/* Whether a cell is an IPv4 address, which makes the row data and no title. */
static bool frd_csv_holds_address(const char *row)
{
	static const char between[] = FRD_SEPARATORS "\"\n";
	const char *end;
	__be32 addr;

	for (; *row; row += strcspn(row, between), row += !!*row) {
		end = frd_scan_ipv4(row + strspn(row, " "), &addr);
		if (end && strchr(between, end[strspn(end, " ")]))
			return true;
	}
	return false;
}

static int frd_csv_check_header(struct frd_csv *csv)
{
	const struct frd_header *header = &csv->header;
	u32 count = frd_cells_split(csv->row, header->separator, csv->cells);
	struct frd_draft *draft = csv->draft;

	if (count > FRD_CELLS_MAX)
		return frd_file_stop(draft, csv->line, "too many columns; expected at most 256");
	for (u32 i = 0; i < count; i++) {
		const char *cell = csv->cells[i];
		enum frd_column column = frd_column_named(cell);

		if (column == FRD_COLUMNS && *cell)
			frd_file_warn(draft, csv->line, "column %s does not carry over",
				      frd_quote(cell).s);
		else if (column < FRD_COLUMNS && header->place[column] != i + 1)
			frd_draft_note(draft, csv->line, 0,
				       "columns %s and %s both mean %s; rename or remove one",
				       frd_quote(csv->cells[header->place[column] - 1]).s,
				       frd_quote(cell).s, frd_column_name(column));
	}
	return draft->problem_count ? -1 : 0;
}

/* Steps over any title. */
static int frd_csv_find_header(struct frd_csv *csv)
{
	struct frd_header header, best = {};
	u32 best_line = 0, lines = 0;

	while (lines < FRD_TITLE_LINES_MAX && frd_csv_next(csv)) {
		const char *start = csv->row + strspn(csv->row, FRD_SEPARATORS " \"\n");

		frd_header_read(&header, csv->row);
		if (frd_header_complete(&header)) {
			csv->header = header;
			return frd_csv_check_header(csv);
		}
		if (header.known > best.known) {
			best = header;
			best_line = csv->line;
		}
		lines += *start && *start != '#';
		if (*start != '#' && frd_csv_holds_address(start) && strchr(start, ':'))
			break;
	}
	if (csv->draft->aborted || !lines)
		return -1;
	if (best.known)
		frd_draft_note(csv->draft, best_line, 0, "the header has no %s column; %s",
			       best.place[FRD_COLUMN_IPV4] ? "b4" : "ipv4", FRD_HEADER_EXPECTED);
	else
		frd_draft_note(csv->draft, csv->line, 0, "no header comes before this row; %s",
			       FRD_HEADER_EXPECTED);
	return -1;
}

/* Tables that were joined end to end have their header again. */
static bool frd_csv_repeats_header(const struct frd_field *fields, const struct frd_header *header)
{
	for (enum frd_column i = 0; i < FRD_COLUMNS; i++)
		if (header->place[i] && (!fields[i].text || isdigit((u8)*fields[i].text) ||
					 frd_column_named(fields[i].text) != i))
			return false;
	return true;
}

static void frd_csv_row(struct frd_csv *csv)
{
	const struct frd_header *header = &csv->header;
	bool comment = csv->row[strspn(csv->row, " ")] == '#';
	u32 count = frd_cells_split(csv->row, header->separator, csv->cells);
	struct frd_field fields[FRD_COLUMNS];
	const char *ipv4;
	__be32 addr;

	while (count && count <= FRD_CELLS_MAX && !*csv->cells[count - 1])
		count--;
	for (enum frd_column i = 0; i < FRD_COLUMNS; i++) {
		u32 place = header->place[i];

		fields[i] = (struct frd_field){ frd_column_name(i), NULL, csv->line };
		if (place && place <= count && *csv->cells[place - 1])
			fields[i].text = csv->cells[place - 1];
	}
	ipv4 = fields[FRD_COLUMN_IPV4].text;
	if (comment && ipv4 && frd_scan_ipv4(ipv4, &addr))
		frd_draft_note(csv->draft, csv->line, 0,
			       "the row starts with # but holds a binding; remove the row, or quote its first cell");
	else if (comment || !count || frd_csv_repeats_header(fields, header))
		return;
	else if (count > header->cells)
		frd_draft_note(csv->draft, csv->line, 0,
			       "the row has %u cells; expected the header's %u, with quotes around any that holds %s",
			       count, header->cells, frd_quote((char[]){ header->separator, 0 }).s);
	else
		frd_fields_binding(csv->draft, fields, csv->line);
}

void frd_csv_read(struct frd_draft *draft, struct frd_reader *reader)
{
	struct frd_csv csv = { .draft = draft, .reader = reader };

	frd_give_mode_role(draft, FRD_MODE_LW4O6, FRD_ROLE_BR, 0);
	if (frd_csv_find_header(&csv))
		return;
	while (frd_csv_next(&csv))
		frd_csv_row(&csv);
}

static void frd_csv_binding(const struct frd_binding *binding)
{
	printf("%s,%u,%u,%u,%s,%s\n", frd_ipv4_text(binding->ipv4).s, binding->ports.psid,
	       binding->ports.len, binding->ports.offset, frd_ipv6_text(&binding->b4).s,
	       frd_addr6_any(&binding->br) ? "" : frd_ipv6_text(&binding->br).s);
}

int frd_csv_write(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	if (!frd_config_is_lwaftr(cfg))
		return frd_complain("%s: CSV holds only bindings; expected an lwAFTR",
				    draft->path);
	frd_file_warn_omitted(draft, "CSV", frd_br_written(cfg));
	for (enum frd_column i = 0; i <= FRD_COLUMN_BR; i++)
		printf("%s%c", frd_column_name(i), i < FRD_COLUMN_BR ? ',' : '\n');
	return frd_print_sorted(cfg, true, frd_csv_binding);
}
