// SPDX-License-Identifier: GPL-2.0
/*
 * An unsolicited SYN from IPv4 may be part of a TCP simultaneous open, so it is rejected only
 * after a delay: RFC 5382 REQ-4. Anyone can send such SYNs, so they are held in a small table
 * of their own, not as sessions. When that table is full, only the ICMP error is lost.
 */
#include "cgn/syn.h"

#include <linux/icmp.h>

#include "dev/memcg.h"
#include "packet/icmp.h"

#define FRD_SYN_WAIT		(6 * HZ)
#define FRD_SYNS_PER_BUCKET	16
#define FRD_SYN_BYTES		548	/* what an error of 576 bytes can quote */

struct frd_syn {
	struct list_head node;
	struct frd_tuple4 tuple;
	unsigned long until;
	u32 len;
	u8 packet[];
};

void frd_syns_init(struct frd_cgn *cgn)
{
	for (int i = 0; i < FRD_SYN_BUCKETS; i++) {
		spin_lock_init(&cgn->syns[i].lock);
		INIT_LIST_HEAD(&cgn->syns[i].syns);
	}
}

u32 frd_syns_count(const struct frd_cgn *cgn)
{
	u32 count = 0;

	for (int i = 0; i < FRD_SYN_BUCKETS; i++)
		count += READ_ONCE(cgn->syns[i].count);
	return count;
}

static struct frd_syn_bucket *frd_syn_bucket(struct frd_cgn *cgn, const struct frd_tuple4 *tuple)
{
	return &cgn->syns[siphash_2u32((__force u32)tuple->remote,
				       (u32)tuple->remote_port << 16 | tuple->outside.port,
				       &cgn->secret) % FRD_SYN_BUCKETS];
}

/* An outside address of 0 in @tuple matches any address. */
static struct frd_syn *frd_syn_find(struct frd_syn_bucket *bucket, const struct frd_tuple4 *tuple)
{
	struct frd_syn *syn;

	list_for_each_entry(syn, &bucket->syns, node)
		if (syn->tuple.remote == tuple->remote &&
		    syn->tuple.remote_port == tuple->remote_port &&
		    syn->tuple.outside.port == tuple->outside.port &&
		    (!tuple->outside.addr || syn->tuple.outside.addr == tuple->outside.addr))
			return syn;
	return NULL;
}

static void frd_syn_unlink(struct frd_syn_bucket *bucket, struct frd_syn *syn)
{
	list_del(&syn->node);
	WRITE_ONCE(bucket->count, bucket->count - 1);
}

static enum frd_counter frd_syn_add(struct frd_cgn *cgn, struct frd_syn_bucket *bucket,
				    const struct sk_buff *skb, const struct frd_tuple4 *tuple)
{
	u32 len = min_t(u32, skb->len, FRD_SYN_BYTES);
	struct frd_syn *syn;

	if (frd_syn_find(bucket, tuple))
		return FRD_C_DROP_NAT_SYN_HELD;
	if (bucket->count == FRD_SYNS_PER_BUCKET)
		return FRD_C_DROP_NAT_SYN_LIMIT;

	syn = frd_memcg_zalloc(cgn->fd, struct_size(syn, packet, len));
	if (!syn || skb_copy_bits(skb, 0, syn->packet, len)) {
		kfree(syn);
		return FRD_C_DROP_NO_MEMORY;
	}
	syn->tuple = *tuple;
	syn->until = jiffies + FRD_SYN_WAIT;
	syn->len = len;
	list_add_tail(&syn->node, &bucket->syns);
	WRITE_ONCE(bucket->count, bucket->count + 1);
	return FRD_C_DROP_NAT_SYN_HELD;
}

enum frd_counter frd_syn_hold(struct frd_cgn *cgn, const struct sk_buff *skb,
			      const struct frd_tuple4 *tuple)
{
	struct frd_syn_bucket *bucket = frd_syn_bucket(cgn, tuple);
	enum frd_counter reason;

	/* Lockless check, so that a flood does not contend for the lock. */
	if (READ_ONCE(bucket->count) == FRD_SYNS_PER_BUCKET)
		return FRD_C_DROP_NAT_SYN_LIMIT;
	spin_lock(&bucket->lock);
	reason = frd_syn_add(cgn, bucket, skb, tuple);
	spin_unlock(&bucket->lock);
	return reason;
}

/* Returns the outside address of the held SYN that matches @tuple, or 0. */
static __be32 frd_syn_match(struct frd_cgn *cgn, const struct frd_tuple4 *tuple, bool discard)
{
	struct frd_syn_bucket *bucket;
	struct frd_syn *syn;
	__be32 addr;

	if (tuple->outside.protocol != IPPROTO_TCP)
		return 0;
	bucket = frd_syn_bucket(cgn, tuple);
	if (!READ_ONCE(bucket->count))
		return 0;

	spin_lock(&bucket->lock);
	syn = frd_syn_find(bucket, tuple);
	addr = syn ? syn->tuple.outside.addr : 0;
	if (syn && discard) {
		frd_syn_unlink(bucket, syn);
		kfree(syn);
	}
	spin_unlock(&bucket->lock);
	return addr;
}

__be32 frd_syn_lookup(struct frd_cgn *cgn, const struct frd_tuple *tuple)
{
	struct frd_tuple4 any = tuple->v4;

	any.outside.addr = 0;
	any.outside.port = tuple->inside.port;
	return frd_syn_match(cgn, &any, false);
}

bool frd_syn_remove(struct frd_cgn *cgn, const struct frd_tuple4 *tuple)
{
	return !!frd_syn_match(cgn, tuple, true);
}

static void frd_syn_reject(struct frd_cgn *cgn, const struct frd_syn *syn)
{
	struct sk_buff *skb = alloc_skb(syn->len, GFP_KERNEL | __GFP_NOWARN);
	struct frd_packet pkt = {};
	struct iphdr iph;

	if (!skb)
		return;
	skb_put_data(skb, syn->packet, syn->len);
	skb_reset_network_header(skb);
	skb->protocol = htons(ETH_P_IP);

	local_bh_disable();
	rcu_read_lock();
	frd_packet_init(&pkt, cgn->fd);
	/* The subscriber's SYN may have opened the session concurrently, on another CPU. */
	if (netif_running(cgn->fd->dev) && frd_config_is_cgn(pkt.cfg) &&
	    !frd_session_find(cgn, &syn->tuple) && !frd_parse_quote(skb, 0, &iph, &pkt.flow))
		frd_icmp4_send(&pkt, skb, 0, ICMP_PORT_UNREACH, 0);
	rcu_read_unlock();
	local_bh_enable();
	consume_skb(skb);
}

/* Dequeues the oldest SYN if it has expired, or unconditionally if @any. */
static struct frd_syn *frd_syn_due(struct frd_syn_bucket *bucket, bool any)
{
	struct frd_syn *syn;

	spin_lock_bh(&bucket->lock);
	syn = list_first_entry_or_null(&bucket->syns, struct frd_syn, node);
	if (syn && (any || time_after(jiffies, syn->until)))
		frd_syn_unlink(bucket, syn);
	else
		syn = NULL;
	spin_unlock_bh(&bucket->lock);
	return syn;
}

void frd_syns_expire(struct frd_cgn *cgn, bool all)
{
	struct frd_syn *syn;

	for (int i = 0; i < FRD_SYN_BUCKETS; i++) {
		while (READ_ONCE(cgn->syns[i].count) && (syn = frd_syn_due(&cgn->syns[i], all))) {
			if (!all)
				frd_syn_reject(cgn, syn);
			kfree(syn);
		}
		cond_resched();
	}
}
