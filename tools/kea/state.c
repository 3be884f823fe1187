// SPDX-License-Identifier: GPL-2.0
#include "state.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"

/* The first is in the RuntimeDirectory of Kea's unit, which is all of /run that Kea can write. */
static const struct {
	const char *parent, *path;
} frd_kea_folders[FRD_KEA_FOLDERS] = {
	{ "/run/kea", "/run/kea/4rd" },
	{ "/run", "/run/4rd-kea" },
};

static int frd_kea_flock(int fd)
{
	while (flock(fd, LOCK_EX))
		if (errno != EINTR)
			return -1;
	return 0;
}

/* Whoever can open a folder can keep it locked, so it must be closed to all but its owner. */
static int frd_kea_folder_lock(const char *path, bool own)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	struct stat st;

	if (fd < 0)
		return -1;
	if (fstat(fd, &st) || st.st_mode & 0077 || (own && st.st_uid != geteuid()) ||
	    frd_kea_flock(fd)) {
		close(fd);
		return -1;
	}
	return fd;
}

/* Root makes none in Kea's folder, where Kea could not use it and could swap it for a link. */
static int frd_kea_state_default(void)
{
	struct stat st;
	int fd = -1;

	for (int i = 0; i < FRD_KEA_FOLDERS && fd < 0; i++) {
		if (stat(frd_kea_folders[i].parent, &st) || (st.st_uid && st.st_uid != geteuid()))
			continue;
		mkdir(frd_kea_folders[i].path, 0700);
		fd = frd_kea_folder_lock(frd_kea_folders[i].path, true);
	}
	return fd;
}

int frd_kea_state_open(const char *path)
{
	int fd;

	if (path)
		mkdir(path, 0700);
	fd = path ? frd_kea_folder_lock(path, true) : frd_kea_state_default();
	if (fd < 0)
		frd_warn("%s is not a folder of user %u with mode 700, so each event reads the whole map and may overtake another",
			 path ? frd_word_text(path).s : frd_kea_folders[1].path, geteuid());
	return fd;
}

bool frd_kea_state_hold(const char *path, int fds[FRD_KEA_FOLDERS])
{
	bool found = false;

	for (int i = 0; i < (path ? 1 : FRD_KEA_FOLDERS); i++) {
		if (fds[i] >= 0)
			continue;
		fds[i] = frd_kea_folder_lock(path ?: frd_kea_folders[i].path, false);
		found |= fds[i] >= 0;
	}
	return found;
}
