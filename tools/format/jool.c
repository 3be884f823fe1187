// SPDX-License-Identifier: GPL-2.0
/* Jool 4's atomic configuration: a SIIT, a NAT64, or from its mapt branch a MAP-T CE or BR. */
#include "core/pref64.h"
#include "foreign.h"
#include "grammar/record.h"
#include "jool_pool.h"
#include "util/scan.h"
#include "yang_read.h"

#define FRD_JOOL_PORTS		"61001-65535"
#define FRD_JOOL_ENTRIES_MAX	(3 * FRD_POOLS_MAX)

/* What a mapping rule has, counted from its own node. */
enum { RULE_COMMENT = 1, RULE_IPV6, RULE_IPV4, RULE_EA_LEN, RULE_OFFSET, RULE_NODES };

enum {
	ROOT, COMMENT, INSTANCE, FRAMEWORK,
	GLOBAL, GLOBAL_COMMENT, POOL6, LOWEST_MTU, ENABLED, DEBUG_LOG, ZEROIZE, OVERRIDE, TOS,
	PLATEAUS, SOURCE4, SOURCE6,
	AMEND, HAIRPIN, RANDOMIZE,
	FILTERING, TCP_EST, TCP_TRANS, UDP_TIMEOUT, ICMP_TIMEOUT, DROP_TCP, DROP_INFO, BETTER,
	F_ARGS, RST, LOG_BIB, LOG_SESSION, OPENS, SS_ENABLED, SS_ASAP, SS_DEADLINE, SS_CAPACITY,
	SS_PAYLOAD, SS_SESSIONS,
	MAP_TYPE, USER_PREFIX, BMR,
	FMRT = BMR + RULE_NODES,
	EAMT = FMRT + RULE_NODES, EAM_COMMENT, EAM_IPV6, EAM_IPV4, DENYLIST, BLACKLIST,
	POOL4, POOL_COMMENT, POOL_PROTOCOL, POOL_PREFIX, POOL_PORTS, POOL_MARK, POOL_ITERATIONS,
	BIB, BIB_COMMENT, BIB_PROTOCOL, BIB_IPV6, BIB_IPV4,
	NODES
};

/* Jool takes the kind of translator from the program that loads the file. These betray it. */
static const struct frd_jool_kind {
	const char *name;
	enum frd_mode_id mode;
	u8 first, last;
} frd_jool_kinds[] = {
	{ "siit", FRD_MODE_SIIT, AMEND, RANDOMIZE },
	{ "siit", FRD_MODE_SIIT, EAMT, BLACKLIST },
	{ "nat64", FRD_MODE_464XLAT, FILTERING, OPENS },
	{ "nat64", FRD_MODE_464XLAT, POOL4, BIB },
	{ "mapt", FRD_MODE_MAP_T, MAP_TYPE, FMRT },
};

/* Settings that are lost only if they are not at Jool's default. */
static const struct {
	u8 node;
	const char *usual, *advice;
} frd_jool_lost[] = {
	{ ENABLED, "true", "the device translates once it is up" },
	{ DEBUG_LOG, "false", "see 4rdctl stats and 4rdctl explain" },
	{ DROP_TCP, "false", "use filtering address, or nftables" },
	{ DROP_INFO, "false", "use nftables" },
	{ BETTER, "true", "an error keeps its sender's address" },
	{ F_ARGS, "11", "public ports are random" },
	{ RST, "false", "a reset always shortens a session" },
	{ LOG_BIB, "false", "4rdctl monitor prints each mapping" },
	{ LOG_SESSION, "false", "4rdctl monitor prints each mapping, but not its sessions" },
	{ OPENS, "10", "the limit is fixed" },
	{ SS_ENABLED, "false", "sessions are not shared between machines" },
};

static struct frd_vec frd_jool_pool4;

/* The fields of the group that is ending, if it has those from @first to @last. */
static struct frd_field *frd_jool_require(struct frd_tree *tree, u8 group, u8 first, u8 last)
{
	struct frd_field *f = tree->fields;
	int ret = 0;

