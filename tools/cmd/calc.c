// SPDX-License-Identifier: GPL-2.0
/* calc: the addresses and ports that some statements give, without a device. */
#include <stdint.h>

#include "calc_cgn.h"
#include "commands.h"
#include "core/pref64.h"
#include "core/reversible.h"
#include "grammar/describe.h"
#include "grammar/write.h"
#include "util/relay.h"
#include "util/scan.h"

/* "to IPV4 [port N]" or "to IPV6[/L]"; the other address is all zero. */
struct frd_query {
	bool given;
	struct in6_addr ipv6;
	__be32 ipv4;
	int port;
	u8 ipv6_len;
};

static int frd_calc_read_prefix(struct frd_words *words, struct frd_query *query)
{
	if (frd_take_prefix6(words, "to", &query->ipv6, &query->ipv6_len))
		return -1;
	if (query->ipv6_len <= 128 && !frd_addr6_any(&query->ipv6))
		return 0;
	words->next--;
	return frd_words_refuse(words, "to", "a subscriber's prefix");
}

static int frd_calc_read_query(struct frd_words *words, struct frd_query *query)
{
	u16 port;

	if (query->given)
		return frd_words_fail(words, "to is given twice; give it once");
	query->given = true;
	if (strchr(frd_words_peek(words), ':') && strchr(frd_words_peek(words), '/'))
		return frd_calc_read_prefix(words, query);
	if (strchr(frd_words_peek(words), ':'))
		return frd_parse_nonzero_ipv6(words, "to", &query->ipv6);
	if (frd_take_ipv4(words, "to", &query->ipv4))
		return -1;
	if (!frd_words_accept(words, "port"))
		return 0;
	if (frd_take_port(words, "port", &port))
		return -1;
	query->port = port;
	return 0;
}

/* No statement starts with a word that has a dot or a slash. An address is no file either. */
static bool frd_names_file(const char *word)
{
	struct in6_addr addr;

	return !strcmp(word, "-") || (strpbrk(word, "./") && !frd_scan_ipv6(word, &addr) &&
				      !frd_scan_ipv4(word, &addr.s6_addr32[0]));
}

static int frd_calc_read(const struct frd_call *call, struct frd_query *query)
{
	bool file = frd_names_file(call->args[0]);
	struct frd_words words;

	if (file)
		frd_file_read(call->draft, call->args[0], NULL);
	frd_draft_begin_words(call->draft, &words, call->count - file, call->args + file);
	while (frd_words_left(&words)) {
		if (frd_words_accept(&words, "to")) {
			if (frd_calc_read_query(&words, query))
				return frd_complain("%s", words.message);
		} else if (file) {
			return frd_complain("%s follows a file; expected only to and an address",
					    frd_quote(*words.next).s);
		} else {
			frd_draft_read_statement(call->draft, &words);
		}
	}
	return 0;
}

static int frd_calc_self(struct frd_draft *draft, struct frd_ce *ce)
{
	const struct frd_config *cfg = &draft->change.cfg;
	const struct frd_error *missing = &cfg->missing;

	frd_draft_resolve(draft);
	/* The answer needs no far end, but it does need what on-demand may leave for later. */
	if (!draft->problem_count && missing->what && !cfg->waiting &&
	    missing->setting != FRD_A_SET_BR && missing->setting != FRD_A_SET_PREF64)
		frd_draft_note_error(draft, 0, missing);
	if (frd_draft_report(draft))
		return -1;
	if (frd_config_is_br(cfg))
		return frd_complain("a relay has no ports of its own; add to IPV4 [port N]");
	if (frd_prefix_is_auto(&cfg->settings))
		return frd_complain("only a live device knows an auto prefix; give prefix IPV6/L");
	if (frd_config_uses_host_addr(cfg))
		return frd_complain("this B4 uses one of its host's addresses; add prefix IPV6/L");
	*ce = cfg->self;
	if (frd_config_is_stateless_clat(cfg)) {
		ce->ipv6 = frd_host_address(&cfg->settings, &cfg->self);
		ce->ipv4 = cfg->settings.ipv4 ?: htonl(FRD_CLAT_IPV4);
		ce->ipv4_len = 32;
	}
	return 0;
}

