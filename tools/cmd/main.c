// SPDX-License-Identifier: GPL-2.0
/* From the command line to one subcommand, and from its result to the exit status. */
#include <ctype.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#include "value_option.h"
#include "usage.h"
#include "util/json.h"
#include "util/relay.h"

enum frd_exit {
	FRD_EXIT_DONE,
	FRD_EXIT_FAILED,
	FRD_EXIT_USAGE,
};

static bool *frd_option(struct frd_call *call, const char *word)
{
	if (!strcmp(word, "-j") || !strcmp(word, "--json") || !strcmp(word, "-json"))
		return &call->json;
	if (!strcmp(word, "-h") || !strcmp(word, "--help"))
		return &call->help;
	if (!strcmp(word, "-V") || !strcmp(word, "--version"))
		return &call->version;
	if (!strcmp(word, "--follow"))
		return &call->follow;
	if (!strcmp(word, "--watch"))
		return &call->watch;
	return !strcmp(word, "--prometheus") ? &call->prometheus : NULL;
}

/* Returns how many words --from or --to took at @arg, which may be none, or -1. */
static int frd_format_option(struct frd_call *call, char **arg)
{
	const char *equals = strchrnul(*arg, '=');
	bool from = equals == *arg + 6 && !strncmp(*arg, "--from", 6);
	bool to = equals == *arg + 4 && !strncmp(*arg, "--to", 4);
	const struct frd_format **format = to ? &call->to : &call->from;
	const char *value = *equals ? equals + 1 : arg[1];

	if (!from && !to)
		return 0;
	*format = frd_format_named(value, to);
	if (*format && from)
		call->part = strchr(value, ':') ? strchr(value, ':') + 1 : NULL;
	return !*format ? -1 : *equals ? 1 : 2;
}

/*
 * Takes the options out of @args, wherever they are, and returns how many words
 * are left, or -1. getopt() would take a mistaken "hoplimit -1" for an option.
 */
static int frd_take_options(char **args, struct frd_call *call)
{
	bool ended = false;
	int count = 0;

	for (char **arg = args; *arg; arg++) {
		int taken = ended ? 0 :
			    frd_format_option(call, arg) ?: frd_value_option(call, arg);
		const char *word = *arg;

		if (taken < 0)
			return -1;
		if (taken)
			arg += taken - 1;
		else if (ended || word[0] != '-' || !word[1] || isdigit((u8)word[1]))
			args[count++] = *arg;
		else if (!strcmp(word, "--"))
			ended = true;
		else if (frd_option(call, word))
			*frd_option(call, word) = true;
		else if (count && (!strcmp(args[0], "dhcp") || !strcmp(args[0], "on-demand") ||
				   !strcmp(args[0], "kea") || !strcmp(args[0], "monitor")))
			args[count++] = *arg;	/* they have options of their own */
		else
			return frd_complain("unknown option %s; try --help", frd_quote(word).s);
	}
	args[count] = NULL;
	return count;
}

static const struct frd_command *frd_find_command(const char *name)
{
	struct frd_guess guess = { .word = name };

	for (const struct frd_command *command = frd_commands; command->name; command++) {
		if (!strcmp(command->name, name))
			return command;
		frd_guess_try(&guess, command->name);
	}
	if (guess.best)
		frd_complain("unknown command %s; did you mean %s?", frd_quote(name).s, guess.best);
	else
		frd_complain("unknown command %s; try 4rdctl help", frd_quote(name).s);
	return NULL;
}

/* The row, from @command on, that matches the arguments. Steps over the verb. */
static const struct frd_command *frd_match_arguments(const struct frd_command *command,
						     struct frd_call *call)
{
	const char *name = command->name;

	if (command->verb) {
		while (command->verb && !strcmp(command->name, name) &&
		       (!call->count || strcmp(command->verb, call->args[0])))
			command++;
		if (!command->name || strcmp(command->name, name))
			return NULL;
		call->args++;
		call->count--;
	}
	if (call->count < command->min_args ||
	    (command->max_args != FRD_MANY && call->count > command->max_args))
		return NULL;
	return command;
}

