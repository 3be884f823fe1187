// SPDX-License-Identifier: GPL-2.0
#include "snabb.h"

#include "yang_read.h"

/* Snabb's defaults, which hold where they differ from this program's. */
#define FRD_SNABB_MTU		1500
#define FRD_SNABB_PACKETS	200
#define FRD_SNABB_PERIOD	2
#define FRD_SNABB_FRAGMENTS	20

/* What both interfaces have, counted from the interface's own node. */
enum {
	MTU = 1, ALLOW_ICMP, GENERATE_ICMP, RATE, PACKETS, PERIOD, REASSEMBLY, FRAGMENTS,
	REASSEMBLIES, MRU, INGRESS_FILTER, EGRESS_FILTER, SIDE_NODES
};

enum {
	ROOT, CONFIG, NAME, INSTANCE,
	TABLE, SOFTWIRE, IPV4, PSID, B4, BR, PADDING, PORT_SET, PSID_LEN, RESERVED, VERSION,
	EXTERNAL,
	INTERNAL = EXTERNAL + SIDE_NODES,
	HAIRPINNING = INTERNAL + SIDE_NODES, FLOW_LABEL,
	STATE, NODES
};

static void frd_snabb_softwire(struct frd_tree *tree)
{
	static const u8 leaves[FRD_COLUMNS] = { IPV4, PSID, PSID_LEN, RESERVED, B4, BR };
	const struct frd_field *reserved = &tree->fields[RESERVED];

	if (reserved->text && strcmp(reserved->text, "0"))
		frd_file_warn(tree->draft, reserved->line,
			      "%s A becomes offset A, which leaves out the ports below 2^(16-A) and not those below 2^A",
			      reserved->name);
	/* Snabb requires it, so a softwire without it is damaged and is not a whole address. */
	if (!frd_field_require(tree->draft, &tree->fields[PSID_LEN], tree->fields[SOFTWIRE].line))
		frd_tree_binding(tree, leaves);
}

/* Errors a second, rounded up so that a low rate does not become 0. */
static u32 frd_snabb_rate(struct frd_draft *draft, const struct frd_field *side)
{
	u32 packets = FRD_SNABB_PACKETS, period = FRD_SNABB_PERIOD;

	frd_field_number(draft, &side[PACKETS], UINT32_MAX, &packets);
	frd_field_number(draft, &side[PERIOD], UINT32_MAX, &period);
	if (!period)
		frd_field_refuse(draft, &side[PERIOD], "1 or more");
	return period ? ((u64)packets + period - 1) / period : 0;
}

static u32 frd_snabb_fragments(struct frd_draft *draft, const struct frd_field *side)
{
	u32 fragments = FRD_SNABB_FRAGMENTS;

	frd_field_number(draft, &side[FRAGMENTS], UINT32_MAX, &fragments);
	return fragments;
}

/* Snabb has a limit for each interface where a device has one for both. */
static void frd_snabb_limit(struct frd_tree *tree, enum frd_setting id, u8 node,
			    u32 (*limit)(struct frd_draft *draft, const struct frd_field *side))
{
	u32 external = limit(tree->draft, &tree->fields[EXTERNAL]);
	u32 internal = limit(tree->draft, &tree->fields[INTERNAL]);
	const struct frd_field *of_external = &tree->fields[EXTERNAL + node];
	const struct frd_field *of_internal = &tree->fields[INTERNAL + node];

	if (external != internal)
		frd_file_warn(tree->draft, of_external->line ?: of_internal->line,
			      "%s differs between the interfaces; %s takes the larger",
			      of_external->name, frd_setting_info[id].name);
	if (external > internal)
		frd_give_nearest(tree->draft, id, external, of_external);
	else
		frd_give_nearest(tree->draft, id, internal, of_internal);
}

static void frd_snabb_config(struct frd_tree *tree)
{
	const struct frd_field *f = tree->fields;
	struct frd_draft *draft = tree->draft;
	u32 mtu = FRD_SNABB_MTU;
	bool allow = true;

	draft->has_content = f[TABLE].line;
	frd_give_mode_role(draft, FRD_MODE_LW4O6, FRD_ROLE_BR, f[CONFIG].line);
	frd_field_number(draft, &f[INTERNAL + MTU], UINT16_MAX, &mtu);
	frd_give_nearest(draft, FRD_A_SET_PATH_MTU, mtu, &f[INTERNAL + MTU]);
	frd_tree_warn_omitted(tree, EXTERNAL + MTU, "set it on the IPv4 interface with ip link");
	frd_give_field(draft, FRD_A_SET_FLOWLABEL, &f[FLOW_LABEL]);
	frd_give_switch(draft, FRD_A_SET_HAIRPIN, &f[HAIRPINNING]);
	frd_give_switch(draft, FRD_A_SET_ICMP_INBOUND, &f[EXTERNAL + ALLOW_ICMP]);
	if (!frd_field_bool(draft, &f[INTERNAL + ALLOW_ICMP], &allow) && !allow)
		frd_tree_warn_omitted(tree, INTERNAL + ALLOW_ICMP, "filter ICMPv6 with nftables");
	frd_give_icmp_errors(draft, &f[EXTERNAL + GENERATE_ICMP], &f[INTERNAL + GENERATE_ICMP]);
	frd_snabb_limit(tree, FRD_A_SET_ICMP_RATE, RATE, frd_snabb_rate);
	frd_snabb_limit(tree, FRD_A_SET_FRAG_PIECES, FRAGMENTS, frd_snabb_fragments);
}

