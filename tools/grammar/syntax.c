// SPDX-License-Identifier: GPL-2.0
#include "syntax.h"

#include "core/mode.h"

#define CHOICE(...) FRD_FORM_CHOICE, .choices = (const char *const[]){ __VA_ARGS__ }

const struct frd_syntax frd_syntax[__FRD_A_SET_MAX] = {
	[FRD_A_SET_MODE] = { FRD_FORM_CHOICE, .affects_host = true,
		.help = "default 4rd" },
	[FRD_A_SET_ROLE] = { CHOICE([FRD_ROLE_CE] = "ce", [FRD_ROLE_BR] = "br"),
		.affects_host = true,
		.help = "default ce; also b4, lwb4, clat, aftr, lwaftr, plat" },
	[FRD_A_SET_BR] = { FRD_FORM_IPV6, .usage = "IPV6|NAME", .affects_host = true,
		.help = "the relay's address, or on a CE its host name" },
	[FRD_A_SET_PREFIX] = { FRD_FORM_PREFIX, .usage = "IPV6/L|auto", .affects_host = true,
		.help = "a CE's delegated prefix, or that of dev", .length = FRD_A_SET_PREFIX_LEN },
	[FRD_A_SET_LOCAL] = { FRD_FORM_IPV6, .usage = "IPV6|::IID", .affects_host = true,
		.help = "a CE's own IPv6 address, or its interface ID" },
	[FRD_A_SET_IPV4] = { FRD_FORM_IPV4, .usage = "IPV4", .affects_host = true,
		.help = "an lwB4's public address, or a CLAT's own" },
	[FRD_A_SET_PSID] = { FRD_FORM_PSID, .usage = "P/L", .affects_host = true,
		.help = "an lwB4's port set", .length = FRD_A_SET_PSID_LEN },
	[FRD_A_SET_OFFSET] = { FRD_FORM_NUMBER, .usage = "A",
		.help = "an lwB4's PSID offset" },
	[FRD_A_SET_IID] = { CHOICE([FRD_IID_RFC7597] = "rfc7597", [FRD_IID_DRAFT03] = "draft03"),
		.affects_host = true,
		.help = "the layout of MAP's interface ID" },
	[FRD_A_SET_DEV] = { FRD_FORM_NAME, .usage = "IFACE", .affects_host = true,
		.help = "the underlay interface or VRF" },
	[FRD_A_SET_PATH_MTU] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "the domain's IPv6 MTU" },
	[FRD_A_SET_HOPLIMIT] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "the outer hop limit" },
	[FRD_A_SET_TCLASS] = { FRD_FORM_NUMBER, .usage = "inherit|N",
		.help = "the outer traffic class", .top = "inherit" },
	[FRD_A_SET_FLOWLABEL] = { FRD_FORM_NUMBER, .usage = "auto|N",
		.help = "the outer flow label", .top = "auto" },
	[FRD_A_SET_NAT] = { FRD_FORM_SWITCH, .affects_host = true,
		.help = "source NAT into the CE's port set" },
	[FRD_A_SET_RESERVE] = { FRD_FORM_RESERVE, .usage = "PORT[-PORT]|none",
		.help = "ports that NAT leaves free; repeatable" },
	[FRD_A_SET_MSS_CLAMP] = { FRD_FORM_SWITCH,
		.help = "clamp TCP's MSS to the device's MTU" },
	[FRD_A_SET_FRAG_ID] = {
		CHOICE([FRD_FRAG_ID_KEEP] = "keep", [FRD_FRAG_ID_PORTSET] = "portset"),
		.help = "the IPv4 IDs of datagrams that leave a CE" },
	[FRD_A_SET_HAIRPIN] = { FRD_FORM_SWITCH,
		.help = "subscriber to subscriber through this relay" },
	[FRD_A_SET_ICMP_ERRORS] = { FRD_FORM_SWITCH,
		.help = "whether the device sends ICMP errors" },
	[FRD_A_SET_ICMP_RATE] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "the most ICMP errors a second" },
	[FRD_A_SET_ICMP_INBOUND] = { FRD_FORM_SWITCH,
		.help = "ICMPv4 from the Internet to subscribers" },
	[FRD_A_SET_ICMP_REFUSALS] = { FRD_FORM_SWITCH,
		.help = "an lwB4 answers a packet that is not for it" },
	[FRD_A_SET_FRAG_MEMORY] = { FRD_FORM_BYTES, .usage = "BYTES[k|m]",
		.help = "the most memory for reassembly" },
	[FRD_A_SET_FRAG_TIMEOUT] = { FRD_FORM_NUMBER, .usage = "SECONDS",
		.help = "the timeout of reassembly" },
	[FRD_A_SET_FRAG_PIECES] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "the most fragments in one datagram" },
	[FRD_A_SET_ROUTE] = { FRD_FORM_ROUTE, .usage = "IPV4/L|none [metric N]",
		.affects_host = true,
		.help = "what 4rdctl up routes to the device; repeatable" },
	[FRD_A_SET_FASTPATH] = { FRD_FORM_IFNAMES, .usage = "IFACE|none",
		.help = "bypass the stack and firewall there; repeatable" },
	[FRD_A_SET_BINDING_COUNTERS] = { FRD_FORM_SWITCH,
		.help = "count each subscriber's packets and bytes" },
	[FRD_A_SET_PREF64] = { FRD_FORM_PREFIX, .usage = "IPV6/L|auto", .affects_host = true,
		.help = "the prefix that embeds IPv4 addresses", .length = FRD_A_SET_PREF64_LEN },
	[FRD_A_SET_LOWEST_MTU] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "IPv6 fragment size for packets without DF" },
	[FRD_A_SET_FRAG_HEADER] = { FRD_FORM_SWITCH,
		.help = "a Fragment header on all packets without DF" },
	[FRD_A_SET_ZERO_CHECKSUM] = {
		CHOICE([FRD_ZERO_CHECKSUM_FILL] = "fill", [FRD_ZERO_CHECKSUM_DROP] = "drop"),
		.help = "what to do with IPv4 UDP that has no checksum" },
	[FRD_A_SET_BOGON_FILTER] = { FRD_FORM_SWITCH,
		.help = "a CLAT needs a private LAN and global remotes" },
	[FRD_A_SET_ICMP_SOURCE4] = { FRD_FORM_IPV4, .usage = "IPV4",
		.help = "the source of errors from IPv6-only routers" },
	[FRD_A_SET_ICMP_SOURCE6] = { FRD_FORM_IPV6, .usage = "IPV6",
		.help = "the source of errors from IPv4-only routers" },
	[FRD_A_SET_MAX_SESSIONS] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "the most sessions of a PLAT or AFTR" },
	[FRD_A_SET_QUOTA] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "the most mappings of one subscriber" },
	[FRD_A_SET_QUOTA_PREFIX] = { FRD_FORM_NUMBER, .usage = "L",
		.help = "the length of one subscriber's prefix" },
	[FRD_A_SET_FILTERING] = {
		CHOICE([FRD_FILTERING_NONE] = "none", [FRD_FILTERING_ADDRESS] = "address"),
		.help = "who may send to a mapping" },
	[FRD_A_SET_UDP_TIMEOUT] = { FRD_FORM_NUMBER, .usage = "SECONDS",
		.help = "idle timeout of UDP sessions" },
	[FRD_A_SET_TCP_TIMEOUT] = { FRD_FORM_NUMBER, .usage = "SECONDS",
		.help = "idle timeout of established TCP sessions" },
	[FRD_A_SET_TCP_TRANS_TIMEOUT] = { FRD_FORM_NUMBER, .usage = "SECONDS",
		.help = "idle timeout while TCP opens or closes" },
	[FRD_A_SET_ICMP_TIMEOUT] = { FRD_FORM_NUMBER, .usage = "SECONDS",
		.help = "idle timeout of ICMP echo sessions" },
	[FRD_A_SET_UID_OPTION] = {
		CHOICE([FRD_UID_KEEP] = "keep", [FRD_UID_ADD] = "add", [FRD_UID_STRIP] = "strip"),
		.help = "the IPv4 option that names a host behind NAT" },
	[FRD_A_SET_ON_DEMAND] = { FRD_FORM_NUMBER, .usage = "SECONDS|off", .affects_host = true,
		.help = "a CE gives up IPv4 after this long idle", .zero = "off" },
	[FRD_A_SET_FWMARK] = { FRD_FORM_MARK, .usage = "inherit|N",
		.help = "the firewall mark of outgoing IPv6 packets", .zero = "inherit" },
	[FRD_A_SET_XDP] = { FRD_FORM_IFNAMES, .usage = "IFACE|none",
		.help = "a relay forwards in its driver; repeatable" },
	[FRD_A_SET_PORT_BLOCK] = { FRD_FORM_NUMBER, .usage = "N|off",
		.help = "give and log ports in blocks of this many", .zero = "off" },
	[FRD_A_SET_PORT_HOLD] = { FRD_FORM_NUMBER, .usage = "SECONDS",
		.help = "how long a freed port is held back" },
	[FRD_A_SET_MAX_HELD_PORTS] = { FRD_FORM_NUMBER, .usage = "N",
		.help = "the most ports that are held back" },
	[FRD_A_SET_MAPPING_RATE] = { FRD_FORM_NUMBER, .usage = "N|off",
		.help = "one subscriber's new mappings a second", .zero = "off" },
	[FRD_A_SET_DETERMINISTIC] = { FRD_FORM_SWITCH,
		.help = "fixed ports for each subscriber (RFC 7422)" },
	[FRD_A_SET_SUBSCRIBERS] = { FRD_FORM_SUBSCRIBERS, .usage = "IPV6/L|none",
		.help = "whom a PLAT or AFTR serves; repeatable" },
};

