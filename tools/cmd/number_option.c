// SPDX-License-Identifier: GPL-2.0
#include "number_option.h"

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

int frd_number_option(struct frd_call *call, char **arg)
{
	static const struct {
		const char *name;
		int (*read)(struct frd_call *call, const char *word);
	} options[] = {
		{ "--max-loss", frd_read_max_loss },
		{ "--interval", frd_read_interval },
	};
	size_t len = strcspn(*arg, "=");
	bool joined = (*arg)[len];

	for (u32 i = 0; i < ARRAY_SIZE(options); i++) {
		if (strlen(options[i].name) != len || strncmp(*arg, options[i].name, len))
			continue;
		if (!joined && !arg[1])
			return frd_complain("%s has no value", *arg);
		return options[i].read(call, joined ? *arg + len + 1 : arg[1]) ?: joined ? 1 : 2;
	}
	return 0;
}

int frd_check_number_options(const struct frd_command *command, const struct frd_call *call)
{
	if (call->max_loss.given && command->run != frd_cmd_load && command->run != frd_cmd_up &&
	    command->run != FRD_RELAY_ONLY(frd_cmd_diff))
		return frd_complain("--max-loss goes only with load, up and diff");
	if (call->watch && (command->run != frd_cmd_stats || call->prometheus))
		return frd_complain("--watch goes only with stats, and not with --prometheus");
	if (call->interval_ms && !call->watch)
		return frd_complain("--interval goes only with stats --watch");
	return 0;
}
