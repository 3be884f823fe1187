// SPDX-License-Identifier: GPL-2.0
#include "explain_route.h"

#include <net/if.h>
#include <sys/param.h>

#include "core/xlat.h"
#include "host/sysctl.h"
#include "netlink/rtnl.h"

/* IFF_LOWER_UP, whose header conflicts with net/if.h. IFF_RUNNING may lag by a second. */
#define FRD_IFF_CARRIER BIT_ULL(16)

/* Returns true. */
__printf(3, 4)
static bool frd_lose(struct frd_hop *hop, const char *cause, const char *format, ...)
{
	va_list args;

	hop->cause = cause;
	va_start(args, format);
	vsnprintf(hop->why, sizeof(hop->why), format, args);
	va_end(args);
	return true;
}

static bool frd_link_loses(struct frd_hop *hop, const struct frd_link *link)
{
	return link->index && !(link->flags & FRD_IFF_CARRIER) &&
	       frd_lose(hop, "no_carrier", "%s %s", link->name,
			link->flags & IFF_UP ? "has no carrier" : "is down");
}

static struct frd_route_query frd_query_of(const struct frd_packet *pkt)
{
	return (struct frd_route_query){
		.family = AF_INET, .to = &pkt->to.addr, .from = &pkt->from.addr,
		.protocol = pkt->protocol,
		.sport = MAX(pkt->from.port, 0), .dport = MAX(pkt->to.port, 0),
	};
}

/* Since Linux 6.13, a look-up gives EINVAL for rp_filter, as for a martian or a blackhole. */
static bool frd_source_loses(struct frd_kernel *k, __be32 from, const struct frd_link *iif,
			     int err, struct frd_hop *hop)
{
	long filter = frd_sysctl_conf_max(iif->name, "rp_filter");
	struct frd_route_answer back;
	bool own;

	if (err != -EINVAL && err != -EXDEV)
		return false;
	frd_route_get4(k, from, iif->vrf, &back);
	own = back.type == RTN_LOCAL;
	if (!frd_addr4_unicast(from) || back.type == RTN_BROADCAST ||
	    (own && frd_sysctl_conf_max(iif->name, "accept_local") <= 0))
		return frd_lose(hop, "martian_source", "%s %s, so cannot be a source on %s",
				frd_ipv4_text(from).s, from && own ?
				"is this host's own" : "is no host's address", iif->name);
	if (err == -EXDEV || (filter > 0 && (own || !back.oif)) ||
	    (filter == 1 && back.oif != iif->index))
		return frd_lose(hop, "rp_filter",
				"rp_filter drops it: the route back to %s does not lead to %s",
				frd_ipv4_text(from).s, iif->name);
	return false;
}

static bool frd_forwarding_loses(const struct frd_link *iif, const char *to, struct frd_hop *hop)
{
	return !frd_sysctl_conf("ipv4", iif->name, "forwarding") &&
	       frd_lose(hop, "forwarding_off",
			"IPv4 forwarding is off on %s, so packets for %s go no further", iif->name,
			to);
}

/* Routes a packet that arrives on @iif, or that this host sends. Returns whether it is lost. */
static bool frd_route_loses(struct frd_kernel *k, struct frd_route_query *query,
			    const struct frd_link *iif, struct frd_route_answer *answer,
			    struct frd_hop *hop)
{
	struct frd_text to = frd_ipv4_text(*(const __be32 *)query->to);
	int err;

	query->iif = iif ? iif->index : 0;
	err = frd_route_get(k, query, answer);
	if (!err)
		return false;
	if (iif && (frd_source_loses(k, *(const __be32 *)query->from, iif, err, hop) ||
		    frd_forwarding_loses(iif, to.s, hop)))
		return true;
	if (err == -ENETUNREACH)
		return frd_lose(hop, "not_routed", "there is no route to %s", to.s);
	return frd_lose(hop, "not_routed", "the route or rule for %s is of type %s", to.s,
			err == -EACCES ? "prohibit" : err == -EINVAL ? "blackhole" :
			err == -EHOSTUNREACH ? "unreachable" : "unknown");
}

/* Tries the packet on @in->link, or as this host's own. Returns whether it is lost. */
static bool frd_entry_loses(struct frd_kernel *k, const struct frd_device *dev,
			    struct frd_route_query query, struct frd_hop *in)
{
	struct frd_text to = frd_ipv4_text(*(const __be32 *)query.to);
	struct frd_route_answer answer;
	struct frd_link other = {};

	query.oif = in->host ? dev->link.vrf : 0;
	if (frd_link_loses(in, &in->link) ||
	    frd_route_loses(k, &query, in->host ? NULL : &in->link, &answer, in))
		return true;
	if (frd_route_leads_to(&answer, dev->link.index))
		return false;
	if (answer.type == RTN_LOCAL && in->diverted)
		return !in->host && frd_forwarding_loses(&in->link, to.s, in);
	if (frd_pools_host(&dev->cfg.pools, *(const __be32 *)query.to))
		return frd_lose(in, "local_address",
				"%s is this host's own, and keeps what is not for the pool's ports, a static or a session",
				to.s);
	if (answer.type != RTN_UNICAST)
		return frd_lose(in, "local_address",
				"%s is this host's %s address, so no route brings it into %s",
				to.s, answer.type == RTN_LOCAL ? "own" : "broadcast",
				dev->link.name);
	frd_link_get(k, answer.oif, &other);
	return frd_lose(in, "not_routed", "no route brings %s into %s; the packet leaves by %s",
			to.s, dev->link.name, other.name);
}

