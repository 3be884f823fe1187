// SPDX-License-Identifier: GPL-2.0
#include "detach.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/lock.h"

/* A folder of its own, so that a sandbox can be given this much of /run, as dhcpcd's is. */
#define FRD_JOB_DIR "/var/run/4rdctl"

/* The process holds a lock on this file, which tells its successor whom to kill. */
static char frd_job_path[64];

static void frd_close_all_but(int keep)
{
	DIR *dir = opendir("/proc/self/fd");
	const struct dirent *entry;
	int null;

	while (dir && (entry = readdir(dir))) {
		int fd = atoi(entry->d_name);

		if (fd > STDERR_FILENO && fd != keep && fd != dirfd(dir))
			close(fd);
	}
	if (dir)
		closedir(dir);
	null = open("/dev/null", O_RDWR);
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		dup2(null, fd);
	close(null);
}

/* Returns a negative errno. */
static int frd_take_job(void)
{
	struct flock want = { .l_type = F_WRLCK }, held = want;
	int fd = open(frd_job_path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);

	if (fd < 0 || fcntl(fd, F_GETLK, &held))
		return -errno;
	/* A process in another PID namespace has no number here. */
	if (held.l_type != F_UNLCK && held.l_pid <= 0)
		return -EBUSY;
	if (held.l_type != F_UNLCK && kill(held.l_pid, SIGKILL) && errno != ESRCH)
		return -errno;
	return fcntl(fd, F_SETLKW, &want) ? -errno : 0;
}

int frd_detach(const char *job, u32 ifindex)
{
	int error = -ECHILD, ready[2];
	struct stat netns;
	pid_t pid;

	if ((mkdir(FRD_JOB_DIR, 0700) && errno != EEXIST) || stat("/proc/self/ns/net", &netns) ||
	    pipe2(ready, O_CLOEXEC))
		return -errno;
	snprintf(frd_job_path, sizeof(frd_job_path), FRD_JOB_DIR "/%s-%llu-%u.lock", job,
		 (unsigned long long)netns.st_ino, ifindex);
	fflush(NULL);
	pid = fork();
	if (!pid) {
		/* The second fork leaves no child for a long-running caller to reap. */
		if (setsid() < 0 || chdir("/") || fork())
			_exit(0);
		frd_unlock();
		frd_close_all_but(ready[1]);
		error = frd_take_job();
		if (write(ready[1], &error, sizeof(error)) < 0 || error)
			_exit(1);
		close(ready[1]);
		return 0;
	}
	if (pid < 0)
		error = -errno;
	close(ready[1]);
	if (pid > 0) {
		waitpid(pid, NULL, 0);
		while (read(ready[0], &error, sizeof(error)) < 0 && errno == EINTR)
			;
	}
	close(ready[0]);
	return error ?: 1;
}

void frd_detached_exit(int ret)
{
	/* Under the lock, so that a successor does not lock a file that has no name. */
	frd_lock();
	unlink(frd_job_path);
	_exit(!!ret);
}
