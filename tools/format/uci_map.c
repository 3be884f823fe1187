// SPDX-License-Identifier: GPL-2.0
/* The options of OpenWrt's proto map, with the meaning that its mapcalc gives them. */
#include "rfc8676.h"
#include "uci.h"
#include "util/scan.h"

#define FRD_UCI_LEGACY_OFFSET	4
#define FRD_UCI_SUBNET_LEN	64

enum {
	IPV6, IPV6_LEN, IPV4, IPV4_LEN, EA_LEN, OFFSET, PSID_LEN, PSID, BR, DMR, PD, PD_LEN, TYPE,
	FMR, KEYS
};

/* A rule is either the interface's options, or KEY=VALUE pairs in its option "rule". */
static const struct {
	const char *key, *option;
	u16 max;
} frd_map_keys[KEYS] = {
	[IPV6] = { "ipv6prefix", "ip6prefix" },
	[IPV6_LEN] = { "prefix6len", "ip6prefixlen", 128 },
	[IPV4] = { "ipv4prefix", "ipaddr" },
	[IPV4_LEN] = { "prefix4len", "ip4prefixlen", 32 },
	[EA_LEN] = { "ealen", "ealen", 48 },
	[OFFSET] = { "offset", "offset", 16 },
	[PSID_LEN] = { "psidlen", "psidlen", 16 },
	[PSID] = { "psid", "psid", UINT16_MAX },
	[BR] = { "br", "peeraddr" },
	[DMR] = { "dmr", "peeraddr" },
	[PD] = { "pd" },
	[PD_LEN] = { "pdlen", NULL, 128 },
	[TYPE] = { "type" },
	[FMR] = { "fmr" },
};

/**
 * struct frd_map - the rules of an interface
 * @uci: the conversion
 * @mode: from maptype
 * @legacy: from legacymap
 * @from_rule: the fields come from the option "rule"
 * @several: which has more than one, and each may have another br
 * @line: where the rule is
 * @fields: the rule that is being read
 * @numbers: the values of those that are numbers
 * @delegated: the value of pd
 */
struct frd_map {
	struct frd_uci *uci;
	enum frd_mode_id mode;
	bool legacy, from_rule, several;
	u32 line;
	struct frd_field fields[KEYS];
	u32 numbers[KEYS];
	struct in6_addr delegated;
};

/* The length is in the next field. mapcalc ignores the bits past it. */
static int frd_map_prefix6(struct frd_map *map, int key, struct in6_addr *prefix)
{
	struct frd_u128 addr, mask = frd_mask6(map->numbers[key + 1]);
	const struct frd_field *field = &map->fields[key];
	struct frd_draft *draft = map->uci->draft;
	const char *end;

	if (frd_field_require(draft, field, map->line) ||
	    frd_field_require(draft, field + 1, map->line))
		return -1;
	end = frd_scan_ipv6(field->text, prefix);
	if (!end || *end)
		return frd_field_refuse(draft, field, "an IPv6 address without a length");
	addr = frd_u128_from(prefix);
	frd_u128_to(prefix, (struct frd_u128){ addr.hi & mask.hi, addr.lo & mask.lo });
	return 0;
}

static int frd_map_ipv4(struct frd_map *map, __be32 *addr)
{
	const struct frd_field *field = &map->fields[IPV4];
	const char *end;

	if (frd_field_require(map->uci->draft, field, map->line))
		return -1;
	end = frd_scan_ipv4(field->text, addr);
	if (!end || *end)
		return frd_field_refuse(map->uci->draft, field, "an IPv4 address without a length");
	*addr &= frd_mask4(map->numbers[IPV4_LEN]);
	return 0;
}

