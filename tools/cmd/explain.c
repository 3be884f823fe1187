// SPDX-License-Identifier: GPL-2.0
/* explain: prints the module's verdict on a packet. */
#include <linux/genetlink.h>
#include <net/if.h>

#include "commands.h"
#include "core/counters.h"
#include "core/xlat.h"
#include "explain_packet.h"
#include "grammar/describe.h"
#include "grammar/write.h"

/* What the reply left out is all zero. @why is set for a drop. */
struct frd_verdict {
	struct in6_addr local, remote, owner;
	struct frd_binding binding;
	struct frd_rule rule;
	char ifname[FRD_IFNAME_SIZE];
	const char *why;
	u32 reason, mtu;
	bool has_ends, has_rule, fragmented, nat;
};

static const char *const frd_causes[__FRD_C_MAX] = {
	[FRD_C_DROP_NOT_UNICAST] = "only unicast addresses cross the tunnel",
	[FRD_C_DROP_NO_PORT] = "the address is shared, and this protocol has no port to look up",
	[FRD_C_DROP_NO_OWNER] = "no rule or binding gives the destination and its port to anyone",
	[FRD_C_DROP_SOURCE_UNOWNED] = "no rule or binding gives the source and its port to anyone",
	[FRD_C_DROP_SOURCE_SPOOFED] = "the far end may not send from this address and port",
	[FRD_C_DROP_SOURCE_INSIDE] = "the source is a subscriber's, who did not send it",
	[FRD_C_DROP_WRONG_BR] = "the subscriber's tunnel ends at another address of this relay",
	[FRD_C_DROP_NOT_FOR_US] = "the destination, port or tunnel end is not this device's",
	[FRD_C_DROP_NOT_FROM_US] = "the source address or port is not this CE's",
	[FRD_C_DROP_LOOP] = "the tunnel would lead from this device back to it",
	[FRD_C_DROP_ICMP_POLICY] = "icmp-inbound is off",
	[FRD_C_DROP_TOO_BIG] = "the packet has DF, and is longer than the tunnel's MTU",
	[FRD_C_DROP_NO_ROUTE] = "there is no IPv6 route to the tunnel's far end",
};

/* Where a translator's reasons differ. */
static const char *const frd_translator_causes[__FRD_C_MAX] = {
	[FRD_C_DROP_NOT_UNICAST] = "only unicast addresses are translated",
	[FRD_C_DROP_NO_OWNER] = "no rule, eam, pool or pref64 holds the destination and its port",
	[FRD_C_DROP_SOURCE_UNOWNED] = "no rule, eam or pref64 holds the source and its port",
	[FRD_C_DROP_SOURCE_SPOOFED] = "the IPv6 source may not send from this address and port",
	[FRD_C_DROP_SOURCE_INSIDE] = "the source is inside pref64, so it is no subscriber",
	[FRD_C_DROP_NOT_FOR_US] = "the destination or its port is not this CE's",
	[FRD_C_DROP_LOOP] = "the translated packet would come back to this device",
	[FRD_C_DROP_TOO_BIG] = "the packet has DF, and would be too long as IPv6",
	[FRD_C_DROP_NO_ROUTE] = "there is no IPv6 route to the translated destination",
	[FRD_C_DROP_UNTRANSLATABLE] = "a PLAT translates only TCP, UDP and ICMP",
	[FRD_C_DROP_BOGON] = "64:ff9b::/96 or bogon-filter does not allow an IPv4 address there",
	[FRD_C_DROP_NAT_EXHAUSTED] = "the pool has no free port for this subscriber",
	[FRD_C_DROP_NAT_UNSOLICITED] = "no mapping or static has this address and port",
	[FRD_C_DROP_NAT_QUOTA] = "the subscriber has its quota of mappings",
	[FRD_C_DROP_NAT_SESSION_QUOTA] = "the subscriber has as many sessions as its quota allows",
	[FRD_C_DROP_NAT_MAX_SESSIONS] = "the PLAT has max-sessions sessions",
	[FRD_C_DROP_NAT_INBOUND_LIMIT] = "too many sessions were opened from the IPv4 side",
	[FRD_C_DROP_NAT_FILTERED] = "filtering is by address, and the mapping has not sent there",
	[FRD_C_DROP_NAT_NO_MAPPING] = "no session is there for it",
	[FRD_C_DROP_NAT_SYN_HELD] = "no mapping has the port, so the SYN would wait for one",
	[FRD_C_DROP_NAT_SYN_LIMIT] = "no mapping has the port, and no more SYNs can wait",
};

