// SPDX-License-Identifier: GPL-2.0
/*
 * Per-subscriber counters. They are kept outside the binding table and allocated on a
 * subscriber's first packet, so they cost nothing while disabled and survive a reload.
 */
#include "dev/binding_stats.h"

#include <linux/rhashtable.h>

#include "dev/memcg.h"

struct frd_stats_key {
	struct in6_addr b4;
	__be32 ipv4;
	u32 psid;
};

/* @port is any port of the binding. Pruning uses it to look the binding up again. */
struct frd_stats_entry {
	struct rhash_head node;
	struct frd_stats_key key;
	atomic64_t values[ARRAY_SIZE(((struct frd_binding_counters *)0)->values)];
	struct rcu_head rcu;
	int port;
};

struct frd_binding_stats {
	struct rhashtable table;
	struct work_struct prune_work;
	struct frd_dev *fd;
};

static const struct rhashtable_params frd_stats_params = {
	.head_offset		= offsetof(struct frd_stats_entry, node),
	.key_offset		= offsetof(struct frd_stats_entry, key),
	.key_len		= sizeof(struct frd_stats_key),
	.automatic_shrinking	= true,
};

static bool frd_key_of_port(const struct frd_config *cfg, __be32 addr, int port,
			    struct frd_stats_key *key)
{
	const struct frd_entry *entry;

	if (!cfg->settings.binding_counters ||
	    frd_bindings_find(cfg->bindings, addr, port, &entry) != FRD_OWNER_FOUND)
		return false;
	*key = (struct frd_stats_key){ entry->b4, addr, entry->psid };
	return true;
}

static struct frd_stats_entry *frd_stats_lookup(const struct frd_dev *fd,
						const struct frd_binding *binding)
{
	struct frd_stats_key key = { binding->b4, binding->ipv4, binding->ports.psid };

	return rhashtable_lookup(&fd->binding_stats->table, &key, frd_stats_params);
}

static struct frd_stats_entry *frd_stats_insert(const struct frd_dev *fd,
						const struct frd_stats_key *key, int port)
{
	struct frd_stats_entry *item = frd_memcg_zalloc(fd, sizeof(*item));
	struct rhashtable *table = &fd->binding_stats->table;
	struct frd_stats_entry *other;

	if (!item)
		return NULL;
	item->key = *key;
	item->port = port;
	other = rhashtable_lookup_get_insert_fast(table, &item->node, frd_stats_params);
	if (!other)
		return item;
	kfree(item);
	return IS_ERR(other) ? NULL : other;
}

void frd_binding_stats_add(const struct frd_dev *fd, const struct frd_config *cfg,
			   const struct frd_flow *flow, enum frd_direction dir, unsigned int len)
{
	struct rhashtable *table = &fd->binding_stats->table;
	bool rx = dir == FRD_RX;
	int port = rx ? flow->sport : flow->dport;
	struct frd_stats_key key;
	struct frd_stats_entry *item;

	if (!frd_key_of_port(cfg, rx ? flow->saddr : flow->daddr, port, &key))
		return;
	item = rhashtable_lookup(table, &key, frd_stats_params) ?:
		frd_stats_insert(fd, &key, port);
	if (item) {
		atomic64_inc(&item->values[rx ? 0 : 2]);
		atomic64_add(len, &item->values[rx ? 1 : 3]);
	}
}

struct frd_binding_counters frd_binding_stats_read(const struct frd_dev *fd,
						   const struct frd_binding *binding)
{
	struct frd_binding_counters counters = {};
	struct frd_stats_entry *item;

	rcu_read_lock();
	item = frd_stats_lookup(fd, binding);
	for (int i = 0; item && i < ARRAY_SIZE(counters.values); i++)
		counters.values[i] = atomic64_read(&item->values[i]);
	rcu_read_unlock();
	return counters;
}

static void frd_stats_remove(struct frd_binding_stats *stats, struct frd_stats_entry *item)
{
	if (item && !rhashtable_remove_fast(&stats->table, &item->node, frd_stats_params))
		kfree_rcu(item, rcu);
}

void frd_binding_stats_del(const struct frd_dev *fd, const struct frd_binding *binding)
{
	rcu_read_lock();
	frd_stats_remove(fd->binding_stats, frd_stats_lookup(fd, binding));
	rcu_read_unlock();
}

static void frd_stats_prune_work(struct work_struct *work)
{
	struct frd_binding_stats *stats = container_of(work, typeof(*stats), prune_work);
	struct rhashtable_iter iter;
	struct frd_stats_key key;
	struct frd_stats_entry *item;

	rhashtable_walk_enter(&stats->table, &iter);
	rhashtable_walk_start(&iter);
	for (u32 n = 1; (item = rhashtable_walk_next(&iter)); n++) {
		if (!IS_ERR(item) &&
		    (!frd_key_of_port(frd_config(stats->fd), item->key.ipv4, item->port,
				      &key) || memcmp(&key, &item->key, sizeof(key))))
			frd_stats_remove(stats, item);
		if (n % 1024)
			continue;
		rhashtable_walk_stop(&iter);
		cond_resched();
		rhashtable_walk_start(&iter);
	}
	rhashtable_walk_stop(&iter);
	rhashtable_walk_exit(&iter);
}

void frd_binding_stats_prune(const struct frd_dev *fd)
{
	if (atomic_read(&fd->binding_stats->table.nelems))
		queue_work(frd_workqueue, &fd->binding_stats->prune_work);
}

struct frd_binding_stats *frd_binding_stats_new(struct frd_dev *fd)
{
	struct frd_binding_stats *stats = kzalloc(sizeof(*stats), GFP_KERNEL_ACCOUNT);

	if (!stats || rhashtable_init(&stats->table, &frd_stats_params)) {
		kfree(stats);
		return NULL;
	}
	stats->fd = fd;
	INIT_WORK(&stats->prune_work, frd_stats_prune_work);
	return stats;
}

static void frd_stats_free(void *item, void *unused)
{
	kfree(item);
}

void frd_binding_stats_free(struct frd_binding_stats *stats)
{
	cancel_work_sync(&stats->prune_work);
	rhashtable_free_and_destroy(&stats->table, frd_stats_free, NULL);
	kfree(stats);
}
