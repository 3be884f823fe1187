// SPDX-License-Identifier: GPL-2.0
/*
 * Probes an idle TCP connection: RFC 6146 section 3.5.2.2. The probe is a bare ACK with the
 * remote host's address as its source. A subscriber that still has the connection replies.
 */
#include "cgn/probe.h"

#include <linux/tcp.h>
#include <net/ip6_checksum.h>
#include <net/ipv6.h>

#include "core/pref64.h"
#include "dev/stats.h"
#include "packet/route.h"
#include "packet/underlay.h"

static struct tcphdr *frd_probe_put_tcp(struct sk_buff *skb, const struct frd_session *session)
{
	struct tcphdr *tcp = skb_put_zero(skb, sizeof(*tcp));

	tcp->source = htons(session->tuple.remote_port);
	tcp->dest = htons(session->mapping->inside.port);
	tcp->doff = sizeof(*tcp) / 4;
	tcp->ack = 1;
	return tcp;
}

static void frd_probe_put_translated(struct sk_buff *skb, const struct frd_session *session,
				     const struct frd_ends *ends)
{
	struct tcphdr *tcp = frd_probe_put_tcp(skb, session);

	tcp->check = csum_ipv6_magic(&ends->local, &ends->remote, sizeof(*tcp), IPPROTO_TCP,
				     csum_partial(tcp, sizeof(*tcp), 0));
}

static void frd_probe_put_ipv4(struct sk_buff *skb, const struct frd_session *session)
{
	struct iphdr *iph = skb_put_zero(skb, sizeof(*iph));
	struct tcphdr *tcp = frd_probe_put_tcp(skb, session);

	iph->version = 4;
	iph->ihl = sizeof(*iph) / 4;
	iph->tot_len = htons(sizeof(*iph) + sizeof(*tcp));
	iph->frag_off = htons(IP_DF);
	iph->ttl = IPDEFTTL;
	iph->protocol = IPPROTO_TCP;
	iph->saddr = session->tuple.remote;
	iph->daddr = session->mapping->inside.inner;
	ip_send_check(iph);
	tcp->check = csum_tcpudp_magic(iph->saddr, iph->daddr, sizeof(*tcp), IPPROTO_TCP,
				       csum_partial(tcp, sizeof(*tcp), 0));
}

void frd_session_probe(struct frd_dev *fd, const struct frd_session *session)
{
	const struct frd_inside *inside = &session->mapping->inside;
	struct frd_packet pkt = {
		.flow.protocol = IPPROTO_TCP,
		.flow.sport = session->tuple.remote_port,
		.ends.remote = inside->addr,
		.mapped_port = inside->port,
	};
	struct dst_entry *dst;
	struct sk_buff *skb;
	u8 protocol;

	frd_packet_init(&pkt, fd);
	/* A device that is down must not add routes to its cache. */
	if (!netif_running(fd->dev) || !frd_cgn_of(fd, pkt.cfg) || !frd_config_is_cgn(pkt.cfg) ||
	    pkt.cfg->missing.what)
		return;
	protocol = frd_underlay_protocol(&pkt);
	if (protocol == IPPROTO_IPIP)
		pkt.ends.local = pkt.cfg->br;
	else
		frd_pref64_embed(&pkt.cfg->settings.pref64, pkt.cfg->settings.pref64_len,
				 session->tuple.remote, &pkt.ends.local);
	dst = frd_route(&pkt, protocol);
	if (IS_ERR(dst) || dst->dev == fd->dev)
		return;
	skb = alloc_skb(LL_MAX_HEADER + sizeof(struct ipv6hdr) + sizeof(struct iphdr) +
			sizeof(struct tcphdr), GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return;

	skb_reserve(skb, LL_MAX_HEADER + sizeof(struct ipv6hdr));
	skb_reset_transport_header(skb);
	if (protocol == IPPROTO_IPIP)
		frd_probe_put_ipv4(skb, session);
	else
		frd_probe_put_translated(skb, session, &pkt.ends);
	skb_push(skb, sizeof(struct ipv6hdr));
	skb_reset_network_header(skb);
	frd_underlay_header(ipv6_hdr(skb), &pkt, protocol, skb->len - sizeof(struct ipv6hdr));

	if (protocol != IPPROTO_IPIP)
		skb_set_nfct(skb, IP_CT_UNTRACKED);
	frd_count(fd, FRD_C_NAT_PROBES);
	frd_underlay_output(skb, &pkt, dst, 0);
}