/* mapcalc takes the PSID from the top of 16 bits. Proto 4rd and odhcp6c may have it below. */
static int frd_map_psid(struct frd_map *map, struct frd_rule *rule)
{
	u32 psid = map->numbers[PSID], len = map->numbers[PSID_LEN];
	const struct frd_field *field = &map->fields[PSID];
	bool aligned = !frd_low_bits(psid, 16 - len);
	bool lenient = map->from_rule || !strcmp(frd_uci_value(map->uci->section, "proto"), "4rd");

	if (frd_field_require(map->uci->draft, field, map->line))
		return -1;
	rule->psid_len = len;
	rule->psid = aligned ? psid >> (16 - len) : psid;
	if (aligned || (lenient && !(psid >> len)))
		return 0;
	frd_draft_note(map->uci->draft, field->line, 0,
		       "psid %u is PSID %u to OpenWrt, which reads the top %u of 16 bits; expected the PSID times %u",
		       psid, psid >> (16 - len), len, 1 << (16 - len));
	return -1;
}

static void frd_map_give_prefix(struct frd_map *map, const struct in6_addr *prefix, u32 len)
{
	frd_give_words(map->uci->draft, &map->fields[IPV6], len == 128 ? "local" : "prefix",
		       len == 128 ? frd_ipv6_text(prefix).s : frd_prefix6_text(prefix, len).s);
}

static void frd_map_lw4o6(struct frd_map *map, struct frd_rule *rule)
{
	struct frd_draft *draft = map->uci->draft;
	const struct frd_field *f = map->fields;
	char psid[16];

	if (rule->ipv4_len != 32)
		frd_field_refuse(draft, &f[IPV4_LEN], "32 in lw4o6");
	if (map->several) {
		frd_draft_note(draft, map->line, 0, "rule has several bindings; expected one");
		return;
	}
	frd_give_words(draft, &f[IPV4], "ipv4", frd_ipv4_text(rule->ipv4).s);
	if (map->numbers[PSID_LEN] && !frd_map_psid(map, rule)) {
		sprintf(psid, "%u/%u", rule->psid, rule->psid_len);
		frd_give_words(draft, &f[PSID], "psid", psid);
		frd_give_number(draft, FRD_A_SET_OFFSET, map->numbers[OFFSET], f[OFFSET].line);
	}
	if (f[PD].text || !rule->ipv6_len)
		return;
	frd_map_give_prefix(map, &rule->ipv6, rule->ipv6_len);
	if (rule->ipv6_len < FRD_UCI_SUBNET_LEN)
		frd_file_warn(draft, f[IPV6].line,
			      "%s becomes prefix; if the line has a longer prefix inside it, as OpenWrt allows, put that there",
			      f[IPV6].name);
}

/* To mapcalc the PSID is the last of the EA bits, and a psid that is given replaces them. */
static int frd_map_ports(struct frd_map *map, struct frd_rule *rule)
{
	const struct frd_field *f = map->fields;
	struct frd_draft *draft = map->uci->draft;
	u32 len = map->numbers[PSID_LEN], ea_end = rule->ipv6_len + rule->ea_len;
	bool in_ea = len == frd_ea_psid_len(rule);

	if (!len || (in_ea && !f[PSID].text))
		return 0;
	/* A lease may have the length with a PSID of 0, and a forwarding rule is for every CE. */
	if (in_ea && map->from_rule && (rule->mesh || !map->numbers[PSID])) {
		frd_field_warn_omitted(draft, &f[PSID], "the PSID is taken from the EA bits");
		return 0;
	}
	if (!in_ea && (!f[PSID].text || rule->ea_len >= len || frd_ea_psid_len(rule))) {
		frd_draft_note(draft, f[PSID_LEN].line, 0,
			       "psidlen is %u, but %s and ealen leave %u bits for the PSID", len,
			       f[IPV4_LEN].name, frd_ea_psid_len(rule));
		return -1;
	}
	if (frd_map_psid(map, rule))
		return -1;
	/* OpenWrt's address keeps all of the delegated prefix, and ours only the EA bits. */
	if (in_ea && f[PD].text && map->numbers[PD_LEN] >= ea_end &&
	    frd_u128_get(frd_u128_from(&map->delegated), len, ea_end) == rule->psid) {
		rule->psid = 0;
		rule->psid_len = 0;
		return 0;
	}
	if (in_ea && !f[PD].text)
		frd_file_warn(draft, f[PSID].line,
			      "psid replaces the last %u EA bits; if the delegated prefix holds the PSID, write ea-len %u and no psid",
			      len, rule->ea_len);
	rule->ea_len -= frd_ea_psid_len(rule);
	return 0;
}