const char *frd_value_word(enum frd_setting id, u32 value)
{
	const struct frd_syntax *syntax = &frd_syntax[id];

	if (value > frd_setting_info[id].max)
		return NULL;
	if (id == FRD_A_SET_MODE)
		return frd_modes[value].name;
	if (syntax->form == FRD_FORM_SWITCH)
		return value ? "on" : "off";
	if (syntax->form == FRD_FORM_CHOICE)
		return syntax->choices[value];
	if (!value)
		return syntax->zero;
	return value == frd_setting_info[id].max ? syntax->top : NULL;
}

struct frd_text frd_choices_text(enum frd_setting id, const char *between)
{
	bool backwards = frd_syntax[id].form == FRD_FORM_SWITCH;
	u32 max = frd_setting_info[id].max;
	struct frd_text text = {};

	for (u32 i = 0; i <= max; i++) {
		size_t len = strlen(text.s);

		snprintf(text.s + len, sizeof(text.s) - len, "%s%s", i ? between : "",
			 frd_value_word(id, backwards ? max - i : i));
	}
	return text;
}

void frd_syntax_help(FILE *out, bool with_bindings)
{
	fputs("Statements:\n"
	      "  rule IPV6/L IPV4/L ea-len N [offset A] [psid P/L] [suffix V/L] [mesh on|off]\n"
	      "       [br IPV6]\n", out);
	if (with_bindings)
		fputs("  binding IPV4 [psid P/L] [offset A] b4 IPV6 [br IPV6] [lifetime SECONDS]\n",
		      out);
	fputs("  eam IPV4/L IPV6/L\n"
	      "  pool IPV4/L|auto [ports A-B]\n"
	      "  static tcp|udp|icmp IPV6 PORT IPV4|auto PORT [inner IPV4]\n", out);
	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const struct frd_syntax *syntax = &frd_syntax[id];
		const char *name = frd_setting_info[id].name;

		if (syntax->form)
			fprintf(out, "  %s %-*s %s\n", name, 28 - (int)strlen(name),
				syntax->usage ?: frd_choices_text(id, "|").s, syntax->help);
	}
	fputs("\n\"WORD default\" resets a setting. Numbers are decimal or 0x hex. A PSID or a\n"
	      "suffix is right-aligned, with its length in bits: 52/8. \"none\" after rule, eam,\n"
	      "pool or static empties that table.\n", out);
}
