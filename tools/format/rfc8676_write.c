// SPDX-License-Identifier: GPL-2.0
/* A configuration as RFC 8676 data, with a warning for what the models cannot hold. */
#include "grammar/write.h"
#include "rfc8676.h"
#include "sorted.h"
#include "util/json.h"

#define FRD_YANG_NAME		"4rd"
#define FRD_YANG_PSID_LEN_MAX	15

#define FRD_SET(name) BIT_ULL(FRD_A_SET_##name)

static void frd_yang_port_set(struct frd_portset set)
{
	frd_json_object("port-set");
	frd_json_number("psid-offset", set.offset);
	frd_json_number("psid-len", set.len);
	frd_json_number("psid", set.psid);
	frd_json_object_end();
}

static void frd_yang_warn_psid(const struct frd_draft *draft, u32 line)
{
	frd_file_warn(draft, line,
		      "RFC 8676 allows a psid-len of at most %u; 16 is written, which other programs may refuse",
		      FRD_YANG_PSID_LEN_MAX);
}

/* Adds @addr to an open-addressed set of hashes, and returns whether it was there. */
static bool frd_set_test_and_add(u64 *seen, size_t size, const struct in6_addr *addr)
{
	struct frd_u128 n = frd_u128_from(addr);
	u64 hash = n.hi * 0x9e3779b97f4a7c15;
	size_t at;

	hash = ((hash ^ hash >> 32) * 0xd6e8feb86659fd93 ^ n.lo) * 0x9e3779b97f4a7c15;
	hash = (hash ^ hash >> 32) ?: 1;
	for (at = hash % size; seen[at]; at = (at + 1) % size)
		if (seen[at] == hash)
			return true;
	seen[at] = hash;
	return false;
}

/* Bindings that the model forbids are still written, or their subscribers would lose service. */
static int frd_yang_check_table(const struct frd_draft *draft)
{
	const struct frd_bindings *table = draft->change.cfg.bindings;
	size_t size = table->count + table->count / 4 + 1;
	struct frd_bindings_cursor cursor = {};
	u64 *seen = calloc(size, sizeof(*seen));
	struct frd_binding binding;
	bool shared = false, long_psid = false;

	if (!seen)
		return frd_complain("out of memory");
	while (frd_bindings_next(table, &cursor, &binding)) {
		if (!long_psid && binding.ports.len > FRD_YANG_PSID_LEN_MAX) {
			long_psid = true;
			frd_yang_warn_psid(draft, binding.tag);
		}
		if (!shared && frd_set_test_and_add(seen, size, &binding.b4)) {
			shared = true;
			frd_file_warn(draft, binding.tag,
				      "RFC 8676 allows a B4 one binding, and %s has more; all are written, which other programs may refuse",
				      frd_ipv6_text(&binding.b4).s);
		}
	}
	free(seen);
	return 0;
}

static void frd_yang_entry(const struct frd_binding *binding)
{
	frd_json_newline();
	frd_json_object(NULL);
	frd_json_string("binding-ipv6info", frd_ipv6_text(&binding->b4).s);
	frd_json_string("binding-ipv4-addr", frd_ipv4_text(binding->ipv4).s);
	frd_yang_port_set(binding->ports);
	if (!frd_addr6_any(&binding->br))
		frd_json_string("br-ipv6-addr", frd_ipv6_text(&binding->br).s);
	frd_json_object_end();
}

static void frd_yang_icmp(const struct frd_settings *s)
{
	frd_json_newline();
	frd_json_object("icmp-policy");
	frd_json_object("icmpv4-errors");
	frd_json_bool("allow-incoming-icmpv4", s->icmp_inbound);
	frd_json_bool("generate-icmpv4-errors", s->icmp_errors);
	frd_json_object_end();
	frd_json_object("icmpv6-errors");
	frd_json_bool("generate-icmpv6-errors", s->icmp_errors);
	if (frd_given(s, FRD_A_SET_ICMP_RATE))
		frd_json_number("icmpv6-rate", s->icmp_rate);
	frd_json_object_end();
	frd_json_object_end();
}

/* Opens the one entry of @list in @container. */
static void frd_yang_open(const char *container, const char *list)
{
	frd_json_object(container);
	frd_json_array(list);
	frd_json_object(NULL);
	frd_json_newline();
	frd_json_string("name", FRD_YANG_NAME);
}

