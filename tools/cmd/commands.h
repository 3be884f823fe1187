/* SPDX-License-Identifier: GPL-2.0 */
/* The subcommands. Each returns 0, or -1 once it has said what went wrong. */
#ifndef FRD_COMMANDS_H
#define FRD_COMMANDS_H

#include "format/format.h"
#include "netlink/device.h"

/* In place of -1, from a subcommand that reads options of its own. */
#define FRD_WRONG_USAGE 2

#define FRD_MILLION 1000000

/* @value is a number of subscribers, or with @share so many in a million. */
struct frd_max_loss {
	u64 value;
	bool given, share;
};

/**
 * struct frd_call - what a subcommand is given
 * @name: the command's first word
 * @k: the kernel
 * @draft: empty at first; the caller releases it
 * @count: how many @args; within the limits of the command's row in the table
 * @args: the words after the command's own, without options, and then NULL
 * @json: -j
 * @prometheus: --prometheus
 * @follow: --follow
 * @help: --help, or the command help
 * @version: --version
 * @from: --from, or NULL
 * @to: --to, or NULL
 * @part: what follows the colon in --from FORMAT:PART, or NULL
 * @max_loss: --max-loss
 * @watch: --watch
 * @interval_ms: --interval, or 0
 * @save: --save, or NULL
 * @restore: --restore, or NULL
 * @read: --read, or NULL
 * @has_age: whether --age was given
 * @age: its seconds
 */
struct frd_call {
	const char *name;
	struct frd_kernel *k;
	struct frd_draft *draft;
	int count;
	char *const *args;
	bool json, prometheus, follow, help, version;
	const struct frd_format *from, *to;
	const char *part;
	struct frd_max_loss max_loss;
	bool watch;
	u32 interval_ms;
	const char *save, *restore, *read;
	bool has_age;
	u32 age;
};

/* The table that the command is named after, or FRD_RECORD_KINDS. */
static inline enum frd_record_kind frd_call_table(const struct frd_call *call)
{
	enum frd_record_kind kind = 0;

	while (kind < FRD_RECORD_KINDS && strcmp(call->name, frd_record_info[kind].name))
		kind++;
	return kind;
}

int frd_cmd_show(const struct frd_call *call);
int frd_cmd_up(const struct frd_call *call);
int frd_cmd_down(const struct frd_call *call);
int frd_cmd_dhcp(const struct frd_call *call);
int frd_cmd_demand(const struct frd_call *call);
int frd_cmd_discover(const struct frd_call *call);
int frd_cmd_clat(const struct frd_call *call);
int frd_cmd_upnp(const struct frd_call *call);
int frd_cmd_set(const struct frd_call *call);
int frd_cmd_rule_add(const struct frd_call *call);
int frd_cmd_rule_del(const struct frd_call *call);
int frd_cmd_record_add(const struct frd_call *call);
int frd_cmd_record_del(const struct frd_call *call);
int frd_cmd_table_list(const struct frd_call *call);
int frd_cmd_binding_add(const struct frd_call *call);
int frd_cmd_binding_del(const struct frd_call *call);
int frd_cmd_binding_list(const struct frd_call *call);
int frd_cmd_kea_check(const struct frd_call *call);
int frd_cmd_kea_hook(const struct frd_call *call);
int frd_cmd_kea_restore(const struct frd_call *call);
int frd_cmd_load(const struct frd_call *call);
int frd_cmd_diff(const struct frd_call *call);
int frd_cmd_save(const struct frd_call *call);
int frd_cmd_convert(const struct frd_call *call);
int frd_cmd_check(const struct frd_call *call);
int frd_cmd_calc(const struct frd_call *call);
int frd_cmd_explain(const struct frd_call *call);
int frd_cmd_stats(const struct frd_call *call);
int frd_cmd_sessions(const struct frd_call *call);
int frd_cmd_monitor(const struct frd_call *call);

/* stats --watch. */
int frd_stats_watch(const struct frd_call *call);

/* What binding add does. */
int frd_binding_add_one(struct frd_kernel *k, const char *name, const struct frd_binding *binding);

/* What save prints, for a configuration without bindings. */
void frd_print_config(const struct frd_config *cfg, bool json);

#endif
