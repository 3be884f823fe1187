/* SPDX-License-Identifier: GPL-2.0 */
/* The binding table of an lwAFTR: RFC 7596 section 6.1. */
#ifndef FRD_CORE_BINDINGS_H
#define FRD_CORE_BINDINGS_H

#include "directory.h"
#include "ruleset.h"

/*
 * An all-zero @br means the device's br setting, and a @lifetime of 0 means no expiry. The
 * caller chooses @tag, which identifies the binding in an error.
 */
struct frd_binding {
	struct in6_addr b4, br;
	__be32 ipv4;
	struct frd_portset ports;
	u32 lifetime, tag;
};

struct frd_br_slot {
	struct in6_addr addr;
	u32 users;
};

/**
 * struct frd_bindings - a binding table
 * @directory: maps an IPv4 address to its blocks of entries
 * @brs: reference-counted BR addresses that entries refer to, or NULL
 * @br_slots: how many of @brs have ever been used
 * @br_changes: incremented when a BR address gains its first user or loses its last
 * @count: number of bindings
 * @own_br_users: number of bindings that use the device's br setting
 * @timed: number of bindings that have a lifetime
 * @now: the current time in seconds; the caller updates it
 * @entries: the capacity of all blocks
 * @live: set by the caller once there may be RCU readers; updates then copy the block
 *
 * frd_bindings_find(), frd_bindings_br(), the two prefetch functions and
 * frd_bindings_bytes() may run under RCU, concurrently with one writer. All other
 * functions need the writer's lock.
 */
struct frd_bindings {
	struct frd_directory *directory;
	struct frd_br_slot *brs;
	u32 br_slots, br_changes;
	u32 count, own_br_users, timed, now;
	u64 entries;
	bool live;
};

/* An iterator; all zero is the start. A nonzero @only limits the walk to that address. */
struct frd_bindings_cursor {
	__be32 only;
	u32 group, entry;
};

struct frd_bindings *frd_bindings_new(void);
void frd_bindings_free(struct frd_bindings *table);

/* Validates and adds @binding. If it already exists, only its lifetime is updated. */
int frd_bindings_add(struct frd_bindings *table,
		     const struct frd_binding *binding, struct frd_error *err);

/*
 * Deletes the binding with this address and port set; a nonzero B4 or BR address must match
 * too. On success, *@binding is the deleted binding.
 */
int frd_bindings_del(struct frd_bindings *table, struct frd_binding *binding,
		     struct frd_error *err);

bool frd_bindings_next(const struct frd_bindings *table,
		       struct frd_bindings_cursor *cursor,
		       struct frd_binding *binding);

/* Fills in @binding with the one that has the address and port set of @key, if any. */
bool frd_bindings_get(const struct frd_bindings *table,
		      const struct frd_binding *key, struct frd_binding *binding);

/*
 * Finds an expired binding, which the caller must delete before the next call. *@chunk starts
 * at 0. Only the chunks of the directory that may hold an expired binding are searched.
 */
bool frd_bindings_next_expired(struct frd_bindings *table, u32 *chunk,
			       struct frd_binding *binding);

u64 frd_bindings_bytes(const struct frd_bindings *table);

/* The inline form of frd_bindings_find(), for the hot path. */
static __always_inline enum frd_owner
__frd_bindings_find(const struct frd_bindings *table, __be32 addr, int port,
		    const struct frd_entry **entry)
{
	const struct frd_directory *dir = frd_read_acquire(&table->directory);
	enum frd_owner owner = FRD_OWNER_NO_ADDR;

	for (u32 at = frd_directory_hash(dir, addr);; at++) {
		const struct frd_group *group = frd_group_at(dir, at);
		__be32 found = frd_read_acquire(&group->addr);
		unsigned long block;
		int psid;

		if (!found)
			return owner;
		block = found == addr ? frd_read_acquire(&group->block) : 0;
		if (!block)
			continue;
		owner = FRD_OWNER_NO_PSID;
		psid = frd_port_psid(port, group->len, group->offset);
		*entry = psid < 0 ? NULL : frd_block_find(block, psid);
		if (*entry)
			return FRD_OWNER_FOUND;
	}
}

enum frd_owner frd_bindings_find(const struct frd_bindings *table, __be32 addr,
				 int port, const struct frd_entry **entry);

/* Prefetches the entry that frd_bindings_find() is likely to read. */
void frd_bindings_prefetch(const struct frd_bindings *table, __be32 addr, u16 port);

/* The BR address of @entry, or @own if it has none. */
static inline const struct in6_addr *
frd_bindings_br(const struct frd_bindings *table, const struct frd_entry *entry,
		const struct in6_addr *own)
{
	return entry->br ? &table->brs[entry->br - 1].addr : own;
}

#endif
