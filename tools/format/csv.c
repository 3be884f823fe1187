// SPDX-License-Identifier: GPL-2.0
#include "csv.h"

#include <ctype.h>

#include "csv_unknown.h"
#include "util/scan.h"

#define FRD_BINDINGS_EXPECTED	"expected one like ipv4,psid,psid_len,b4"
#define FRD_RULES_EXPECTED	"expected one like ipv6_prefix,ipv4_prefix,ea_len,offset"

/**
 * struct frd_csv - a table being read
 * @draft: where it goes
 * @reader: where it comes from
 * @header: all zero until it is found
 * @line: where @row starts
 * @last_line: where it ends
 * @first_known: the cells before the first known column
 * @needed: a row's cells up to the last known column
 * @width: the cells in the first row that had no fewer than the header
 * @short_line: the first row that left out unknown columns at its end
 * @number_line: the first row with a number just after the last known column
 * @unknown_count: how many @unknowns there are
 * @fields: the row's known columns
 * @row: the row at hand, which may span lines inside quotes
 * @cells: its cells, once it is split
 * @unknowns: the columns that are skipped
 */
struct frd_csv {
	struct frd_draft *draft;
	struct frd_reader *reader;
	struct frd_header header;
	u32 line, last_line, first_known, needed, width, short_line, number_line, unknown_count;
	struct frd_field fields[FRD_COLUMNS];
	char row[FRD_LINE_MAX + 2];
	char *cells[FRD_CELLS_MAX];
	struct frd_unknown unknowns[FRD_CELLS_MAX];
};

static bool frd_csv_is_comment(const struct frd_csv *csv)
{
	return csv->row[strspn(csv->row, " ")] == '#';
}

/* Two stray quotes make a well-formed cell of the rows between them, or of a row's start. */
static bool frd_holds_row(const struct frd_csv *csv, u32 cell)
{
	const char *text = csv->cells[cell], *last = strrchr(text, '\n');
	const struct frd_header *header = &csv->header;
	u32 separators = 0;
	bool ipv4, ipv6;

	for (const char *at = text; (at = strchr(at, header->separator)); at++)
		separators++;
	if (!last && separators + 1 < header->cells)
		return false;
	ipv4 = frd_cells_hold(text, AF_INET);
	ipv6 = frd_cells_hold(text, AF_INET6);
	if (!last || !strchr(last, header->separator))
		return ipv4 && ipv6;
	/* Where only numbers come before the cell, no address gives a row's start away. */
	return ipv4 || ipv6 ||
	       (csv->first_known < cell && cell < header->place[FRD_COLUMN_IPV4] &&
		cell < header->place[FRD_COLUMN_IPV6]);
}

static enum frd_quotes frd_csv_quotes(const struct frd_csv *csv)
{
	bool odd = false;

	if (frd_csv_is_comment(csv))
		return FRD_QUOTES_CLOSED;
	if (csv->header.separator)
		return frd_cells_quotes(csv->row, csv->header.separator);
	/* A spreadsheet's header may have a line break in a cell. */
	for (const char *at = csv->row; *at; at++)
		odd ^= *at == '"';
	for (const char *separator = FRD_SEPARATORS; odd && *separator; separator++)
		if (frd_cells_quotes(csv->row, *separator) == FRD_QUOTES_OPEN)
			return FRD_QUOTES_OPEN;
	return FRD_QUOTES_CLOSED;
}

static int frd_csv_refuse_quote(struct frd_csv *csv)
{
	return frd_file_stop(csv->draft, csv->line,
			     "a quote is not closed, and runs on to another in line %u; close it at the end of its cell",
			     csv->last_line);
}

static bool frd_csv_next(struct frd_csv *csv)
{
	struct frd_chunk chunk;
	size_t len = 0;

	while (frd_file_chunk(csv->draft, csv->reader, &chunk, &csv->last_line)) {
		enum frd_quotes quotes;

		if (!len)
			csv->line = csv->last_line;
		if (chunk.partial && !len)
			return !frd_file_stop(csv->draft, csv->line,
					      "the row is too long; expected at most 4096 bytes");
		if (chunk.partial || len + chunk.len >= sizeof(csv->row))
			break;
		*(char *)mempcpy(csv->row + len, chunk.text, chunk.len) = '\0';
		len += chunk.len;
		quotes = frd_csv_quotes(csv);
		if (quotes != FRD_QUOTES_OPEN)
			return quotes == FRD_QUOTES_CLOSED || !frd_csv_refuse_quote(csv);
	}
	if (len)
		frd_file_stop(csv->draft, csv->line,
			      "a quote is not closed; expected a closing quote within 4096 bytes");
	return false;
}

