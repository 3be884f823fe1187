// SPDX-License-Identifier: GPL-2.0
/*
 * IPv4 on demand. Packets are queued at the start of POSTROUTING, before NAT has chosen their
 * source, and are reinjected there once the CE has an address. The hook is registered only for a
 * device with `on-demand`, and idleness is detected from the packet counters, so the data path
 * needs no code for this feature.
 */
#include "ce/on_demand.h"

#include <linux/icmp.h>
#include <linux/netfilter_ipv4.h>
#include <net/netfilter/nf_conntrack_core.h>
#include <net/netfilter/nf_conntrack_zones.h>

#include "core/demand.h"
#include "dev/memcg.h"
#include "packet/icmp.h"

/**
 * struct frd_on_demand - the queue of packets that wait for a CE's IPv4 address
 * @fd: the device
 * @lock: protects @demand, @queue and @bytes
 * @demand: the state machine, which says whether packets may pass
 * @queue: the packets, as they entered POSTROUTING
 * @bytes: the total truesize of @queue
 * @work: the timer of @demand
 * @hook: the POSTROUTING hook that fills @queue
 * @rcu: for kfree_rcu()
 */
struct frd_on_demand {
	struct frd_dev *fd;
	spinlock_t lock; /* demand, queue and bytes */
	struct frd_demand demand;
	struct sk_buff_head queue;
	u32 bytes;
	struct delayed_work work;
	struct nf_hook_ops hook;
	struct rcu_head rcu;
};

static u64 frd_now_ms(void)
{
	return jiffies64_to_msecs(get_jiffies_64());
}

/* Gives @skb a new conntrack entry, with the zone and mark of @old, which may be NULL. */
static bool frd_conntrack_restart(struct sk_buff *skb, struct net *net, struct nf_conn *old)
{
	struct nf_hook_state state = {
		.hook = NF_INET_LOCAL_OUT, .pf = NFPROTO_IPV4, .net = net,
	};
	struct nf_conn *ct = old ? nf_ct_tmpl_alloc(net, nf_ct_zone(old), GFP_ATOMIC) : NULL;
	enum ip_conntrack_info info;
	bool accepted;

	if (old && !ct)
		return false;
	nf_ct_set(skb, ct, ct ? IP_CT_NEW : 0);
	accepted = nf_conntrack_in(skb, &state) == NF_ACCEPT;
	ct = nf_ct_get(skb, &info);
#ifdef CONFIG_NF_CONNTRACK_MARK
	if (old && ct && !nf_ct_is_confirmed(ct))
		ct->mark = READ_ONCE(old->mark);
#endif
	nf_ct_put(old);
	return accepted;
}

/* Gives a queued packet the conntrack entry that it would get if it had just arrived. */
static bool frd_conntrack_refresh(struct sk_buff *skb, struct net *net)
{
	struct nf_conntrack_tuple_hash *first;
	enum ip_conntrack_info info;
	struct nf_conn *ct = nf_ct_get(skb, &info);

	if (info == IP_CT_UNTRACKED)
		return true;
	/* NAT was off when the packet was queued, or its entry was flushed with the old address. */
	if (!ct || nf_ct_is_dying(ct))
		return frd_conntrack_restart(skb, net, ct);
	if (nf_ct_is_confirmed(ct))
		return true;

	/* Each queued packet of a new flow has its own entry, and only one can be confirmed. */
	first = nf_conntrack_find_get(net, nf_ct_zone(ct), nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL));
	if (first && NF_CT_DIRECTION(first) == IP_CT_DIR_ORIGINAL) {
		nf_reset_ct(skb);
		nf_ct_set(skb, nf_ct_tuplehash_to_ctrack(first), info);
	} else if (first) {
		nf_ct_put(nf_ct_tuplehash_to_ctrack(first));
	}
	return true;
}

static enum frd_counter frd_on_demand_xmit(struct sk_buff *skb, const struct frd_packet *pkt)
{
	struct net *net = dev_net(pkt->fd->dev);

	if (!netif_running(pkt->fd->dev) || pkt->cfg->missing.what)
		return FRD_C_DROP_UNCONFIGURED;
	/* A route that was deleted while the packet was queued points to another device. */
	if (skb_dst(skb)->dev != pkt->fd->dev)
		return FRD_C_DROP_NO_ROUTE;
	if (IS_ENABLED(CONFIG_4RD_NAT) && pkt->cfg->settings.nat &&
	    !frd_conntrack_refresh(skb, net))
		return FRD_C_DROP_NO_MEMORY;
	/* ip_output() passes skb->dev to the hooks as the input interface. */
	skb->dev = dev_get_by_index_rcu(net, skb->skb_iif);
	dst_output(net, skb->sk, skb);
	return FRD_CONSUMED;
}

static enum frd_counter frd_on_demand_reject(struct sk_buff *skb, struct frd_packet *pkt)
{
	if (!frd_parse(skb, pkt))
		frd_icmp4_send(pkt, skb, 0, ICMP_HOST_UNREACH, 0);
	return FRD_C_DROP_DEMAND_FAILED;
}

