// SPDX-License-Identifier: GPL-2.0
#include "detach.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/lock.h"

/* A folder of its own, so that a sandbox can be given this much of /run, as dhcpcd's is. */
#define FRD_JOB_DIR "/var/run/4rdctl"

/* The process holds a lock on this file, which tells its successor whom to kill. */
static char frd_job_path[80];
static int frd_job_fd = -1;

static void frd_close_all_but(int keep, bool keep_stderr)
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
	for (int fd = STDIN_FILENO; fd <= (keep_stderr ? STDOUT_FILENO : STDERR_FILENO); fd++)
		dup2(null, fd);
	close(null);
}

static int frd_job_name(const char *job, u32 ifindex)
{
	struct stat netns;

	if (stat("/proc/self/ns/net", &netns))
		return -errno;
	snprintf(frd_job_path, sizeof(frd_job_path), FRD_JOB_DIR "/%s-%llu-%u.lock", job,
		 (unsigned long long)netns.st_ino, ifindex);
	return 0;
}

/* Returns 1 if another process had it, 0 if none did, or a negative errno. */
static int frd_take_job(int flags)
{
	struct flock want = { .l_type = F_WRLCK }, held = want;

	frd_job_fd = open(frd_job_path, O_RDWR | O_NOFOLLOW | O_CLOEXEC | flags, 0600);
	if (frd_job_fd < 0 || fcntl(frd_job_fd, F_GETLK, &held))
		return -errno;
	/* A process in another PID namespace has no number here. */
	if (held.l_type != F_UNLCK && held.l_pid <= 0)
		return -EBUSY;
	if (held.l_type != F_UNLCK && kill(held.l_pid, SIGKILL) && errno != ESRCH)
		return -errno;
	/* Until the signal wakes it, that process may count as waiting for our frd_lock(). */
	while (fcntl(frd_job_fd, F_SETLKW, &want)) {
		if (errno != EDEADLK)
			return -errno;
		poll(NULL, 0, 1);
	}
	return held.l_type != F_UNLCK;
}

int frd_job_write(const void *state, size_t size)
{
	return pwrite(frd_job_fd, state, size, 0) < 0 ? -errno : 0;
}

bool frd_job_end(const char *job, void *state, size_t size)
{
	int taken = frd_job_name(job, 0) ?: frd_take_job(0);
	/* Another size is another version's. */
	bool found = taken > 0 && lseek(frd_job_fd, 0, SEEK_END) == (off_t)size &&
		     pread(frd_job_fd, state, size, 0) > 0;

	if (taken >= 0)
		unlink(frd_job_path);
	if (frd_job_fd >= 0)
		close(frd_job_fd);
	frd_job_fd = -1;
	return found;
}

int frd_detach_with(const char *job, u32 ifindex, bool keep_stderr, const void *state, size_t size)
{
	int error = -ECHILD, ready[2];
	pid_t pid;

	if ((mkdir(FRD_JOB_DIR, 0700) && errno != EEXIST) || frd_job_name(job, ifindex) ||
	    pipe2(ready, O_CLOEXEC))
		return -errno;
	fflush(NULL);
	pid = fork();
	if (!pid) {
		/* The second fork leaves no child for a long-running caller to reap. */
		if (setsid() < 0 || chdir("/") || fork())
			_exit(0);
		frd_unlock();
		frd_close_all_but(ready[1], keep_stderr);
		error = frd_take_job(O_CREAT);
		if (error >= 0)
			error = size ? frd_job_write(state, size) : 0;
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