	for (u8 node = first; node <= last; node++)
		ret |= frd_field_require(tree->draft, &f[node], f[group].line);
	return ret ? NULL : f;
}

static void frd_jool_eam(struct frd_tree *tree)
{
	const struct frd_field *f = frd_jool_require(tree, EAMT, EAM_IPV6, EAM_IPV4);

	if (f)
		frd_give_words(tree->draft, &f[EAMT], "eam", f[EAM_IPV4].text, f[EAM_IPV6].text);
}

static void frd_jool_pool(struct frd_tree *tree)
{
	const struct frd_field *f = frd_jool_require(tree, POOL4, POOL_PROTOCOL, POOL_PREFIX);
	struct frd_draft *draft = tree->draft;
	struct frd_jool_entry entry;
	struct frd_record record;
	struct frd_words words;
	struct frd_error err;
	char *row[4];

	if (!f)
		return;
	row[0] = f[POOL_PROTOCOL].text;
	row[1] = f[POOL_PREFIX].text;
	row[2] = "ports";
	row[3] = f[POOL_PORTS].text ?: FRD_JOOL_PORTS;
	frd_words_init(&words, ARRAY_SIZE(row), row);
	entry.protocol = frd_accept_static_protocol(&words);
	if (!entry.protocol) {
		frd_field_refuse(draft, &f[POOL_PROTOCOL], "TCP, UDP or ICMP");
		return;
	}
	if (frd_parse_record(&words, FRD_RECORD_POOL, false, &record)) {
		frd_draft_note(draft, f[POOL4].line, 0, "%s", words.message);
		return;
	}
	entry.pool = record.pool;
	entry.pool.tag = f[POOL4].line;
	/* As Jool does for TCP and UDP. */
	entry.pool.ports.first = entry.pool.ports.first ?: 1;

	if (f[POOL_MARK].text && strcmp(f[POOL_MARK].text, "0"))
		frd_field_refuse(draft, &f[POOL_MARK], "0, since a pool is for every subscriber");
	else if (frd_pool_check(&entry.pool, &err))
		frd_draft_note_error(draft, f[POOL4].line, &err);
	else if (frd_jool_pool4.count == FRD_JOOL_ENTRIES_MAX)
		frd_file_stop(draft, f[POOL4].line, "too many entries; expected at most %u",
			      FRD_JOOL_ENTRIES_MAX);
	else if (frd_vec_add(&frd_jool_pool4, &entry))
		frd_file_stop(draft, 0, "out of memory");
}

/* Cuts ADDRESS#PORT in two, and returns the port. */
static const char *frd_jool_port(struct frd_draft *draft, const struct frd_field *field)
{
	char *hash = strchr(field->text, '#');

	if (!hash) {
		frd_field_refuse(draft, field, "ADDRESS#PORT");
		return NULL;
	}
	*hash = '\0';
	return hash + 1;
}

static void frd_jool_bib(struct frd_tree *tree)
{
	const struct frd_field *f = frd_jool_require(tree, BIB, BIB_PROTOCOL, BIB_IPV4);
	const char *port6 = f ? frd_jool_port(tree->draft, &f[BIB_IPV6]) : NULL;
	const char *port4 = f ? frd_jool_port(tree->draft, &f[BIB_IPV4]) : NULL;

	if (port6 && port4)
		frd_give_words(tree->draft, &f[BIB], "static", f[BIB_PROTOCOL].text,
			       f[BIB_IPV6].text, port6, f[BIB_IPV4].text, port4);
}

static void frd_jool_rule(struct frd_tree *tree, u8 group)
{
	const struct frd_field *f = &tree->fields[group];

	if (frd_jool_require(tree, group, group + RULE_IPV6, group + RULE_EA_LEN))
		frd_give_words(tree->draft, f, "rule", f[RULE_IPV6].text, f[RULE_IPV4].text,
			       "ea-len", f[RULE_EA_LEN].text, "offset", f[RULE_OFFSET].text ?: "6");
}

static void frd_jool_fmr(struct frd_tree *tree)
{
	frd_jool_rule(tree, FMRT);
}

