// SPDX-License-Identifier: GPL-2.0
/*
 * IPv4 and IPv6 reassembly, with a memory limit for each device.
 *
 * inet_frag sorts the fragments, detects overlaps and reassembles. Its hash table is not used,
 * because once full it rejects every sender. Here each sender hashes to a bucket, and memory is
 * reclaimed from the bucket that has held the most for longest, oldest datagram first, so that
 * a flood evicts only its own fragments. A bucket finds its datagrams in a tree, under the lock
 * that a fragment takes anyway.
 */
#include "packet/reasm.h"

#include <linux/rbtree.h>
#include <linux/siphash.h>
#include <net/inet_frag.h>
#include <net/ip.h>

#include "dev/memcg.h"

#define FRD_BUCKETS		1024
#define FRD_BUCKET_SHARE	8	/* one bucket may use 1/8 of the limit */
#define FRD_BUCKET_MIN_BYTES	SZ_256K	/* but at least enough for any one datagram */
#define FRD_USERNS_BYTES	SZ_4M	/* the stack's own default for a namespace */
#define FRD_SITE_BYTES		7	/* a /56 */
#define FRD_SITE_BUCKETS	32
#define FRD_ID_REUSE_DISTANCE	128
#define FRD_RECLAIM_ROUNDS	16
#define FRD_EXPIRY_INTERVAL	(HZ / 4)

struct frd_frag_bucket {
	spinlock_t lock;	/* for the bucket and its queues */
	unsigned int bytes;
	u32 since;		/* when the first of @queues was created */
	u32 fragments;		/* count of all fragments received */
	struct list_head queues;	/* oldest first */
	struct rb_root tree;	/* the same queues, by key */
};

struct frd_queue {
	struct inet_frag_queue frags;
	struct frd_reasm_key key;
	struct list_head node;
	struct rb_node tree_node;
	unsigned long created;
	unsigned int bytes, fragments, largest;
	u32 latest;		/* the bucket's @fragments at the last arrival */
	u16 flags;
	u8 ecn_seen;
	bool passing;		/* it holds no fragments, only the first one's ports */
	u16 sport, dport;
};

/* @account is used only for its memory count, which inet_frag updates. */
struct frd_reasm {
	struct frd_dev *fd;
	struct timer_list timer;
	struct fqdir account;
	struct frd_frag_bucket buckets[FRD_BUCKETS];
};

static const siphash_key_t *frd_sender_secret(void)
{
	static siphash_aligned_key_t secret;

	net_get_random_once(&secret, sizeof(secret));
	return &secret;
}

u32 frd_reasm_sender4(__be32 addr)
{
	return siphash_1u32((__force u32)addr, frd_sender_secret());
}

/* A site can use any of its addresses, so they all share a few buckets. */
u32 frd_reasm_sender6(const struct in6_addr *addr)
{
	const siphash_key_t *secret = frd_sender_secret();
	u32 bucket = siphash(addr, FRD_SITE_BYTES, secret), own = 0;

	for (int i = FRD_SITE_BYTES; i < sizeof(*addr); i++)
		own += addr->s6_addr[i];
	bucket = (bucket + own % FRD_SITE_BUCKETS) % FRD_BUCKETS;
	return siphash(addr, sizeof(*addr), secret) * FRD_BUCKETS + bucket;
}

long frd_reasm_bytes(const struct frd_reasm *reasm)
{
	return frag_mem_limit(&reasm->account);
}

static struct frd_frag_bucket *frd_key_bucket(struct frd_reasm *reasm,
					      const struct frd_reasm_key *key)
{
	return &reasm->buckets[key->sender % FRD_BUCKETS];
}

static int frd_queue_cmp(const void *key, const struct rb_node *node)
{
	const struct frd_queue *queue = rb_entry(node, struct frd_queue, tree_node);
	const unsigned long *a = key, *b = (const unsigned long *)&queue->key;

	for (int i = 0; i < sizeof(struct frd_reasm_key) / sizeof(*a); i++)
		if (a[i] != b[i])
			return a[i] < b[i] ? -1 : 1;
	return 0;
}

static bool frd_queue_less(struct rb_node *a, const struct rb_node *b)
{
	return frd_queue_cmp(&rb_entry(a, struct frd_queue, tree_node)->key, b) < 0;
}

