// SPDX-License-Identifier: GPL-2.0
/* Allocates, copies, swaps and frees configurations, which packets read under RCU. */
#include "control/config.h"

#include "packet/uid.h"

struct frd_rcu_config {
	struct frd_config config;
	struct rcu_work free_work;
	bool shares_bindings, holds_uid_key;
};

static atomic_t frd_generations;

static struct frd_rcu_config *frd_rcu_config_of(struct frd_config *cfg)
{
	return container_of(cfg, struct frd_rcu_config, config);
}

static void frd_config_free(struct work_struct *work)
{
	struct frd_rcu_config *rc;

	rc = container_of(to_rcu_work(work), typeof(*rc), free_work);
	if (rc->holds_uid_key)
		static_branch_dec(&frd_uid_key);
	if (rc->shares_bindings)
		rc->config.bindings = NULL;
	frd_config_release(&rc->config);
	kfree(rc);
}

struct frd_config *frd_config_new(void)
{
	struct frd_rcu_config *rc = kzalloc(sizeof(*rc),
					    GFP_KERNEL_ACCOUNT);

	if (!rc)
		return NULL;
	INIT_RCU_WORK(&rc->free_work, frd_config_free);
	return &rc->config;
}

void frd_config_free_rcu(struct frd_config *cfg)
{
	if (cfg)
		queue_rcu_work(frd_workqueue, &frd_rcu_config_of(cfg)->free_work);
}

struct frd_config *frd_config_dup(const struct frd_dev *fd)
{
	const struct frd_config *old = frd_config(fd);
	struct frd_config *cfg = frd_config_new();
	struct frd_error err;

	if (!cfg)
		return NULL;
	cfg->settings = old->settings;
	cfg->bindings = old->bindings;
	frd_rcu_config_of(cfg)->shares_bindings = !!old->bindings;
	if (frd_ruleset_copy(&cfg->rules, &old->rules, &err) || frd_records_copy(cfg, old, &err)) {
		frd_config_free_rcu(cfg);
		return NULL;
	}
	return cfg;
}

void frd_next_generation(struct frd_dev *fd)
{
	WRITE_ONCE(fd->generation, atomic_add_return(2, &frd_generations) | 1);
}

void frd_config_swap(struct frd_dev *fd, struct frd_config *cfg)
{
	struct frd_config *old = frd_config(fd);

	if (old)
		frd_rcu_config_of(old)->shares_bindings = cfg->bindings == old->bindings;
	if (cfg->bindings)
		cfg->bindings->live = true;
	frd_rcu_config_of(cfg)->shares_bindings = false;
	frd_rcu_config_of(cfg)->holds_uid_key = cfg->settings.uid_option != FRD_UID_KEEP;
	if (frd_rcu_config_of(cfg)->holds_uid_key)
		static_branch_inc(&frd_uid_key);
	frd_next_generation(fd);
	rcu_assign_pointer(fd->config, cfg);
}
