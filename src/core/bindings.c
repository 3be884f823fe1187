// SPDX-License-Identifier: GPL-2.0
/*
 * Lookup and update of the binding table; lookups run concurrently under RCU. A lookup reads
 * one group in the directory and one entry in that group's block. That is two cache lines,
 * where rhashtable would read three: a bucket, a node and the entry.
 */
#include "bindings.h"

#include "directory.h"

enum frd_owner frd_bindings_find(const struct frd_bindings *table, __be32 addr,
				 int port, const struct frd_entry **entry)
{
	return __frd_bindings_find(table, addr, port, entry);
}

void frd_bindings_prefetch(const struct frd_bindings *table, __be32 addr, u16 port)
{
	const struct frd_directory *dir = frd_read_acquire(&table->directory);

	frd_directory_prefetch(dir, frd_directory_hash(dir, addr), addr, port);
}

static void frd_bindings_free_old(const struct frd_bindings *table, void *ptr)
{
	if (ptr && table->live)
		frd_free_rcu(ptr);
	else
		frd_free(ptr);
}

static int frd_directory_rebuild(struct frd_bindings *table)
{
	struct frd_directory *old = table->directory, *dir = frd_directory_copy(old);

	if (!dir)
		return -ENOMEM;
	frd_write_release(&table->directory, dir);
	if (old) {
		frd_bindings_free_old(table, old->groups);
		frd_bindings_free_old(table, old);
	}
	return 0;
}

struct frd_bindings *frd_bindings_new(void)
{
	struct frd_bindings *table = frd_zalloc(sizeof(*table));

	if (table && frd_directory_rebuild(table)) {
		frd_free(table);
		return NULL;
	}
	return table;
}

void frd_bindings_free(struct frd_bindings *table)
{
	if (!table)
		return;
	for (u32 i = 0; i < table->directory->size; i++) {
		frd_free(frd_block_entries(table->directory->groups[i].block));
		if (!(i % 1024))
			cond_resched();
	}
	frd_free(table->directory->groups);
	frd_free(table->directory);
	frd_free(table->brs);
	frd_free(table);
}

u64 frd_bindings_bytes(const struct frd_bindings *table)
{
	const struct frd_directory *dir = frd_read_acquire(&table->directory);

	return table->entries * sizeof(struct frd_entry) +
	       (u64)dir->size * sizeof(struct frd_group) +
	       dir->size / FRD_CHUNK_GROUPS * sizeof(*dir->expiry) +
	       (table->brs ? FRD_BINDING_BRS_MAX * sizeof(*table->brs) : 0);
}

/* Finds or allocates the BR slot for @addr. Returns the value for frd_entry.br, or an errno. */
static int frd_bindings_br_slot(struct frd_bindings *table,
				const struct in6_addr *addr,
				struct frd_error *err)
{
	u32 i;

	if (frd_addr6_any(addr))
		return 0;
	if (!table->brs)
		table->brs = frd_zalloc(FRD_BINDING_BRS_MAX * sizeof(*table->brs));
	if (!table->brs)
		return frd_no_memory(err);

	for (i = 0; i < table->br_slots; i++)
		if (frd_addr6_equal(&table->brs[i].addr, addr))
			return i + 1;
	if (i < FRD_BINDING_BRS_MAX) {
		table->br_slots++;
	} else {
		for (i = 0; i < table->br_slots && table->brs[i].users;)
			i++;
		if (i == table->br_slots) {
			frd_fail(err, "too many different br addresses in bindings",
				 "expected at most %u", FRD_BINDING_BRS_MAX);
			return -ENOSPC;
		}
		/* An RCU reader may still hold a deleted entry that refers to this slot. */
		synchronize_rcu();
	}
	table->brs[i].addr = *addr;
	return i + 1;
}

static void frd_bindings_account(struct frd_bindings *table,
				 const struct frd_entry *entry, int change)
{
	u16 br = entry->br;
	u32 *users = br ? &table->brs[br - 1].users : &table->own_br_users;

	if (br && (!*users || !(*users + change)))
		table->br_changes++;
	*users += change;
	frd_write_release(&table->count, table->count + change);
	table->timed += entry->expires ? change : 0;
}

/* Replaces @group's block with @block, which holds @count entries. */
static void frd_group_set(struct frd_bindings *table, struct frd_group *group,
			  unsigned long block, u32 count)
{
	unsigned long old = group->block;

	group->count_less_one = count - 1;
	if (block == old)
		return;
	frd_write_release(&group->block, block);
	table->directory->filled += !old - !block;
	table->entries += frd_block_size(block);
	table->entries -= frd_block_size(old);
	frd_bindings_free_old(table, frd_block_entries(old));
}