static inline struct frd_queue *frd_queue_find(const struct frd_frag_bucket *bucket,
					       const struct frd_reasm_key *key)
{
	return rb_entry_safe(rb_find(key, &bucket->tree, frd_queue_cmp), struct frd_queue,
			     tree_node);
}

bool frd_reasm_holds(struct frd_reasm *reasm, const struct frd_reasm_key *key)
{
	struct frd_frag_bucket *bucket = frd_key_bucket(reasm, key);
	bool found;

	if (!READ_ONCE(bucket->bytes))
		return false;
	spin_lock(&bucket->lock);
	found = frd_queue_find(bucket, key);
	spin_unlock(&bucket->lock);
	return found;
}

static enum frd_direction frd_key_direction(const struct frd_reasm_key *key)
{
	return key->kind >= FRD_REASM_OUTBOUND ? FRD_TX : FRD_RX;
}

static void frd_bucket_update_age(struct frd_frag_bucket *bucket)
{
	const struct frd_queue *first;

	first = list_first_entry_or_null(&bucket->queues, struct frd_queue, node);
	if (first)
		WRITE_ONCE(bucket->since, first->created);
}

/* Removes a queue, and drops for @reason whatever it still holds. */
static void frd_queue_kill(struct frd_reasm *reasm, struct frd_frag_bucket *bucket,
			   struct frd_queue *queue, enum frd_counter reason)
{
	struct sk_buff *skb;

	while ((skb = inet_frag_pull_head(&queue->frags)))
		frd_drop(reasm->fd, frd_key_direction(&queue->key), skb, reason);
	rb_erase(&queue->tree_node, &bucket->tree);
	list_del(&queue->node);
	frd_bucket_update_age(bucket);
	WRITE_ONCE(bucket->bytes, bucket->bytes - queue->bytes);
	sub_frag_mem_limit(&reasm->account, sizeof(*queue));
	kfree(queue);
}

static void frd_queue_charge(struct frd_reasm *reasm, struct frd_frag_bucket *bucket,
			     struct frd_queue *queue, unsigned int bytes)
{
	queue->bytes += bytes;
	WRITE_ONCE(bucket->bytes, bucket->bytes + bytes);
	add_frag_mem_limit(&reasm->account, bytes);
}

/* Drops a bucket's oldest datagrams until it holds at most @bytes. */
static void frd_bucket_shrink(struct frd_reasm *reasm, struct frd_frag_bucket *bucket,
			      unsigned int bytes, enum frd_counter reason)
{
	while (bucket->bytes > bytes)
		frd_queue_kill(reasm, bucket,
			       list_first_entry(&bucket->queues, struct frd_queue,
						node), reason);
}

static __always_inline void
frd_bucket_expire(struct frd_reasm *reasm, struct frd_frag_bucket *bucket,
		  const struct frd_config *cfg)
{
	struct frd_queue *queue, *next;

	list_for_each_entry_safe(queue, next, &bucket->queues, node) {
		if (time_before(jiffies,
				queue->created + cfg->settings.frag_timeout * HZ))
			break;
		frd_queue_kill(reasm, bucket, queue, FRD_C_DROP_FRAG_TIMEOUT);
	}
}

static void frd_reasm_expire(struct timer_list *timer)
{
	struct frd_reasm *reasm = container_of(timer, typeof(*reasm), timer);

	rcu_read_lock();
	for (int i = 0; i < FRD_BUCKETS; i++) {
		struct frd_frag_bucket *bucket = &reasm->buckets[i];

		if (!READ_ONCE(bucket->bytes))
			continue;
		spin_lock(&bucket->lock);
		frd_bucket_expire(reasm, bucket, frd_config(reasm->fd));
		spin_unlock(&bucket->lock);
	}
	rcu_read_unlock();
	if (frd_reasm_bytes(reasm))
		mod_timer(timer, jiffies + FRD_EXPIRY_INTERVAL);
}

/*
 * Scores buckets by bytes times age: a flood holds much memory for long, while a legitimate
 * datagram may be large but completes quickly.
 */
static struct frd_frag_bucket *frd_bucket_to_evict(struct frd_reasm *reasm)
{
	struct frd_frag_bucket *victim = reasm->buckets;
	u32 now = jiffies;
	u64 most = 0;

