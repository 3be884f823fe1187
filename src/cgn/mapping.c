// SPDX-License-Identifier: GPL-2.0
/* Decides which mappings may exist, and where a new one gets its port from. */
#include "cgn/mapping.h"

#include <linux/in.h>

#include "cgn/port_block.h"
#include "cgn/syn.h"
#include "cgn/table.h"

/* RFC 6333 section 11, and the shared address space of RFC 6598. */
static bool frd_inner_allowed(__be32 addr)
{
	return ipv4_is_private_10(addr) || ipv4_is_private_172(addr) ||
	       ipv4_is_private_192(addr) || (ntohl(addr) & 0xffc00000) == 0x64400000 ||
	       ((ntohl(addr) ^ FRD_AFTR_IPV4) & ~7) == 0;
}

bool frd_inside_allowed(const struct frd_config *cfg, const struct frd_inside *inside)
{
	return (frd_config_is_aftr(cfg) ? frd_inner_allowed(inside->inner) : !inside->inner) &&
	       frd_settings_serves(&cfg->settings, &inside->addr);
}

enum frd_counter frd_mapping_check(const struct frd_mapping *mapping, const struct frd_config *cfg)
{
	const struct frd_outside *outside = &mapping->outside;
	const struct frd_static *entry = frd_static_of_inside(cfg, &mapping->inside);
	const struct frd_pools *pools = &cfg->pools;

	if (mapping->kind == FRD_MAPPING_STATIC)
		return entry && frd_static_ipv4(pools, entry) == outside->addr &&
		       entry->port4 == outside->port ? FRD_C_NONE : FRD_C_DROP_NO_OWNER;
	if (!frd_inside_allowed(cfg, &mapping->inside))
		return FRD_C_DROP_SOURCE_UNOWNED;
	if (entry || !frd_pools_find(pools, outside->addr, outside->port) ||
	    frd_static_by4(pools, outside->protocol, outside->addr, outside->port))
		return FRD_C_DROP_NO_OWNER;
	return FRD_C_NONE;
}

/* Paired pooling, RFC 6146 section 3.5.1.1: the address for a new mapping, or 0 for any. */
static __be32 frd_paired(const struct frd_config *cfg, const struct frd_subscriber *subscriber,
			 const struct frd_inside *inside)
{
	const struct frd_static *entry;

	if (subscriber && subscriber->ipv4)
		return subscriber->ipv4;
	entry = frd_static_of_host(&cfg->pools, &inside->addr);
	return entry ? frd_static_ipv4(&cfg->pools, entry) : 0;
}

__be32 frd_mapping_address(const struct frd_cgn *cgn, const struct frd_config *cfg,
			   const struct frd_subscriber *subscriber,
			   const struct frd_inside *inside)
{
	struct frd_port_range range;
	__be32 addr;

	if (frd_deterministic_range(cfg, &inside->addr, &addr, &range))
		return addr;
	return frd_address_choose(cgn, cfg, frd_paired(cfg, subscriber, inside), &inside->addr);
}

static int frd_mapping_choose(struct frd_port_search *search)
{
	struct frd_mapping *mapping = search->mapping;
	const struct frd_config *cfg = search->cfg;
	__be32 paired = frd_paired(cfg, mapping->subscriber, &mapping->inside);
	struct frd_port_range range;
	int ret;

	if (cfg->settings.deterministic &&
	    frd_deterministic_range(cfg, &mapping->inside.addr, &paired, &range)) {
		mapping->kind = FRD_MAPPING_DETERMINISTIC;
		ret = frd_port_in_range(search, paired, range);
		if (ret != -EEXIST || !cfg->settings.port_block)
			return ret;
	}
	if (cfg->settings.port_block) {
		mapping->kind = FRD_MAPPING_BLOCK;
		return frd_block_choose(search, paired);
	}
	return frd_port_choose(search, paired, frd_syn_lookup(search->cgn, search->tuple));
}

/* Claims the port that a saved session names. */
static int frd_mapping_restore(struct frd_port_search *search)
{
	struct frd_mapping *mapping = search->mapping;
	const struct frd_outside *outside = &mapping->outside;
	const struct frd_config *cfg = search->cfg;
	struct frd_port_range range;
	__be32 addr;

	if (frd_deterministic_range(cfg, &mapping->inside.addr, &addr, &range) &&
	    addr == outside->addr && outside->port >= range.first && outside->port <= range.last) {
		mapping->kind = FRD_MAPPING_DETERMINISTIC;
	} else if (cfg->settings.port_block) {
		mapping->kind = FRD_MAPPING_BLOCK;
		return frd_block_restore(search);
	} else if (cfg->settings.deterministic) {
		return -ENOENT;
	}
	return frd_port_try(search, outside->port);
}

static void frd_mapping_release(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	frd_outside_remove(cgn, mapping);
	frd_port_release(cgn, &mapping->outside);
	if (mapping->kind == FRD_MAPPING_BLOCK)
		frd_block_put(cgn, mapping);
}

enum frd_counter frd_mapping_add(struct frd_cgn *cgn, const struct frd_config *cfg,
				 struct frd_mapping *mapping, const struct frd_new_session *req)
{
	struct frd_port_search search = {
		.cgn = cgn, .cfg = cfg, .mapping = mapping, .tuple = &req->tuple,
	};
	enum frd_counter reason;
	int ret;

	mapping->inside = req->tuple.inside;
	mapping->outside = req->tuple.v4.outside;
	mapping->kind = req->is_static ? FRD_MAPPING_STATIC : FRD_MAPPING_DYNAMIC;
	reason = req->restored ? frd_mapping_check(mapping, cfg) : FRD_C_NONE;
	if (reason)
		return reason;

	ret = req->is_static ? frd_outside_insert(cgn, mapping) :
	      req->restored ? frd_mapping_restore(&search) : frd_mapping_choose(&search);
	switch (ret) {
	case 0:
		break;
	case -EEXIST:
	case -EBUSY:
		return FRD_C_DROP_NAT_EXHAUSTED;
	case -EDQUOT:
		return FRD_C_DROP_NAT_QUOTA;
	case -ENOENT:
		return FRD_C_DROP_NO_OWNER;
	default:
		return FRD_C_DROP_NO_MEMORY;
	}
	if (!frd_inside_insert(cgn, mapping))
		return FRD_C_NONE;
	frd_mapping_release(cgn, mapping);
	return FRD_C_DROP_NO_MEMORY;
}

void frd_mapping_remove(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	frd_inside_remove(cgn, mapping);
	frd_mapping_release(cgn, mapping);
}