/* A CE forwards by the rules of fmrt, which may repeat its own. */
static void frd_jool_ce(struct frd_tree *tree)
{
	struct frd_ruleset *set = &tree->draft->change.cfg.rules;
	u32 forwarding = set->count;

	if (!frd_jool_require(tree, GLOBAL, USER_PREFIX, USER_PREFIX))
		return;
	frd_give_words(tree->draft, &tree->fields[USER_PREFIX], "prefix",
		       tree->fields[USER_PREFIX].text);
	if (!tree->fields[BMR].line)
		frd_field_require(tree->draft, &tree->fields[BMR], tree->fields[GLOBAL].line);
	else
		frd_jool_rule(tree, BMR);
	for (u32 i = 0; i < forwarding; i++) {
		if (set->count > forwarding &&
		    frd_rule_equal(&set->rules[i], &set->rules[forwarding]))
			set->count--;
		set->rules[i].has_mesh = true;
		set->rules[i].mesh = true;
	}
	frd_file_warn(tree->draft, 0,
		      "this CE does its own NAT, unlike Jool; remove the NAT in front of it, or add nat off");
}

static enum frd_role frd_jool_role(struct frd_tree *tree)
{
	const struct frd_field *f = tree->fields;

	if (!f[MAP_TYPE].text) {
		frd_draft_note(tree->draft, tree->line, 0,
			       "map-t-type is missing; expected CE or BR");
		return FRD_ROLE_BR;
	}
	if (frd_word_is(f[MAP_TYPE].text, "ce")) {
		frd_jool_ce(tree);
		return FRD_ROLE_CE;
	}
	if (!frd_word_is(f[MAP_TYPE].text, "br"))
		frd_field_refuse(tree->draft, &f[MAP_TYPE], "CE or BR");
	frd_tree_warn_omitted(tree, USER_PREFIX, "it is for a CE");
	frd_tree_warn_omitted(tree, BMR, "it is for a CE");
	return FRD_ROLE_BR;
}

/* [[HH:]MM:]SS[.mmm], rounded up. */
static void frd_jool_timeout(struct frd_draft *draft, enum frd_setting id,
			     const struct frd_field *field)
{
	const char *at = field->text;
	u64 seconds = 0, part;

	if (!at)
		return;
	for (int i = 0; i < 3 && at && (!i || *at == ':'); i++) {
		at = frd_scan_number(at + !!i, &part);
		seconds = at && part <= UINT32_MAX ? seconds * 60 + part : UINT32_MAX;
	}
	if (at && *at == '.') {
		at = frd_scan_number(at + 1, &part);
		seconds += at && part;
	}
	if (!at || *at || seconds >= UINT32_MAX)
		frd_field_refuse(draft, field, "[[HH:]MM:]SS");
	else
		frd_give_nearest(draft, id, seconds, field);
}

/* Jool picks from a prefix where a device has one address. */
static void frd_jool_source(struct frd_draft *draft, const struct frd_field *field,
			    const char *statement, const char *host_len)
{
	char *slash = field->text ? strchrnul(field->text, '/') : NULL;

	if (!slash)
		return;
	if (*slash && strcmp(slash, host_len))
		frd_file_warn(draft, field->line, "only the first address of %s carries over",
			      field->name);
	*slash = '\0';
	frd_give_words(draft, field, statement, field->text);
}

/* Jool has a switch for each direction, and tclass is for both. */
static void frd_jool_tclass(struct frd_tree *tree)
{
	const struct frd_field *f = tree->fields;
	bool zeroize = false, override = false;
	u32 tos = 0;

	frd_field_bool(tree->draft, &f[ZEROIZE], &zeroize);
	frd_field_bool(tree->draft, &f[OVERRIDE], &override);
	frd_field_number(tree->draft, &f[TOS], UINT8_MAX, &tos);
	if (zeroize && override && !tos) {
		frd_give_number(tree->draft, FRD_A_SET_TCLASS, 0, f[ZEROIZE].line);
		return;
	}
	if (zeroize)
		frd_tree_warn_omitted(tree, ZEROIZE, "tclass N is for both directions");
	if (override)
		frd_tree_warn_omitted(tree, OVERRIDE, "tclass N is for both directions");
}

