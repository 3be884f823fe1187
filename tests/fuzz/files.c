// SPDX-License-Identifier: GPL-2.0
/* Configurations: in each format of file, and on a command line. */
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz.h"
#include "grammar/equal.h"

#define WORDS_MAX 128

static const struct frd_format *read_file(struct frd_draft *draft, const void *data, size_t size,
					  const struct frd_format *format)
{
	int fd = memfd_create("input", 0);
	char path[32];

	require(write(fd, data, size) == (ssize_t)size, "cannot write the input: %m");
	sprintf(path, "/proc/self/fd/%d", fd);
	format = frd_file_read(draft, path, format);
	draft->path = "input";
	close(fd);
	return format;
}

/* The text, or NULL if @format cannot hold the draft. */
static char *save(const struct frd_draft *draft, const struct frd_format *format)
{
	FILE *real = stdout;
	size_t size;
	char *text;
	int ret;

	stdout = open_memstream(&text, &size);
	ret = format->write(draft);
	fclose(stdout);
	stdout = real;
	if (!ret)
		return text;
	free(text);
	return NULL;
}

static void require_round_trip(const struct frd_draft *draft, const struct frd_format *format)
{
	char *first = save(draft, format), *second;
	struct frd_config cfg = draft->change.cfg;
	struct frd_draft again = {};

	require(first || format != &frd_format_conf, "conf cannot hold it");
	if (!first)
		return;
	require(read_file(&again, first, strlen(first), NULL) == format,
		"this is not recognised as %s:\n%s", format->name, first);
	/* As a table, which may leave br to the device. */
	frd_file_resolve(&again, &frd_format_csv);
	require(!again.problem_count, "%s:\n%s", again.problems[0].message, first);
	require(frd_config_binding_count(&cfg) == frd_config_binding_count(&again.change.cfg),
		"this has another number of bindings:\n%s", first);
	/* These two are always written. */
	cfg.settings.given |= BIT_ULL(FRD_A_SET_MODE) | BIT_ULL(FRD_A_SET_ROLE);
	if (format == &frd_format_conf)
		require(frd_config_same(&cfg, &again.change.cfg), "this has lost something:\n%s",
			first);
	second = save(&again, format);
	require(second && !strcmp(first, second), "this:\n%sbecomes:\n%s", first, second);
	free(first);
	free(second);
	frd_draft_release(&again);
}

void require_round_trips(const struct frd_draft *draft)
{
	require_round_trip(draft, &frd_format_conf);
	require_round_trip(draft, &frd_format_json);
	/* A header with no row is refused on purpose. */
	if (frd_config_binding_count(&draft->change.cfg) || draft->change.cfg.rules.count)
		require_round_trip(draft, &frd_format_csv);
}

static void judge(struct frd_draft *draft)
{
	for (u32 i = 0; i < draft->problem_count; i++)
		require_printable(draft->problems[i].message);
	if (!frd_draft_report(draft))
		require_round_trips(draft);
	frd_draft_release(draft);
}

static void fuzz_file(const u8 *data, size_t size, const struct frd_format *format)
{
	struct frd_draft draft = {};

	frd_file_resolve(&draft, read_file(&draft, data, size, format));
	judge(&draft);
}

void fuzz_conf(const u8 *data, size_t size)
{
	fuzz_file(data, size, &frd_format_conf);
}

void fuzz_csv(const u8 *data, size_t size)
{
	fuzz_file(data, size, &frd_format_csv);
}

void fuzz_json(const u8 *data, size_t size)
{
	fuzz_file(data, size, &frd_format_json);
}

void fuzz_snabb(const u8 *data, size_t size)
{
	fuzz_file(data, size, &frd_format_snabb);
}

void fuzz_jool(const u8 *data, size_t size)
{
	fuzz_file(data, size, &frd_format_jool);
}

void fuzz_tayga(const u8 *data, size_t size)
{
	fuzz_file(data, size, &frd_format_tayga);
}

void fuzz_uci(const u8 *data, size_t size)
{
	fuzz_file(data, size, &frd_format_uci);
}

void fuzz_detect(const u8 *data, size_t size)
{
	fuzz_file(data, size, NULL);
}

/* What follows `ip link add NAME type 4rd`. Each word has its own allocation, for ASan. */
void fuzz_words(const u8 *data, size_t size)
{
	char *text = string_of(data, size), *rest = text, *row[WORDS_MAX + 1] = {};
	struct frd_draft draft = {};
	int count = 0;

	while (rest && count < WORDS_MAX)
		row[count++] = strdup(strsep(&rest, " "));
	frd_draft_read_words(&draft, count, row);
	frd_draft_resolve(&draft);
	judge(&draft);
	while (count--)
		free(row[count]);
	free(text);
}
