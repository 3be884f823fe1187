// SPDX-License-Identifier: GPL-2.0
#include "lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/*
 * The file stays empty: each namespace locks the byte whose offset is its inode number.
 * OpenWrt has no /run.
 */
#define FRD_LOCK_PATH "/var/run/4rdctl.lock"

static int frd_lock_fd = -1;

/* Where there is no /var/run to write, as in a user namespace, there is no locking. */
void frd_lock(void)
{
	struct flock range = { .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_len = 1 };
	struct stat netns;

	if (frd_lock_fd >= 0)
		return;
	frd_lock_fd = open(FRD_LOCK_PATH, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (frd_lock_fd < 0)
		return;
	if (!stat("/proc/self/ns/net", &netns))
		range.l_start = netns.st_ino & 0x7fffffff;
	while (fcntl(frd_lock_fd, F_SETLKW, &range) && errno == EINTR)
		;
}

void frd_unlock(void)
{
	if (frd_lock_fd >= 0)
		close(frd_lock_fd);
	frd_lock_fd = -1;
}