static void frd_jool_switch(struct frd_draft *draft, const struct frd_field *field,
			    const char *statement, const char *if_true, const char *if_false)
{
	bool on;

	if (field->text && !frd_field_bool(draft, field, &on))
		frd_give_words(draft, field, statement, on ? if_true : if_false);
}

static void frd_jool_global(struct frd_tree *tree)
{
	const struct frd_field *f = tree->fields, *hairpin = &f[HAIRPIN];
	struct frd_draft *draft = tree->draft;

	if (f[POOL6].text)
		frd_give_words(draft, &f[POOL6], "pref64", f[POOL6].text);
	if (f[LOWEST_MTU].text)
		frd_give_words(draft, &f[LOWEST_MTU], "lowest-ipv6-mtu", f[LOWEST_MTU].text);
	frd_jool_source(draft, &f[SOURCE4], "icmp-source4", "/32");
	frd_jool_source(draft, &f[SOURCE6], "icmp-source6", "/128");
	frd_jool_tclass(tree);
	frd_jool_switch(draft, &f[AMEND], "zero-checksum", "fill", "drop");
	frd_jool_switch(draft, &f[FILTERING], "filtering", "address", "none");
	frd_jool_timeout(draft, FRD_A_SET_TCP_TIMEOUT, &f[TCP_EST]);
	frd_jool_timeout(draft, FRD_A_SET_TCP_TRANS_TIMEOUT, &f[TCP_TRANS]);
	frd_jool_timeout(draft, FRD_A_SET_UDP_TIMEOUT, &f[UDP_TIMEOUT]);
	frd_jool_timeout(draft, FRD_A_SET_ICMP_TIMEOUT, &f[ICMP_TIMEOUT]);
	for (u32 i = 0; i < ARRAY_SIZE(frd_jool_lost); i++)
		if (!frd_word_is(f[frd_jool_lost[i].node].text ?: frd_jool_lost[i].usual,
				 frd_jool_lost[i].usual))
			frd_tree_warn_omitted(tree, frd_jool_lost[i].node, frd_jool_lost[i].advice);

	if (!hairpin->text || frd_word_is(hairpin->text, "intrinsic"))
		return;
	if (frd_word_is(hairpin->text, "off"))
		frd_give_words(draft, hairpin, "hairpin", "off");
	else if (frd_word_is(hairpin->text, "simple"))
		frd_tree_warn_omitted(tree, HAIRPIN, "hairpinning is intrinsic");
	else
		frd_field_refuse(draft, hairpin, "off, simple or intrinsic");
}

/* Returns NULL after noting why the kind is not known. */
static const struct frd_jool_kind *frd_jool_kind(struct frd_tree *tree)
{
	const struct frd_jool_kind *kind = NULL, *end = frd_jool_kinds + ARRAY_SIZE(frd_jool_kinds);
	const char *named = tree->draft->part;

	for (const struct frd_jool_kind *row = frd_jool_kinds; named && row < end; row++)
		kind = frd_word_is(named, row->name) ? row : kind;
	if (named && !kind) {
		frd_file_stop(tree->draft, 0,
			      "--from jool:%s is unknown; expected siit, nat64 or mapt after the colon",
			      frd_word_text(named).s);
		return NULL;
	}
	for (const struct frd_jool_kind *row = frd_jool_kinds; row < end; row++) {
		for (u8 node = row->first; node <= row->last; node++) {
			if (!tree->fields[node].line)
				continue;
			kind = kind ?: row;
			if (kind->mode == row->mode)
				continue;
			frd_file_stop(tree->draft, tree->fields[node].line,
				      "%s is for Jool's %s, and the rest is for its %s",
				      tree->model[node].name, row->name, kind->name);
			return NULL;
		}
	}
	if (!kind)
		frd_file_stop(tree->draft, tree->line,
			      "nothing tells which translator this is for; give --from jool:siit for jool_siit, or --from jool:nat64 for jool");
	return kind;
}

