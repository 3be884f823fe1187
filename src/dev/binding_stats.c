// SPDX-License-Identifier: GPL-2.0
/*
 * Each subscriber's counters. They are kept beside the binding table and made by
 * a subscriber's first packet, so they cost nothing while off and outlive a reload.
 */
#include "dev/binding_stats.h"

#include <linux/rhashtable.h>

#include "dev/memcg.h"

struct frd_tally_key {
	struct in6_addr b4;
	__be32 ipv4;
	u32 psid;
};

/* @port is one of the binding's, by which to find it again. */
struct frd_tally {
	struct rhash_head node;
	struct frd_tally_key key;
	atomic64_t values[ARRAY_SIZE(((struct frd_usage *)0)->values)];
	struct rcu_head rcu;
	int port;
};

struct frd_tallies {
	struct rhashtable table;
	struct work_struct prune_work;
	struct frd_dev *fd;
};

static const struct rhashtable_params frd_tally_params = {
	.head_offset		= offsetof(struct frd_tally, node),
	.key_offset		= offsetof(struct frd_tally, key),
	.key_len		= sizeof(struct frd_tally_key),
	.automatic_shrinking	= true,
};

static bool frd_key_of_port(const struct frd_config *cfg, __be32 addr, int port,
			    struct frd_tally_key *key)
{
	const struct frd_entry *entry;

	if (!cfg->settings.binding_counters ||
	    frd_bindings_find(cfg->bindings, addr, port, &entry) != FRD_OWNER_FOUND)
		return false;
	*key = (struct frd_tally_key){ entry->b4, addr, entry->psid };
	return true;
}

static struct frd_tally *frd_tally_of(const struct frd_dev *fd,
				      const struct frd_binding *binding)
{
	struct frd_tally_key key = { binding->b4, binding->ipv4, binding->ports.psid };

	return rhashtable_lookup(&fd->tallies->table, &key, frd_tally_params);
}

static struct frd_tally *frd_tally_make(const struct frd_dev *fd,
					const struct frd_tally_key *key, int port)
{
	struct frd_tally *tally = frd_charged_zalloc(fd, sizeof(*tally));
	struct rhashtable *table = &fd->tallies->table;
	struct frd_tally *other;

	if (!tally)
		return NULL;
	tally->key = *key;
	tally->port = port;
	other = rhashtable_lookup_get_insert_fast(table, &tally->node, frd_tally_params);
	if (!other)
		return tally;
	kfree(tally);
	return IS_ERR(other) ? NULL : other;
}

void frd_usage_add(const struct frd_dev *fd, const struct frd_config *cfg,
		   const struct frd_flow *flow, enum frd_direction dir, unsigned int len)
{
	struct rhashtable *table = &fd->tallies->table;
	bool rx = dir == FRD_RX;
	int port = rx ? flow->sport : flow->dport;
	struct frd_tally_key key;
	struct frd_tally *tally;

	if (!frd_key_of_port(cfg, rx ? flow->saddr : flow->daddr, port, &key))
		return;
	tally = rhashtable_lookup(table, &key, frd_tally_params) ?:
		frd_tally_make(fd, &key, port);
	if (tally) {
		atomic64_inc(&tally->values[rx ? 0 : 2]);
		atomic64_add(len, &tally->values[rx ? 1 : 3]);
	}
}

struct frd_usage frd_usage_read(const struct frd_dev *fd,
				const struct frd_binding *binding)
{
	struct frd_usage usage = {};
	struct frd_tally *tally;

	rcu_read_lock();
	tally = frd_tally_of(fd, binding);
	for (int i = 0; tally && i < ARRAY_SIZE(usage.values); i++)
		usage.values[i] = atomic64_read(&tally->values[i]);
	rcu_read_unlock();
	return usage;
}

static void frd_tally_remove(struct frd_tallies *tallies, struct frd_tally *tally)
{
	if (tally && !rhashtable_remove_fast(&tallies->table, &tally->node, frd_tally_params))
		kfree_rcu(tally, rcu);
}

void frd_usage_forget(const struct frd_dev *fd, const struct frd_binding *binding)
{
	rcu_read_lock();
	frd_tally_remove(fd->tallies, frd_tally_of(fd, binding));
	rcu_read_unlock();
}

static void frd_tallies_prune(struct work_struct *work)
{
	struct frd_tallies *tallies = container_of(work, typeof(*tallies), prune_work);
	struct rhashtable_iter iter;
	struct frd_tally_key key;
	struct frd_tally *tally;

	rhashtable_walk_enter(&tallies->table, &iter);
	rhashtable_walk_start(&iter);
	for (u32 n = 1; (tally = rhashtable_walk_next(&iter)); n++) {
		if (!IS_ERR(tally) &&
		    (!frd_key_of_port(frd_config(tallies->fd), tally->key.ipv4, tally->port,
				      &key) || memcmp(&key, &tally->key, sizeof(key))))
			frd_tally_remove(tallies, tally);
		if (n % 1024)
			continue;
		rhashtable_walk_stop(&iter);
		cond_resched();
		rhashtable_walk_start(&iter);
	}
	rhashtable_walk_stop(&iter);
	rhashtable_walk_exit(&iter);
}

void frd_usage_prune(const struct frd_dev *fd)
{
	if (atomic_read(&fd->tallies->table.nelems))
		queue_work(frd_workqueue, &fd->tallies->prune_work);
}

struct frd_tallies *frd_tallies_new(struct frd_dev *fd)
{
	struct frd_tallies *tallies = kzalloc(sizeof(*tallies), GFP_KERNEL_ACCOUNT);

	if (!tallies || rhashtable_init(&tallies->table, &frd_tally_params)) {
		kfree(tallies);
		return NULL;
	}
	tallies->fd = fd;
	INIT_WORK(&tallies->prune_work, frd_tallies_prune);
	return tallies;
}

static void frd_tally_free(void *tally, void *unused)
{
	kfree(tally);
}

void frd_tallies_free(struct frd_tallies *tallies)
{
	cancel_work_sync(&tallies->prune_work);
	rhashtable_free_and_destroy(&tallies->table, frd_tally_free, NULL);
	kfree(tallies);
}
