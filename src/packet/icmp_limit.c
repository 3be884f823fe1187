// SPDX-License-Identifier: GPL-2.0
/*
 * Rate limits for ICMP errors. Each destination has its own token buckets.
 *
 * Fragmentation Needed has separate buckets for each address and port that the error's
 * destination was sending to, and no other limit, so that even spoofed traffic cannot starve
 * path MTU discovery. This error is smaller than the packet that causes it, and the stack does
 * not limit it at all.
 *
 * Other errors also share a device-wide bucket. A destination within its fair share may take
 * that bucket negative; destinations over their share then wait until it has refilled.
 */
#include "packet/icmp_limit.h"

#include <linux/siphash.h>
#include <net/ipv6.h>
#include <net/netfilter/nf_conntrack.h>

#include "core/xlat.h"
#include "dev/stats.h"

#define FRD_LIMIT_SETS	128
#define FRD_LIMIT_WAYS	4
#define FRD_FAIR_SHARES	64
/* A site can use any of its addresses or ports, so they hash to only a few destinations. */
#define FRD_SITE_LEN	56
#define FRD_PART_BITS	4

/* Token bucket: an error costs HZ, each jiffy adds the rate, and the burst is one second. */
struct frd_bucket {
	u32 stamp;
	s32 credit;
};

struct frd_limit_entry {
	u32 tag;
	struct frd_bucket all, share;
};

struct frd_limit_set {
	spinlock_t lock;	/* for @entries */
	struct frd_limit_entry entries[FRD_LIMIT_WAYS];
};

struct frd_icmp_limit {
	siphash_key_t secret;
	spinlock_t lock;	/* for @total and @shares */
	struct frd_bucket total, shares;
	struct frd_limit_set sets[FRD_LIMIT_SETS];
};

/* Hashed, so it must have no padding. @part distinguishes destinations that share @addr. */
struct frd_limit_key {
	struct in6_addr addr;
	u32 part, too_big;
	__be32 daddr;
	s32 dport;
} __aligned(SIPHASH_ALIGNMENT);

/* A bucket that is full whatever the configured rate. */
static const struct frd_bucket frd_new_bucket = { .credit = S32_MAX };

static s32 frd_bucket_credit(const struct frd_bucket *bucket, u32 rate)
{
	return min_t(s64, bucket->credit + (s64)((u32)jiffies - bucket->stamp) * rate, HZ * rate);
}

/* With @force, takes a token even from an empty bucket, down to minus one second's credit. */
static bool frd_bucket_take(struct frd_bucket *bucket, u32 rate, bool force)
{
	s32 credit = frd_bucket_credit(bucket, rate);
	bool taken = credit >= HZ || force;

	if (taken) {
		bucket->credit = max(credit - HZ, -(s32)(HZ * rate));
		bucket->stamp = jiffies;
	}
	return taken;
}

/* A new destination evicts the entry with the most credit, so busy ones stay limited. */
static struct frd_limit_entry *frd_limit_entry(struct frd_limit_set *set, u32 tag, u32 rate)
{
	struct frd_limit_entry *idlest = set->entries;

	for (int i = 0; i < FRD_LIMIT_WAYS; i++) {
		struct frd_limit_entry *entry = &set->entries[i];

		if (entry->tag == tag)
			return entry;
		if (frd_bucket_credit(&entry->all, rate) > frd_bucket_credit(&idlest->all, rate))
			idlest = entry;
	}
	*idlest = (struct frd_limit_entry){ tag, frd_new_bucket, frd_new_bucket };
	return idlest;
}

static bool frd_limit_take(struct frd_icmp_limit *limit, const struct frd_limit_key *key, u32 rate)
{
	u64 hash = siphash(key, sizeof(*key), &limit->secret);
	struct frd_limit_set *set = &limit->sets[(u32)hash % FRD_LIMIT_SETS];
	struct frd_limit_entry *entry;
	bool allowed, fair;

	spin_lock(&set->lock);
	entry = frd_limit_entry(set, hash >> 32, rate);
	allowed = frd_bucket_take(&entry->all, rate, false);
	fair = allowed &&
	       frd_bucket_take(&entry->share, DIV_ROUND_UP(rate, FRD_FAIR_SHARES), false);
	spin_unlock(&set->lock);
	if (!allowed || key->too_big)
		return allowed;

	/* Lockless check, so that a flood from many sources does not contend for the lock. */
	if (data_race(frd_bucket_credit(&limit->total, rate) < HZ &&
		      (!fair || frd_bucket_credit(&limit->shares, rate) < HZ)))
		return false;
	spin_lock(&limit->lock);
	fair = fair && frd_bucket_take(&limit->shares, rate, false);
	allowed = frd_bucket_take(&limit->total, rate, fair);
	spin_unlock(&limit->lock);
	return allowed;
}