/* With no route back to the source, any interface will do. The first one's failure is told. */
static int frd_enter_anywhere(struct frd_kernel *k, const struct frd_device *dev,
			      const struct frd_route_query *query, struct frd_hop *in)
{
	struct frd_vec links = {};
	int ret = frd_link_list(k, false, &links);
	const struct frd_link *link = links.items;

	for (size_t i = 0; i < links.count && (in->cause || !in->link.index); i++, link++) {
		struct frd_hop trial = { .link = *link, .diverted = in->diverted };

		if (link->is_4rd || link->flags & IFF_LOOPBACK || link->vrf != dev->link.vrf ||
		    link->vrf == link->index || !(link->flags & FRD_IFF_CARRIER))
			continue;
		if (!frd_entry_loses(k, dev, *query, &trial) || !in->cause)
			*in = trial;
	}
	frd_vec_free(&links);
	if (!in->link.index)
		frd_lose(in, "no_carrier",
			 "no interface has carrier, for a packet to %s to arrive on",
			 frd_ipv4_text(*(const __be32 *)query->to).s);
	return ret;
}

static bool frd_device_loses(const struct frd_device *dev, struct frd_hop *in)
{
	return dev->state.missing[0] &&
	       frd_lose(in, "no_carrier", "%s has no carrier: %s", dev->link.name,
			dev->state.missing);
}

bool frd_packet_for_host_pool(const struct frd_device *dev, const struct frd_packet *pkt)
{
	const struct frd_pools *set = &dev->cfg.pools;

	return frd_pools_host(set, pkt->to.addr) && pkt->to.port != FRD_NO_PORT &&
	       (pkt->protocol == IPPROTO_TCP || pkt->protocol == IPPROTO_UDP) &&
	       (frd_pools_find(set, pkt->to.addr, pkt->to.port) ||
		frd_static_by4(set, pkt->protocol, pkt->to.addr, pkt->to.port));
}

int frd_follow_ipv4_in(struct frd_kernel *k, const struct frd_device *dev,
		       const struct frd_packet *pkt, struct frd_hop *in)
{
	struct frd_route_query query = frd_query_of(pkt);
	struct frd_route_answer back;

	if (frd_device_loses(dev, in))
		return 0;
	if (!in->link.index) {
		frd_route_get4(k, pkt->from.addr, dev->link.vrf, &back);
		/* A shared address is not assigned, but NAT gives it to the host's packets. */
		if (back.type != RTN_LOCAL && dev->state.nat &&
		    pkt->from.addr == dev->state.self.ipv4)
			query.from = NULL;
		in->host = back.type == RTN_LOCAL || !query.from;
		if (!in->host && (back.oif == dev->link.index ||
				  frd_link_get(k, back.oif, &in->link)))
			return frd_enter_anywhere(k, dev, &query, in);
	}
	frd_entry_loses(k, dev, query, in);
	return 0;
}

/* The longest route to @to that refuses packets has @len bits, or there is none and it is -1. */
struct frd_reject_search {
	const struct in6_addr *to;
	int len;
};

static int frd_reject_find(const struct frd_destination *route, void *data)
{
	struct frd_reject_search *search = data;

	if (route->type >= RTN_BLACKHOLE && route->type <= RTN_PROHIBIT &&
	    frd_prefix6_has(&route->prefix, route->len, search->to))
		search->len = MAX(search->len, route->len);
	return 0;
}

/* As the module's frd_has_other_route(): RFC 7915 section 5.6. */
static void frd_follow_untranslated(struct frd_kernel *k, const struct frd_device *dev,
				    struct frd_route_query *query, struct frd_hop *in)
{
	int len = frd_in_pref64(&dev->cfg, query->to) ? dev->cfg.settings.pref64_len : 0;
	struct frd_reject_search reject = { query->to, -1 };
	struct frd_route_answer answer;
	int err;

	query->fib_match = true;
	err = frd_route_get(k, query, &answer);
	if (err == -ENETUNREACH)
		return;
	/* The error does not say which route refused. If none did, a rule has. */
	if (err)
		frd_destinations_read(k, RTM_GETROUTE, AF_INET6, frd_reject_find, &reject);
	if (err ? reject.len < 0 || reject.len > len :
		  answer.len > len && answer.oif != dev->link.index)
		frd_lose(in, "not_translated", "another IPv6 route or rule takes packets for %s",
			 frd_ipv6_text(query->to).s);
}