	for (int i = 0; i < FRD_BUCKETS; i++) {
		struct frd_frag_bucket *bucket = &reasm->buckets[i];
		s32 age = now - READ_ONCE(bucket->since);
		u64 score = (u64)READ_ONCE(bucket->bytes) * (max(age, 0) + 1U);

		if (score > most) {
			most = score;
			victim = bucket;
		}
	}
	return victim;
}

/* Makes room for @bytes under @limit by halving the highest-scoring buckets. */
static bool frd_reasm_reclaim(struct frd_reasm *reasm, unsigned int bytes,
			      long limit)
{
	for (int round = 0; frd_reasm_bytes(reasm) + bytes > limit; round++) {
		struct frd_frag_bucket *bucket;

		if (round == FRD_RECLAIM_ROUNDS)
			return false;
		bucket = frd_bucket_to_evict(reasm);
		spin_lock(&bucket->lock);
		frd_bucket_shrink(reasm, bucket, bucket->bytes / 2, FRD_C_DROP_FRAG_MEMORY);
		spin_unlock(&bucket->lock);
	}
	return true;
}

static struct frd_queue *frd_queue_get(struct frd_reasm *reasm,
				       struct frd_frag_bucket *bucket,
				       const struct frd_reasm_key *key, bool few_ids)
{
	struct frd_queue *queue = frd_queue_find(bucket, key);

	/* RFC 4963: stale fragments must not be reassembled with a later use of the ID. */
	if (queue && (queue->passing ||
		      (few_ids && bucket->fragments - queue->latest > FRD_ID_REUSE_DISTANCE)))
		frd_queue_kill(reasm, bucket, queue, FRD_C_DROP_FRAG_TIMEOUT);
	else if (queue)
		return queue;

	queue = frd_memcg_zalloc(reasm->fd, sizeof(*queue));
	if (!queue)
		return NULL;
	queue->frags.fqdir = &reasm->account;
	queue->key = *key;
	queue->created = jiffies;
	rb_add(&queue->tree_node, &bucket->tree, frd_queue_less);
	list_add_tail(&queue->node, &bucket->queues);
	frd_bucket_update_age(bucket);
	frd_queue_charge(reasm, bucket, queue, sizeof(*queue));

	/* Orders the charge before the test; the timer reads it after firing. */
	smp_mb__after_atomic();
	if (!timer_pending(&reasm->timer))
		mod_timer(&reasm->timer, jiffies + FRD_EXPIRY_INTERVAL);
	return queue;
}

/* Adds @skb, whose headers are pulled, to the queue unless it conflicts with its contents. */
static enum frd_counter frd_queue_insert(struct frd_queue *queue,
					 struct sk_buff *skb,
					 const struct frd_frag *frag)
{
	struct inet_frag_queue *frags = &queue->frags;
	int len = skb->len, end = frag->offset + len;

	if ((end > frags->len && frags->flags & INET_FRAG_LAST_IN) ||
	    (end < frags->len && !frag->more))
		return FRD_C_DROP_FRAG_OVERLAP;

	switch (inet_frag_queue_insert(frags, skb, frag->offset, end)) {
	case IPFRAG_OK:
		break;
	case IPFRAG_DUP:
		return FRD_C_DROP_FRAG_DUPLICATE;
	default:
		return FRD_C_DROP_FRAG_OVERLAP;
	}

	if (!frag->more)
		frags->flags |= INET_FRAG_LAST_IN;
	frags->len = max(frags->len, end);
	frags->meat += len;
	queue->fragments++;
	queue->largest = max(queue->largest, frag->hlen + len);
	queue->flags |= frag->flags;
	queue->ecn_seen |= 1 << frag->ecn;
	return FRD_C_NONE;
}

/*
 * Reassembles the datagram into @skb, which is one of its fragments. @previous was the queue's
 * tail before @skb was added, and is not used if @skb is the first fragment.
 */
static enum frd_counter frd_queue_reassemble(struct frd_queue *queue,
					     struct sk_buff *skb,
					     struct sk_buff *previous,
					     struct frd_frag *whole)
{
	void *state;

	/* RFC 3168 section 5.3. */
	whole->ecn = ip_frag_ecn_table[queue->ecn_seen];
	if (whole->ecn == 0xff)
		return FRD_C_DROP_ECN;
	whole->flags = queue->flags;
	whole->largest = queue->largest;