static int frd_csv_check_header(struct frd_csv *csv)
{
	const struct frd_header *header = &csv->header;
	struct frd_draft *draft = csv->draft;

	if (header->cells > FRD_CELLS_MAX)
		return frd_file_stop(draft, csv->line, "too many columns; expected at most 256");
	if (frd_cells_hold(csv->row, AF_INET) || frd_cells_hold(csv->row, AF_INET6))
		return frd_file_stop(draft, csv->line,
				     "the header holds an address; expected only names, with each row on its own line");
	frd_cells_split(csv->row, header->separator, csv->cells);
	for (u32 i = 0; i < header->cells; i++) {
		const char *cell = csv->cells[i];
		enum frd_column column = frd_column_named(header, cell);

		csv->first_known += column == FRD_COLUMNS && !csv->needed;
		if (column == FRD_COLUMNS)
			frd_unknown_init(&csv->unknowns[csv->unknown_count++], header, i, cell);
		else if (header->place[column] == i + 1)
			csv->needed = i + 1;
		else
			frd_draft_note(draft, csv->line, 0,
				       "columns %s and %s both mean %s; rename or remove one",
				       frd_quote(csv->cells[header->place[column] - 1]).s,
				       frd_quote(cell).s, frd_column_name(header, column));
	}
	for (enum frd_column i = 0; i < FRD_COLUMNS; i++)
		csv->fields[i].name = frd_column_name(header, i);
	return draft->problem_count ? -1 : 0;
}

static void frd_csv_join_names(struct frd_csv *csv, struct frd_unknown *unknown, const char *front,
			       const char *back)
{
	struct frd_text joined;

	snprintf(joined.s, sizeof(joined.s), "%.60s%.60s", front, back);
	if (unknown->like == FRD_COLUMNS)
		unknown->like = frd_column_mistyped(&csv->header, joined.s);
}

/* A stray separator splits a name in two, and a stray newline makes a title of its start. */
static void frd_csv_find_split_names(struct frd_csv *csv, const char *title)
{
	struct frd_unknown *at = csv->unknowns;

	for (u32 i = 0; i < csv->unknown_count; i++, at++) {
		if (!at->cell)
			frd_csv_join_names(csv, at, title, csv->cells[0]);
		if (i && at[-1].cell + 1 == at->cell)
			frd_csv_join_names(csv, at - 1, csv->cells[at->cell - 1],
					   csv->cells[at->cell]);
	}
}

/* Steps over any title. */
static int frd_csv_find_header(struct frd_csv *csv)
{
	struct frd_header header, best = {};
	u32 best_line = 0, lines = 0;
	struct frd_text title = {};

	while (lines < FRD_TITLE_LINES_MAX && frd_csv_next(csv)) {
		const char *start = csv->row + strspn(csv->row, FRD_SEPARATORS " \"\n");

		frd_header_read(&header, csv->row);
		if (frd_header_complete(&header)) {
			csv->header = header;
			if (frd_csv_check_header(csv))
				return -1;
			frd_csv_find_split_names(csv, title.s);
			return 0;
		}
		snprintf(title.s, sizeof(title.s), "%.60s", csv->row);
		if (header.known > best.known) {
			best = header;
			best_line = csv->line;
		}
		lines += *start && *start != '#';
		if (*start != '#' && frd_cells_hold(start, AF_INET) && strchr(start, ':'))
			break;
	}
	if (csv->draft->aborted || !lines)
		return -1;
	if (best.known)
		frd_draft_note(csv->draft, best_line, 0, "the header has no %s column; %s",
			       frd_column_name(&best, best.place[FRD_COLUMN_IPV4] ?
						      FRD_COLUMN_IPV6 : FRD_COLUMN_IPV4),
			       best.rules ? FRD_RULES_EXPECTED : FRD_BINDINGS_EXPECTED);
	else
		frd_draft_note(csv->draft, csv->line, 0, "no header comes before this row; %s",
			       FRD_BINDINGS_EXPECTED);
	return -1;
}

