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
	struct tcphdr *tcp;

	frd_packet_init(&pkt, fd);
	/* A device that is down must not add routes to its cache. */
	if (!netif_running(fd->dev) || !frd_config_is_plat(pkt.cfg) || pkt.cfg->missing.what)
		return;
	frd_pref64_embed(&pkt.cfg->settings.pref64, pkt.cfg->settings.pref64_len,
			 session->tuple.remote, &pkt.ends.local);
	dst = frd_route(&pkt, IPPROTO_TCP);
	if (IS_ERR(dst) || dst->dev == fd->dev)
		return;
	skb = alloc_skb(LL_MAX_HEADER + sizeof(struct ipv6hdr) + sizeof(*tcp),
			GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return;

	skb_reserve(skb, LL_MAX_HEADER);
	skb_reset_network_header(skb);
	frd_underlay_header(skb_put(skb, sizeof(struct ipv6hdr)), &pkt, IPPROTO_TCP, sizeof(*tcp));
	skb_set_transport_header(skb, skb->len);
	tcp = skb_put_zero(skb, sizeof(*tcp));
	tcp->source = htons(session->tuple.remote_port);
	tcp->dest = htons(inside->port);
	tcp->doff = sizeof(*tcp) / 4;
	tcp->ack = 1;
	tcp->check = csum_ipv6_magic(&pkt.ends.local, &pkt.ends.remote, sizeof(*tcp), IPPROTO_TCP,
				     csum_partial(tcp, sizeof(*tcp), 0));

	skb_set_nfct(skb, IP_CT_UNTRACKED);
	frd_count(fd, FRD_C_NAT_PROBES);
	frd_underlay_output(skb, &pkt, dst, 0);
}
