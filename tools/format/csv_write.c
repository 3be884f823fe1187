// SPDX-License-Identifier: GPL-2.0
#include "csv.h"

#include "field.h"
#include "grammar/write.h"
#include "sorted.h"

static void frd_csv_binding(const struct frd_binding *binding)
{
	printf("%s,%u,%u,%u,%s,%s\n", frd_ipv4_text(binding->ipv4).s, binding->ports.psid,
	       binding->ports.len, binding->ports.offset, frd_ipv6_text(&binding->b4).s,
	       frd_addr6_any(&binding->br) ? "" : frd_ipv6_text(&binding->br).s);
}

static int frd_csv_rules(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;
	const struct frd_rule *rule, *end = cfg->rules.rules + cfg->rules.count;
	enum frd_setting relay = frd_translates(cfg->mode) ? FRD_A_SET_PREF64 : FRD_A_SET_BR;
	bool has_relay = frd_given(&cfg->settings, relay);

	for (rule = cfg->rules.rules; rule < end; rule++)
		if (rule->psid_len && frd_ea_psid_len(rule))
			return frd_complain("%s:%u: CSV cannot split a PSID; %s", draft->path,
					    rule->tag, "expected psid or EA bits, not both");
	frd_file_warn_omitted(draft, "CSV", BIT_ULL(relay));
	printf("ipv6_prefix,ipv4_prefix,ea_len,offset,psid,psid_len,mesh,%s\n",
	       frd_setting_info[relay].name);
	for (rule = cfg->rules.rules; rule < end; rule++) {
		printf("%s,%s,%u,%u,", frd_prefix6_text(&rule->ipv6, rule->ipv6_len).s,
		       frd_prefix4_text(rule->ipv4, rule->ipv4_len).s, rule->ea_len, rule->offset);
		if (rule->psid_len)
			printf("%u", rule->psid);
		printf(",%u,%s,%s\n", rule->calc.psid_len,
		       !rule->has_mesh ? "" : rule->mesh ? "on" : "off",
		       has_relay ? frd_setting_text(&cfg->settings, relay).s : "");
	}
	return 0;
}

int frd_csv_write(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;

	if (frd_config_is_br(cfg) && cfg->rules.count &&
	    (cfg->settings.mode == FRD_MODE_MAP_E || cfg->settings.mode == FRD_MODE_MAP_T))
		return frd_csv_rules(draft);
	if (frd_is_reversible(cfg->mode))
		return frd_complain("%s: CSV cannot tell mode 4rd-u from map-t; convert to conf",
				    draft->path);
	if (!frd_config_is_lwaftr(cfg))
		return frd_complain("%s: CSV holds only bindings or MAP rules; %s", draft->path,
				    "expected an lwAFTR, or a MAP relay with rules");
	frd_file_warn_omitted(draft, "CSV", frd_br_written(cfg));
	puts("ipv4,psid,psid_len,offset,b4,br");
	return frd_print_sorted(cfg, true, frd_csv_binding);
}