static int frd_verdict_read(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *fields[__FRD_A_VERDICT_MAX], *rule;
	struct frd_verdict *v = data;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	frd_attr_index(tb[FRD_A_VERDICT], fields, FRD_A_VERDICT_MAX);
	if (!frd_attr_get(fields[FRD_A_VERDICT_REASON], &v->reason))
		return -EBADMSG;
	v->has_ends = frd_attr_get(fields[FRD_A_VERDICT_LOCAL], &v->local) &&
		      frd_attr_get(fields[FRD_A_VERDICT_REMOTE], &v->remote);
	frd_attr_get(fields[FRD_A_VERDICT_OWNER], &v->owner);
	frd_attr_get(fields[FRD_A_VERDICT_MTU], &v->mtu);
	frd_attr_copy_string(fields[FRD_A_VERDICT_IFNAME], v->ifname, sizeof(v->ifname));
	v->fragmented = fields[FRD_A_VERDICT_FRAGMENTED];
	v->nat = fields[FRD_A_VERDICT_NAT];
	frd_attr_get_binding(tb[FRD_A_BINDING], &v->binding);
	rule = frd_attr_next_item(tb[FRD_A_RULES], NULL);
	frd_attr_get_rule(rule, &v->rule);
	v->has_rule = rule;
	return 0;
}

/* A newer module may know more reasons. */
static const char *frd_reason_name(u32 reason)
{
	return reason < __FRD_C_MAX ? frd_counter_names[reason] : "unknown";
}

static const char *frd_cause(u32 reason, const struct frd_device *dev,
			     const struct frd_packet *pkt)
{
	if (reason == FRD_C_DROP_UNCONFIGURED)
		return dev->link.flags & IFF_UP ? dev->state.missing : "the device is down";
	if (reason == FRD_C_DROP_NO_PORT && frd_packet_has_ports(pkt))
		return "the address is shared, so the answer depends on a port that was not given";
	if (reason < __FRD_C_MAX && frd_translator_causes[reason] &&
	    frd_settings_translate(&dev->cfg.settings))
		return frd_translator_causes[reason];
	if (reason < __FRD_C_MAX && frd_causes[reason])
		return frd_causes[reason];
	return "this version of 4rdctl does not know why";
}

static void frd_verdict_json(const struct frd_verdict *v, const struct frd_packet *pkt)
{
	frd_json_object(NULL);
	frd_json_string("verdict", v->reason ? "drop" : "pass");
	frd_json_string("direction", frd_packet_tunneled(pkt) ? "rx" : "tx");
	if (v->reason) {
		frd_json_string("counter", frd_reason_name(v->reason));
		frd_json_string("why", v->why);
	}
	if (v->has_ends) {
		frd_json_string("local", frd_ipv6_text(&v->local).s);
		frd_json_string("remote", frd_ipv6_text(&v->remote).s);
	}
	if (pkt->ipv6 && pkt->from.addr)
		frd_json_string("ipv4_from", frd_ipv4_text(pkt->from.addr).s);
	if (pkt->ipv6 && pkt->to.addr)
		frd_json_string("ipv4_to", frd_ipv4_text(pkt->to.addr).s);
	if (v->ifname[0])
		frd_json_string("dev", v->ifname);
	if (v->mtu)
		frd_json_number("mtu", v->mtu);
	frd_json_bool("fragmented", v->fragmented);
	frd_json_bool("nat", v->nat);
	if (!frd_addr6_any(&v->owner))
		frd_json_string("owner", frd_ipv6_text(&v->owner).s);
	if (v->binding.ipv4)
		frd_describe_binding("binding", &v->binding);
	if (v->has_rule)
		frd_describe_rule("rule", &v->rule);
	frd_json_object_end();
}