static void frd_yang_close(void)
{
	frd_json_object_end();
	frd_json_array_end();
	frd_json_object_end();
}

static int frd_yang_lwaftr(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;
	const struct frd_settings *s = &cfg->settings;

	frd_file_warn_omitted(draft, "JSON",
			      frd_br_written(cfg) | FRD_SET(PATH_MTU) | FRD_SET(HAIRPIN) |
			      FRD_SET(ICMP_ERRORS) | FRD_SET(ICMP_RATE) | FRD_SET(ICMP_INBOUND));
	frd_yang_open("binding", "bind-instance");
	frd_json_number("softwire-num-max", FRD_BINDINGS_MAX);
	frd_json_number("softwire-payload-mtu", s->path_mtu - frd_config_overhead(cfg));
	frd_json_number("softwire-path-mru", s->path_mtu);
	if (frd_given(s, FRD_A_SET_HAIRPIN))
		frd_json_bool("enable-hairpinning", s->hairpin);
	if (s->given & (FRD_SET(ICMP_ERRORS) | FRD_SET(ICMP_RATE) | FRD_SET(ICMP_INBOUND)))
		frd_yang_icmp(s);
	frd_json_newline();
	frd_json_object("binding-table");
	frd_json_array("binding-entry");
	if (frd_print_sorted(cfg, true, frd_yang_entry))
		return -1;
	frd_json_array_end();
	frd_json_object_end();
	frd_yang_close();
	return 0;
}

static void frd_yang_rule(const struct frd_draft *draft, const struct frd_rule *rule)
{
	u32 psid_len = frd_ea_psid_len(rule) ?: rule->psid_len;
	struct frd_portset set = { rule->psid, psid_len, rule->offset };
	struct frd_text prefix = frd_prefix6_text(&rule->ipv6, rule->ipv6_len);
	const struct frd_config *cfg = &draft->change.cfg;
	bool br = frd_config_is_br(cfg);

	if (br && set.len > FRD_YANG_PSID_LEN_MAX)
		frd_yang_warn_psid(draft, rule->tag);
	if (!br && (rule->psid_len || rule->offset != FRD_MAP_OFFSET))
		frd_file_warn(draft, rule->tag,
			      "the offset and psid of rule %s do not carry over to JSON, where a CE's rule has none",
			      prefix.s);
	frd_json_newline();
	frd_json_object(NULL);
	frd_json_string("name", prefix.s);
	if (!frd_addr6_any(&rule->br))
		frd_json_string("br-ipv6-addr", frd_ipv6_text(&rule->br).s);
	else if (frd_given(&cfg->settings, FRD_A_SET_BR))
		frd_json_string("br-ipv6-addr", frd_ipv6_text(&cfg->settings.br).s);
	if (frd_translates(cfg->mode))
		frd_json_string("dmr-ipv6-prefix",
				frd_setting_text(&cfg->settings, FRD_A_SET_PREF64).s);
	frd_json_number("ea-len", rule->ea_len);
	frd_json_string("rule-ipv6-prefix", prefix.s);
	frd_json_string("rule-ipv4-prefix", frd_prefix4_text(rule->ipv4, rule->ipv4_len).s);
	frd_json_bool("forwarding", rule->mesh);
	if (br)
		frd_yang_port_set(set);
	frd_json_object_end();
}

static void frd_yang_rules(const struct frd_draft *draft, const char *container)
{
	const struct frd_ruleset *set = &draft->change.cfg.rules;

	frd_json_object(container);
	frd_json_array("algo-instance");
	for (u32 i = 0; i < set->count; i++)
		frd_yang_rule(draft, &set->rules[i]);
	frd_json_array_end();
	frd_json_object_end();
}

static int frd_yang_br(const struct frd_draft *draft)
{
	frd_json_object(FRD_YANG_BR ":br-instances");
	if (!frd_config_is_lwaftr(&draft->change.cfg)) {
		frd_file_warn_omitted(draft, "JSON", FRD_SET(BR) | FRD_SET(PREF64));
		frd_yang_rules(draft, "algorithm");
	} else if (frd_yang_lwaftr(draft)) {
		return -1;
	}
	frd_json_object_end();
	return 0;
}

