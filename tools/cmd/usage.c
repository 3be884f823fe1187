// SPDX-License-Identifier: GPL-2.0
#include "usage.h"

#include "grammar/syntax.h"
#include "util/relay.h"

#define FRD_MAX_LOSS_HELP \
	"  --max-loss N[%]   refuse a FILE that would cut off more subscribers than this\n"

#define FRD_AGE_HELP \
	"  --age SECONDS     with --restore: FILE is this old, whatever the clocks say\n"

const struct frd_command frd_commands[] = {
	{
		"show", NULL, frd_cmd_show, 0, 1, "[DEV]",
		.summary = "show state and problems; the default command",
		.details =
		"Prints the mode, addresses, ports, traffic and drops of DEV, or of every\n"
		"device, and the likely cause if traffic cannot pass.\n",
	},
	{
		"up", NULL, frd_cmd_up, 1, 1, "FILE|NAME",
		.summary = "create and configure a device from a file",
		.file = true,
		.grammar = true,
		.details =
		"Makes a device named after FILE, loads FILE into it, and adds its addresses and\n"
		"routes. NAME, which has neither a slash nor a format's suffix, as in a.conf or\n"
		"a.json, means /etc/4rd/NAME.conf.\n"
		"Run again, it applies the difference; if it fails, nothing has changed.\n"
		"Afterwards load, set, rule and binding add keep addresses and routes in step.\n"
		"Like load and set, it attaches the program of xdp, which down removes.\n"
		"\n" FRD_MAX_LOSS_HELP
		"  --restore FILE    add what sessions --save wrote, before the device comes up\n"
		FRD_AGE_HELP,
	},
	{
		"down", NULL, frd_cmd_down, 1, 1, "FILE|NAME",
		.summary = "remove what up made",
		.details =
		"Only the name is used. A device that was there before up is emptied, and stays.\n",
	},
	{
		"dhcp", NULL, frd_cmd_dhcp, 1, FRD_MANY, "DEV [STATE] [OPTIONS]",
		.summary = "bring a CE up, or down, from DHCPv6",
		.details =
		"Acts as up does, on odhcp6c's environment or on --options. What DHCPv6 does not\n"
		"carry comes from /etc/4rd/DEV.conf. STATE is odhcp6c's: unbound and stopped\n"
		"take DEV down, as does a reply without the options. A malformed option changes\n"
		"nothing. Unless the server ranks them, the order is map-e, map-t, lw4o6, ds-lite.\n"
		"4rd-u (option 97) always comes last.\n"
		"With option 88, a background process leases lw4o6's address by DHCP 4o6.\n"
		"\n"
		"  --options HEX     whole options, in plain or colon-separated hex\n"
		"  --prefix IPV6/L   a delegated prefix; repeatable, the best first\n"
		"  --dns IPV6        a name server of the lease, for the AFTR's name; repeatable\n"
		"  --dev IFACE       the underlay, unless the local settings name one\n"
		"  --config FILE     the local settings, in place of /etc/4rd/DEV.conf\n"
		"  --print           write the configuration, and change nothing\n"
		"  --request IFACE   ask that link's server for the options, beside a client that\n"
		"                    passes on none; DEV may be left out, and is then ce-IFACE\n"
		"  --duid HEX        with --request: the DUID by which the server knows this host\n"
		"  --follow          with --request: keep running, and follow each change\n"
		"  --settle MS       with DHCP 4o6 and on-demand: how long packets wait after a lease\n",
	},
	{
		"on-demand", NULL, frd_cmd_demand, 1, FRD_MANY, "DEV OPTIONS",
		.summary = "acquire IPv4 when needed, release it when idle",
		.details =
		"Serves a CE that has the setting on-demand, until it is killed. A COMMAND is a\n"
		"program and its arguments, split at blanks; no shell reads it. Packets wait\n"
		"while one runs. The first two options are required.\n"
		"\n"
		"  --acquire COMMAND   completes DEV's configuration, when a packet needs it\n"
		"  --release COMMAND   takes the address away again, when it is idle\n"
		"  --timeout SECONDS   how long each may run: 1 to 240, by default 30\n"
		"  --settle MS         a pause after acquiring, for the relay to learn of the\n"
		"                      lease: 0 to 10000 milliseconds, by default 200\n",
	},
	{
		"discover", NULL, frd_cmd_discover, 1, 1, "DEV [--follow]",
		.summary = "find the prefix of pref64 auto, or br NAME's address",
		.details =
		"Asks the uplink's routers (RFC 8781) and the name server (RFC 7050) for up to\n"
		"five seconds, as up does, and gives DEV the prefix. If there is none, nothing\n"
		"changes and the exit status is 1. With br NAME, it resolves the name instead.\n"
		"\n"
		"  --follow          keep running, and follow each change, expiry and withdrawal\n",
	},
	{
		"clat", NULL, frd_cmd_clat, 1, 1, "DEV [--follow]",
		.summary = "have a CLAT only where one is needed",
		.details =
		"Makes the CLAT DEV if the network has a NAT64 and the host has no other IPv4\n"
		"default route, and otherwise deletes it. Prints which, and why. It needs no\n"
		"file, but takes settings from /etc/4rd/DEV.conf if that exists.\n"
		"\n"
		"  --follow          keep running, and decide again at each change\n",
	},
	{
		"upnp", NULL, frd_cmd_upnp, 1, 1, "DEV",
		.summary = "print a CE's address and ports for miniupnpd",
		.details =
		"Prints the lines that go first in miniupnpd.conf: the interface, the public\n"
		"address, and a denial of each port that is reserved or not this CE's.\n",
	},
	{
		"set", NULL, frd_cmd_set, 2, FRD_MANY, "DEV WORDS...",
		.summary = "change settings",
		.grammar = true,
		.details =
		"Applies the statements as one change. A repeatable one adds to its list, and\n"
		"none empties that. A rule replaces the one with the same IPv6 prefix. An\n"
		"offset, psid or br that follows a rule or binding belongs to it.\n",
	},
	{
		"rule", "add", frd_cmd_rule_add, 2, FRD_MANY, "DEV WORDS...",
		.summary = "add a mapping rule",
		.details =
		"WORDS: IPV6/L IPV4/L ea-len N [offset A] [psid P/L] [suffix V/L] [mesh on|off]\n",
	},
	{
		"rule", "del", frd_cmd_rule_del, 2, FRD_MANY, "DEV WORDS...",
		.summary = "delete a rule",
		.details =
		"del takes the IPv6 prefix alone, or a whole rule, which must then match.\n",
	},
	{
		"rule", "list", frd_cmd_table_list, 1, 1, "DEV",
		.summary = "list the rules",
	},
	{
		"binding", "add", FRD_RELAY_ONLY(frd_cmd_binding_add), 2, FRD_MANY,
		"DEV WORDS...|-",
		.summary = "add a subscriber to an lwAFTR",
		.details = !FRD_WITH_RELAY ? NULL :
		"WORDS: IPV4 [psid P/L] [offset A] b4 IPV6 [br IPV6] [lifetime SECONDS]\n"
		"Adding a binding again restarts its lifetime; without one it never expires.\n",
	},
	{
		"binding", "del", FRD_RELAY_ONLY(frd_cmd_binding_del), 2, FRD_MANY,
		"DEV WORDS...|-",
		.summary = "delete a subscriber",
		.details = !FRD_WITH_RELAY ? NULL :
		"del needs neither b4 nor br; if given, they must match. It leaves the routes and\n"
		"addresses that up made, until the next up or load.\n"
		"With -, each line of standard input is one binding, and all are changed or none.\n",
	},
	{
		"binding", "list", FRD_RELAY_ONLY(frd_cmd_binding_list), 1, 6, "DEV [FILTER]",
		.summary = "list the subscribers, or find some",
		.details = !FRD_WITH_RELAY ? NULL :
		"FILTER: [IPV4 [port N]] [b4 IPV6]; if nothing matches it, the exit status is 1.\n"
		"With binding-counters on, list adds each one's traffic; rx is from the B4.\n",
	},
	{
		"kea", "hook", FRD_RELAY_ONLY(frd_cmd_kea_hook), 1, FRD_MANY, "EVENT",
		.summary = "apply one of Kea's events to the bindings",
		.details = !FRD_WITH_RELAY ? NULL :
		"hook is what Kea runs, as kea-hook, with the leases in the environment. The map\n"
		"says which binding each lease gets, in these statements:\n"
		"\n"
		"  dev DEV\n"
		"  lease IPV6[/L] IPV4 [psid P/L] [offset A] [b4 IPV6] [br IPV6]\n"
		"  rule IPV6/L IPV4/L ea-len N\n"
		"  offset A\n"
		"  dhcp4o6 IPV4[/L] b4-len N [psid P/L] [offset A]\n"
		"\n",
	},
	{
		"kea", "check", FRD_RELAY_ONLY(frd_cmd_kea_check), 0, FRD_MANY, "[FILE]",
		.summary = "validate the map from leases to bindings",
	},
	{
		"kea", "restore", FRD_RELAY_ONLY(frd_cmd_kea_restore), 0, FRD_MANY, "[FILE]",
		.summary = "bind the leases in Kea's lease file",
		.details = !FRD_WITH_RELAY ? NULL :
		"restore reads FILE, by default /var/lib/kea/kea-leases6.csv, and changes the\n"
		"table at once. If a file is damaged, nothing changes. Kea may be running.\n"
		"\n"
		"  --map FILE        the map, in place of /etc/4rd/kea-hook.map\n"
		"  --state DIR       the hook's folder, in place of /run/kea/4rd or /run/4rd-kea\n"
		"  --print           write the bindings, and change no device\n"
		"  --skip-damaged    for restore: leave out the rows that cannot be read\n",
	},
	{
		"eam", "add", FRD_RELAY_ONLY(frd_cmd_record_add), 2, FRD_MANY,
		"DEV WORDS...",
		.summary = "add an explicit address mapping to SIIT",
		.details = !FRD_WITH_RELAY ? NULL :
		"WORDS: IPV4/L IPV6/L; without a length, one address\n",
	},
	{
		"eam", "del", FRD_RELAY_ONLY(frd_cmd_record_del), 2, FRD_MANY,
		"DEV WORDS...",
		.summary = "delete an explicit address mapping",
		.details = !FRD_WITH_RELAY ? NULL :
		"del takes the IPv4 prefix alone, or a whole mapping, which must then match.\n",
	},
	{
		"eam", "list", FRD_RELAY_ONLY(frd_cmd_table_list), 1, 1, "DEV",
		.summary = "list the explicit address mappings",
	},
	{
		"pool", "add", FRD_RELAY_ONLY(frd_cmd_record_add), 2, FRD_MANY,
		"DEV WORDS...",
		.summary = "add public addresses to a PLAT or AFTR",
		.details = !FRD_WITH_RELAY ? NULL :
		"WORDS: IPV4/L|auto [ports A-B]; auto is the default route's source address\n"
		"The default ports are 1024-65535, or 61001-65535 on an address of the host.\n",
	},
	{
		"pool", "del", FRD_RELAY_ONLY(frd_cmd_record_del), 2, FRD_MANY,
		"DEV WORDS...",
		.summary = "delete a pool",
		.details = !FRD_WITH_RELAY ? NULL :
		"del without ports deletes every pool that has exactly this prefix.\n",
	},
	{
		"pool", "list", FRD_RELAY_ONLY(frd_cmd_table_list), 1, 1, "DEV",
		.summary = "list the pools",
	},
	{
		"static", "add", FRD_RELAY_ONLY(frd_cmd_record_add), 2, FRD_MANY,
		"DEV WORDS...",
		.summary = "add a fixed binding to a PLAT or AFTR",
		.details = !FRD_WITH_RELAY ? NULL :
		"WORDS: tcp|udp|icmp IPV6 PORT IPV4|auto PORT [inner IPV4]\n"
		"The IPv4 address is one of a pool. An AFTR needs inner, the host behind the B4.\n",
	},
	{
		"static", "del", FRD_RELAY_ONLY(frd_cmd_record_del), 2, FRD_MANY,
		"DEV WORDS...",
		.summary = "delete a fixed binding",
		.details = !FRD_WITH_RELAY ? NULL :
		"del needs only the protocol and the IPv6 end; the rest, if given, must match.\n",
	},
	{
		"static", "list", FRD_RELAY_ONLY(frd_cmd_table_list), 1, 1, "DEV",
		.summary = "list the fixed bindings",
	},
	{
		"load", NULL, frd_cmd_load, 2, 2, "DEV FILE",
		.summary = "replace the whole configuration",
		.file = true,
		.grammar = true,
		.details =
		"All or nothing. FILE has one statement on each line, in any order; # starts a\n"
		"comment. An incomplete configuration is loaded with a warning. FILE may also be\n"
		"in one of convert's formats; DEV keeps the settings that FILE cannot hold.\n"
		"Prints the last line of what diff would have.\n"
		"\n" FRD_MAX_LOSS_HELP,
	},
	{
		"diff", NULL, FRD_RELAY_ONLY(frd_cmd_diff), 2, 2, "DEV FILE",
		.summary = "show what load would change",
		.file = true,
		.details = !FRD_WITH_RELAY ? NULL :
		"Prints + for what would be added, - for what would be removed, and < and > for\n"
		"what would be changed. The last line counts them, and the subscribers who would\n"
		"lose their address, ports or relay. Differences leave the exit status 0.\n"
		"\n" FRD_MAX_LOSS_HELP,
	},
	{
		"save", NULL, frd_cmd_save, 1, 1, "DEV",
		.summary = "print the configuration, as load reads it",
		.details =
		"Prints the mode, the role, the settings that were given, and the sorted tables.\n",
	},
	{
		"convert", NULL, frd_cmd_convert, 1, 1, "--to FORMAT FILE",
		.summary = "print a file in another format",
		.details =
		"FORMAT is conf, csv (bindings or MAP rules) or json (RFC 8676); -j is --to json.\n"
		"FILE may also be the configuration of Snabb, Jool, Tayga or OpenWrt. Its content\n"
		"tells its format, unless --from conf|csv|json|snabb|jool|tayga|uci does; with\n"
		"the last three, --to is conf by default. --from uci:NAME picks one interface.\n"
		"Each setting that is lost gets a warning.\n",
	},
	{
		"check", NULL, frd_cmd_check, 1, 1, "FILE",
		.summary = "validate a file, without the module or root",
		.file = true,
		.grammar = true,
		.details =
		"Reports each error as FILE:LINE. An incomplete configuration is an error too.\n"
		"Warns of addresses outside the route statements, of reserved ports that are not\n"
		"the CE's, and of a quota or port-block that does not suit the pool.\n",
	},
	{
		"calc", NULL, frd_cmd_calc, 1, FRD_MANY, "[FILE] WORDS...",
		.summary = "compute addresses and ports, offline",
		.grammar = true,
		.details =
		"With a CE's statements, prints its addresses and ports. With rules or bindings\n"
		"and \"to IPV4 [port N]\", prints the CE that owns that address and port. With\n"
		"pref64 or eams, \"to IPV4\" and \"to IPV6\" print both forms of the address.\n"
		"In mode 4rd-u (RFC 7600), an IPv6 address has its tag and CNP.\n"
		"With deterministic on, \"to IPV6[/L]\" prints a subscriber's address and ports, and\n"
		"\"to IPV4 port N\" the subscriber, static or overflow block that has them.\n"
		"The statements may be in FILE, whose name needs a dot or a slash.\n"
		"\n"
		"  4rdctl calc rule 2001:db8::/40 192.0.2.0/24 ea-len 16 to 192.0.2.18 port 7930\n"
		"  4rdctl save aftr0 | 4rdctl calc - to 192.0.2.1 port 2001\n",
	},
	{
		"explain", NULL, frd_cmd_explain, 2, FRD_MANY, "DEV PACKET...",
		.summary = "what the device would do with a packet, and why",
		.details =
		"PACKET: [tcp|udp|udplite|sctp|dccp|icmp|proto N] from IPV4 [port N]\n"
		"        to IPV4 [port N] [id N] [tunnel IPV6 [local IPV6]] [length N] [df]\n"
		"        [iif IFACE]\n"
		"The default is udp; icmp is an echo, with its ID as id or as a port. With tunnel,\n"
		"the packet arrives encapsulated from that address. A translator also takes an\n"
		"IPv6 packet, from IPV6 to IPV6. The packet is followed through the host's routes\n"
		"too; it arrives on iif, or else where its source is routed. Nothing is sent or\n"
		"counted, and the firewall is not asked. The exit status is 0 whatever the verdict.\n",
	},
	{
		"stats", NULL, frd_cmd_stats, 0, 1, "[DEV] [--prometheus]",
		.summary = "print every counter",
		.details =
		"Prints the counters of DEV, or of every device. Each reason to drop has one.\n"
		"\n"
		"  --watch              print rates until interrupted; with -j, an object a line\n"
		"  --interval SECONDS   between two readings: 0.1 to 3600, by default 1\n",
	},
	{
		"sessions", NULL, FRD_RELAY_ONLY(frd_cmd_sessions), 0, FRD_MANY, "DEV [FILTER...]",
		.summary = "list, save or restore a PLAT's or AFTR's sessions",
		.details = !FRD_WITH_RELAY ? NULL :
		"FILTER: [tcp|udp|icmp] [ipv6 IPV6[/L] [port N]] [inner IPV4 [port N]]\n"
		"        [ipv4 IPV4 [port N]] [remote IPV4 [port N]]\n"
		"Prints a line for each session: the subscriber's address and port, the pool's, the\n"
		"remote end, TCP's state and the seconds left. An echo's ID is its port. On an\n"
		"AFTR, ipv6 is the B4, and the first port is that of inner, the host behind it.\n"
		"The exit status is 1 if a filter finds nothing to list.\n"
		"\n"
		"  --save FILE       write them to a private file, or with - to a pipe\n"
		"  --restore FILE    add those of FILE, and count the ones that DEV leaves out;\n"
		"                    a damaged file, or another mode's or pref64's, adds none\n"
		FRD_AGE_HELP
		"  --read FILE       check FILE and list it; needs neither DEV nor the module\n",
	},
	{
		"monitor", NULL, frd_cmd_monitor, 0, FRD_MANY, "[DEV]",
		.summary = "print changes and events as they happen",
		.details = !FRD_WITH_RELAY ?
		"Prints a line, or with -j a JSON object, for each event.\n" :
		"Prints a line for each event: config, binding-add, binding-refresh, binding-del,\n"
		"binding-expire, refused (the relay does not accept this CE's packets), or lost\n"
		"(how many are missing). A carrier NAT adds mapping-add, mapping-del, block-add and\n"
		"block-del, with the kernel's time, and deterministic (the statements for calc).\n"
		"A CE with on-demand adds demand, demand-failed and idle.\n"
		"With -j each line is one JSON object. With any of these options, the log begins\n"
		"with start and ends with stop. There may be 8 collectors.\n"
		"\n"
		"  --ipfix HOST[:PORT]      also export to an IPFIX collector; UDP, port 4739\n"
		"  --domain N               its Observation Domain ID; by default 1\n"
		"  --templates SECONDS      between repeats of a template: 0 to 3600; 1\n"
		"  --syslog                 also log to this host's syslog\n"
		"  --syslog-to HOST[:PORT]  also to an RFC 5424 collector; UDP, port 514; or /PATH\n"
		"  --quiet                  print no mappings or blocks\n"
		"  --buffer N               events that may wait: 1024 to 16777216; 1048576\n"
		"  --rate N                 events a second over UDP: 100 to 10000000; 200000\n",
	},
	{}
};

