// SPDX-License-Identifier: GPL-2.0
/*
 * The XDP path. A program on the card redirects frames to the device, and the kernel hands them
 * over in bulks. That lets the binding table's cache misses overlap, and lets frames share route
 * and neighbour look-ups. Start reading at frd_xdp_bulk().
 */
#include "path/xdp.h"

#include <linux/etherdevice.h>

#include "packet/route.h"
#include "path/bypass.h"
#include "path/xdp_forward.h"
#include "path/xdp_link.h"

#define FRD_XDP_BULK_SIZE	16	/* the kernel's DEV_MAP_BULK_SIZE */
#define FRD_XDP_MIN_LEN		(sizeof(struct frd_xdp_tag) + FRD_XDP_L2_MAX)

/* For struct frd_xdp_bulk. A bulk takes it out, so two never share one. */
static DEFINE_PER_CPU(struct sk_buff *, frd_spare_skb);

static struct sk_buff *frd_lookup_skb_get(void)
{
	struct sk_buff *skb = this_cpu_xchg(frd_spare_skb, NULL);

	if (likely(skb))
		return skb;
	skb = alloc_skb(FRD_XDP_SKB_LEN, GFP_ATOMIC | __GFP_NOWARN);
	if (skb) {
		skb_reset_mac_header(skb);
		skb_reset_network_header(skb);
		skb_put_zero(skb, FRD_XDP_SKB_LEN);
	}
	return skb;
}

static void frd_lookup_skb_put(struct sk_buff *skb)
{
	skb->dev = NULL;
	skb = this_cpu_xchg(frd_spare_skb, skb);
	if (unlikely(skb))
		consume_skb(skb);
}

void frd_xdp_exit(void)
{
	int cpu;

	for_each_possible_cpu(cpu)
		consume_skb(per_cpu(frd_spare_skb, cpu));
}

/* Whether any frame can be forwarded without the stack. */
static bool frd_xdp_is_eligible(const struct frd_packet *pkt)
{
	const struct net *net = pkt->fd->underlay;

	return frd_config_is_br(pkt->cfg) && !READ_ONCE(pkt->cfg->missing.what) &&
	       pkt->cfg->settings.uid_option != FRD_UID_ADD && frd_device_is_eligible(pkt) &&
	       !frd_ipsec_in_use(net, XFRM_POLICY_IN) && !frd_ipsec_in_use(net, XFRM_POLICY_FWD) &&
	       !frd_ipsec_in_use(net, XFRM_POLICY_OUT);
}

/* Takes the tag off, and finds where the stack would receive the frame. */
static __always_inline void frd_xdp_receive(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame,
					    struct xdp_frame *xdpf)
{
	struct frd_xdp_ingress *ingress = &bulk->ingress;
	const struct frd_xdp_tag *tag = xdpf->data;
	const struct ethhdr *eth = (const struct ethhdr *)(tag + 1);
	__be16 *type = xdpf->data + sizeof(*tag) + 2 * ETH_ALEN;
	int depth = 0;
	u64 tags = 0;

	*frame = (struct frd_xdp_frame){ .xdpf = xdpf };
	if (unlikely(xdpf->len < FRD_XDP_MIN_LEN || tag->ethertype != htons(FRD_XDP_ETHERTYPE)))
		return;
	xdpf->data += sizeof(*tag);
	xdpf->headroom += sizeof(*tag);
	xdpf->len -= sizeof(*tag);

	for (; depth < FRD_XDP_VLANS && eth_type_vlan(*type); depth++, type += 2)
		tags = tags << 32 | (u32)ntohs(type[0]) << 16 | (ntohs(type[1]) & VLAN_VID_MASK);
	if (unlikely(ingress->ifindex != tag->ifindex || ingress->tags != tags)) {
		ingress->ifindex = tag->ifindex;
		ingress->tags = tags;
		frd_xdp_find_ingress(bulk, tag->ifindex, eth, depth);
	}
	frame->rx = ingress->rx;
	frame->l3 = type + 1;
	frame->len = xdpf->data + xdpf->len - frame->l3;
	frame->ipv4 = *type == htons(ETH_P_IP);

	if (likely(ingress->in && (frame->ipv4 || *type == htons(ETH_P_IPV6)) &&
		   ether_addr_equal_64bits(eth->h_dest, ingress->in->dev_addr) &&
		   !(xdpf->flags & (XDP_FLAGS_HAS_FRAGS | XDP_FLAGS_FRAGS_PF_MEMALLOC)) &&
		   (IS_ENABLED(CONFIG_HAVE_EFFICIENT_UNALIGNED_ACCESS) ||
		    IS_ALIGNED((unsigned long)frame->l3, 4))))
		frame->in = ingress->in;
}