	state = inet_frag_reasm_prepare(&queue->frags, skb, previous);
	if (!state)
		return FRD_C_DROP_NO_MEMORY;
	inet_frag_reasm_finish(&queue->frags, skb, state, false);
	queue->frags.rb_fragments = RB_ROOT;
	return FRD_C_NONE;
}

static struct sk_buff *frd_bucket_add(struct frd_reasm *reasm, struct frd_frag_bucket *bucket,
				      const struct frd_config *cfg, struct sk_buff *skb,
				      const struct frd_reasm_key *key, struct frd_frag *frag)
{
	struct frd_queue *queue = frd_queue_get(reasm, bucket, key, frag->few_ids);
	enum frd_counter reason = FRD_C_DROP_NO_MEMORY;
	struct sk_buff *previous;

	if (!queue)
		goto drop;
	queue->latest = ++bucket->fragments;
	previous = queue->frags.fragments_tail;
	reason = frd_queue_insert(queue, skb, frag);
	if (reason) {
		/* RFC 5722: an overlap discards the whole datagram. */
		if (reason != FRD_C_DROP_FRAG_DUPLICATE)
			frd_queue_kill(reasm, bucket, queue, reason);
		goto drop;
	}
	frd_queue_charge(reasm, bucket, queue, skb->truesize);
	frd_count(reasm->fd, FRD_C_FRAGMENTS_TAKEN);

	if (queue->fragments > cfg->settings.frag_pieces) {
		reason = FRD_C_DROP_FRAG_PIECES;
	} else if (queue->frags.flags & INET_FRAG_LAST_IN &&
		   queue->frags.meat == queue->frags.len) {
		if (frag->any_skb)
			skb = skb_rb_first(&queue->frags.rb_fragments);
		reason = frd_queue_reassemble(queue, skb, previous, frag);
	} else {
		return NULL;
	}
	frd_queue_kill(reasm, bucket, queue, reason);
	return reason ? NULL : skb;

drop:
	frd_drop(reasm->fd, frd_key_direction(key), skb, reason);
	return NULL;
}

/* Validates a fragment, and drops the references that a queued skb must not hold. */
static enum frd_counter frd_frag_prepare(const struct frd_dev *fd, struct sk_buff *skb,
					 const struct frd_frag *frag)
{
	unsigned int len = skb->len - frag->hlen;

	if (!len || (frag->more && len % 8) || frag->offset + len > U16_MAX ||
	    skb_is_gso(skb) ||
	    (skb->ip_summed == CHECKSUM_PARTIAL &&
	     skb_checksum_start_offset(skb) < (int)frag->hlen))
		return FRD_C_DROP_FRAG_INVALID;
	if ((skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_help(skb)) ||
	    skb_orphan_frags_rx(skb, GFP_ATOMIC))
		return FRD_C_DROP_NO_MEMORY;
	skb->ip_summed = CHECKSUM_NONE;
	skb_orphan(skb);
	skb_dst_drop(skb);
	nf_reset_ct(skb);
	/* Unclone: refragmenting along the frag_list writes over these headers. */
	if (frd_memcg_charge_skb(fd, skb) || skb_unclone(skb, GFP_ATOMIC))
		return FRD_C_DROP_NO_MEMORY;
	__skb_pull(skb, frag->hlen);
	return FRD_C_NONE;
}

static unsigned int frd_reasm_limit(const struct frd_dev *fd, const struct frd_config *cfg)
{
	/* The owner of a user namespace can create any number of devices. */
	if (frd_in_userns(fd))
		return min_t(unsigned int, cfg->settings.frag_memory, FRD_USERNS_BYTES);
	return cfg->settings.frag_memory;
}

static void frd_bucket_limit(struct frd_reasm *reasm, struct frd_frag_bucket *bucket,
			     unsigned int limit)
{
	frd_bucket_shrink(reasm, bucket,
			  max_t(unsigned int, limit / FRD_BUCKET_SHARE, FRD_BUCKET_MIN_BYTES),
			  FRD_C_DROP_FRAG_MEMORY);
}

struct sk_buff *frd_reasm_add(struct frd_dev *fd, const struct frd_config *cfg,
			      struct sk_buff *skb, const struct frd_reasm_key *key,
			      struct frd_frag *frag)
{
	unsigned int limit = frd_reasm_limit(fd, cfg);
	struct net_device *dev = skb->dev;
	struct frd_reasm *reasm = fd->reasm;
	enum frd_counter reason;
	struct frd_frag_bucket *bucket;

