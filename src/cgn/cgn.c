// SPDX-License-Identifier: GPL-2.0
/* Creates and frees a carrier NAT's state, and adapts it to a new configuration. */
#include "cgn/cgn.h"

#include "cgn/gc.h"
#include "cgn/port.h"
#include "cgn/syn.h"

static int frd_cgn_start(struct frd_dev *fd, const struct frd_config *cfg)
{
	struct frd_cgn *cgn;

	if (!frd_config_is_cgn(cfg) || rtnl_dereference(fd->cgn))
		return 0;
	cgn = kvzalloc(sizeof(*cgn), GFP_KERNEL_ACCOUNT);
	if (!cgn)
		return -ENOMEM;
	cgn->gc = frd_gc_new(cgn);
	if (!cgn->gc || frd_sessions_init(cgn)) {
		kfree(cgn->gc);
		kvfree(cgn);
		return -ENOMEM;
	}
	cgn->fd = fd;
	cgn->epoch = cfg->cgn_epoch;
	get_random_bytes(&cgn->secret, sizeof(cgn->secret));
	frd_ports_init(cgn);
	frd_syns_init(cgn);
	rcu_assign_pointer(fd->cgn, cgn);
	frd_gc_schedule(cgn->gc);
	return 0;
}

static void frd_cgn_stop(struct frd_dev *fd)
{
	struct frd_cgn *cgn = rtnl_dereference(fd->cgn);

	if (cgn)
		frd_gc_stop(cgn->gc);
}

void frd_cgn_wait(struct frd_dev *fd)
{
	/* The caller's reference on the device keeps its destructor away. */
	struct frd_cgn *cgn = rcu_dereference_check(fd->cgn, true);

	if (cgn)
		frd_gc_wait(cgn->gc);
}

void frd_cgn_free(struct frd_dev *fd)
{
	struct frd_cgn *cgn = rcu_dereference_protected(fd->cgn, true);

	if (!cgn)
		return;
	frd_gc_free(cgn->gc);
	frd_ports_destroy(cgn);
	frd_sessions_destroy(cgn);
	kvfree(cgn);
}

/* Whether every mapping that @old allowed is sure to be allowed by @pools. */
static bool frd_pools_cover(const struct frd_pools *pools, const struct frd_pools *old)
{
	u32 kept = 0;

	if (pools->static_count != old->static_count || !frd_same_hosts(pools, old))
		return false;
	for (u32 i = 0; i < old->static_count; i++) {
		const struct frd_static *a = &old->statics[i], *b;

		b = frd_static_by6(pools, a->protocol, &a->ipv6, a->inner, a->port6);
		if (!b || a->ipv4 != b->ipv4 || a->port4 != b->port4)
			return false;
	}
	/* Both arrays are sorted. */
	for (u32 i = 0; i < pools->count && kept < old->count; i++) {
		const struct frd_pool *a = &old->items[kept], *b = &pools->items[i];

		kept += a->ipv4 == b->ipv4 && a->len == b->len &&
			(a->has_ports == b->has_ports || !pools->host_count) &&
			a->ports.first >= b->ports.first && a->ports.last <= b->ports.last;
	}
	return kept == old->count;
}

static void frd_cgn_reconfigure(struct frd_dev *fd, const struct frd_config *old)
{
	struct frd_cgn *cgn = rtnl_dereference(fd->cgn);
	const struct frd_config *cfg = frd_config(fd);

	if (!cgn || (!frd_config_is_cgn(cfg) && !frd_config_is_cgn(old)))
		return;
	if (cfg->cgn_epoch != READ_ONCE(cgn->epoch) || !frd_pools_cover(&cfg->pools, &old->pools) ||
	    !frd_same_subscribers(&cfg->settings, &old->settings))
		frd_gc_request(cgn->gc);
	else
		frd_gc_schedule(cgn->gc);
}

const struct frd_feature_ops frd_cgn_ops = {
	.start		= frd_cgn_start,
	.reconfigure	= frd_cgn_reconfigure,
	.stop		= frd_cgn_stop,
	.keep_while_down = true,
};
