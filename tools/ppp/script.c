// SPDX-License-Identifier: GPL-2.0
#include "script.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ipcp.h"
#include "pool.h"
#include "util/clock.h"
#include "util/scan.h"
#include "util/text.h"

/* pppd answers nothing meanwhile, as when its own RADIUS plugin waits. */
#define FRD_SCRIPT_SECONDS	10
#define FRD_SCRIPT_POLL_US	2000
#define FRD_SPACE		" \t\r\n"

/* As pppd runs ip-up: as root, with its variables and none of the caller's. */
static void frd_script_exec(char **argv)
{
	if (setsid() >= 0 && !chdir("/") && !setgid(getegid()) && !setuid(0))
		execve(argv[0], argv, script_env);
	_exit(127);
}

/* It polls, since SIGCHLD is pppd's. pppd also reaps a killed script, which may be slow to die. */
static int frd_script_wait(pid_t pid)
{
	u64 deadline = frd_now_ms() + FRD_SCRIPT_SECONDS * 1000;
	int result;
	pid_t ret;

	while (!(ret = waitpid(pid, &result, WNOHANG))) {
		if (frd_now_ms() >= deadline) {
			kill(-pid, SIGKILL);
			return -ETIMEDOUT;
		}
		usleep(FRD_SCRIPT_POLL_US);
	}
	return ret < 0 ? -ECHILD : result;
}

/* Returns the wait status, -ETIMEDOUT or -ECHILD. */
static int frd_script_call(char **argv, int output)
{
	int null = open("/dev/null", O_RDWR | O_CLOEXEC);
	pid_t pid = null < 0 ? -1 : ppp_safe_fork(null, output, null);

	if (!pid)
		frd_script_exec(argv);
	if (null >= 0)
		close(null);
	return pid < 0 ? -ECHILD : frd_script_wait(pid);
}

/* @addr may be NULL. */
static bool frd_script_run(char *path, char *verb, char *addr, struct frd_text *output)
{
	char *argv[4] = { path, verb, addr };
	int fds[2], result = -ECHILD;
	ssize_t len = 0;

	if (!pipe2(fds, O_CLOEXEC | O_NONBLOCK)) {
		result = frd_script_call(argv, fds[1]);
		len = read(fds[0], output->s, sizeof(output->s) - 1);
		close(fds[0]);
		close(fds[1]);
	}
	output->s[len > 0 ? len : 0] = '\0';
	if (result == -ETIMEDOUT)
		error(FRD_LOG "%s %s took over %d s", path, verb, FRD_SCRIPT_SECONDS);
	else if (result < 0)
		error(FRD_LOG "cannot run %s", path);
	else if (result)
		warn(FRD_LOG "%s %s failed with status %d", path, verb,
		     WIFEXITED(result) ? WEXITSTATUS(result) : 128 + WTERMSIG(result));
	return !result;
}

__be32 frd_script_acquire(char *path)
{
	struct frd_text output;
	bool done = frd_script_run(path, "acquire", NULL, &output), printed;
	char *line = output.s + strspn(output.s, FRD_SPACE);
	const char *end;
	__be32 addr;

	line[strcspn(line, "\n")] = '\0';
	end = frd_scan_ipv4(line, &addr);
	printed = end && !end[strspn(end, FRD_SPACE)];
	if (done && printed && frd_pool_may_lend(addr))
		return addr;
	if (done)
		error(FRD_LOG "%s acquire printed '%v'; expected a unicast IPv4 address",
		      path, line);
	if (printed)
		frd_script_release(path, addr);
	return 0;
}

void frd_script_release(char *path, __be32 addr)
{
	struct frd_text text = frd_ipv4_text(addr), output;

	frd_script_run(path, "release", text.s, &output);
}
