// SPDX-License-Identifier: GPL-2.0
#include "value_option.h"

#include <ctype.h>

#include "util/relay.h"

#define FRD_INTERVAL_MIN_MS	100
#define FRD_INTERVAL_MAX_MS	3600000
#define FRD_DIGITS_MAX		15	/* before the point; so the value cannot overflow */

/* Reads a decimal in units of its last allowed place. Returns where it ends, or NULL. */
static const char *frd_scan_decimal(const char *s, unsigned int places, u64 *value)
{
	size_t digits = strspn(s, "0123456789");
	bool point;

	if (!digits || digits > FRD_DIGITS_MAX)
		return NULL;
	for (*value = 0; digits--; s++)
		*value = *value * 10 + (*s - '0');
	point = places && *s == '.' && isdigit((u8)s[1]);
	for (s += point; places--;)
		*value = *value * 10 + (point && isdigit((u8)*s) ? *s++ - '0' : 0);
	return s;
}

static int frd_read_max_loss(struct frd_call *call, const char *word)
{
	struct frd_max_loss *max = &call->max_loss;
	const char *end;

	max->given = true;
	max->share = strchr(word, '%');
	end = frd_scan_decimal(word, max->share ? 4 : 0, &max->value);
	if (end && (max->share ? !strcmp(end, "%") && max->value <= FRD_MILLION : !*end))
		return 0;
	return frd_complain("--max-loss cannot be %s; expected %s", frd_quote(word).s,
			    "a number of subscribers, or 0% to 100% with up to four decimals");
}

static int frd_read_interval(struct frd_call *call, const char *word)
{
	u64 ms;
	const char *end = frd_scan_decimal(word, 3, &ms);

	if (!end || *end || ms < FRD_INTERVAL_MIN_MS || ms > FRD_INTERVAL_MAX_MS)
		return frd_complain("--interval cannot be %s; expected 0.1 to 3600 seconds",
				    frd_quote(word).s);
	call->interval_ms = ms;
	return 0;
}

static int frd_read_age(struct frd_call *call, const char *word)
{
	u64 seconds;
	const char *end = frd_scan_decimal(word, 0, &seconds);

	if (!end || *end || seconds > FRD_LIFETIME_MAX)
		return frd_complain("--age cannot be %s; expected 0 to %u seconds",
				    frd_quote(word).s, FRD_LIFETIME_MAX);
	call->has_age = true;
	call->age = seconds;
	return 0;
}

static int frd_read_path(const char **path, const char *option, const char *word)
{
	if (*path)
		return frd_complain("%s is given twice", option);
	if (!word[0] || (word[0] == '-' && word[1]))
		return frd_complain("%s cannot be %s; expected a file, or -", option,
				    frd_quote(word).s);
	*path = word;
	return 0;
}

int frd_value_option(struct frd_call *call, char **arg)
{
	const struct {
		const char *name;
		int (*read)(struct frd_call *call, const char *word);
		const char **path;
	} options[] = {
		{ "--max-loss", .read = frd_read_max_loss },
		{ "--interval", .read = frd_read_interval },
		{ "--age", .read = frd_read_age },
		{ "--save", .path = &call->save },
		{ "--restore", .path = &call->restore },
		{ "--read", .path = &call->read },
	};
	size_t len = strcspn(*arg, "=");
	bool joined = (*arg)[len];
	const char *word = joined ? *arg + len + 1 : arg[1];

	for (u32 i = 0; i < ARRAY_SIZE(options); i++) {
		if (strlen(options[i].name) != len || strncmp(*arg, options[i].name, len))
			continue;
		if (!word)
			return frd_complain("%s has no value", *arg);
		if (options[i].path ? frd_read_path(options[i].path, options[i].name, word) :
				      options[i].read(call, word))
			return -1;
		return joined ? 1 : 2;
	}
	return 0;
}

int frd_check_value_options(const struct frd_command *command, const struct frd_call *call)
{
	if (call->max_loss.given && command->run != frd_cmd_load && command->run != frd_cmd_up &&
	    command->run != FRD_RELAY_ONLY(frd_cmd_diff))
		return frd_complain("--max-loss goes only with load, up and diff");
	if (call->watch && (command->run != frd_cmd_stats || call->prometheus))
		return frd_complain("--watch goes only with stats, and not with --prometheus");
	if (call->interval_ms && !call->watch)
		return frd_complain("--interval goes only with stats --watch");
	if ((call->save || call->read) && command->run != FRD_RELAY_ONLY(frd_cmd_sessions))
		return frd_complain("--save and --read go only with sessions");
	if (call->restore && command->run != frd_cmd_up &&
	    command->run != FRD_RELAY_ONLY(frd_cmd_sessions))
		return frd_complain("--restore goes only with sessions and up");
	if (call->restore && call->max_loss.given)
		return frd_complain("--restore goes with up, but not with --max-loss");
	if (call->has_age && !call->restore)
		return frd_complain("--age goes only with --restore");
	return 0;
}
