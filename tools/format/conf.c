// SPDX-License-Identifier: GPL-2.0
/* This program's own grammar, as one format among the others. */
#include "format.h"
#include "grammar/record.h"
#include "grammar/write.h"
#include "sorted.h"

static void frd_conf_binding(const struct frd_binding *binding)
{
	frd_write_binding(stdout, binding, '\n');
}

static int frd_conf_write(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	if (cfg->bindings && cfg->bindings->own_br_users &&
	    !frd_given(&cfg->settings, FRD_A_SET_BR))
		frd_file_warn(draft, 0, "no br address is known for %s; add br IPV6 to the output",
			      frd_count_text(cfg->bindings->own_br_users, "binding").s);
	frd_write_settings(stdout, &cfg->settings, '\n');
	for (u32 i = 0; i < cfg->rules.count; i++)
		frd_write_rule(stdout, &cfg->rules.rules[i], '\n');
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		frd_print_records(cfg, kind, false, NULL);
	return frd_print_sorted(cfg, false, frd_conf_binding);
}

const struct frd_format frd_format_conf = {
	.name = "conf",
	.title = "conf",
	.content = "statements",
	.read = frd_draft_read_lines,
	.write = frd_conf_write,
};
