// SPDX-License-Identifier: GPL-2.0
#include "file.h"

#include "grammar/syntax.h"
#include "util/ifname.h"
#include "util/progress.h"

#define FRD_WARNINGS_MAX 64

int frd_file_stop(struct frd_draft *draft, u32 line, const char *format, ...)
{
	char message[FRD_MESSAGE_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	frd_draft_note(draft, line, 0, "%s", message);
	draft->aborted = true;
	return -1;
}

void frd_file_unopened(struct frd_draft *draft)
{
	const char *path = draft->path;

	if (errno == ENOENT && frd_ifname_valid(path) && !strchr(path, '.'))
		frd_file_stop(draft, 0, "%s; if %s is a device, give its file, such as %s%s%s",
			      strerror(ENOENT), frd_quote(path).s, FRD_CONFIG_DIR,
			      frd_word_text(path).s, FRD_CONFIG_SUFFIX);
	else
		frd_file_stop(draft, 0, "%s", strerror(errno));
}

bool frd_file_chunk(struct frd_draft *draft, struct frd_reader *reader, struct frd_chunk *chunk,
		    u32 *line)
{
	struct frd_words words;
	u32 found;
	int ret;

	draft->aborted |= frd_draft_full(draft);
	if (draft->aborted)
		return false;
	ret = frd_reader_chunk(reader, chunk, &words, &found);
	if (ret < 0)
		frd_file_stop(draft, found, "%s", words.message);
	*line = found ?: *line;
	return ret > 0;
}

void frd_file_warn(const struct frd_draft *draft, u32 line, const char *format, ...)
{
	static char printed[FRD_WARNINGS_MAX + 1][FRD_MESSAGE_SIZE];
	static u32 count;
	va_list args;

	if (count > FRD_WARNINGS_MAX)
		return;
	va_start(args, format);
	vsnprintf(printed[count], sizeof(printed[count]), format, args);
	va_end(args);
	for (u32 i = 0; i < count; i++)
		if (!strcmp(printed[i], printed[count]))
			return;

	frd_progress_clear();
	if (count == FRD_WARNINGS_MAX)
		frd_complain("stopped warning after %u warnings", FRD_WARNINGS_MAX);
	else if (line)
		fprintf(stderr, "%s:%u: warning: %s\n", draft->path, line, printed[count]);
	else
		fprintf(stderr, "%s: warning: %s\n", draft->path, printed[count]);
	count++;
}

void frd_file_warn_omitted(const struct frd_draft *draft, const char *format, u64 written)
{
	const struct frd_bindings *table = draft->change.cfg.bindings;

	written |= BIT_ULL(FRD_A_SET_MODE) | BIT_ULL(FRD_A_SET_ROLE);
	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (frd_setting_listed(&draft->change.cfg.settings, id) && !(written & BIT_ULL(id)))
			frd_file_warn(draft, draft->tags[id], "%s does not carry over to %s",
				      frd_setting_info[id].name, format);
	if (table && table->timed)
		frd_file_warn(draft, 0, "lifetime does not carry over to %s, so %s would never expire",
			      format, frd_count_text(table->timed, "binding").s);
}