static enum frd_owner frd_calc_find_binding(const struct frd_bindings *table,
					    const struct frd_query *query, struct frd_ce *ce)
{
	struct frd_bindings_cursor cursor = {};
	const struct frd_entry *entry;
	struct frd_binding binding;
	enum frd_owner owner;

	owner = frd_bindings_find(table, query->ipv4, query->port, &entry);
	/* An entry does not know the length of its PSID, but the cursor does. */
	while (owner == FRD_OWNER_FOUND && frd_bindings_next(table, &cursor, &binding))
		if (binding.tag == entry->tag)
			*ce = (struct frd_ce){ binding.b4, binding.ipv4, 32, binding.ports };
	return owner;
}

static int frd_calc_no_owner(const struct frd_query *query, enum frd_owner owner)
{
	struct frd_text addr = frd_ipv4_text(query->ipv4);

	if (owner == FRD_OWNER_NO_ADDR)
		return frd_complain("%s belongs to nobody: no rule or binding holds it", addr.s);
	if (query->port == FRD_NO_PORT)
		return frd_complain("%s is shared; add port N", addr.s);
	return frd_complain("port %d of %s belongs to nobody", query->port, addr.s);
}

static bool frd_has_own_prefix(const struct frd_config *cfg)
{
	return frd_config_is_stateless_clat(cfg) && cfg->settings.prefix_len;
}

/* These two return false if no eam or prefix matches. A CLAT's own is for private addresses. */
static bool frd_calc_to6(const struct frd_config *cfg, __be32 addr, struct in6_addr *to)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_eams_to6(&cfg->eams, addr, to))
		return true;
	if (frd_has_own_prefix(cfg) && frd_addr4_private(addr))
		frd_pref64_embed(&s->prefix, s->prefix_len, addr, to);
	else if (frd_config_is_clat(cfg) && addr == cfg->self.ipv4 &&
		 !frd_addr6_any(&cfg->self.ipv6))
		*to = cfg->self.ipv6;
	else if (s->pref64_len && frd_is_reversible(cfg->mode))
		frd_br_rule_address(cfg, addr, to);
	else if (s->pref64_len)
		frd_pref64_embed(&s->pref64, s->pref64_len, addr, to);
	else
		return false;
	return true;
}

static bool frd_calc_to4(const struct frd_config *cfg, const struct in6_addr *addr, __be32 *to)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_eams_to4(&cfg->eams, addr, to))
		return true;
	if (frd_has_own_prefix(cfg) && frd_prefix6_has(&s->prefix, s->prefix_len, addr))
		*to = frd_pref64_extract(addr, s->prefix_len);
	else if (cfg->self.ipv4_len && frd_addr6_equal(addr, &cfg->self.ipv6))
		*to = cfg->self.ipv4;
	else if (s->pref64_len && frd_prefix6_has(&s->pref64, s->pref64_len, addr))
		*to = frd_is_reversible(cfg->mode) ? frd_4rd_ipv4(addr) :
						     frd_pref64_extract(addr, s->pref64_len);
	else
		return false;
	return true;
}

/* RFC 6052 section 3.1. */
static int frd_calc_check_global(const struct frd_settings *s, const struct frd_ce *ce)
{
	if (!frd_pref64_is_well_known(&s->pref64, s->pref64_len) ||
	    frd_addr4_wkp_allowed(ce->ipv4) ||
	    !frd_prefix6_has(&s->pref64, s->pref64_len, &ce->ipv6))
		return 0;
	return frd_complain("%s is not global, so it needs a pref64 other than 64:ff9b::/96",
			    frd_ipv4_text(ce->ipv4).s);
}