static void frd_verdict_text(const struct frd_verdict *v, const struct frd_packet *pkt,
			     bool translates)
{
	bool tunneled = frd_packet_tunneled(pkt);

	if (v->reason)
		printf("drop: %s: %s\n", frd_reason_name(v->reason), v->why);
	else if (tunneled)
		puts(translates ? "pass: translated to IPv4" : "pass: out of the tunnel");
	else if (frd_addr6_equal(&v->local, &v->remote))
		puts("pass: turned back, since the destination is this CE's own");
	else
		printf("pass: %s%s\n", translates ? "translated to IPv6" : "into the tunnel",
		       v->fragmented ? ", in IPv6 fragments" : "");
	if (v->nat)
		puts("  nat       the source is first mapped to this CE's address and ports");
	if (v->has_ends)
		printf("  local     %s\n  remote    %s\n", frd_ipv6_text(&v->local).s,
		       frd_ipv6_text(&v->remote).s);
	if (pkt->ipv6 && !v->reason)
		printf("  ipv4      from %s to %s\n",
		       pkt->from.addr ? frd_ipv4_text(pkt->from.addr).s : "a pool",
		       frd_ipv4_text(pkt->to.addr).s);
	if (v->ifname[0])
		printf("  dev       %s\n", v->ifname);
	if (v->mtu)
		printf("  mtu       %u\n", v->mtu);
	if (!frd_addr6_any(&v->owner))
		printf("  owner     %s\n", frd_ipv6_text(&v->owner).s);
	if (v->binding.ipv4 || v->has_rule)
		fputs("  by        ", stdout);
	if (v->binding.ipv4)
		frd_write_binding(stdout, &v->binding, '\n');
	else if (v->has_rule)
		frd_write_rule(stdout, &v->rule, '\n');
}

/* The module is asked about an IPv6 packet by what it would become, as far as that is known. */
static int frd_packet_translate(struct frd_kernel *k, struct frd_device *dev,
				struct frd_packet *pkt)
{
	struct frd_ends ends = { .local = pkt->local, .remote = pkt->remote };
	struct frd_flow flow = {
		.sport = pkt->from.port, .dport = pkt->to.port, .protocol = pkt->protocol,
	};
	struct frd_error err;
	int ret;

	if (!frd_settings_translate(&dev->cfg.settings))
		return frd_complain("%s does not translate; expected from IPV4 to IPV4",
				    dev->link.name);
	ret = frd_device_get_rules(k, dev) ?: frd_device_get_records(k, dev);
	if (!ret && !dev->state.missing[0] && !frd_config_resolve(&dev->cfg, &err)) {
		dev->cfg.self = dev->state.self;
		if (!frd_xlat_in(&dev->cfg, &flow, false, &ends)) {
			pkt->from.addr = flow.saddr;
			pkt->to.addr = flow.daddr;
		}
	}
	frd_device_release(dev);
	return ret;
}

int frd_cmd_explain(const struct frd_call *call)
{
	struct frd_kernel *k = call->k;
	struct frd_verdict verdict = {};
	struct frd_packet pkt;
	struct frd_words words;
	struct frd_device dev;

	frd_words_init(&words, call->count - 1, call->args + 1);
	if (frd_packet_parse(&words, &pkt))
		return frd_complain("%s", words.message);
	if (frd_device_find(k, call->args[0], &dev) ||
	    (pkt.ipv6 && frd_packet_translate(k, &dev, &pkt)))
		return -1;
	/* NAT replaces the source port, so any will do. */
	if (dev.state.nat && !frd_packet_tunneled(&pkt) && frd_packet_has_ports(&pkt) &&
	    pkt.from.port == FRD_NO_PORT)
		pkt.from.port = 0;

	frd_packet_put(frd_device_request(k, FRD_CMD_EXPLAIN, &dev.link), &pkt);
	if (frd_device_result(k, &dev.link, frd_nl_talk(&k->generic, frd_verdict_read, &verdict)))
		return -1;
	if (verdict.reason)
		verdict.why = frd_cause(verdict.reason, &dev, &pkt);
	if (call->json)
		frd_verdict_json(&verdict, &pkt);
	else
		frd_verdict_text(&verdict, &pkt, frd_settings_translate(&dev.cfg.settings));
	return 0;
}