static void frd_jool_end(struct frd_tree *tree)
{
	const struct frd_settings *s = &tree->draft->change.cfg.settings;
	struct frd_draft *draft = tree->draft;
	const struct frd_jool_kind *kind;

	draft->has_content = true;
	/* What follows from a refused entry would only add false errors. */
	draft->aborted |= draft->problem_count;
	kind = draft->aborted ? NULL : frd_jool_kind(tree);
	if (!kind)
		return;
	frd_give_mode_role(draft, kind->mode,
			   kind->mode == FRD_MODE_MAP_T ? frd_jool_role(tree) : FRD_ROLE_BR, 0);
	if (!frd_word_is(tree->fields[FRAMEWORK].text ?: "netfilter", "netfilter"))
		frd_tree_warn_omitted(tree, FRAMEWORK,
				      "packets are taken by destination, so remove the JOOL rules");

	if (kind->mode == FRD_MODE_464XLAT && !frd_jool_pool4.count) {
		frd_jool_give_host(draft);
	} else if (kind->mode == FRD_MODE_464XLAT) {
		frd_jool_give_pools(draft, &frd_jool_pool4);
	} else if (!frd_given(s, FRD_A_SET_ICMP_SOURCE4)) {
		frd_file_warn(draft, 0,
			      "errors from IPv6 routers get the source 192.0.0.8, and in Jool the host's address; icmp-source4 changes it");
	}
	draft->aborted |= draft->problem_count;
	if (frd_pref64_is_well_known(&s->pref64, s->pref64_len))
		frd_file_warn(draft, tree->fields[POOL6].line,
			      "unlike in Jool, 64:ff9b::/96 does not carry private IPv4 addresses");
	frd_give_translator_defaults(draft, "Jool");
}

#define FRD_JOOL_RULE(group)						\
	[(group) + RULE_COMMENT] = { "comment", .in = group, FRD_NODE_SKIP },	\
	[(group) + RULE_IPV6] = { "ipv6 prefix", .in = group },		\
	[(group) + RULE_IPV4] = { "ipv4 prefix", .in = group },		\
	[(group) + RULE_EA_LEN] = { "ea-bits length", .in = group },	\
	[(group) + RULE_OFFSET] = { "a", .in = group }