static struct frd_text frd_synopsis(const struct frd_command *command)
{
	struct frd_text text;

	snprintf(text.s, sizeof(text.s), "%s%s%s %s", command->name, command->verb ? " " : "",
		 command->verb ?: "", command->usage);
	return text;
}

void frd_usage_all(FILE *out)
{
	fputs("usage: 4rdctl [-j] [COMMAND]\n\n", out);
	for (const struct frd_command *command = frd_commands; command->name; command++)
		if (command->run)
			fprintf(out, "  %-28s%s\n", frd_synopsis(command).s, command->summary);
	fputs("  help [COMMAND]              more about a command; also --help\n\n"
	      "  -j, --json                  print JSON\n"
	      "  --from FORMAT               FILE is conf, csv, json, snabb, jool, tayga or uci\n"
	      "  -V, --version               print the version\n\n"
	      "FILE may be - for load, diff, convert, check and calc.\n"
	      "Exit status: 0 done, 1 refused or failed, 2 wrong usage.\n", out);
}

void frd_usage_lines(FILE *out, const char *name)
{
	const char *label = "usage:";

	for (const struct frd_command *command = frd_commands; command->name; command++) {
		if (strcmp(command->name, name))
			continue;
		fprintf(out, "%6s 4rdctl %s\n", label, frd_synopsis(command).s);
		label = "";
	}
}

void frd_usage_details(FILE *out, const char *name)
{
	frd_usage_lines(out, name);
	putc('\n', out);
	for (const struct frd_command *command = frd_commands; command->name; command++) {
		if (strcmp(command->name, name))
			continue;
		fputs(command->details ?: "", out);
		if (command->grammar) {
			putc('\n', out);
			frd_syntax_help(out, true);
		}
	}
}
