// SPDX-License-Identifier: GPL-2.0
/* RFC 8676's models as nodes, and the statements that their data stands for. */
#include "rfc8676.h"
#include "yang_read.h"

enum {
	ROOT, BR_INSTANCES,
	BINDING, INSTANCE, NAME, VERSIONING, NUM_MAX, PAYLOAD_MTU, PATH_MRU, HAIRPINNING, STATS,
	TABLE, ENTRY, B4, IPV4, BR, PORT_SET, OFFSET, PSID_LEN, PSID,
	ICMP, ICMP4, ALLOW4, RATE4, GENERATE4, ICMP6, GENERATE6, RATE6,
	ALGORITHM, RULE, RULE_NAME, ENABLE, RULE_VERSIONING, RULE_BR, DMR, EA_LEN, PREFIX6, PREFIX4,
	FORWARDING, RULE_STATS, ENCAPSULATION, ENCAPSULATION_BR, TRANSLATION, TRANSLATION_DMR,
	RULE_PORT_SET, RULE_OFFSET, RULE_PSID_LEN, RULE_PSID,
	INTERFACES, INTERFACE, IF_NAME, IF_TYPE, IF_DESCRIPTION, IF_STATS,
	CE_PAYLOAD_MTU, CE_PATH_MRU, CE_B4, CE_BR, CE_RULES, CE_RULE,
	RESTCONF, NODES
};

/* A device has one MTU, from which the other follows; it obeys both limits. */
static void frd_read_mtu(struct frd_tree *tree, u8 payload_node, u8 path_node)
{
	const struct frd_field *payload = &tree->fields[payload_node];
	const struct frd_field *path = &tree->fields[path_node];
	u32 inner = UINT16_MAX, outer = UINT32_MAX;

	if ((!payload->text && !path->text) ||
	    frd_field_number(tree->draft, payload, UINT16_MAX, &inner) ||
	    frd_field_number(tree->draft, path, UINT16_MAX, &outer))
		return;
	inner += frd_mode_overhead(&frd_modes[tree->draft->change.cfg.settings.mode]);
	if (inner != outer)
		frd_tree_warn_omitted(tree, inner < outer ? path_node : payload_node,
				      "path-mtu follows the tighter of the MTU and the MRU");
	frd_give_nearest(tree->draft, FRD_A_SET_PATH_MTU, inner < outer ? inner : outer,
			 inner < outer ? payload : path);
}

/* Notes a second lwAFTR or CE, and returns whether this is one. */
static bool frd_reject_second(struct frd_tree *tree, u8 node, bool second)
{
	if (second)
		frd_draft_note(tree->draft, tree->fields[node].line, 0,
			       "a device is one %s, and this is a second; put each in its own file",
			       tree->model[node].name);
	return second;
}

static void frd_read_binding(struct frd_tree *tree)
{
	static const u8 leaves[FRD_COLUMNS] = { IPV4, PSID, PSID_LEN, OFFSET, B4, BR };
	const struct frd_field *f = tree->fields;

	if (!f[PORT_SET].line || !frd_field_require(tree->draft, &f[PSID_LEN], f[PORT_SET].line))
		frd_tree_binding(tree, leaves);
}

static void frd_read_lwaftr(struct frd_tree *tree)
{
	const struct frd_field *f = tree->fields;
	struct frd_draft *draft = tree->draft;
	u32 max = FRD_BINDINGS_MAX, rate;

	draft->item = NULL;
	if (frd_reject_second(tree, INSTANCE, ++tree->instances > 1))
		return;
	draft->has_content |= !!f[TABLE].line;
	frd_give_mode_role(draft, FRD_MODE_LW4O6, FRD_ROLE_BR, f[INSTANCE].line);
	if (!frd_field_number(draft, &f[NUM_MAX], UINT32_MAX, &max) && max != FRD_BINDINGS_MAX)
		frd_tree_warn_omitted(tree, NUM_MAX, NULL);
	frd_read_mtu(tree, PAYLOAD_MTU, PATH_MRU);
	frd_give_switch(draft, FRD_A_SET_HAIRPIN, &f[HAIRPINNING]);
	frd_give_switch(draft, FRD_A_SET_ICMP_INBOUND, &f[ALLOW4]);
	frd_give_icmp_errors(draft, &f[GENERATE4], &f[GENERATE6]);
	if (f[RATE6].text && !frd_field_number(draft, &f[RATE6], UINT32_MAX, &rate))
		frd_give_nearest(draft, FRD_A_SET_ICMP_RATE, rate, &f[RATE6]);
}