static int frd_binding_check(const struct frd_binding *binding, struct frd_error *err)
{
	int ret;

	if (!frd_addr4_unicast(binding->ipv4))
		ret = frd_fail(err, "the binding's IPv4 address is not unicast",
			       "expected an address outside 0/8, 127/8 and 224/4");
	else if (!frd_addr6_usable(&binding->b4))
		ret = frd_fail(err, "b4 is missing or not a routable address",
			       "expected a global unicast address");
	else if (!frd_addr6_any(&binding->br) && !frd_addr6_usable(&binding->br))
		ret = frd_fail(err, "br is not a routable address",
			       "expected a global unicast address");
	else if (binding->ports.offset > FRD_OFFSET_MAX)
		ret = frd_fail_range(err, "offset is out of range", "", 0, FRD_OFFSET_MAX,
				     binding->ports.offset);
	else if (binding->lifetime > FRD_LIFETIME_MAX)
		ret = frd_fail_range(err, "lifetime is out of range", "", 1, FRD_LIFETIME_MAX,
				     binding->lifetime);
	else
		ret = frd_portset_check(&binding->ports, err);
	if (ret)
		frd_error_set_tag(err, binding->tag);
	return ret;
}

/* Without a PSID the offset has no effect, so it is zeroed to make such bindings compare equal. */
static struct frd_portset frd_binding_ports(const struct frd_binding *binding)
{
	struct frd_portset set = binding->ports;

	if (!set.len)
		set.offset = 0;
	return set;
}

static void frd_binding_fill(const struct frd_bindings *table,
			     const struct frd_group *group,
			     const struct frd_entry *entry,
			     struct frd_binding *binding)
{
	static const struct in6_addr own;

	*binding = (struct frd_binding){
		.b4 = entry->b4,
		.br = *frd_bindings_br(table, entry, &own),
		.ipv4 = group->addr,
		.ports = { entry->psid, group->len, group->offset },
		.tag = entry->tag,
	};
	if (entry->expires)
		binding->lifetime = entry->expires > table->now ?
				    entry->expires - table->now : 1;
}

static int frd_bindings_insert(struct frd_bindings *table, __be32 addr,
			       const struct frd_portset *set,
			       const struct frd_entry *entry)
{
	struct frd_group *group;
	unsigned long block;
	u32 count;

	if (table->directory->taken * 2 >= table->directory->size &&
	    frd_directory_rebuild(table))
		return -ENOMEM;

	group = frd_group_slot(table->directory, addr, set->len, set->offset);
	count = frd_group_count(group);
	block = group->block;
	if (table->live || !frd_block_insert(block, count, entry))
		block = frd_block_rebuild(block, count + 1, entry, NULL);
	if (!block)
		return -ENOMEM;

	frd_group_set(table, group, block, count + 1);
	if (!group->addr) {
		group->len = set->len;
		group->offset = set->offset;
		frd_write_release(&group->addr, addr);
		table->directory->taken++;
	}
	frd_directory_note_expiry(table->directory, group, entry->expires);
	frd_bindings_account(table, entry, 1);
	return 0;
}

static u32 frd_binding_expires(const struct frd_bindings *table,
			       const struct frd_binding *binding)
{
	return binding->lifetime ? table->now + binding->lifetime : 0;
}

/* The entry with the address and port set of @key, or NULL. Also fills in @group and @found. */
static struct frd_entry *frd_bindings_entry(const struct frd_bindings *table,
					    const struct frd_binding *key,
					    struct frd_group **group,
					    struct frd_binding *found)
{
	struct frd_portset set = frd_binding_ports(key);
	const struct frd_entry *entry;

	*group = frd_group_slot(table->directory, key->ipv4, set.len, set.offset);
	entry = frd_block_find((*group)->block, set.psid);
	if (entry)
		frd_binding_fill(table, *group, entry, found);
	return (struct frd_entry *)entry;
}

bool frd_bindings_get(const struct frd_bindings *table,
		      const struct frd_binding *key, struct frd_binding *binding)
{
	struct frd_group *group;

	return frd_bindings_entry(table, key, &group, binding);
}

/*
 * @binding overlaps @other. An identical binding has its lifetime refreshed; any other is
 * refused.
 */
