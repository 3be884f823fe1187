// SPDX-License-Identifier: GPL-2.0
/* Kea quotes nothing: it writes a comma in a value as an entity. So this is not RFC 4180. */
#include "memfile.h"

#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "grammar/words.h"
#include "util/scan.h"

#define FRD_KEA_OPEN_TRIES	100
#define FRD_KEA_BOM		"\xef\xbb\xbf"

/* Kea's Lease::TYPE_PD, and its states from STATE_DEFAULT to STATE_REGISTERED. */
#define FRD_KEA_TYPE_PD		2
#define FRD_KEA_STATE_DEFAULT	0
#define FRD_KEA_STATE_MAX	4

/* Cleanup renames the current file to .1, merges .2 and .1 into .completed, and makes that .2. */
enum { FRD_KEA_PREVIOUS, FRD_KEA_COMPLETED, FRD_KEA_COPY, FRD_KEA_CURRENT };

static const char *const frd_kea_suffixes[FRD_KEA_FILES] = { ".2", ".completed", ".1", "" };

enum {
	FRD_KEA_ADDRESS,
	FRD_KEA_VALID = 2,
	FRD_KEA_EXPIRE,
	FRD_KEA_TYPE = 6,
	FRD_KEA_PREFIX_LEN = 8,
	FRD_KEA_STATE = 13,
	FRD_KEA_COLUMNS_READ,
	FRD_KEA_COLUMNS_2_2 = 17,
	FRD_KEA_COLUMNS_2_6,
};

/* Later schemas add columns at the end. @max is 0 for text. Unused numbers show a shifted row. */
static const struct {
	const char *name;
	u64 max;
} frd_kea_columns[FRD_KEA_COLUMNS_READ] = {
	{ "address", 0 },
	{ "duid", 0 },
	{ "valid_lifetime", UINT32_MAX },
	{ "expire", INT64_MAX },
	{ "subnet_id", UINT32_MAX },
	{ "pref_lifetime", UINT32_MAX },
	{ "lease_type", FRD_KEA_TYPE_PD },
	{ "iaid", UINT32_MAX },
	{ "prefix_len", 128 },
	{ "fqdn_fwd", 1 },
	{ "fqdn_rev", 1 },
	{ "hostname", 0 },
	{ "hwaddr", 0 },
	{ "state", FRD_KEA_STATE_MAX },
};

int frd_kea_row_complain(const struct frd_kea_memfile *leases, const struct frd_kea_row *row,
			 const char *format, ...)
{
	va_list args;

	fprintf(stderr, "%s%s:", leases->path, frd_kea_suffixes[row->file]);
	if (row->line)
		fprintf(stderr, "%u:", row->line);
	putc(' ', stderr);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	putc('\n', stderr);
	return -1;
}

/* Returns how many cells there are, and puts those of the known columns in @cells. */
static u32 frd_kea_split(char *text, char **cells)
{
	u32 count = 0;

	for (char *cell; (cell = strsep(&text, ",")); count++)
		if (count < FRD_KEA_COLUMNS_READ)
			cells[count] = cell;
	return count;
}

/* It quotes nothing, since a link of Kea's might have led root to some other file. */
static int frd_kea_parse_header(char *text, u32 *columns, struct frd_words *words)
{
	char *cells[FRD_KEA_COLUMNS_READ];
	u32 count;

	if (!strncmp(text, FRD_KEA_BOM, strlen(FRD_KEA_BOM)))
		text += strlen(FRD_KEA_BOM);
	if (strpbrk(text, ":\r"))
		return frd_words_fail(words, "the line is not just a header; expected a newline");
	count = frd_kea_split(text, cells);
	for (u32 i = 0; i < ARRAY_SIZE(cells); i++)
		if (i == count || strcmp(cells[i], frd_kea_columns[i].name))
			return frd_words_fail(words,
					      "column %u is not %s; expected a DHCPv6 lease file, with commas, as Kea writes it",
					      i + 1, frd_kea_columns[i].name);
	*columns = count;
	return 0;
}

static int frd_kea_parse_row(char *text, u32 columns, u64 now, struct frd_kea_lease *lease,
			     struct frd_words *words)
{
	char *cells[FRD_KEA_COLUMNS_READ];
	u32 count = frd_kea_split(text, cells);
	u64 n[FRD_KEA_COLUMNS_READ];
	const char *end;