/*
 * A flowtable sends packets to the device without passing POSTROUTING. It gives a connection back
 * to the stack when the connection's cached route has expired.
 */
static void frd_expire_offloaded_flows(const struct frd_dev *fd)
{
	rt_genid_bump_ipv4(dev_net(fd->dev));
}

static bool frd_is_offloaded(const struct sk_buff *skb)
{
	enum ip_conntrack_info info;
	const struct nf_conn *ct = nf_ct_get(skb, &info);

	return ct && test_bit(IPS_OFFLOAD_BIT, &ct->status);
}

/* Returns the current state, to be passed to frd_on_demand_unlock(). */
static enum frd_demand_state frd_on_demand_lock(struct frd_on_demand *od)
	__acquires(&od->lock)
{
	spin_lock_bh(&od->lock);
	return od->demand.state;
}

/* Unlocks and acts on the new state: sets the timer, notifies, and sends or rejects the queue. */
static void frd_on_demand_unlock(struct frd_on_demand *od, enum frd_demand_state before)
	__releases(&od->lock)
{
	u32 due = frd_demand_due(&od->demand, frd_now_ms());
	enum frd_demand_state state = od->demand.state;
	struct frd_dev *fd = od->fd;
	enum frd_counter reason;
	struct sk_buff_head done;
	struct frd_packet pkt;
	struct sk_buff *skb;

	__skb_queue_head_init(&done);
	if (frd_demand_passes(state) || state == FRD_DEMAND_BACKOFF) {
		skb_queue_splice_init(&od->queue, &done);
		od->bytes = 0;
	}
	if (due)
		mod_delayed_work(frd_workqueue, &od->work, msecs_to_jiffies(due));
	spin_unlock(&od->lock);

	if (state != before && !frd_demand_passes(state))
		frd_expire_offloaded_flows(fd);
	if (state != before && state == FRD_DEMAND_WANTED)
		fd->ops->notify(fd, FRD_EVENT_DEMAND);
	else if (state != before && state == FRD_DEMAND_BACKOFF)
		fd->ops->notify(fd, FRD_EVENT_DEMAND_FAILED);
	else if (state != before && state == FRD_DEMAND_IDLE)
		fd->ops->notify(fd, FRD_EVENT_IDLE);

	rcu_read_lock();
	while ((skb = __skb_dequeue(&done))) {
		frd_packet_init(&pkt, fd);
		reason = state == FRD_DEMAND_BACKOFF ? frd_on_demand_reject(skb, &pkt) :
						       frd_on_demand_xmit(skb, &pkt);
		if (reason != FRD_CONSUMED)
			frd_drop(fd, FRD_TX, skb, reason);
	}
	rcu_read_unlock();
	local_bh_enable();
}

/* A full queue drops the newest packet, since a connection waits for its first one. */
static unsigned int frd_on_demand_enqueue(struct frd_on_demand *od, struct sk_buff *skb)
{
	struct frd_dev *fd = od->fd;

	if (skb_orphan_frags_rx(skb, GFP_ATOMIC) || (!skb->sk && frd_memcg_charge_skb(fd, skb)))
		return frd_hook_drop(fd, FRD_TX, skb, FRD_C_DROP_NO_MEMORY);
	if (skb_queue_len(&od->queue) == FRD_DEMAND_PACKETS_MAX ||
	    od->bytes + skb->truesize > FRD_DEMAND_BYTES_MAX)
		return frd_hook_drop(fd, FRD_TX, skb, FRD_C_DROP_DEMAND_FULL);
	if (!skb_dst_force(skb))
		return frd_hook_drop(fd, FRD_TX, skb, FRD_C_DROP_NO_ROUTE);
	if (od->demand.state != FRD_DEMAND_BACKOFF) {
		frd_count(fd, FRD_C_DEMAND_HELD);
		/* This packet has just put its connection back into a flowtable. */
		if (frd_is_offloaded(skb))
			frd_expire_offloaded_flows(fd);
	}
	od->bytes += skb->truesize;
	__skb_queue_tail(&od->queue, skb);
	return NF_STOLEN;
}

static unsigned int frd_on_demand_hook(void *priv, struct sk_buff *skb,
				       const struct nf_hook_state *state)
{
	struct frd_on_demand *od = priv;
	struct frd_demand *demand = &od->demand;
	struct frd_dev *fd = od->fd;
	unsigned int verdict = NF_ACCEPT;
	const struct frd_config *cfg;
	enum frd_demand_state before;

	if (state->out != fd->dev) {
		/* During a release, an arriving packet can put its connection into a flowtable. */
		if (unlikely(skb->skb_iif == fd->dev->ifindex &&
			     !frd_demand_passes(READ_ONCE(demand->state)) && frd_is_offloaded(skb)))
			frd_expire_offloaded_flows(fd);
		return NF_ACCEPT;
	}
	cfg = frd_config(fd);
	if (likely(frd_demand_passes(READ_ONCE(demand->state)) && !cfg->missing.what))
		return NF_ACCEPT;
	/* Do not request an address for multicast, or for late packets of a flushed connection. */
	if (!frd_addr4_unicast(ip_hdr(skb)->daddr) || (cfg->settings.nat && !skb->_nfct))
		return NF_ACCEPT;

	before = frd_on_demand_lock(od);
	/* The address may be gone although frd_on_demand_reconfigure() has not run yet. */
	cfg = frd_config(fd);
	if (before != FRD_DEMAND_OFF && frd_config_is_dormant(cfg))
		frd_demand_configure(demand, cfg->settings.on_demand, false, frd_now_ms());
	if (!frd_demand_passes(demand->state)) {
		frd_demand_packet(demand, frd_now_ms());
		/* Reinjection uses skb->sk, which differs from state->sk under another tunnel. */
		if (skb->sk != state->sk)
			skb_orphan(skb);
		verdict = frd_on_demand_enqueue(od, skb);
	}
	frd_on_demand_unlock(od, before);
	return verdict;
}