/* Returns the settings that it wrote. */
static u64 frd_yang_lwb4(const struct frd_settings *s)
{
	static const char own[] = FRD_YANG_CE ":binding-ipv6info";

	if (frd_given(s, FRD_A_SET_BR))
		frd_json_string(FRD_YANG_CE ":br-ipv6-addr", frd_ipv6_text(&s->br).s);
	if (frd_given(s, FRD_A_SET_LOCAL) && !(frd_local_is_iid(s) && frd_prefix_is_auto(s))) {
		struct in6_addr local = frd_local_address(s, &s->prefix, s->prefix_len);

		frd_json_string(own, frd_ipv6_text(&local).s);
		return FRD_SET(LOCAL) | (frd_local_is_iid(s) ? FRD_SET(PREFIX) : 0);
	}
	/* There is none, or it is auto, which the model cannot express. */
	if (!s->prefix_len)
		return 0;
	frd_json_string(own, frd_prefix6_text(&s->prefix, s->prefix_len).s);
	return FRD_SET(PREFIX);
}

static void frd_yang_ce(const struct frd_draft *draft)
{
	const struct frd_settings *s = &draft->change.cfg.settings;
	u64 written = (s->br_name[0] ? 0 : FRD_SET(BR)) | FRD_SET(PREF64) | FRD_SET(PATH_MTU);

	frd_yang_open(FRD_YANG_INTERFACES ":interfaces", "interface");
	frd_json_string("type", "iana-tunnel-type:aplusp");
	if (frd_given(s, FRD_A_SET_PATH_MTU)) {
		frd_json_number(FRD_YANG_CE ":softwire-payload-mtu",
				s->path_mtu - frd_config_overhead(&draft->change.cfg));
		frd_json_number(FRD_YANG_CE ":softwire-path-mru", s->path_mtu);
	}
	frd_json_newline();
	if (s->mode != FRD_MODE_LW4O6)
		frd_yang_rules(draft, FRD_YANG_CE ":algo-instances");
	else
		written |= frd_yang_lwb4(s);
	frd_yang_close();
	frd_file_warn_omitted(draft, "JSON", written);
}

/* Refuses what would read back as a different mapping, before anything is printed. */
static int frd_yang_check(const struct frd_draft *draft)
{
	const struct frd_config *cfg = &draft->change.cfg;
	bool map = cfg->settings.mode == FRD_MODE_MAP_E || cfg->settings.mode == FRD_MODE_MAP_T;

	if (cfg->settings.mode != FRD_MODE_LW4O6 && !map)
		return frd_complain("%s: RFC 8676 has no mode %s; expected lw4o6, map-e or map-t",
				    draft->path, cfg->mode->name);
	if (map && !cfg->rules.count)
		return frd_complain("%s: RFC 8676 holds %s only as rules; add a rule",
				    draft->path, cfg->mode->name);
	if (!map && !frd_config_is_br(cfg) && !cfg->settings.prefix_len &&
	    !(cfg->settings.given & (FRD_SET(BR) | FRD_SET(LOCAL))))
		return frd_complain("%s: RFC 8676 holds an lwB4 only as its addresses; %s",
				    draft->path, "add br, local or prefix IPV6/L");
	if (frd_translates(cfg->mode) && !cfg->settings.pref64_len)
		return frd_complain("%s: RFC 8676 tells map-t by its pref64; add pref64 IPV6/L",
				    draft->path);
	for (u32 i = 0; i < cfg->rules.count; i++) {
		const struct frd_rule *rule = &cfg->rules.rules[i];

		if (rule->psid_len && frd_ea_psid_len(rule))
			return frd_complain("%s:%u: RFC 8676 cannot split a PSID; %s", draft->path,
					    rule->tag, "expected psid or EA bits, not both");
		if (!frd_config_is_br(cfg) && frd_ea_psid_len(rule) + FRD_MAP_OFFSET > 16)
			return frd_complain("%s:%u: RFC 8676 gives a CE's rule offset %u; %s",
					    draft->path, rule->tag, FRD_MAP_OFFSET,
					    "expected a PSID of at most 10 bits");
	}
	return frd_config_is_lwaftr(cfg) ? frd_yang_check_table(draft) : 0;
}

int frd_rfc8676_write(const struct frd_draft *draft)
{
	if (frd_yang_check(draft))
		return -1;
	frd_json_object(NULL);
	if (!frd_config_is_br(&draft->change.cfg))
		frd_yang_ce(draft);
	else if (frd_yang_br(draft))
		return -1;
	frd_json_object_end();
	return 0;
}