	/* After an upgrade, Kea appends rows of its own schema until the next cleanup. */
	if (count != columns &&
	    (count < MAX(columns, FRD_KEA_COLUMNS_2_2) || count > FRD_KEA_COLUMNS_2_6))
		return frd_words_fail(words, "the row has %s; expected %u",
				      frd_count_text(count, "cell").s, columns);
	end = frd_scan_ipv6(cells[FRD_KEA_ADDRESS], &lease->addr);
	if (!end || *end)
		return frd_words_fail(words, "address cannot be %s; expected an IPv6 address",
				      frd_quote(cells[FRD_KEA_ADDRESS]).s);
	for (u32 i = 0; i < ARRAY_SIZE(n); i++) {
		u64 max = frd_kea_columns[i].max;

		if (max && !frd_kea_number(cells[i], max, &n[i]))
			return frd_words_fail(words, "%s cannot be %s; expected 0 to %llu",
					      frd_kea_columns[i].name, frd_quote(cells[i]).s,
					      (unsigned long long)max);
	}

	lease->is_prefix = n[FRD_KEA_TYPE] == FRD_KEA_TYPE_PD;
	lease->len = lease->is_prefix ? n[FRD_KEA_PREFIX_LEN] : 128;
	/* A clock that is behind must not lengthen a lease. */
	lease->seconds = n[FRD_KEA_VALID];
	if (lease->seconds != FRD_KEA_INFINITY)
		lease->seconds = MIN(lease->seconds, MAX(n[FRD_KEA_EXPIRE], now) - now);
	lease->held = lease->seconds && n[FRD_KEA_STATE] == FRD_KEA_STATE_DEFAULT;
	return 0;
}

/* @text has @len bytes. @columns is 0 until the header has been read. */
static int frd_kea_read_line(struct frd_kea_memfile *leases, struct frd_kea_row *row,
			     u32 *columns, char *text, size_t len)
{
	bool whole = text[len - 1] == '\n';
	struct frd_words words;
	int ret;

	len -= whole;
	len -= len && text[len - 1] == '\r';
	text[len] = '\0';
	if (!len)
		return 0;
	if (strlen(text) != len)
		ret = frd_words_fail(&words, "the line holds a NUL byte; expected ASCII");
	else if (!*columns)
		return frd_kea_parse_header(text, columns, &words) ?
		       frd_kea_row_complain(leases, row, "%s", words.message) : 0;
	else
		ret = frd_kea_parse_row(text, *columns, leases->now, &row->lease, &words);

	if (!ret)
		return frd_vec_add(&leases->rows, row) ? frd_complain("out of memory") : 0;
	if (!*columns)
		return frd_kea_row_complain(leases, row, "%s", words.message);
	if (!whole)
		frd_kea_row_complain(leases, row, "warning: the unfinished row is left out");
	else if (leases->skip_damaged)
		frd_kea_row_complain(leases, row, "warning: %s", words.message);
	else
		return frd_kea_row_complain(leases, row, "%s; --skip-damaged leaves such rows out",
					    words.message);
	return 0;
}

static int frd_kea_read_file(struct frd_kea_memfile *leases, u32 file, FILE *in)
{
	struct frd_kea_row row = { .file = file };
	char *text = NULL;
	u32 columns = 0;
	size_t size = 0;
	ssize_t len;
	int ret = 0;

	while (!ret && !feof(in)) {
		row.line++;
		len = getline(&text, &size, in);
		if (ferror(in) || (len < 0 && !feof(in)))
			ret = frd_kea_row_complain(leases, &row, "%s", strerror(errno));
		else if (len > 0)
			ret = frd_kea_read_line(leases, &row, &columns, text, len);
	}
	free(text);
	return ret;
}

/* @st is all zero for a file that is not there. */
struct frd_kea_file {
	char path[PATH_MAX];
	FILE *in;
	struct stat st;
};

static void frd_kea_close_files(struct frd_kea_file *files)
{
	for (int i = 0; i < FRD_KEA_FILES; i++) {
		if (files[i].in)
			fclose(files[i].in);
		files[i] = (struct frd_kea_file){};
	}
}

/*
 * Opens the files as they were at one moment, or returns -EAGAIN. Both passes take the files in
 * the direction in which cleanup moves the rows, so that no move can go unseen.
 */