static void frd_read_rule(struct frd_tree *tree)
{
	static const u8 leaves[FRD_COLUMNS] = {
		PREFIX4, RULE_PSID, RULE_PSID_LEN, RULE_OFFSET, PREFIX6,
		[FRD_COLUMN_EA_LEN] = EA_LEN
	};
	struct frd_statement statement = { .kind = FRD_STATEMENT_RULE };
	bool ce = tree->path[tree->depth - 1] == CE_RULES, enable = true;
	const struct frd_field *f = tree->fields;
	struct frd_rule *rule = &statement.rule;
	struct frd_draft *draft = tree->draft;
	struct frd_field fields[FRD_COLUMNS];
	u32 line = f[RULE].line;
	struct frd_error err;

	if (frd_field_bool(draft, &f[ENABLE], &enable))
		return;
	if (!enable) {
		frd_file_warn(draft, line, "algo-instance %u is not enabled, and is left out",
			      tree->counts[RULE]);
		return;
	}
	if (f[DMR].text && f[RULE_BR].text) {
		frd_draft_note(draft, f[DMR].line, 0,
			       "%s is for map-t and %s for map-e; remove one of the two",
			       f[DMR].name, f[RULE_BR].name);
		return;
	}
	draft->has_content = true;
	frd_give_number(draft, FRD_A_SET_ROLE, ce ? FRD_ROLE_CE : FRD_ROLE_BR, line);
	/* A rule that has neither goes with the others. */
	if (f[DMR].text || f[RULE_BR].text)
		frd_give_number(draft, FRD_A_SET_MODE,
				f[DMR].text ? FRD_MODE_MAP_T : FRD_MODE_MAP_E, line);
	if (!ce)
		frd_give_field(draft, FRD_A_SET_BR, &f[RULE_BR]);
	else if (frd_field_br(draft, &f[RULE_BR], &rule->br))
		return;
	frd_give_field(draft, FRD_A_SET_PREF64, &f[DMR]);
	frd_tree_columns(tree, leaves, fields);
	if (frd_fields_rule(draft, fields, line, rule) ||
	    frd_field_bool(draft, &f[FORWARDING], &rule->mesh))
		return;
	rule->has_offset = rule->offset != FRD_MAP_OFFSET;
	rule->has_mesh = rule->mesh;
	if (rule->psid && frd_ea_psid_len(rule)) {
		frd_tree_warn_omitted(tree, RULE_PSID, "each CE's is in its EA bits");
		rule->psid = 0;
	}
	/* Validate here, while a message can still name the list entry. */
	if (frd_rule_prepare(rule, &frd_modes[FRD_MODE_MAP_E], &err))
		frd_draft_note(draft, line, 0, "%s", frd_error_text(&err).s);
	else
		frd_draft_add(draft, &statement, line);
}

static void frd_read_interface(struct frd_tree *tree)
{
	const struct frd_field *f = tree->fields, *b4 = &f[CE_B4];
	struct frd_draft *draft = tree->draft;
	bool lwb4 = b4->text || f[CE_BR].text;

	draft->item = NULL;
	if (!lwb4 && !f[CE_RULES].line)
		return;
	if (frd_reject_second(tree, INTERFACE, ++tree->instances > 1))
		return;
	frd_read_mtu(tree, CE_PAYLOAD_MTU, CE_PATH_MRU);
	frd_give_shared_br(draft, f[CE_RULES].line);
	if (!lwb4)
		return;
	draft->has_content = true;
	frd_give_mode_role(draft, FRD_MODE_LW4O6, FRD_ROLE_CE, f[INTERFACE].line);
	frd_give_field(draft, FRD_A_SET_BR, &f[CE_BR]);
	frd_give_field(draft, b4->text && strchr(b4->text, '/') ? FRD_A_SET_PREFIX :
		       FRD_A_SET_LOCAL, b4);
}