/* Tables that were joined end to end have their header again. It must name the same columns. */
static bool frd_csv_repeats_header(struct frd_csv *csv, u32 filled)
{
	const struct frd_header *header = &csv->header;
	const char *ipv4 = csv->fields[FRD_COLUMN_IPV4].text;
	bool same = true;
	u32 known = 0;

	if (!ipv4 || isdigit((u8)*ipv4) || frd_column_named(header, ipv4) != FRD_COLUMN_IPV4)
		return false;
	for (u32 i = 0; i < filled && i < FRD_CELLS_MAX; i++) {
		enum frd_column column = frd_column_named(header, csv->cells[i]);

		same &= column == FRD_COLUMNS || header->place[column] == i + 1;
		known += column != FRD_COLUMNS;
	}
	for (u32 i = 0; i < csv->unknown_count; i++) {
		u32 cell = csv->unknowns[i].cell;

		same &= cell >= filled ||
			!strcmp(frd_quote(csv->cells[cell]).s, csv->unknowns[i].name.s) ||
			!*csv->cells[cell];
	}
	if (!same || known != header->known)
		frd_file_stop(csv->draft, csv->line,
			      "this header differs from the first; expected the same columns throughout");
	return true;
}

/* As #N/A, #REF! or #NAME?, which a formula leaves when it fails. */
static bool frd_is_formula_error(const char *cell)
{
	return cell[1] && !strchr(cell, ' ') &&
	       (!strcmp(cell, "#N/A") || !strcmp(cell, "#NV") || !cell[strspn(cell, "#")] ||
		strchr("!?", cell[strlen(cell) - 1]));
}

static void frd_csv_comment(struct frd_csv *csv, u32 filled)
{
	const char *first = csv->cells[0], *ipv4 = csv->fields[FRD_COLUMN_IPV4].text;
	__be32 addr;

	if (filled > 1 && frd_is_formula_error(first))
		frd_draft_note(csv->draft, csv->line, 0,
			       "%s is a spreadsheet's error; correct the cell, or remove the row",
			       frd_quote(first).s);
	else if (ipv4 && frd_scan_ipv4(ipv4, &addr) && !frd_cells_hold(first + 1, AF_INET6))
		frd_draft_note(csv->draft, csv->line, 0,
			       "the row starts with # but holds a %s; remove the row, or quote its first cell",
			       csv->header.rules ? "rule" : "binding");
}

static int frd_csv_refuse_short(struct frd_csv *csv, u32 line, u32 filled)
{
	const char *missing = "a cell";

	for (int i = FRD_COLUMNS; i--;)
		if (csv->header.place[i] > filled)
			missing = csv->fields[i].name;
	frd_draft_note(csv->draft, line, 0,
		       "%s is missing: the row has fewer cells than the header's %u; expected every cell, even if it is empty",
		       missing, csv->header.cells);
	return -1;
}

/*
 * A lost or added separator moves values into their neighbours' columns. So a row may leave out
 * only unknown columns, after a value and a line ending, and all rows must add the same empty ones.
 */
static int frd_csv_check_width(struct frd_csv *csv, u32 count, u32 filled, bool ended)
{
	u32 cells = csv->header.cells;

	if (filled > csv->needed && filled <= cells && isdigit((u8)*csv->cells[csv->needed]))
		csv->number_line = csv->number_line ?: csv->line;
	if (count < cells && (filled < csv->needed || !ended))
		return frd_csv_refuse_short(csv, csv->line, filled);
	if (count < cells) {
		csv->short_line = csv->short_line ?: csv->line;
		return 0;
	}
	if (filled <= cells)
		csv->width = csv->width ?: count;
	if (count == csv->width && filled <= cells)
		return 0;
	frd_draft_note(csv->draft, csv->line, 0,
		       "the row has %u cells; expected the %s %u, with quotes around any that holds %s",
		       count, csv->width > cells ? "first row's" : "header's", csv->width ?: cells,
		       frd_quote((char[]){ csv->header.separator, 0 }).s);
	return -1;
}

/* In a column of numbers, a row without its last cell cannot be told from one without another. */
static void frd_csv_check_short_rows(struct frd_csv *csv)
{
	const u32 *place = csv->header.place;

	if (csv->short_line && csv->number_line && csv->needed != place[FRD_COLUMN_IPV4] &&
	    csv->needed != place[FRD_COLUMN_IPV6] && csv->needed != place[FRD_COLUMN_BR])
		frd_csv_refuse_short(csv, csv->short_line, csv->needed);
}

static int frd_csv_check_unknowns(struct frd_csv *csv, u32 filled)
{
	for (u32 i = 0; i < csv->unknown_count && csv->unknowns[i].cell < filled; i++) {
		u32 cell = csv->unknowns[i].cell;
		const char *text = csv->cells[cell];
		bool pair = i + 1 < csv->unknown_count && csv->unknowns[i + 1].cell == cell + 1 &&
			    cell + 1 < filled;

		if (frd_holds_row(csv, cell))
			return frd_csv_refuse_quote(csv);
		if (*text && frd_unknown_check(csv->draft, &csv->unknowns[i], &csv->header,
					       csv->fields, text, pair ? csv->cells[cell + 1] : ""))
			return -1;
	}
	return 0;
}

