/* SPDX-License-Identifier: GPL-2.0 */
/* A change to a configuration, as FRD_CMD_SET takes it. */
#ifndef FRD_CHANGE_H
#define FRD_CHANGE_H

#include "core/config.h"

/**
 * struct frd_change - what to change; all zero is nothing
 * @reset: settings that first return to their defaults
 * @clear: tables that are first emptied, as in FRD_A_CLEAR
 * @removed: rules to delete
 * @deleted: with @deletes, the pattern of the records to delete
 * @cfg: settings to give, items to append, and what to add to the tables
 * @deletes: see @deleted
 * @exclusive: a rule may not replace a different one
 */
struct frd_change {
	u64 reset, clear;
	struct frd_ruleset removed;
	struct frd_record deleted;
	struct frd_config cfg;
	bool deletes, exclusive;
};

void frd_change_release(struct frd_change *change);

/* Needs no resolved configuration. A mode that only a newer module knows counts as 4rd. */
static inline const struct frd_mode *frd_settings_mode(const struct frd_settings *s)
{
	return &frd_modes[s->mode < __FRD_MODE_MAX ? s->mode : FRD_MODE_4RD];
}

static inline bool frd_settings_translate(const struct frd_settings *s)
{
	return frd_translates(frd_settings_mode(s));
}

static inline bool frd_settings_are_reversible(const struct frd_settings *s)
{
	return frd_is_reversible(frd_settings_mode(s));
}

/* As frd_config_is_cgn(). */
static inline bool frd_settings_are_cgn(const struct frd_settings *s)
{
	enum frd_peers peers = frd_settings_mode(s)->peers;

	return s->role == FRD_ROLE_BR &&
	       (peers == FRD_PEERS_SESSIONS || peers == FRD_PEERS_BR_ONLY);
}

static inline u32 frd_config_binding_count(const struct frd_config *cfg)
{
	return cfg->bindings ? cfg->bindings->count : 0;
}

/* A resolved configuration lacks a statement, and not just what the network or a lease brings. */
static inline bool frd_config_is_incomplete(const struct frd_config *cfg)
{
	return cfg->missing.what && !cfg->waiting && !frd_config_is_dormant(cfg);
}

/* How many table entries the change adds; one message holds a limited number. */
static inline u32 frd_change_rows(const struct frd_change *change)
{
	return change->cfg.rules.count + frd_records_total(&change->cfg);
}

/* Copies what @from gives, and appends its lists. */
int frd_settings_merge(struct frd_settings *to, const struct frd_settings *from,
		       struct frd_error *err);

/* Makes the table if need be. */
int frd_config_add_binding(struct frd_config *cfg, const struct frd_binding *binding,
			   struct frd_error *err);

/* Changes and resolves @cfg as the kernel would. A failure leaves it half done. */
int frd_change_apply(const struct frd_change *change, struct frd_config *cfg,
		     struct frd_error *err);

/* Whether the routes that both have are given the same metrics. */
bool frd_routes_agree(const struct frd_settings *a, const struct frd_settings *b);

#endif