static void frd_map_add_rule(struct frd_map *map, struct frd_statement *statement)
{
	struct frd_rule *rule = &statement->rule;
	struct frd_draft *draft = map->uci->draft;
	const struct frd_field *f = map->fields;

	if (f[EA_LEN].text) {
		rule->ea_len = map->numbers[EA_LEN];
	} else if (f[PD].text && map->numbers[PD_LEN] >= rule->ipv6_len) {
		rule->ea_len = map->numbers[PD_LEN] - rule->ipv6_len;
	} else {
		frd_draft_note(draft, map->line, 0,
			       "ealen is missing; expected the length of the delegated prefix less %s",
			       f[IPV6_LEN].name);
		return;
	}
	rule->has_offset = f[OFFSET].text || map->legacy;
	rule->offset = f[OFFSET].text ? map->numbers[OFFSET] : map->legacy * FRD_UCI_LEGACY_OFFSET;
	rule->mesh = f[FMR].text;
	rule->has_mesh = rule->mesh;
	if (map->mode == FRD_MODE_4RD_U) {
		struct frd_field mesh = frd_uci_take(map->uci, "mesh");

		rule->has_mesh = mesh.text && !frd_uci_bool(draft, &mesh, &rule->mesh);
	}
	if (!frd_map_ports(map, rule))
		frd_draft_add(draft, statement, map->line);
}

static int frd_map_relay(struct frd_map *map, struct frd_rule *rule)
{
	bool translates = frd_translates(&frd_modes[map->mode]);
	const struct frd_field *field = &map->fields[translates ? DMR : BR];
	struct frd_draft *draft = map->uci->draft;
	struct frd_words words;

	if (frd_field_require(draft, field, map->line))
		return -1;
	if (!map->several || map->mode != FRD_MODE_MAP_E) {
		frd_give_words(draft, field, translates ? "pref64" : "br", field->text);
		return 0;
	}
	frd_words_init(&words, 1, &field->text);
	if (frd_parse_nonzero_ipv6(&words, field->name, &rule->br))
		return frd_field_refuse(draft, field, "an IPv6 address like 2001:db8::1");
	return 0;
}

static void frd_map_read_fields(struct frd_map *map)
{
	const struct frd_field *f = map->fields;
	struct frd_statement statement = { .kind = FRD_STATEMENT_RULE };
	const char *type = frd_modes[map->mode].name;
	struct frd_draft *draft = map->uci->draft;
	struct frd_rule *rule = &statement.rule;
	int ret = 0;

	memset(rule, 0, sizeof(*rule));
	memset(map->numbers, 0, sizeof(map->numbers));
	map->numbers[IPV4_LEN] = 32;
	for (int key = 0; key < KEYS; key++)
		if (frd_map_keys[key].max)
			ret |= frd_uci_number(draft, &f[key], frd_map_keys[key].max,
					      &map->numbers[key]);
	/* Without its length, mapcalc would ignore a PSID. */
	if (ret || (map->numbers[PSID] && frd_field_require(draft, &f[PSID_LEN], map->line)) ||
	    frd_map_prefix6(map, IPV6, &rule->ipv6) || frd_map_ipv4(map, &rule->ipv4) ||
	    (f[PD].text && frd_map_prefix6(map, PD, &map->delegated)))
		return;
	if (f[TYPE].text && strcmp(f[TYPE].text, type))
		frd_field_refuse(draft, &f[TYPE], "the same as maptype");
	if (map->from_rule && map->mode == FRD_MODE_LW4O6)
		frd_field_require(draft, &f[TYPE], map->line);
	if (map->numbers[PSID] && !map->numbers[PSID_LEN])
		frd_field_refuse(draft, &f[PSID], "0, since psidlen is 0");
	if (f[PD].text)
		frd_map_give_prefix(map, &map->delegated, map->numbers[PD_LEN]);
	if (frd_map_relay(map, rule))
		return;

	rule->ipv6_len = map->numbers[IPV6_LEN];
	rule->ipv4_len = map->numbers[IPV4_LEN];
	if (map->mode == FRD_MODE_LW4O6)
		frd_map_lw4o6(map, rule);
	else
		frd_map_add_rule(map, &statement);
}