static int frd_bindings_refresh(struct frd_bindings *table,
				const struct frd_binding *binding,
				const struct frd_entry *other,
				struct frd_error *err)
{
	struct frd_group *group;
	struct frd_binding old;
	struct frd_entry *entry = frd_bindings_entry(table, binding, &group, &old);

	if (entry && frd_addr6_equal(&old.b4, &binding->b4) &&
	    frd_addr6_equal(&old.br, &binding->br)) {
		table->timed += !entry->expires - !binding->lifetime;
		entry->expires = frd_binding_expires(table, binding);
		frd_directory_note_expiry(table->directory, group, entry->expires);
		return 0;
	}
	frd_fail(err, "the ports overlap those of another binding of this address",
		 "expected a psid whose ports are all free");
	frd_error_set_tags(err, binding->tag, other->tag);
	return -EEXIST;
}

int frd_bindings_add(struct frd_bindings *table,
		     const struct frd_binding *binding, struct frd_error *err)
{
	struct frd_portset set = frd_binding_ports(binding);
	struct frd_entry entry = {
		.b4 = binding->b4,
		.tag = binding->tag,
		.expires = frd_binding_expires(table, binding),
		.psid = set.psid,
		.used = true,
	};
	const struct frd_entry *other;
	int ret = frd_binding_check(binding, err);

	if (ret)
		return ret;
	other = frd_directory_overlap(table->directory, binding->ipv4, &set);
	if (other)
		return frd_bindings_refresh(table, binding, other, err);

	if (table->count == FRD_BINDINGS_MAX) {
		frd_fail(err, "too many bindings", "expected at most %u",
			 FRD_BINDINGS_MAX);
		ret = -ENOSPC;
	} else {
		ret = frd_bindings_br_slot(table, &binding->br, err);
	}
	if (ret < 0) {
		frd_error_set_tag(err, binding->tag);
		return ret;
	}
	entry.br = ret;
	if (frd_bindings_insert(table, binding->ipv4, &set, &entry))
		return frd_no_memory(err);
	return 0;
}

static bool frd_addr6_any_or(const struct in6_addr *wanted,
			     const struct in6_addr *addr)
{
	return frd_addr6_any(wanted) || frd_addr6_equal(wanted, addr);
}

int frd_bindings_del(struct frd_bindings *table, struct frd_binding *binding,
		     struct frd_error *err)
{
	struct frd_directory *dir = table->directory;
	const struct frd_entry *entry;
	struct frd_binding found;
	struct frd_group *group;
	unsigned long block = 0;
	u32 count;

	entry = frd_bindings_entry(table, binding, &group, &found);
	if (!entry || !frd_addr6_any_or(&binding->b4, &found.b4) ||
	    !frd_addr6_any_or(&binding->br, &found.br)) {
		frd_fail(err, "no such binding",
			 "expected the address, psid and offset of an existing binding");
		return -ENOENT;
	}

	count = frd_group_count(group) - 1;
	if (count) {
		block = frd_block_rebuild(group->block, count, NULL, entry);
		if (!block)
			return frd_no_memory(err);
	}
	frd_bindings_account(table, entry, -1);
	frd_group_set(table, group, block, count);
	*binding = found;

	/* If the smaller directory cannot be allocated, the old one stays in use. */
	if (dir->size > FRD_DIRECTORY_MIN && dir->filled < dir->size / 16 * 3)
		frd_directory_rebuild(table);
	return 0;
}

bool frd_bindings_next(const struct frd_bindings *table,
		       struct frd_bindings_cursor *cursor,
		       struct frd_binding *binding)
{
	const struct frd_directory *dir = table->directory;
	u32 start = cursor->only ? frd_directory_hash(dir, cursor->only) : 0;

	for (; cursor->group < dir->size; cursor->group++, cursor->entry = 0) {
		const struct frd_group *group = frd_group_at(dir, start + cursor->group);

		if (cursor->only && !group->addr)
			break;
		if (cursor->only && group->addr != cursor->only)
			continue;
		while (cursor->entry < frd_block_size(group->block)) {
			const struct frd_entry *entry;

			entry = &frd_block_entries(group->block)[cursor->entry++];
			if (entry->used) {
				frd_binding_fill(table, group, entry, binding);
				return true;
			}
		}
	}
	return false;
}

bool frd_bindings_next_expired(struct frd_bindings *table, u32 *chunk,
			       struct frd_binding *binding)
{
	const struct frd_entry *entry;
	const struct frd_group *group;

	entry = frd_directory_expired(table->directory, table->now, chunk, &group);
	if (entry)
		frd_binding_fill(table, group, entry, binding);
	return entry;
}