static const struct frd_node frd_rfc8676_model[FRD_NODES_MAX] = {
	[ROOT] = { "RFC 8676 data", .in = ROOT, FRD_NODE_GROUP },
	[BR_INSTANCES] = { "br-instances", .in = ROOT, FRD_NODE_GROUP },

	[BINDING] = { "binding", .in = BR_INSTANCES, FRD_NODE_GROUP },
	[INSTANCE] = { "bind-instance", .in = BINDING, FRD_NODE_LIST, frd_read_lwaftr },
	[NAME] = { "name", .in = INSTANCE, FRD_NODE_SKIP },
	[VERSIONING] = { "binding-table-versioning", .in = INSTANCE, FRD_NODE_WARN },
	[NUM_MAX] = { "softwire-num-max", .in = INSTANCE },
	[PAYLOAD_MTU] = { "softwire-payload-mtu", .in = INSTANCE },
	[PATH_MRU] = { "softwire-path-mru", .in = INSTANCE },
	[HAIRPINNING] = { "enable-hairpinning", .in = INSTANCE },
	[STATS] = { "traffic-stat", .in = INSTANCE, FRD_NODE_SKIP },
	[TABLE] = { "binding-table", .in = INSTANCE, FRD_NODE_GROUP },
	[ENTRY] = { "binding-entry", .in = TABLE, FRD_NODE_LIST, frd_read_binding },
	[B4] = { "binding-ipv6info", .in = ENTRY },
	[IPV4] = { "binding-ipv4-addr", .in = ENTRY },
	[BR] = { "br-ipv6-addr", .in = ENTRY },
	[PORT_SET] = { "port-set", .in = ENTRY, FRD_NODE_GROUP },
	[OFFSET] = { "psid-offset", .in = PORT_SET },
	[PSID_LEN] = { "psid-len", .in = PORT_SET },
	[PSID] = { "psid", .in = PORT_SET },
	[ICMP] = { "icmp-policy", .in = INSTANCE, FRD_NODE_GROUP },
	[ICMP4] = { "icmpv4-errors", .in = ICMP, FRD_NODE_GROUP },
	[ALLOW4] = { "allow-incoming-icmpv4", .in = ICMP4 },
	[RATE4] = { "icmpv4-rate", .in = ICMP4, FRD_NODE_WARN,
		    .advice = "limit incoming ICMP with nftables" },
	[GENERATE4] = { "generate-icmpv4-errors", .in = ICMP4 },
	[ICMP6] = { "icmpv6-errors", .in = ICMP, FRD_NODE_GROUP },
	[GENERATE6] = { "generate-icmpv6-errors", .in = ICMP6 },
	[RATE6] = { "icmpv6-rate", .in = ICMP6 },

	[ALGORITHM] = { "algorithm", .in = BR_INSTANCES, FRD_NODE_GROUP },
	[RULE] = { "algo-instance", .in = ALGORITHM, FRD_NODE_LIST, frd_read_rule },
	[RULE_NAME] = { "name", .in = RULE, FRD_NODE_SKIP },
	[ENABLE] = { "enable", .in = RULE },
	[RULE_VERSIONING] = { "algo-versioning", .in = RULE, FRD_NODE_WARN },
	[RULE_BR] = { "br-ipv6-addr", .in = RULE },
	[DMR] = { "dmr-ipv6-prefix", .in = RULE },
	[EA_LEN] = { "ea-len", .in = RULE },
	[PREFIX6] = { "rule-ipv6-prefix", .in = RULE },
	[PREFIX4] = { "rule-ipv4-prefix", .in = RULE },
	[FORWARDING] = { "forwarding", .in = RULE },
	[RULE_STATS] = { "traffic-stat", .in = RULE, FRD_NODE_SKIP },
	/* A case is no data node, but the RFC's own example writes this one. */
	[ENCAPSULATION] = { "encapsulation", .in = RULE, FRD_NODE_GROUP },
	[ENCAPSULATION_BR] = { "br-ipv6-addr", .in = ENCAPSULATION, FRD_NODE_ALIAS,
			       .same = RULE_BR },
	[TRANSLATION] = { "translation", .in = RULE, FRD_NODE_GROUP },
	[TRANSLATION_DMR] = { "dmr-ipv6-prefix", .in = TRANSLATION, FRD_NODE_ALIAS, .same = DMR },
	[RULE_PORT_SET] = { "port-set", .in = RULE, FRD_NODE_GROUP },
	[RULE_OFFSET] = { "psid-offset", .in = RULE_PORT_SET },
	[RULE_PSID_LEN] = { "psid-len", .in = RULE_PORT_SET },
	[RULE_PSID] = { "psid", .in = RULE_PORT_SET },

	[INTERFACES] = { "interfaces", .in = ROOT, FRD_NODE_GROUP },
	[INTERFACE] = { "interface", .in = INTERFACES, FRD_NODE_LIST, frd_read_interface,
			.open = true },
	[IF_NAME] = { "name", .in = INTERFACE, FRD_NODE_SKIP },
	[IF_TYPE] = { "type", .in = INTERFACE, FRD_NODE_SKIP },
	[IF_DESCRIPTION] = { "description", .in = INTERFACE, FRD_NODE_SKIP },
	[IF_STATS] = { "statistics", .in = INTERFACE, FRD_NODE_SKIP },
	[CE_PAYLOAD_MTU] = { "softwire-payload-mtu", .in = INTERFACE },
	[CE_PATH_MRU] = { "softwire-path-mru", .in = INTERFACE },
	[CE_B4] = { "binding-ipv6info", .in = INTERFACE },
	[CE_BR] = { "br-ipv6-addr", .in = INTERFACE },
	[CE_RULES] = { "algo-instances", .in = INTERFACE, FRD_NODE_GROUP },
	[CE_RULE] = { "algo-instance", .in = CE_RULES, FRD_NODE_ALIAS, .same = RULE },

	[RESTCONF] = { "data", .in = ROOT, FRD_NODE_ALIAS, .same = ROOT },
	[NODES] = {},
};

void frd_rfc8676_read(struct frd_draft *draft, struct frd_reader *reader)
{
	static const char *const modules[] = {
		FRD_YANG_BR, FRD_YANG_CE, FRD_YANG_INTERFACES, "ietf-restconf", NULL
	};
	const struct frd_settings *s = &draft->change.cfg.settings;

	frd_tree_read_json(draft, reader, frd_rfc8676_model, modules);
	draft->item = NULL;
	if (frd_given(s, FRD_A_SET_ROLE) && !frd_given(s, FRD_A_SET_MODE))
		frd_give_number(draft, FRD_A_SET_MODE, FRD_MODE_MAP_E, draft->tags[FRD_A_SET_ROLE]);
}