static int frd_map_split(struct frd_map *map, char *text)
{
	for (int key = 0; key < KEYS; key++)
		map->fields[key] = (struct frd_field){ frd_map_keys[key].key, .line = map->line };
	for (char *value; (value = strsep(&text, ","));) {
		const char *name = strsep(&value, "=");
		int key = 0;

		if (!*name && !value)
			continue;
		while (key < KEYS && strcmp(name, frd_map_keys[key].key))
			key++;
		/* odhcp6c lists every BR of the lease, and mapcalc takes the last. */
		if (key == KEYS || (map->fields[key].text && key != BR) ||
		    (value ? key == FMR : key != FMR))
			return frd_file_stop(map->uci->draft, map->line,
					     "rule has %s, which is unknown, repeated or malformed; expected fmr, or pairs like ealen=16",
					     frd_quote(name).s);
		map->fields[key].text = value ?: "";
	}
	return 0;
}

static int frd_map_mode(struct frd_map *map)
{
	static const u8 modes[] = {
		FRD_MODE_MAP_E, FRD_MODE_MAP_T, FRD_MODE_LW4O6, FRD_MODE_4RD_U,
	};
	struct frd_field type = frd_uci_take(map->uci, "maptype");

	if (!type.text)
		type = frd_uci_take(map->uci, "type");
	for (u32 i = 0; i < ARRAY_SIZE(modes); i++) {
		map->mode = modes[i];
		if (!type.text || !strcmp(type.text, frd_modes[map->mode].name))
			return 0;
	}
	return frd_field_refuse(map->uci->draft, &type, "map-e, map-t, lw4o6 or 4rd-u");
}

void frd_uci_map(struct frd_uci *uci)
{
	struct frd_field rule = frd_uci_take(uci, "rule"), legacy = frd_uci_take(uci, "legacymap");
	struct frd_map map = { .uci = uci, .from_rule = rule.text, .line = rule.line };
	const struct frd_settings *s = &uci->draft->change.cfg.settings;

	if (frd_map_mode(&map) || frd_uci_bool(uci->draft, &legacy, &map.legacy))
		return;
	frd_give_mode_role(uci->draft, map.mode, FRD_ROLE_CE, 0);
	if (map.legacy)
		frd_give_words(uci->draft, &legacy, "iid", "draft03");
	if (!map.from_rule) {
		for (int key = 0; key < KEYS && frd_map_keys[key].option; key++)
			map.fields[key] = frd_uci_take(uci, frd_map_keys[key].option);
		frd_map_read_fields(&map);
	} else {
		rule.text = frd_trim(rule.text);
		map.several = strpbrk(rule.text, " \t\n");
	}
	for (char *text; (text = strsep(&rule.text, " \t\n"));)
		if (*text && !frd_map_split(&map, text))
			frd_map_read_fields(&map);

	if (uci->draft->problem_count || frd_given(s, FRD_A_SET_PREFIX_LEN) ||
	    frd_given(s, FRD_A_SET_LOCAL))
		return;
	frd_uci_prefix_auto(uci);
	frd_file_warn(uci->draft, 0,
		      "the file does not hold the delegated prefix; put it in place of prefix auto, unless that finds the same");
}