static void frd_on_demand_tick(struct frd_on_demand *od)
{
	frd_demand_tick(&od->demand, frd_counter_read(od->fd, FRD_C_RX_PACKETS) +
			frd_counter_read(od->fd, FRD_C_TX_PACKETS), frd_now_ms());
}

static void frd_on_demand_work(struct work_struct *work)
{
	struct frd_on_demand *od = container_of(work, typeof(*od), work.work);
	enum frd_demand_state before = frd_on_demand_lock(od);

	frd_on_demand_tick(od);
	frd_on_demand_unlock(od, before);
}

enum frd_demand_state frd_on_demand_state(const struct frd_dev *fd)
{
	const struct frd_on_demand *od = rcu_dereference(fd->on_demand);

	return od ? READ_ONCE(od->demand.state) : FRD_DEMAND_OFF;
}

int frd_on_demand_step(struct frd_dev *fd, enum frd_demand_step step, u32 seconds,
		       struct frd_error *err)
{
	struct frd_on_demand *od = rtnl_dereference(fd->on_demand);
	struct frd_demand off = {};
	enum frd_demand_state before;
	int ret;

	if (!od)
		return frd_demand_step(&off, step, seconds, frd_now_ms(), err);
	before = frd_on_demand_lock(od);
	/* Sample the counters first, so that a release cannot miss recent traffic. */
	frd_on_demand_tick(od);
	ret = frd_demand_step(&od->demand, step, seconds, frd_now_ms(), err);
	frd_on_demand_unlock(od, before);
	return ret;
}

static int frd_on_demand_start(struct frd_dev *fd, const struct frd_config *cfg)
{
	struct frd_on_demand *od;
	int ret;

	if (!cfg->settings.on_demand || rtnl_dereference(fd->on_demand))
		return 0;
	od = kzalloc(sizeof(*od), GFP_KERNEL_ACCOUNT);
	if (!od)
		return -ENOMEM;
	od->fd = fd;
	spin_lock_init(&od->lock);
	__skb_queue_head_init(&od->queue);
	INIT_DELAYED_WORK(&od->work, frd_on_demand_work);
	od->hook = (struct nf_hook_ops){
		.hook		= frd_on_demand_hook,
		.priv		= od,
		.pf		= NFPROTO_IPV4,
		.hooknum	= NF_INET_POST_ROUTING,
		.priority	= NF_IP_PRI_FIRST,
	};
	ret = nf_register_net_hook(dev_net(fd->dev), &od->hook);
	if (ret)
		kfree(od);
	else
		rcu_assign_pointer(fd->on_demand, od);
	return ret;
}

/* With 0 for @idle_seconds the state becomes off, which empties the queue. */
static void frd_on_demand_configure(struct frd_on_demand *od, u32 idle_seconds)
{
	enum frd_demand_state before = frd_on_demand_lock(od);

	frd_demand_configure(&od->demand, idle_seconds, !frd_config(od->fd)->missing.what,
			     frd_now_ms());
	frd_on_demand_unlock(od, before);
}

static void frd_on_demand_stop(struct frd_dev *fd)
{
	struct frd_on_demand *od = rtnl_dereference(fd->on_demand);

	if (!od)
		return;
	/* In the off state, a packet still in the hook is not queued and does not arm the work. */
	frd_on_demand_configure(od, 0);
	cancel_delayed_work_sync(&od->work);
	nf_unregister_net_hook(dev_net(fd->dev), &od->hook);
	RCU_INIT_POINTER(fd->on_demand, NULL);
	kfree_rcu(od, rcu);
}

static void frd_on_demand_reconfigure(struct frd_dev *fd, const struct frd_config *old)
{
	u32 idle_seconds = frd_config(fd)->settings.on_demand;

	if (idle_seconds)
		frd_on_demand_configure(rtnl_dereference(fd->on_demand), idle_seconds);
	else
		frd_on_demand_stop(fd);
}

const struct frd_feature_ops frd_on_demand_ops = {
	.start		= frd_on_demand_start,
	.reconfigure	= frd_on_demand_reconfigure,
	.stop		= frd_on_demand_stop,
};