static const struct frd_node frd_jool_model[FRD_NODES_MAX] = {
	[ROOT] = { "Jool's configuration", .in = ROOT, FRD_NODE_GROUP, frd_jool_end,
		   .plain = true },
	[COMMENT] = { "comment", .in = ROOT, FRD_NODE_SKIP },
	[INSTANCE] = { "instance", .in = ROOT, FRD_NODE_SKIP },
	[FRAMEWORK] = { "framework", .in = ROOT },

	[GLOBAL] = { "global", .in = ROOT, FRD_NODE_GROUP, frd_jool_global },
	[GLOBAL_COMMENT] = { "comment", .in = GLOBAL, FRD_NODE_SKIP },
	[POOL6] = { "pool6", .in = GLOBAL, .nullable = true },
	[LOWEST_MTU] = { "lowest-ipv6-mtu", .in = GLOBAL },
	[ENABLED] = { "manually-enabled", .in = GLOBAL },
	[DEBUG_LOG] = { "logging-debug", .in = GLOBAL },
	[ZEROIZE] = { "zeroize-traffic-class", .in = GLOBAL },
	[OVERRIDE] = { "override-tos", .in = GLOBAL },
	[TOS] = { "tos", .in = GLOBAL },
	[PLATEAUS] = { "mtu-plateaus", .in = GLOBAL, FRD_NODE_WARN },
	[SOURCE4] = { "rfc6791v4-prefix", .in = GLOBAL, .nullable = true },
	[SOURCE6] = { "rfc6791v6-prefix", .in = GLOBAL, .nullable = true },
	[AMEND] = { "amend-udp-checksum-zero", .in = GLOBAL },
	[HAIRPIN] = { "eam-hairpin-mode", .in = GLOBAL },
	[RANDOMIZE] = { "randomize-rfc6791-addresses", .in = GLOBAL },
	[FILTERING] = { "address-dependent-filtering", .in = GLOBAL },
	[TCP_EST] = { "tcp-est-timeout", .in = GLOBAL },
	[TCP_TRANS] = { "tcp-trans-timeout", .in = GLOBAL },
	[UDP_TIMEOUT] = { "udp-timeout", .in = GLOBAL },
	[ICMP_TIMEOUT] = { "icmp-timeout", .in = GLOBAL },
	[DROP_TCP] = { "drop-externally-initiated-tcp", .in = GLOBAL },
	[DROP_INFO] = { "drop-icmpv6-info", .in = GLOBAL },
	[BETTER] = { "source-icmpv6-errors-better", .in = GLOBAL },
	[F_ARGS] = { "f-args", .in = GLOBAL },
	[RST] = { "handle-rst-during-fin-rcv", .in = GLOBAL },
	[LOG_BIB] = { "logging-bib", .in = GLOBAL },
	[LOG_SESSION] = { "logging-session", .in = GLOBAL },
	[OPENS] = { "maximum-simultaneous-opens", .in = GLOBAL },
	[SS_ENABLED] = { "ss-enabled", .in = GLOBAL },
	[SS_ASAP] = { "ss-flush-asap", .in = GLOBAL, FRD_NODE_SKIP },
	[SS_DEADLINE] = { "ss-flush-deadline", .in = GLOBAL, FRD_NODE_SKIP },
	[SS_CAPACITY] = { "ss-capacity", .in = GLOBAL, FRD_NODE_SKIP },
	[SS_PAYLOAD] = { "ss-max-payload", .in = GLOBAL, FRD_NODE_SKIP },
	[SS_SESSIONS] = { "ss-max-sessions-per-packet", .in = GLOBAL, FRD_NODE_SKIP },
	[MAP_TYPE] = { "map-t-type", .in = GLOBAL },
	[USER_PREFIX] = { "end-user-ipv6-prefix", .in = GLOBAL, .nullable = true },
	[BMR] = { "bmr", .in = GLOBAL, FRD_NODE_GROUP, .nullable = true },
	FRD_JOOL_RULE(BMR),

	[FMRT] = { "fmrt", .in = ROOT, FRD_NODE_LIST, frd_jool_fmr },
	FRD_JOOL_RULE(FMRT),

	[EAMT] = { "eamt", .in = ROOT, FRD_NODE_LIST, frd_jool_eam },
	[EAM_COMMENT] = { "comment", .in = EAMT, FRD_NODE_SKIP },
	[EAM_IPV6] = { "ipv6 prefix", .in = EAMT },
	[EAM_IPV4] = { "ipv4 prefix", .in = EAMT },
	[DENYLIST] = { "denylist4", .in = ROOT, FRD_NODE_WARN,
		       .advice = "drop those addresses with nftables" },
	[BLACKLIST] = { "blacklist4", .in = ROOT, FRD_NODE_WARN,
			.advice = "drop those addresses with nftables" },

	[POOL4] = { "pool4", .in = ROOT, FRD_NODE_LIST, frd_jool_pool },
	[POOL_COMMENT] = { "comment", .in = POOL4, FRD_NODE_SKIP },
	[POOL_PROTOCOL] = { "protocol", .in = POOL4 },
	[POOL_PREFIX] = { "prefix", .in = POOL4 },
	[POOL_PORTS] = { "port range", .in = POOL4 },
	[POOL_MARK] = { "mark", .in = POOL4 },
	[POOL_ITERATIONS] = { "max-iterations", .in = POOL4, FRD_NODE_WARN },

	[BIB] = { "bib", .in = ROOT, FRD_NODE_LIST, frd_jool_bib },
	[BIB_COMMENT] = { "comment", .in = BIB, FRD_NODE_SKIP },
	[BIB_PROTOCOL] = { "protocol", .in = BIB },
	[BIB_IPV6] = { "ipv6 address", .in = BIB },
	[BIB_IPV4] = { "ipv4 address", .in = BIB },
	[NODES] = {},
};

void frd_jool_read(struct frd_draft *draft, struct frd_reader *reader)
{
	frd_tree_read_json(draft, reader, frd_jool_model, (const char *const[]){ NULL });
	frd_vec_free(&frd_jool_pool4);
}