static const struct frd_node frd_snabb_model[FRD_NODES_MAX] = {
	[ROOT] = { "Snabb's configuration", .in = ROOT, FRD_NODE_GROUP },
	[CONFIG] = { "softwire-config", .in = ROOT, FRD_NODE_GROUP, frd_snabb_config },
	[NAME] = { "name", .in = CONFIG, FRD_NODE_SKIP },
	[INSTANCE] = { "instance", .in = CONFIG, FRD_NODE_WARN,
		       .advice = "set addresses, VLANs and next hops with ip" },
	[TABLE] = { "binding-table", .in = CONFIG, FRD_NODE_GROUP },
	[SOFTWIRE] = { "softwire", .in = TABLE, FRD_NODE_LIST, frd_snabb_softwire },
	[IPV4] = { "ipv4", .in = SOFTWIRE },
	[PSID] = { "psid", .in = SOFTWIRE },
	[B4] = { "b4-ipv6", .in = SOFTWIRE },
	[BR] = { "br-address", .in = SOFTWIRE },
	[PADDING] = { "padding", .in = SOFTWIRE, FRD_NODE_SKIP },
	[PORT_SET] = { "port-set", .in = SOFTWIRE, FRD_NODE_GROUP },
	[PSID_LEN] = { "psid-length", .in = PORT_SET },
	[RESERVED] = { "reserved-ports-bit-count", .in = PORT_SET },
	[VERSION] = { "version", .in = TABLE, FRD_NODE_WARN },

	[EXTERNAL] = { "external-interface", .in = CONFIG, FRD_NODE_GROUP, .open = true },
	[EXTERNAL + MTU] = { "mtu", .in = EXTERNAL },
	[EXTERNAL + ALLOW_ICMP] = { "allow-incoming-icmp", .in = EXTERNAL },
	[EXTERNAL + GENERATE_ICMP] = { "generate-icmp-errors", .in = EXTERNAL },
	[EXTERNAL + RATE] = { "error-rate-limiting", .in = EXTERNAL, FRD_NODE_GROUP },
	[EXTERNAL + PACKETS] = { "packets", .in = EXTERNAL + RATE },
	[EXTERNAL + PERIOD] = { "period", .in = EXTERNAL + RATE },
	[EXTERNAL + REASSEMBLY] = { "reassembly", .in = EXTERNAL, FRD_NODE_GROUP },
	[EXTERNAL + FRAGMENTS] = { "max-fragments-per-packet", .in = EXTERNAL + REASSEMBLY },
	[EXTERNAL + REASSEMBLIES] = { "max-packets", .in = EXTERNAL + REASSEMBLY,
				     FRD_NODE_WARN, .advice = "frag-memory limits bytes instead" },
	[EXTERNAL + MRU] = { "mru", .in = EXTERNAL, FRD_NODE_WARN },
	[EXTERNAL + INGRESS_FILTER] = { "ingress-filter", .in = EXTERNAL, FRD_NODE_WARN,
				     .advice = "use nftables" },
	[EXTERNAL + EGRESS_FILTER] = { "egress-filter", .in = EXTERNAL, FRD_NODE_WARN,
				     .advice = "use nftables" },

	[INTERNAL] = { "internal-interface", .in = CONFIG, FRD_NODE_GROUP, .open = true },
	[INTERNAL + MTU] = { "mtu", .in = INTERNAL },
	[INTERNAL + ALLOW_ICMP] = { "allow-incoming-icmp", .in = INTERNAL },
	[INTERNAL + GENERATE_ICMP] = { "generate-icmp-errors", .in = INTERNAL },
	[INTERNAL + RATE] = { "error-rate-limiting", .in = INTERNAL, FRD_NODE_GROUP },
	[INTERNAL + PACKETS] = { "packets", .in = INTERNAL + RATE },
	[INTERNAL + PERIOD] = { "period", .in = INTERNAL + RATE },
	[INTERNAL + REASSEMBLY] = { "reassembly", .in = INTERNAL, FRD_NODE_GROUP },
	[INTERNAL + FRAGMENTS] = { "max-fragments-per-packet", .in = INTERNAL + REASSEMBLY },
	[INTERNAL + REASSEMBLIES] = { "max-packets", .in = INTERNAL + REASSEMBLY,
				     FRD_NODE_WARN, .advice = "frag-memory limits bytes instead" },
	[INTERNAL + MRU] = { "mru", .in = INTERNAL, FRD_NODE_WARN },
	[INTERNAL + INGRESS_FILTER] = { "ingress-filter", .in = INTERNAL, FRD_NODE_WARN,
				     .advice = "use nftables" },
	[INTERNAL + EGRESS_FILTER] = { "egress-filter", .in = INTERNAL, FRD_NODE_WARN,
				     .advice = "use nftables" },
	[HAIRPINNING] = { "hairpinning", .in = INTERNAL },
	[FLOW_LABEL] = { "flow-label", .in = INTERNAL },

	[STATE] = { "softwire-state", .in = ROOT, FRD_NODE_SKIP },
	[NODES] = {},
};

void frd_snabb_read(struct frd_draft *draft, struct frd_reader *reader)
{
	frd_tree_read_braces(draft, reader, frd_snabb_model);
}
