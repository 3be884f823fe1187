/* SPDX-License-Identifier: GPL-2.0 */
/* The binding table of an lwAFTR: RFC 7596 section 6.1. */
#ifndef FRD_CORE_BINDINGS_H
#define FRD_CORE_BINDINGS_H

#include "block.h"
#include "ruleset.h"

/* @br is all zero for the device's own, and @lifetime 0 for ever. @tag is the caller's. */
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

struct frd_directory;

/**
 * struct frd_bindings - a binding table
 * @directory: from an address to its blocks
 * @brs: the BR addresses that bindings name, or NULL; unused ones have no users
 * @br_slots: how many of @brs have ever been used
 * @br_changes: counts each time that a BR address comes or goes
 * @count: bindings
 * @own_br_users: bindings that name no BR address
 * @timed: bindings that have a lifetime
 * @now: the time in seconds, kept up by the owner
 * @entries: the capacity of all blocks
 * @live: set by the owner once there may be readers; changes then copy
 *
 * Any number of readers may find, prefetch and count bytes under RCU beside one
 * writer. Everything else is the writer's.
 */
struct frd_bindings {
	struct frd_directory *directory;
	struct frd_br_slot *brs;
	u32 br_slots, br_changes;
	u32 count, own_br_users, timed, now;
	u64 entries;
	bool live;
};

/* A place in a walk over the table; all zero is the start. @only limits it to an address. */
struct frd_bindings_cursor {
	__be32 only;
	u32 group, entry;
};

struct frd_bindings *frd_bindings_new(void);
void frd_bindings_free(struct frd_bindings *table);

/* Validates too. A binding that is already there gets the new lifetime. */
int frd_bindings_add(struct frd_bindings *table,
		     const struct frd_binding *binding, struct frd_error *err);

/* A B4 or BR in @binding must match. Fills it in with what was removed. */
int frd_bindings_del(struct frd_bindings *table, struct frd_binding *binding,
		     struct frd_error *err);

bool frd_bindings_next(const struct frd_bindings *table,
		       struct frd_bindings_cursor *cursor,
		       struct frd_binding *binding);

/* The binding with the address and port set of @key. */
bool frd_bindings_get(const struct frd_bindings *table,
		      const struct frd_binding *key, struct frd_binding *binding);

/*
 * A binding whose time is up, which the caller deletes before asking again.
 * *@place starts at 0. The cost follows what has expired, not the table's size.
 */
bool frd_bindings_next_expired(struct frd_bindings *table, u32 *place,
			       struct frd_binding *binding);

u64 frd_bindings_bytes(const struct frd_bindings *table);

enum frd_owner frd_bindings_find(const struct frd_bindings *table, __be32 addr,
				 int port, const struct frd_entry **entry);

/* Starts the read from memory that frd_bindings_find() is likely to need. */
void frd_bindings_prefetch(const struct frd_bindings *table, __be32 addr, u16 port);

/* The BR address that an entry names, or @own. */
static inline const struct in6_addr *
frd_bindings_br(const struct frd_bindings *table, const struct frd_entry *entry,
		const struct in6_addr *own)
{
	return entry->br ? &table->brs[entry->br - 1].addr : own;
}

#endif