static int frd_kea_open_files(const char *path, struct frd_kea_file *files)
{
	struct frd_kea_file *file;
	struct stat st;

	for (int i = FRD_KEA_CURRENT; i >= 0; i--) {
		int fd;

		file = &files[i];
		snprintf(file->path, sizeof(file->path), "%s%s", path, frd_kea_suffixes[i]);
		fd = open(file->path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
		if (fd < 0 && errno == ENOENT)
			continue;
		file->in = fd < 0 ? NULL : fdopen(fd, "r");
		if (!file->in || fstat(fd, &file->st))
			return frd_complain("%s: %s", file->path, strerror(errno));
	}
	for (int i = FRD_KEA_CURRENT; i >= 0; i--)
		if ((stat(files[i].path, &st) ? 0 : st.st_ino) != files[i].st.st_ino)
			return -EAGAIN;
	return 0;
}

/* Whoever can write one of these files chooses who is bound. */
static int frd_kea_check_files(const struct frd_kea_file *files)
{
	const struct frd_kea_file *first = NULL;
	bool empty = true;

	for (int i = FRD_KEA_CURRENT; i >= 0; i--) {
		const struct frd_kea_file *file = &files[i];

		if (!file->in)
			continue;
		first = first ?: file;
		empty &= !file->st.st_size;
		if (!S_ISREG(file->st.st_mode))
			return frd_complain("%s: not a regular file", file->path);
		if (file->st.st_mode & 0002)
			return frd_complain("%s: any user can write it; try chmod o-w", file->path);
		if (file->st.st_uid && file->st.st_uid != first->st.st_uid)
			return frd_complain("%s: its owner is neither root nor that of %s",
					    file->path, first->path);
	}
	if (!first)
		return frd_complain("%s: %s", files[FRD_KEA_CURRENT].path, strerror(ENOENT));
	return empty ? frd_complain("%s: the file is empty; expected a header", first->path) : 0;
}

static int frd_kea_row_order(const void *one, const void *other)
{
	const struct frd_kea_row *a = one, *b = other;

	return memcmp(&a->lease.addr, &b->lease.addr, sizeof(a->lease.addr)) ?:
	       (int)a->file - (int)b->file ?: a->line < b->line ? -1 : 1;
}

/* Kea too knows a lease by its address alone. */
static void frd_kea_keep_last(struct frd_vec *rows)
{
	struct frd_kea_row *all = rows->items;
	size_t kept = 0;

	frd_vec_sort(rows, sizeof(*all), frd_kea_row_order);
	for (size_t i = 0; i < rows->count; i++) {
		kept -= kept && frd_addr6_equal(&all[kept - 1].lease.addr, &all[i].lease.addr);
		all[kept++] = all[i];
	}
	rows->count = kept;
}

int frd_kea_memfile_read(struct frd_kea_memfile *leases)
{
	struct frd_kea_file files[FRD_KEA_FILES] = {};
	int ret = -EAGAIN;

	for (int try = 0; try < FRD_KEA_OPEN_TRIES && ret == -EAGAIN; try++) {
		frd_kea_close_files(files);
		ret = frd_kea_open_files(leases->path, files);
	}
	if (ret == -EAGAIN)
		ret = frd_complain("%s: the files are renamed without a pause", leases->path);
	ret = ret ?: frd_kea_check_files(files);
	for (int i = 0; i < FRD_KEA_FILES && !ret; i++) {
		bool merged = files[FRD_KEA_COMPLETED].in &&
			      (i == FRD_KEA_PREVIOUS || i == FRD_KEA_COPY);

		if (files[i].in && !merged)
			ret = frd_kea_read_file(leases, i, files[i].in);
	}
	frd_kea_close_files(files);
	if (!ret)
		frd_kea_keep_last(&leases->rows);
	return ret;
}

static int frd_kea_row_around(const void *addr, const void *item)
{
	const struct frd_kea_lease *lease = &((const struct frd_kea_row *)item)->lease;

	return frd_prefix6_has(&lease->addr, lease->len, addr) ? 0 :
	       memcmp(addr, &lease->addr, sizeof(lease->addr));
}

const struct frd_kea_row *frd_kea_memfile_find(const struct frd_kea_memfile *leases,
					       const struct in6_addr *addr)
{
	return !leases->rows.count ? NULL : bsearch(addr, leases->rows.items, leases->rows.count,
						    sizeof(struct frd_kea_row), frd_kea_row_around);
}
