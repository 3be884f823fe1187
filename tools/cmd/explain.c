// SPDX-License-Identifier: GPL-2.0
/* explain: follows a packet into the device, through it and out, and prints its fate. */
#include <linux/genetlink.h>
#include <net/if.h>

#include "commands.h"
#include "core/counters.h"
#include "core/xlat.h"
#include "explain_route.h"
#include "grammar/describe.h"
#include "grammar/write.h"
#include "host/pool_hosts.h"
#include "util/relay.h"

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

/* @turn is the module's second verdict, on a packet that is routed back into the device. */
struct frd_journey {
	struct frd_hop in, out;
	struct frd_verdict verdict, turn;
};

/* RFC 5737. Even 64:ff9b::/96 may hold these. */
static const u32 frd_outsiders[] = { 0xcb007101, 0xc6336401, 0xc0000201 };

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
	[FRD_C_DROP_UNTRANSLATABLE] = "this protocol cannot be translated",
	[FRD_C_DROP_BOGON] = "64:ff9b::/96 or bogon-filter does not allow an IPv4 address there",
};

/* Where those of mode 4rd-u differ from a translator's. */
static const char *const frd_reversible_causes[__FRD_C_MAX] = {
	[FRD_C_DROP_NO_OWNER] = "no rule, route or pref64 holds the destination and its port",
	[FRD_C_DROP_SOURCE_UNOWNED] = "no rule or route statement holds the source and its port",
	[FRD_C_DROP_SOURCE_SPOOFED] = "the rules give this address and port another IPv6 source",
	[FRD_C_DROP_SOURCE_INSIDE] = "the source is a CE's, but the packet comes from outside",
	[FRD_C_DROP_CHECKSUM] = "the destination has the wrong CNP",
	[FRD_C_DROP_NO_PORT] = "the first four bytes count as ports, so ask about udp with those",
};

/* Where those of a PLAT or AFTR differ from either. */
static const char *const frd_cgn_causes[__FRD_C_MAX] = {
	[FRD_C_DROP_UNTRANSLATABLE] = "a PLAT or AFTR maps only TCP, UDP and ICMP",
	[FRD_C_DROP_NAT_RATE] = "the subscriber is at its mapping-rate",
	[FRD_C_DROP_NAT_EXHAUSTED] = "the pool has no free port for this subscriber",
	[FRD_C_DROP_NAT_UNSOLICITED] = "no mapping or static has this address and port",
	[FRD_C_DROP_NAT_QUOTA] = "the subscriber has its quota of mappings, or of port blocks",
	[FRD_C_DROP_NAT_SESSION_QUOTA] = "the subscriber has as many sessions as its quota allows",
	[FRD_C_DROP_NAT_MAX_SESSIONS] = "the device has max-sessions sessions",
	[FRD_C_DROP_NAT_INBOUND_LIMIT] = "too many sessions were opened from the IPv4 side",
	[FRD_C_DROP_NAT_FILTERED] = "filtering is by address, and the mapping has not sent there",
	[FRD_C_DROP_NAT_NO_MAPPING] = "no session is there for it",
	[FRD_C_DROP_NAT_SYN_HELD] = "no mapping has the port, so the SYN would wait for one",
	[FRD_C_DROP_NAT_SYN_LIMIT] = "no mapping has the port, and no more SYNs can wait",
};