/* The unchecked IPv4 header, with its ports, that names a frame's subscriber; or NULL. */
static __always_inline const struct iphdr *frd_xdp_peek(const struct frd_xdp_frame *frame)
{
	unsigned int offset = frame->ipv4 ? 0 : sizeof(struct ipv6hdr);

	if (!frame->in || frame->len < offset + sizeof(struct iphdr) + FRD_TRANSPORT_BYTES)
		return NULL;
	return frame->l3 + offset;
}

/* A look-up makes two dependent reads. Each pass starts one of them for all frames at once. */
static void frd_xdp_prefetch(const struct frd_bindings *table, const struct frd_xdp_frame *frames,
			     int n)
{
	const struct frd_directory *dir = frd_read_acquire(&table->directory);
	struct {
		__be32 addr;
		u32 hash;
		u16 port;
	} keys[FRD_XDP_BULK_SIZE], *end = keys;

	for (const struct frd_xdp_frame *frame = frames; frame < frames + n; frame++) {
		const struct iphdr *iph = frd_xdp_peek(frame);

		if (!iph)
			continue;
		end->addr = frame->ipv4 ? iph->daddr : iph->saddr;
		end->port = ntohs(((const __be16 *)(iph + 1))[frame->ipv4]);
		end->hash = frd_directory_hash(dir, end->addr);
		__builtin_prefetch(frd_group_at(dir, end->hash));
		end++;
	}
	for (typeof(end) key = keys; key < end; key++)
		frd_directory_prefetch(dir, key->hash, key->addr, key->port);
}

static enum frd_direction frd_xdp_direction(const struct frd_xdp_frame *frame)
{
	return frame->ipv4 ? FRD_TX : FRD_RX;
}

static void frd_xdp_drop(const struct frd_dev *fd, const struct frd_xdp_frame *frame,
			 enum frd_counter reason)
{
	frd_count_drop(fd, frd_xdp_direction(frame), NULL, reason);
	xdp_return_frame(frame->xdpf);
}

static noinline void frd_xdp_count_binding(const struct frd_dev *fd,
					   const struct frd_xdp_frame *frame)
{
	const struct frd_flow flow = {
		.saddr = frame->addr, .daddr = frame->addr,
		.sport = frame->port, .dport = frame->port,
	};

	frd_binding_stats_add(fd, frd_config(fd), &flow, frd_xdp_direction(frame), frame->len);
}

/* For a frame that has been rewritten for an interface that turns out to take none. */
static noinline void frd_xdp_send_as_skb(const struct frd_dev *fd,
					 const struct frd_xdp_frame *frame, struct net_device *out)
{
	struct sk_buff *skb = xdp_build_skb_from_frame(frame->xdpf, out);
	int ret;

	if (!skb) {
		frd_xdp_drop(fd, frame, FRD_C_DROP_NO_MEMORY);
		return;
	}
	skb_reset_network_header(skb);
	__skb_push(skb, ETH_HLEN);
	ret = dev_queue_xmit(skb);
	if (net_xmit_eval(ret)) {
		frd_count_drop(fd, frd_xdp_direction(frame), NULL, FRD_C_DROP_UNDERLAY);
		return;
	}
	frd_count_passed(fd, frd_xdp_direction(frame), frame->len);
	frd_xdp_count_binding(fd, frame);
}

static void frd_xdp_count(const struct frd_dev *fd, struct frd_xdp_frame * const *sent, int n)
{
	unsigned int tx = 0, tx_bytes = 0, rx_bytes = 0;

	for (int i = 0; i < n; i++) {
		if (sent[i]->ipv4) {
			tx++;
			tx_bytes += sent[i]->len;
		} else {
			rx_bytes += sent[i]->len;
		}
	}
	frd_count_add(fd, FRD_C_XDP_PACKETS, n);
	frd_count_add(fd, FRD_C_TX_PACKETS, tx);
	frd_count_add(fd, FRD_C_TX_BYTES, tx_bytes);
	frd_count_add(fd, FRD_C_RX_PACKETS, n - tx);
	frd_count_add(fd, FRD_C_RX_BYTES, rx_bytes);
	if (unlikely(frd_config(fd)->settings.binding_counters))
		for (int i = 0; i < n; i++)
			frd_xdp_count_binding(fd, sent[i]);
}

/* Sends those of the @n frames that leave by @out, and removes them from @ready. */
static int frd_xdp_send(struct frd_dev *fd, struct net_device *out, struct frd_xdp_frame **ready,
			int n)
{
	struct frd_xdp_frame *frames[FRD_XDP_BULK_SIZE];
	struct xdp_frame *xdpfs[FRD_XDP_BULK_SIZE];
	int count = 0, left = 0, sent;

	for (int i = 0; i < n; i++) {
		if (likely(ready[i]->out == out)) {
			frames[count] = ready[i];
			xdpfs[count++] = ready[i]->xdpf;
		} else {
			ready[left++] = ready[i];
		}
	}

	sent = out->netdev_ops->ndo_xdp_xmit(out, count, xdpfs, XDP_XMIT_FLUSH);
	if (unlikely(sent < 0)) {
		frd_xdp_note_refusal(fd, out);
		for (int i = 0; i < count; i++)
			frd_xdp_send_as_skb(fd, frames[i], out);
		return left;
	}
	frd_xdp_count(fd, frames, sent);
	/* The ring is full. */
	for (int i = sent; i < count; i++)
		frd_xdp_drop(fd, frames[i], FRD_C_DROP_UNDERLAY);
	return left;
}