/* The module takes IPv6 ahead of routing, so most of it needs no route and no forwarding. */
int frd_follow_ipv6_in(struct frd_kernel *k, const struct frd_device *dev,
		       const struct frd_packet *pkt, const struct in6_addr *to, struct frd_hop *in)
{
	const struct frd_settings *s = &dev->cfg.settings;
	struct frd_route_query query = frd_query_of(pkt);
	struct frd_link underlay = {};
	struct frd_route_answer back;
	const struct frd_link *link;

	if ((dev->state.missing_kind == FRD_MISSING_DEV && frd_device_loses(dev, in)) ||
	    dev->link.underlay_elsewhere)
		return 0;
	if (s->dev[0] && frd_link_lookup(k, s->dev, &underlay))
		return frd_complain("%s: cannot find its dev, %s", dev->link.name, s->dev);
	link = in->link.index ? &in->link : &underlay;
	if (link->index != underlay.index && link->vrf != underlay.index) {
		frd_lose(in, "wrong_interface", "%s takes IPv6 only %s%s", dev->link.name,
			 s->dev[0] ? "from " : "outside any VRF", s->dev);
		return 0;
	}
	if (frd_link_loses(in, link))
		return 0;
	if (link->index && frd_sysctl_conf("ipv6", link->name, "disable_ipv6") > 0)
		frd_lose(in, "ipv6_off", "IPv6 is disabled on %s", link->name);
	if (in->cause || !frd_config_is_br(&dev->cfg) || !frd_settings_translate(s))
		return 0;

	query.family = AF_INET6;
	query.from = NULL;
	query.to = &pkt->remote;
	query.oif = underlay.vrf;
	frd_route_get(k, &query, &back);
	in->host = !in->link.index && back.type == RTN_LOCAL;
	query.from = &pkt->remote;
	query.to = to;
	/* Unlike IPv4, IPv6 is routed as if it had arrived on the VRF's own device. */
	query.iif = in->host ? 0 : link->vrf ?: link->index ?: back.oif;
	if (!in->host)
		frd_follow_untranslated(k, dev, &query, in);
	else if (frd_route_get(k, &query, &back) || !frd_route_leads_to(&back, dev->link.index))
		frd_lose(in, "not_routed", "no route brings this host's packets for %s into %s",
			 frd_ipv6_text(to).s, dev->link.name);
	return 0;
}

/* What a CE's NAT makes of the destination if no connection or port forward has the packet. */
static int frd_nat_fallback(struct frd_kernel *k, const struct frd_link *link, __be32 *to)
{
	struct frd_vec addresses = {};
	int ret = frd_address_list(k, &addresses);
	const struct frd_address *all = addresses.items;

	*to = 0;
	for (size_t i = 0; i < addresses.count && !*to; i++)
		if (all[i].family == AF_INET && all[i].ifindex == link->index)
			*to = all[i].addr.s6_addr32[0];
	frd_vec_free(&addresses);
	return ret;
}

static void frd_leave(struct frd_kernel *k, const struct frd_route_answer *answer,
		      struct frd_hop *out)
{
	out->gateway = answer->gateway;
	if (!frd_link_get(k, answer->oif, &out->link))
		frd_link_loses(out, &out->link);
}

int frd_follow_ipv4_out(struct frd_kernel *k, const struct frd_device *dev,
			const struct frd_packet *pkt, struct frd_hop *out)
{
	struct frd_route_query query = frd_query_of(pkt);
	struct frd_route_answer answer;
	__be32 inside;
	u32 mtu;

	out->nat = dev->state.nat && pkt->to.addr == dev->state.self.ipv4;
	if (out->nat) {
		if (frd_nat_fallback(k, &dev->link, &inside))
			return -1;
		if (!inside)
			return 0;
		query.to = &inside;
	}
	if (frd_route_loses(k, &query, &dev->link, &answer, out) || out->nat)
		return 0;
	out->back = frd_route_leads_to(&answer, dev->link.index) ||
		    (dev->cfg.settings.hairpin && frd_packet_for_host_pool(dev, pkt));
	out->host = answer.type != RTN_UNICAST && !out->back;
	if (out->host || out->back)
		return 0;
	frd_leave(k, &answer, out);
	mtu = answer.mtu ?: out->link.mtu;
	if (!out->cause && pkt->df && pkt->length > mtu) {
		out->mtu = mtu;
		frd_lose(out, "too_big", "the packet has DF, and is too long to leave by %s",
			 out->link.name);
	}
	return 0;
}

void frd_follow_ipv6_out(struct frd_kernel *k, const struct frd_device *dev, const char *ifname,
			 struct frd_hop *out)
{
	struct frd_link link;

	if (!dev->link.underlay_elsewhere && !frd_link_lookup(k, ifname, &link))
		frd_link_loses(out, &link);
}

bool frd_follow_bypass(struct frd_kernel *k, const struct frd_device *dev, struct frd_hop *out)
{
	struct frd_route_answer answer;

	if (frd_route_get4(k, htonl(FRD_NOWHERE_IPV4), dev->link.vrf, &answer) ||
	    answer.oif == dev->link.index)
		return false;
	out->back = false;
	frd_leave(k, &answer, out);
	return true;
}