	reason = frd_frag_prepare(fd, skb, frag);
	if (!reason &&
	    !frd_reasm_reclaim(reasm, skb->truesize + sizeof(struct frd_queue),
			       limit))
		reason = FRD_C_DROP_FRAG_MEMORY;
	if (reason) {
		frd_drop(fd, frd_key_direction(key), skb, reason);
		return NULL;
	}

	bucket = frd_key_bucket(reasm, key);
	spin_lock(&bucket->lock);
	frd_bucket_expire(reasm, bucket, cfg);
	skb = frd_bucket_add(reasm, bucket, cfg, skb, key, frag);
	frd_bucket_limit(reasm, bucket, limit);
	spin_unlock(&bucket->lock);

	if (skb) {
		/* skb->rbnode shares a union with skb->dev. */
		skb->dev = dev;
		frd_count(fd, FRD_C_REASSEMBLED);
	}
	return skb;
}

static bool frd_bucket_pass(struct frd_reasm *reasm, struct frd_frag_bucket *bucket,
			    const struct frd_reasm_key *key, const struct frd_frag *frag,
			    unsigned int len, struct frd_flow *flow)
{
	struct frd_queue *queue = frd_queue_find(bucket, key);

	if (queue && !queue->passing)
		return false;
	if (!queue || !frag->offset) {
		/* A later fragment leaves an empty queue, or the first could pass it meanwhile. */
		queue = frd_queue_get(reasm, bucket, key, false);
		if (!queue || frag->offset)
			return false;
		queue->passing = true;
		queue->sport = flow->sport;
		queue->dport = flow->dport;
	}
	flow->sport = queue->sport;
	flow->dport = queue->dport;

	/* The last fragment may overtake others, so the ports are kept until all bytes are seen. */
	queue->frags.meat += len;
	if (!frag->more)
		queue->frags.len = frag->offset + len;
	if (queue->frags.meat >= (queue->frags.len ?: IP_MAX_MTU))
		frd_queue_kill(reasm, bucket, queue, FRD_C_NONE);
	return true;
}

bool frd_reasm_pass(struct frd_dev *fd, const struct frd_config *cfg, const struct sk_buff *skb,
		    const struct frd_reasm_key *key, const struct frd_frag *frag,
		    struct frd_flow *flow)
{
	struct frd_frag_bucket *bucket = frd_key_bucket(fd->reasm, key);
	unsigned int limit = frd_reasm_limit(fd, cfg);
	bool passes;

	if (!frd_reasm_reclaim(fd->reasm, sizeof(struct frd_queue), limit))
		return false;
	spin_lock(&bucket->lock);
	frd_bucket_expire(fd->reasm, bucket, cfg);
	passes = frd_bucket_pass(fd->reasm, bucket, key, frag, skb->len - frag->hlen, flow);
	frd_bucket_limit(fd->reasm, bucket, limit);
	spin_unlock(&bucket->lock);
	return passes;
}

void frd_reasm_flush(struct frd_reasm *reasm)
{
	timer_delete_sync(&reasm->timer);
	for (int i = 0; i < FRD_BUCKETS; i++) {
		struct frd_frag_bucket *bucket = &reasm->buckets[i];

		spin_lock_bh(&bucket->lock);
		frd_bucket_shrink(reasm, bucket, 0, FRD_C_DROP_FRAG_TIMEOUT);
		spin_unlock_bh(&bucket->lock);
	}
}

struct frd_reasm *frd_reasm_new(struct frd_dev *fd)
{
	struct frd_reasm *reasm = kvzalloc(sizeof(*reasm), GFP_KERNEL_ACCOUNT);

	if (!reasm)
		return NULL;
	reasm->fd = fd;
	timer_setup(&reasm->timer, frd_reasm_expire, 0);
	for (int i = 0; i < FRD_BUCKETS; i++) {
		spin_lock_init(&reasm->buckets[i].lock);
		INIT_LIST_HEAD(&reasm->buckets[i].queues);
	}
	return reasm;
}

void frd_reasm_free(struct frd_reasm *reasm)
{
	frd_reasm_flush(reasm);
	kvfree(reasm);
}