/* Gives a frame to the stack, as its driver would have done after XDP_PASS. */
static noinline void frd_xdp_pass(const struct frd_dev *fd, const struct frd_xdp_frame *frame)
{
	struct sk_buff *skb;

	if (!frame->rx) {
		frd_count_drop(fd, FRD_TX, NULL, FRD_C_DROP_NOT_IPV4);
		xdp_return_frame(frame->xdpf);
		return;
	}
	skb = xdp_build_skb_from_frame(frame->xdpf, frame->rx);
	if (skb)
		netif_receive_skb(skb);
	else
		frd_xdp_drop(fd, frame, FRD_C_DROP_NO_MEMORY);
}

/* frd_xdp_forward(), if the device allows it. */
static int frd_xdp_forward_all(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frames, int n,
			       struct frd_xdp_frame **ready)
{
	const struct frd_packet *pkt = &bulk->pkt;
	const struct frd_bindings *table = pkt->cfg->bindings;
	int count;

	bulk->skb = frd_xdp_is_eligible(pkt) ? frd_lookup_skb_get() : NULL;
	if (unlikely(!bulk->skb))
		return 0;
	if (table && READ_ONCE(table->count) >= FRD_PREFETCH_FROM)
		frd_xdp_prefetch(table, frames, n);
	count = frd_xdp_forward(bulk, frames, n, ready);
	frd_lookup_skb_put(bulk->skb);
	return count;
}

/* Fills in @frames and sends what it can. Its stack is free again before any frame is passed. */
static noinline_for_stack int frd_xdp_process(struct frd_dev *fd, struct xdp_frame **xdpfs,
					      struct frd_xdp_frame *frames, int n)
{
	struct frd_xdp_frame *ready[FRD_XDP_BULK_SIZE];
	struct frd_xdp_bulk bulk = {};
	int forwarded;

	frd_packet_init(&bulk.pkt, fd);
	for (int i = 0; i < n; i++)
		frd_xdp_receive(&bulk, &frames[i], xdpfs[i]);
	forwarded = frd_xdp_forward_all(&bulk, frames, n, ready);
	for (int left = forwarded; left;)
		left = frd_xdp_send(fd, ready[0]->out, ready, left);
	return forwarded;
}

/* What is for the stack goes last, so that a FIN or an error does not overtake its flow's data. */
static void frd_xdp_bulk(struct frd_dev *fd, struct xdp_frame **xdpfs, int n)
{
	struct frd_xdp_frame frames[FRD_XDP_BULK_SIZE];

	if (likely(frd_xdp_process(fd, xdpfs, frames, n) == n))
		return;
	for (int i = 0; i < n; i++)
		if (!frames[i].out)
			frd_xdp_pass(fd, &frames[i]);
}

int frd_xdp_xmit(struct net_device *dev, int n, struct xdp_frame **frames, u32 flags)
{
	if (unlikely(flags & ~XDP_XMIT_FLAGS_MASK))
		return -EINVAL;
	rcu_read_lock();
	for (int i = 0; i < n; i += FRD_XDP_BULK_SIZE)
		frd_xdp_bulk(netdev_priv(dev), frames + i, min(n - i, FRD_XDP_BULK_SIZE));
	rcu_read_unlock();
	return n;
}

enum frd_counter frd_xdp_return_skb(struct sk_buff *skb, const struct frd_dev *fd)
{
	struct net_device *rx;

	if (!pskb_may_pull(skb, sizeof(struct frd_xdp_tag) + ETH_HLEN))
		return FRD_C_DROP_NOT_IPV4;
	rx = frd_xdp_rx_dev(fd, ((const struct frd_xdp_tag *)skb->data)->ifindex);
	/* A packet socket or a tc action can send a tag too. */
	if (!rx || dev_recursion_level() || (skb->sk && skb->sk->sk_family == PF_PACKET))
		return FRD_C_DROP_NOT_IPV4;
	/* The program has been attached again in generic mode, and would redirect it once more. */
	if (rcu_access_pointer(rx->xdp_prog))
		return FRD_C_DROP_LOOP;

	__skb_pull(skb, sizeof(struct frd_xdp_tag));
	skb->pkt_type = PACKET_HOST;
	skb->protocol = eth_type_trans(skb, rx);
	skb_reset_network_header(skb);
	netif_rx(skb);
	return FRD_CONSUMED;
}