static void frd_csv_rule(struct frd_draft *draft, struct frd_field *fields, u32 line)
{
	struct frd_statement statement = { .kind = FRD_STATEMENT_RULE };
	const struct frd_field *mesh = &fields[FRD_COLUMN_MESH];
	struct frd_rule *rule = &statement.rule;
	struct frd_text word;

	draft->has_content = true;
	frd_give_field(draft, FRD_A_SET_PREF64, &fields[FRD_COLUMN_PREF64]);
	if (frd_fields_rule(draft, fields, line, rule) ||
	    frd_field_br(draft, &fields[FRD_COLUMN_BR], &rule->br))
		return;
	word = frd_column_words(mesh->text ?: "");
	rule->has_mesh = mesh->text;
	rule->mesh = mesh->text && strstr(" on  true  yes  1 ", word.s);
	if (mesh->text && (!word.s[1] || (!rule->mesh && !strstr(" off  false  no  0 ", word.s))))
		frd_field_refuse(draft, mesh, "on or off");
	else if (rule->psid && frd_ea_psid_len(rule))
		frd_field_refuse(draft, &fields[FRD_COLUMN_PSID],
				 "none, since each CE's is in its EA bits");
	else
		frd_draft_add(draft, &statement, line);
}

static void frd_csv_row(struct frd_csv *csv)
{
	const struct frd_header *header = &csv->header;
	bool comment = frd_csv_is_comment(csv), ended = strchr(csv->row, '\0')[-1] == '\n';
	u32 count = frd_cells_split(csv->row, header->separator, csv->cells), filled = count;

	while (filled && filled <= FRD_CELLS_MAX && !*csv->cells[filled - 1])
		filled--;
	for (enum frd_column i = 0; i < FRD_COLUMNS; i++) {
		u32 place = header->place[i];

		csv->fields[i].line = csv->line;
		csv->fields[i].text = place && place <= filled && *csv->cells[place - 1] ?
				      csv->cells[place - 1] : NULL;
	}
	if (!filled || frd_csv_repeats_header(csv, filled))
		return;
	if (comment)
		frd_csv_comment(csv, filled);
	else if (frd_csv_check_unknowns(csv, filled) ||
		 frd_csv_check_width(csv, count, filled, ended))
		return;
	else if (header->rules)
		frd_csv_rule(csv->draft, csv->fields, csv->line);
	else
		frd_fields_binding(csv->draft, csv->fields, csv->line);
}

static u32 frd_rules_with_br(const struct frd_ruleset *set)
{
	u32 count = 0;

	for (u32 i = 0; i < set->count; i++)
		count += !frd_addr6_any(&set->rules[i].br);
	return count;
}

/* Rules do not say whose they are. But pref64 is MAP-T's, and only a CE's have several relays. */
static void frd_csv_give_kind(struct frd_draft *draft, const struct frd_header *header)
{
	const struct frd_config *cfg = &draft->change.cfg;
	bool map_t = frd_given(&cfg->settings, FRD_A_SET_PREF64) ||
		     (header->place[FRD_COLUMN_PREF64] && !header->place[FRD_COLUMN_BR]);

	if (cfg->rules.count && frd_rules_with_br(&cfg->rules) == cfg->rules.count)
		frd_give_shared_br(draft, cfg->rules.rules[0].tag);
	frd_give_mode_role(draft, !header->rules ? FRD_MODE_LW4O6 :
			   map_t ? FRD_MODE_MAP_T : FRD_MODE_MAP_E,
			   frd_rules_with_br(&cfg->rules) ? FRD_ROLE_CE : FRD_ROLE_BR, 0);
	draft->only_rules = header->rules;
}

void frd_csv_read(struct frd_draft *draft, struct frd_reader *reader)
{
	struct frd_csv csv = { .draft = draft, .reader = reader };
	int ret = frd_csv_find_header(&csv);
	u32 header_line = csv.line;

	while (!ret && frd_csv_next(&csv))
		frd_csv_row(&csv);
	frd_csv_check_short_rows(&csv);
	frd_csv_give_kind(draft, &csv.header);
	frd_draft_check_end(draft, reader);
	for (u32 i = 0; i < csv.unknown_count; i++)
		if (!csv.unknowns[i].nameless && !draft->aborted)
			frd_file_warn(draft, header_line, "column %s does not carry over",
				      csv.unknowns[i].name.s);
}