/* Translates an address that matches no rule. */
static int frd_calc_translated(const struct frd_config *cfg, __be32 addr, struct frd_ce *ce)
{
	*ce = (struct frd_ce){ .ipv4 = addr, .ipv4_len = 32 };
	if (!frd_calc_to6(cfg, addr, &ce->ipv6))
		return frd_complain("%s has no IPv6 form: no rule, eam or pref64 holds it",
				    frd_ipv4_text(addr).s);
	return frd_calc_check_global(&cfg->settings, ce);
}

static int frd_calc_reverse(const struct frd_config *cfg, const struct in6_addr *addr,
			    struct frd_ce *ce)
{
	const struct frd_rule *rule = frd_ruleset_match6(&cfg->rules, addr, 128);
	const struct frd_settings *s = &cfg->settings;

	/* The default rule may lie within another's prefix. */
	if (rule && !(s->pref64_len > rule->ipv6_len &&
		      frd_prefix6_has(&s->pref64, s->pref64_len, addr))) {
		frd_rule_ce_of_prefix(rule, s->iid, addr, ce);
		return 0;
	}
	*ce = (struct frd_ce){ .ipv6 = *addr, .ipv4_len = 32 };
	if (!frd_calc_to4(cfg, addr, &ce->ipv4))
		return frd_complain("%s has no IPv4 form: no rule, eam or pref64 holds it",
				    frd_ipv6_text(addr).s);
	return frd_calc_check_global(s, ce);
}

/* Gives @ce its true address, and warns if @asked is a 4rd address that would drop. */
static int frd_calc_check_4rd(const struct frd_config *cfg, const struct in6_addr *asked,
			      struct frd_ce *ce)
{
	struct in6_addr wanted;

	if (!frd_is_reversible(cfg->mode) || !frd_4rd_has_tag(asked))
		return 0;
	frd_4rd_set_cnp(&ce->ipv6);
	wanted = ce->ipv6;
	if (frd_ce_has_address(ce, frd_4rd_ipv4(asked)))
		frd_4rd_set_ipv4(&wanted, frd_4rd_ipv4(asked));
	if (!frd_addr6_equal(asked, &wanted))
		frd_warn("%s has the wrong %s; expected %s", frd_ipv6_text(asked).s,
			 frd_prefix6_has(&wanted, FRD_4RD_CNP_AT, asked) ? "CNP" :
			 "subnet or IPv4 address", frd_ipv6_text(&wanted).s);
	return 0;
}

/* Infers the mode from the tables given, so that a query need not state it. */
static void frd_calc_imply_mode(struct frd_config *cfg)
{
	struct frd_settings *s = &cfg->settings;

	if (cfg->pools.count && !frd_given(s, FRD_A_SET_ROLE))
		*(u32 *)frd_setting_give(s, FRD_A_SET_ROLE) = FRD_ROLE_BR;
	if (frd_given(s, FRD_A_SET_MODE))
		return;
	if (cfg->pools.count)
		*(u32 *)frd_setting_give(s, FRD_A_SET_MODE) =
			frd_given(s, FRD_A_SET_BR) ? FRD_MODE_DS_LITE : FRD_MODE_464XLAT;
	else if (cfg->bindings)
		*(u32 *)frd_setting_give(s, FRD_A_SET_MODE) = FRD_MODE_LW4O6;
	else if (frd_is_br_rule(&s->pref64, s->pref64_len))
		*(u32 *)frd_setting_give(s, FRD_A_SET_MODE) = FRD_MODE_4RD_U;
	else if (s->pref64_len || cfg->eams.count)
		*(u32 *)frd_setting_give(s, FRD_A_SET_MODE) =
			cfg->rules.count ? FRD_MODE_MAP_T : FRD_MODE_SIIT;
}

