// SPDX-License-Identifier: GPL-2.0
#include "replace.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

static char frd_new_path[PATH_MAX];

static void frd_replace_interrupted(int number)
{
	unlink(frd_new_path);
	signal(number, SIG_DFL);
	raise(number);
}

/* A signal that is ignored, as under nohup, stays so. */
static void frd_replace_on_signals(void (*handler)(int))
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGTERM, SIGXFSZ };

	for (u32 i = 0; i < ARRAY_SIZE(numbers); i++)
		if (signal(numbers[i], handler) == SIG_IGN)
			signal(numbers[i], SIG_IGN);
}

static int frd_replace_fail(const char *path)
{
	const char *reason = strerror(errno);

	return frd_complain("cannot write %s: %s", frd_word_text(path).s, reason);
}

FILE *frd_replace_begin(const char *path)
{
	struct stat st;
	FILE *out;
	int fd;

	/* Renaming would put a file in the place of a device or a link. */
	if (!lstat(path, &st) && !S_ISREG(st.st_mode)) {
		frd_complain("cannot replace %s, which is not a regular file; - is standard output",
			     frd_word_text(path).s);
		return NULL;
	}
	errno = ENAMETOOLONG;
	fd = snprintf(frd_new_path, PATH_MAX, "%s.XXXXXX", path) < PATH_MAX ?
	     mkostemp(frd_new_path, O_CLOEXEC) : -1;
	out = fd < 0 ? NULL : fdopen(fd, "w");
	if (out) {
		frd_replace_on_signals(frd_replace_interrupted);
		return out;
	}
	frd_replace_fail(path);
	if (fd >= 0) {
		close(fd);
		unlink(frd_new_path);
	}
	return NULL;
}

int frd_replace_finish(FILE *out, const char *path, int result)
{
	int folder;

	if (!result &&
	    (fflush(out) || ferror(out) || fsync(fileno(out)) || rename(frd_new_path, path)))
		result = frd_replace_fail(path);
	fclose(out);
	if (result)
		unlink(frd_new_path);
	frd_replace_on_signals(SIG_DFL);
	/* So that the new name outlives a crash. Not every file system can do this. */
	folder = open(dirname(frd_new_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (folder >= 0) {
		fsync(folder);
		close(folder);
	}
	return result;
}