static bool frd_formats_valid(const struct frd_command *command, struct frd_call *call)
{
	if (command->run != frd_cmd_convert)
		return !call->to && (!call->from || command->file);
	if (call->json && !call->to)
		call->to = &frd_format_json;
	if (!call->to && call->from && call->from->foreign)
		call->to = &frd_format_conf;
	return call->to && (!call->json || call->to == &frd_format_json);
}

static enum frd_exit frd_run(const struct frd_command *command, struct frd_call *call)
{
	static struct frd_kernel kernel;
	static struct frd_draft draft;
	int ret;

	kernel.route.protocol = NETLINK_ROUTE;
	kernel.generic.protocol = NETLINK_GENERIC;
	call->name = command->name;
	call->k = &kernel;
	call->draft = &draft;
	draft.part = call->part;
	ret = command->run(call);
	frd_draft_release(&draft);
	frd_nl_close(&kernel.route);
	frd_nl_close(&kernel.generic);
	if (ret == FRD_WRONG_USAGE)
		return FRD_EXIT_USAGE;
	return ret ? FRD_EXIT_FAILED : FRD_EXIT_DONE;
}

static enum frd_exit frd_dispatch(const char *name, struct frd_call *call)
{
	const struct frd_command *command = frd_find_command(name);

	if (!command)
		return FRD_EXIT_USAGE;
	if (!command->run || (!FRD_WITH_RELAY && (call->max_loss.given || call->restore))) {
		frd_complain("%s " FRD_LEFT_OUT,
			     !command->run ? name : call->restore ? "--restore" : "--max-loss");
		return FRD_EXIT_FAILED;
	}
	if (call->help) {
		frd_usage_details(stdout, name);
		return FRD_EXIT_DONE;
	}
	if (call->prometheus && (command->run != frd_cmd_stats || call->json)) {
		frd_complain("--prometheus goes only with stats, and not with -j");
		return FRD_EXIT_USAGE;
	}
	if (call->follow && command->run != frd_cmd_discover && command->run != frd_cmd_clat &&
	    command->run != frd_cmd_dhcp) {
		frd_complain("--follow goes only with discover, clat and dhcp --request");
		return FRD_EXIT_USAGE;
	}
	if (frd_check_value_options(command, call))
		return FRD_EXIT_USAGE;
	command = frd_match_arguments(command, call);
	if (!command || !frd_formats_valid(command, call)) {
		frd_usage_lines(stderr, name);
		return FRD_EXIT_USAGE;
	}
	return frd_run(command, call);
}

static void frd_print_version(bool json)
{
	if (json) {
		frd_json_object(NULL);
		frd_json_string("version", FRD_VERSION);
		frd_json_object_end();
	} else {
		puts("4rdctl " FRD_VERSION);
	}
}

static enum frd_exit frd_main(char **args)
{
	struct frd_call call = {};
	int count = frd_take_options(args, &call);

	if (count < 0)
		return FRD_EXIT_USAGE;
	for (; count && !strcmp(*args, "help"); count--, args++)
		call.help = true;
	if (call.version) {
		frd_print_version(call.json);
		return FRD_EXIT_DONE;
	}
	if (call.help && !count) {
		frd_usage_all(stdout);
		return FRD_EXIT_DONE;
	}
	call.args = count ? args + 1 : args;
	call.count = count ? count - 1 : 0;
	return frd_dispatch(count ? args[0] : "show", &call);
}

/* Keeps a socket from becoming a closed standard stream, whose use must still fail. */
static bool frd_reserve_std_fds(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 &&
		    open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
			return false;
	return true;
}

int main(int argc, char **argv)
{
	enum frd_exit status;

	if (!argc || !frd_reserve_std_fds())
		return FRD_EXIT_FAILED;
	/* A warning into a closed pipe must not end a change halfway. */
	signal(SIGPIPE, SIG_IGN);
	status = frd_main(argv + 1);
	if (!fflush(stdout) && !ferror(stdout))
		return status;
	/* EPIPE is normal with a reader such as head. */
	if (errno != EPIPE)
		frd_complain("cannot write the output: %s", strerror(errno));
	return FRD_EXIT_FAILED;
}
