// SPDX-License-Identifier: GPL-2.0
#include "child.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#define FRD_BLANKS " \t\n"

int frd_child_parse(struct frd_child *child, char *line)
{
	u32 count = 0;

	/* These mean something only to a shell, so passing them on literally would surprise. */
	if (strpbrk(line, "'\"`$;|&<>"))
		return frd_complain("the %s command %s is run without a shell; use a script",
				    child->role, frd_quote(line).s);
	for (char *word = strtok(line, FRD_BLANKS); word; word = strtok(NULL, FRD_BLANKS)) {
		if (count == FRD_CHILD_WORDS_MAX)
			return frd_complain("the %s command has too many words; expected 1 to %u",
					    child->role, FRD_CHILD_WORDS_MAX);
		child->words[count++] = word;
	}
	return count ? 0 : frd_complain("the %s command is empty", child->role);
}

/* Returns an errno. */
static int frd_child_start(const struct frd_child *child, const sigset_t *mask, pid_t *pid)
{
	posix_spawn_file_actions_t files;
	posix_spawnattr_t attr;
	sigset_t ignored;
	int ret;

	sigemptyset(&ignored);
	sigaddset(&ignored, SIGPIPE);
	posix_spawn_file_actions_init(&files);
	posix_spawnattr_init(&attr);
	ret = posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0) ?:
	      posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO) ?:
	      posix_spawnattr_setsigmask(&attr, mask) ?:
	      posix_spawnattr_setsigdefault(&attr, &ignored) ?:
	      posix_spawnattr_setflags(&attr, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK |
					      POSIX_SPAWN_SETSIGDEF) ?:
	      posix_spawnp(pid, child->words[0], &files, &attr, child->words, environ);
	posix_spawnattr_destroy(&attr);
	posix_spawn_file_actions_destroy(&files);
	return ret;
}

/* Returns SIGCHLD if the child ended, or the signal that came first. The child is not reaped. */
static int frd_child_wait(pid_t pid, const sigset_t *signals, u32 seconds)
{
	siginfo_t info = {};
	int got = SIGCHLD;

	alarm(seconds);
	while (got == SIGCHLD && !waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT) &&
	       !info.si_pid)
		sigwait(signals, &got);
	/* An alarm that has just gone off must not be delivered later. */
	alarm(0);
	signal(SIGALRM, SIG_IGN);
	signal(SIGALRM, SIG_DFL);
	return got;
}

int frd_child_run(const struct frd_child *child, const char *name, u32 seconds)
{
	static const int awaited[] = { SIGCHLD, SIGALRM, SIGTERM, SIGINT };
	int error, got = SIGCHLD, status = 0;
	sigset_t signals, mask;
	pid_t pid;

	sigemptyset(&signals);
	for (u32 i = 0; i < ARRAY_SIZE(awaited); i++)
		sigaddset(&signals, awaited[i]);
	signal(SIGCHLD, SIG_DFL);
	sigprocmask(SIG_BLOCK, &signals, &mask);

	error = frd_child_start(child, &mask, &pid);
	if (!error)
		got = frd_child_wait(pid, &signals, seconds);
	if (got != SIGCHLD) {
		int next;

		kill(-pid, SIGTERM);
		next = frd_child_wait(pid, &signals, FRD_CHILD_GRACE_SECONDS);
		kill(-pid, SIGKILL);
		if (next == SIGTERM || next == SIGINT)
			got = next;
	}
	if (!error)
		waitpid(pid, &status, 0);
	if (got == SIGTERM || got == SIGINT)
		raise(got);
	sigprocmask(SIG_SETMASK, &mask, NULL);

	if (error)
		return frd_complain("%s: cannot run the %s command %s: %s", name, child->role,
				    frd_quote(child->words[0]).s, strerror(error));
	if (got != SIGCHLD)
		return frd_complain("%s: the %s command was stopped after %s", name, child->role,
				    frd_count_text(seconds, "second").s);
	if (WIFSIGNALED(status))
		return frd_complain("%s: the %s command was ended by signal %d", name, child->role,
				    WTERMSIG(status));
	if (status)
		return frd_complain("%s: the %s command ended with status %d", name, child->role,
				    WEXITSTATUS(status));
	return 0;
}