static const char *const frd_aftr_causes[__FRD_C_MAX] = {
	[FRD_C_DROP_NO_OWNER] = "no pool holds the destination",
	[FRD_C_DROP_SOURCE_INSIDE] = "the source is in the pool, but the packet comes from outside",
	[FRD_C_DROP_NOT_FOR_US] = "the tunnel does not end at this AFTR's br",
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

static const char *frd_cgn_cause(enum frd_counter reason, const struct frd_settings *s,
				 const struct frd_packet *pkt)
{
	bool aftr = !frd_settings_translate(s);

	if (reason == FRD_C_DROP_SOURCE_UNOWNED && frd_packet_tunneled(pkt)) {
		if (!frd_settings_serves(s, &pkt->remote))
			return "the IPv6 source is outside subscribers";
		if (aftr)
			return "the source behind the B4 is neither private nor a static's";
	}
	return (aftr ? frd_aftr_causes[reason] : NULL) ?: frd_cgn_causes[reason];
}

static const char *frd_cause(u32 reason, const struct frd_device *dev,
			     const struct frd_packet *pkt)
{
	if (reason == FRD_C_DROP_UNCONFIGURED)
		return dev->link.flags & IFF_UP ? dev->state.missing : "the device is down";
	if (reason == FRD_C_DROP_NO_PORT && frd_packet_has_ports(pkt))
		return "the address is shared, so the answer depends on a port that was not given";
	if (FRD_WITH_RELAY && reason < __FRD_C_MAX && dev->state.is_cgn &&
	    frd_cgn_cause(reason, &dev->cfg.settings, pkt))
		return frd_cgn_cause(reason, &dev->cfg.settings, pkt);
	if (reason < __FRD_C_MAX && frd_reversible_causes[reason] &&
	    frd_settings_are_reversible(&dev->cfg.settings))
		return frd_reversible_causes[reason];
	if (reason < __FRD_C_MAX && frd_translator_causes[reason] &&
	    frd_settings_translate(&dev->cfg.settings))
		return frd_translator_causes[reason];
	if (reason < __FRD_C_MAX && frd_causes[reason])
		return frd_causes[reason];
	return "this version of 4rdctl does not know why";
}

/* The first thing that stops the packet, or NULL. */
static const char *frd_journey_end(const struct frd_journey *j, const char **why)
{
	const struct frd_hop *hop = j->in.cause ? &j->in : &j->out;
	const struct frd_verdict *v = j->verdict.reason ? &j->verdict : &j->turn;

	*why = hop->cause ? hop->why : v->why;
	return hop->cause ?: v->reason ? frd_reason_name(v->reason) : NULL;
}

static void frd_hops_json(const struct frd_journey *j)
{
	frd_json_bool("arrives", !j->in.cause);
	if (j->in.link.index)
		frd_json_string("iif", j->in.link.name);
	if (j->out.link.index)
		frd_json_string("oif", j->out.link.name);
	if (j->out.gateway)
		frd_json_string("via", frd_ipv4_text(j->out.gateway).s);
	if (j->turn.has_ends)
		frd_json_string("hairpin", frd_ipv6_text(&j->turn.remote).s);
	frd_json_bool("from_host", j->in.host);
	frd_json_bool("to_host", j->out.host);
	frd_json_bool("to_nat", j->out.nat);
}

static void frd_journey_json(const struct frd_journey *j, const struct frd_packet *pkt)
{
	const char *why, *cause = frd_journey_end(j, &why);
	const struct frd_verdict *v = &j->verdict;

	frd_json_object(NULL);
	frd_json_string("verdict", cause ? "drop" : "pass");
	frd_json_string("direction", frd_packet_tunneled(pkt) ? "rx" : "tx");
	if (v->reason || j->turn.reason)
		frd_json_string("counter", frd_reason_name(v->reason ?: j->turn.reason));
	if (cause) {
		frd_json_string("cause", cause);
		frd_json_string("why", why);
	}
	frd_hops_json(j);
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

static void frd_hops_text(const struct frd_journey *j)
{
	if (j->in.link.index || j->in.host)
		printf("  in        %s\n", j->in.host ? "from this host" : j->in.link.name);
	if (j->in.cause && j->verdict.reason)
		printf("  device    would drop it too: %s: %s\n",
		       frd_reason_name(j->verdict.reason), j->verdict.why);
	if (j->out.nat)
		puts("  out       by NAT to its connection or port forward, or else to this host");
	else if (j->out.host)
		puts("  out       to this host");
	else if (j->out.back)
		printf("  out       back into the device%s%s\n", j->turn.has_ends ? ", to " : "",
		       j->turn.has_ends ? frd_ipv6_text(&j->turn.remote).s : "");
	else if (j->out.link.index)
		printf("  out       %s%s%s\n", j->out.link.name, j->out.gateway ? " via " : "",
		       j->out.gateway ? frd_ipv4_text(j->out.gateway).s : "");
}

static void frd_journey_text(const struct frd_journey *j, const struct frd_packet *pkt,
			     const struct frd_device *dev)
{
	bool translates = frd_settings_translate(&dev->cfg.settings);
	const char *why, *cause = frd_journey_end(j, &why);
	const struct frd_verdict *v = &j->verdict;
	bool tunneled = frd_packet_tunneled(pkt);

	if (cause)
		printf("drop: %s: %s\n", cause, why);
	else if (tunneled)
		puts(translates ? "pass: translated to IPv4" : "pass: out of the tunnel");
	else if (frd_addr6_equal(&v->local, &v->remote))
		puts("pass: turned back, since the destination is this CE's own");
	else
		printf("pass: %s%s\n", translates ? "translated to IPv6" : "into the tunnel",
		       v->fragmented ? ", in IPv6 fragments" : "");
	if (v->nat)
		puts("  nat       the source is first mapped to this CE's address and ports");
	if (dev->state.is_cgn && tunneled && !translates && !v->reason)
		puts("  nat       the source is mapped to an address and port of the pool");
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
	frd_hops_text(j);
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
	if (frd_settings_are_reversible(&dev->cfg.settings)) {
		pkt->from.addr = frd_4rd_ipv4(&pkt->remote);
		pkt->to.addr = frd_4rd_ipv4(&pkt->local);
		return 0;
	}
	ret = frd_device_get_rules(k, dev);
	if (!ret && !dev->state.missing[0] && !frd_config_resolve(&dev->cfg, &err)) {
		dev->cfg.self = dev->state.self;
		if (!frd_xlat_in(&dev->cfg, &flow, false, &ends)) {
			pkt->from.addr = flow.saddr;
			pkt->to.addr = flow.daddr;
		}
	}
	return ret;
}

static int frd_verdict_ask(struct frd_kernel *k, const struct frd_device *dev,
			   const struct frd_packet *pkt, struct frd_verdict *v)
{
	*v = (struct frd_verdict){};
	frd_packet_put(frd_device_request(k, FRD_CMD_EXPLAIN, &dev->link), pkt);
	if (frd_device_result(k, &dev->link, frd_nl_talk(&k->generic, frd_verdict_read, v)))
		return -1;
	v->why = v->reason ? frd_cause(v->reason, dev, pkt) : NULL;
	/* The packet was given its addresses, and pref64's own route would bring it back. */
	if (v->reason == FRD_C_DROP_NO_OWNER && v->has_ends && !frd_packet_tunneled(pkt) &&
	    frd_settings_are_reversible(&dev->cfg.settings))
		v->why = "the destination is a CE inside pref64, which needs a longer IPv6 route";
	return 0;
}

/*
 * The module takes any IPv4 packet that it is asked about to come from outside. So a subscriber's
 * is put to it as one that neither its source nor icmp-inbound would stop.
 */
static int frd_follow_hairpin(struct frd_kernel *k, const struct frd_device *dev,
			      struct frd_packet pkt, struct frd_journey *j)
{
	pkt.remote = in6addr_any;
	pkt.local = in6addr_any;
	if (pkt.protocol == IPPROTO_ICMP && !dev->state.is_cgn)
		pkt.protocol = IPPROTO_UDP;
	for (u32 i = 0; i <= ARRAY_SIZE(frd_outsiders); i++) {
		if (pkt.from.addr && frd_verdict_ask(k, dev, &pkt, &j->turn))
			return -1;
		if (i == ARRAY_SIZE(frd_outsiders) ||
		    (pkt.from.addr && j->turn.reason != FRD_C_DROP_SOURCE_INSIDE))
			break;
		pkt.from.addr = htonl(frd_outsiders[i]);
	}
	if (!j->turn.reason)
		frd_follow_ipv6_out(k, dev, j->turn.ifname, &j->out);
	return 0;
}

static int frd_follow_back(struct frd_kernel *k, const struct frd_device *dev,
			   const struct frd_packet *pkt, struct frd_journey *j)
{
	if (!frd_config_is_br(&dev->cfg)) {
		j->turn.reason = FRD_C_DROP_LOOP;
		j->turn.why = "the destination is this CE's, but is routed back into the device";
	} else if (dev->cfg.settings.hairpin) {
		return frd_follow_hairpin(k, dev, *pkt, j);
	} else if (!frd_follow_bypass(k, dev, &j->out)) {
		j->turn.reason = FRD_C_DROP_NO_ROUTE;
		j->turn.why = "hairpin is off, and no IPv4 default route leads elsewhere";
	}
	return 0;
}

/* Unless it is deterministic, a carrier NAT has yet to choose among its addresses. */
static __be32 frd_likely_source(const struct frd_config *cfg, const struct in6_addr *subscriber)
{
	struct frd_port_range ports;
	__be32 addr;

	return frd_deterministic_range(cfg, subscriber, &addr, &ports) ?
	       addr : frd_pools_nth(&cfg->pools, 0);
}

static int frd_follow_onwards(struct frd_kernel *k, const struct frd_device *dev,
			      struct frd_packet pkt, struct frd_journey *j)
{
	const struct frd_config *cfg = &dev->cfg;

	if (FRD_WITH_RELAY && frd_pools_size(&cfg->pools) &&
	    (!pkt.from.addr || !frd_settings_translate(&cfg->settings)))
		pkt.from.addr = frd_likely_source(cfg, &pkt.remote);
	if (frd_follow_ipv4_out(k, dev, &pkt, &j->out))
		return -1;
	if (j->out.host && pkt.protocol != IPPROTO_ICMP &&
	    frd_pools_host(&cfg->pools, pkt.from.addr)) {
		j->turn.reason = FRD_C_DROP_SOURCE_INSIDE;
		j->turn.why = "it is for this host, which would take the subscriber for itself";
	}
	return j->out.back ? frd_follow_back(k, dev, &pkt, j) : 0;
}

static int frd_follow(struct frd_kernel *k, const struct frd_device *dev,
		      const struct frd_packet *pkt, struct frd_journey *j)
{
	struct frd_verdict *v = &j->verdict;
	bool tunneled = frd_packet_tunneled(pkt);

	if (frd_verdict_ask(k, dev, pkt, v))
		return -1;
	/* No route could change these. */
	if (v->reason == FRD_C_DROP_UNCONFIGURED || v->reason == FRD_C_DROP_NOT_UNICAST)
		return 0;
	j->in.diverted = frd_packet_for_host_pool(dev, pkt) ||
			 (v->has_ends && frd_pools_host(&dev->cfg.pools, pkt->to.addr));
	if (tunneled ? frd_follow_ipv6_in(k, dev, pkt, &v->local, &j->in) :
		       frd_follow_ipv4_in(k, dev, pkt, &j->in))
		return -1;
	if (j->in.cause || v->reason)
		return 0;
	if (!tunneled) {
		frd_follow_ipv6_out(k, dev, v->ifname, &j->out);
		return 0;
	}
	if (frd_follow_onwards(k, dev, *pkt, j))
		return -1;
	v->mtu = j->out.mtu ?: j->turn.mtu;
	return 0;
}

static int frd_explain_read_records(struct frd_kernel *k, struct frd_device *dev,
				    const struct frd_packet *pkt)
{
	if (FRD_WITH_RELAY && dev->state.is_cgn)
		return frd_device_get_pools(k, dev, NULL);
	return pkt->ipv6 ? frd_device_get_records(k, dev) : 0;
}

static int frd_explain(const struct frd_call *call, struct frd_device *dev, struct frd_packet *pkt)
{
	struct frd_kernel *k = call->k;
	struct frd_journey journey = {};
	int ret = pkt->iif ? frd_link_lookup(k, pkt->iif, &journey.in.link) : 0;

	if (ret == -ENODEV)
		return frd_complain("iif names no interface: %s", frd_quote(pkt->iif).s);
	if (ret || frd_explain_read_records(k, dev, pkt) ||
	    (pkt->ipv6 && frd_packet_translate(k, dev, pkt)))
		return -1;
	/* NAT replaces the source port, so any will do. */
	if (dev->state.nat && !frd_packet_tunneled(pkt) && frd_packet_has_ports(pkt) &&
	    pkt->from.port == FRD_NO_PORT)
		pkt->from.port = 0;
	if (frd_follow(k, dev, pkt, &journey))
		return -1;
	if (call->json)
		frd_journey_json(&journey, pkt);
	else
		frd_journey_text(&journey, pkt, dev);
	return 0;
}

int frd_cmd_explain(const struct frd_call *call)
{
	struct frd_packet pkt;
	struct frd_words words;
	struct frd_device dev;
	int ret;

	frd_words_init(&words, call->count - 1, call->args + 1);
	if (frd_packet_parse(&words, &pkt))
		return frd_complain("%s", words.message);
	if (frd_device_find(call->k, call->args[0], &dev))
		return -1;
	ret = frd_explain(call, &dev, &pkt);
	frd_device_release(&dev);
	return ret;
}