/* Whether a carrier NAT is asked about its pool or a subscriber, and not about a server. */
static bool frd_asks_of_cgn(const struct frd_config *cfg, const struct frd_query *query)
{
	const struct frd_settings *s = &cfg->settings;

	if (!frd_config_is_cgn(cfg) || !s->pref64_len)
		return frd_config_is_cgn(cfg);
	if (frd_addr6_any(&query->ipv6))
		return frd_pools_first(&cfg->pools, query->ipv4);
	return !frd_prefix6_has(&s->pref64, s->pref64_len, &query->ipv6);
}

static int frd_calc_cgn(const struct frd_config *cfg, const struct frd_query *query, bool json)
{
	if (!FRD_WITH_RELAY)
		return frd_complain("calc for a pool " FRD_LEFT_OUT);
	if (frd_addr6_any(&query->ipv6))
		return frd_calc_pool_owner(cfg, query->ipv4, query->port, json);
	return frd_calc_range(cfg, &query->ipv6, query->ipv6_len, json);
}

/* Leaves @ce alone if that is a question for frd_calc_cgn(). */
static int frd_calc_owner(struct frd_draft *draft, const struct frd_query *query,
			  struct frd_ce *ce)
{
	struct frd_config *cfg = &draft->change.cfg;
	struct frd_bindings *table = cfg->bindings;
	enum frd_owner owner = FRD_OWNER_NO_ADDR;
	const struct frd_rule *rule;

	frd_calc_imply_mode(cfg);
	/* A binding look-up needs neither role nor br. */
	if (table && frd_modes[cfg->settings.mode].peers == FRD_PEERS_BINDINGS) {
		owner = frd_calc_find_binding(table, query, ce);
		frd_bindings_free(table);
		cfg->bindings = NULL;
	}
	frd_draft_resolve(draft);
	if (frd_draft_report(draft))
		return -1;
	if (frd_asks_of_cgn(cfg, query))
		return 0;
	if (query->ipv6_len != 128)
		return frd_complain("only a PLAT or AFTR is asked about a prefix; give an address");
	if (!frd_addr6_any(&query->ipv6))
		return frd_calc_reverse(cfg, &query->ipv6, ce) ?:
		       frd_calc_check_4rd(cfg, &query->ipv6, ce);
	if (cfg->rules.count)
		owner = frd_ruleset_find(&cfg->rules, cfg->settings.iid, query->ipv4,
					 query->port, &rule, ce);
	if (owner == FRD_OWNER_NO_ADDR && frd_translates(cfg->mode))
		return frd_calc_translated(cfg, query->ipv4, ce);
	return owner == FRD_OWNER_FOUND ? 0 : frd_calc_no_owner(query, owner);
}

static void frd_calc_print(const struct frd_ce *ce)
{
	if (ce->ipv4_len)
		printf("ipv4 %s\npsid %u\npsid_len %u\n", frd_ce_ipv4_text(ce).s, ce->ports.psid,
		       ce->ports.len);
	printf("ipv6 %s\n", frd_ipv6_text(&ce->ipv6).s);
	if (ce->ipv4_len) {
		fputs("ports", stdout);
		frd_write_ports(stdout, &ce->ports, UINT32_MAX);
		putchar('\n');
	}
}

int frd_cmd_calc(const struct frd_call *call)
{
	struct frd_query query = { .port = FRD_NO_PORT, .ipv6_len = 128 };
	const struct frd_config *cfg = &call->draft->change.cfg;
	struct frd_ce ce = {};

	if (frd_calc_read(call, &query))
		return -1;
	if (query.given ? frd_calc_owner(call->draft, &query, &ce) :
			     frd_calc_self(call->draft, &ce))
		return -1;
	if (frd_asks_of_cgn(cfg, &query))
		return frd_calc_cgn(cfg, &query, call->json);
	if (call->json) {
		frd_json_object(NULL);
		frd_describe_ce(&ce);
		frd_json_object_end();
	} else {
		frd_calc_print(&ce);
	}
	return 0;
}
