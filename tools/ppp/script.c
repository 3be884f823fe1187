// SPDX-License-Identifier: GPL-2.0
#include "script.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ipcp.h"
#include "pool.h"
#include "util/scan.h"
#include "util/text.h"

/* pppd answers nothing meanwhile, as when its own RADIUS plugin waits. */
#define FRD_SCRIPT_SECONDS 10

/* As pppd runs ip-up: as root, with its variables and none of the caller's. */
static void frd_script_exec(char **argv)
{
	alarm(FRD_SCRIPT_SECONDS);
	if (setsid() >= 0 && !chdir("/") && !setgid(getegid()) && !setuid(0))
		execve(argv[0], argv, script_env);
	_exit(127);
}

/* Returns the wait status, or -1. */
static int frd_script_wait(char **argv, int output)
{
	int null = open("/dev/null", O_RDWR | O_CLOEXEC), result = -1;
	pid_t pid = null < 0 ? -1 : ppp_safe_fork(null, output, null);

	if (!pid)
		frd_script_exec(argv);
	while (pid > 0 && waitpid(pid, &result, 0) < 0 && errno == EINTR)
		;
	if (pid > 0 && WIFSIGNALED(result))
		kill(-pid, SIGKILL);
	if (null >= 0)
		close(null);
	return result;
}

/* @addr may be NULL. */
static bool frd_script_run(char *path, char *verb, char *addr, struct frd_text *output)
{
	char *argv[4] = { path, verb, addr };
	int fds[2], result = -1;
	ssize_t len = 0;

	if (!pipe2(fds, O_CLOEXEC | O_NONBLOCK)) {
		result = frd_script_wait(argv, fds[1]);
		len = read(fds[0], output->s, sizeof(output->s) - 1);
		close(fds[0]);
		close(fds[1]);
	}
	output->s[len > 0 ? len : 0] = '\0';
	output->s[strcspn(output->s, "\n")] = '\0';
	if (result < 0)
		error(FRD_LOG "cannot run %s", path);
	else if (WIFSIGNALED(result) && WTERMSIG(result) == SIGALRM)
		error(FRD_LOG "%s %s took over %d s", path, verb, FRD_SCRIPT_SECONDS);
	else if (result)
		warn(FRD_LOG "%s %s failed with status %d", path, verb,
		     WIFEXITED(result) ? WEXITSTATUS(result) : 128 + WTERMSIG(result));
	return !result;
}

__be32 frd_script_acquire(char *path)
{
	struct frd_text output;
	const char *end;
	__be32 addr;

	if (!frd_script_run(path, "acquire", NULL, &output))
		return 0;
	end = frd_scan_ipv4(output.s, &addr);
	if (end && !*end && frd_pool_may_lend(addr))
		return addr;
	error(FRD_LOG "%s acquire printed '%v'; expected a unicast IPv4 address", path, output.s);
	return 0;
}

void frd_script_release(char *path, __be32 addr)
{
	struct frd_text text = frd_ipv4_text(addr), output;

	frd_script_run(path, "release", text.s, &output);
}