static bool frd_icmp_allow(const struct frd_packet *pkt, const struct frd_limit_key *key)
{
	const struct frd_settings *s = &pkt->cfg->settings;
	bool allowed = s->icmp_errors && frd_limit_take(pkt->fd->icmp_limit, key, s->icmp_rate);

	frd_count(pkt->fd, allowed ? FRD_C_ICMP_SENT : FRD_C_ICMP_SUPPRESSED);
	return allowed;
}

/* Sets @key to the subscriber to which a relay would forward the error, if there is one. */
static void frd_key_subscriber(struct frd_limit_key *key, const struct frd_packet *pkt)
{
	const struct frd_flow *flow = &pkt->flow;
	const struct frd_config *cfg = pkt->cfg;
	struct frd_packet error = { .fd = pkt->fd, .cfg = cfg, .flow = frd_flow_of_error(flow) };

	if (!frd_config_serves(cfg, flow->saddr) ||
	    frd_decide_out(cfg, &error.flow, false, FRD_FROM_TUNNEL, &error.ends))
		return;
	if (!frd_config_is_cgn(cfg))
		key->addr = error.ends.remote;
	else if (!pkt->fd->ops->find_session(&error, false))
		ipv6_addr_prefix(&key->addr, &error.ends.remote, cfg->settings.quota_prefix);
}

/*
 * Sets @key to the host behind a CE's NAT. A packet quoted in an ICMP error has no conntrack
 * entry, so its source port is used instead.
 */
static void frd_key_inside(struct frd_limit_key *key, const struct frd_packet *pkt,
			   const struct sk_buff *skb)
{
	enum ip_conntrack_info info;
	const struct nf_conn *ct = nf_ct_get(skb, &info);

	if (ct && nf_ct_l3num(ct) == NFPROTO_IPV4)
		ipv6_addr_set_v4mapped(ct->tuplehash[CTINFO2DIR(info)].tuple.src.u3.ip, &key->addr);
	else
		key->part = hash_32(pkt->flow.sport, FRD_PART_BITS);
}

bool frd_icmp4_allow(const struct frd_packet *pkt, const struct sk_buff *skb, bool too_big)
{
	struct frd_limit_key key = { .too_big = too_big };

	ipv6_addr_set_v4mapped(pkt->flow.saddr, &key.addr);
	if (frd_config_is_br(pkt->cfg))
		frd_key_subscriber(&key, pkt);
	else if (pkt->cfg->settings.nat)
		frd_key_inside(&key, pkt, skb);
	if (too_big) {
		key.daddr = pkt->flow.daddr;
		key.dport = pkt->flow.dport;
	}
	return frd_icmp_allow(pkt, &key);
}

bool frd_icmp6_allow(const struct frd_packet *pkt)
{
	const struct in6_addr *remote = &pkt->ends.remote;
	struct frd_limit_key key = { .addr = *remote };

	if (frd_xlat_is_mapped(pkt->cfg, remote))
		return frd_icmp_allow(pkt, &key);
	if (frd_config_is_cgn(pkt->cfg)) {
		ipv6_addr_prefix(&key.addr, remote, pkt->cfg->settings.quota_prefix);
	} else {
		ipv6_addr_prefix(&key.addr, remote, FRD_SITE_LEN);
		key.part = hash_32(ipv6_addr_hash(remote), FRD_PART_BITS);
	}
	return frd_icmp_allow(pkt, &key);
}

struct frd_icmp_limit *frd_icmp_limit_new(void)
{
	struct frd_icmp_limit *limit = kvzalloc(sizeof(*limit), GFP_KERNEL_ACCOUNT);

	if (!limit)
		return NULL;
	get_random_bytes(&limit->secret, sizeof(limit->secret));
	spin_lock_init(&limit->lock);
	limit->total = frd_new_bucket;
	limit->shares = frd_new_bucket;
	for (int i = 0; i < FRD_LIMIT_SETS; i++) {
		spin_lock_init(&limit->sets[i].lock);
		for (int way = 0; way < FRD_LIMIT_WAYS; way++)
			limit->sets[i].entries[way].all = frd_new_bucket;
	}
	return limit;
}
