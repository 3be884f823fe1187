/* SPDX-License-Identifier: GPL-2.0 */
/* The map, which says what binding each of Kea's leases gets. */
#ifndef FRD_KEA_MAP_H
#define FRD_KEA_MAP_H

#include "grammar/draft.h"
#include "lease.h"
#include "util/vec.h"

/*
 * A lease statement. @binding is tagged with its line, and may have no B4 address. A dhcp4o6
 * statement has a @b4_len, and its addresses are IPv4-mapped.
 */
struct frd_kea_entry {
	struct in6_addr addr;
	u16 len, b4_len;
	struct frd_binding binding;
};

/**
 * struct frd_kea_map - a map; all zero is empty
 * @dev: the lwAFTR
 * @entries: struct frd_kea_entry, sorted, and one for each lease
 * @rules: prepared for MAP-E
 * @index: the mapped file in which @entries and @rules lie, or NULL
 * @index_size: its size
 */
struct frd_kea_map {
	char dev[FRD_IFNAME_SIZE];
	struct frd_vec entries;
	struct frd_ruleset rules;
	void *index;
	size_t index_size;
};

/*
 * Reads the file @draft->path, and adds what is wrong with it to @draft's problems. Sets
 * @draft->aborted if the fault may lie elsewhere than in the file's content.
 */
void frd_kea_map_read(struct frd_kea_map *map, struct frd_draft *draft);

/* Adds a problem for each lease statement whose binding an lwAFTR would refuse. */
void frd_kea_map_check(const struct frd_kea_map *map, struct frd_draft *draft);

/*
 * Returns 1 with the lease's @binding, 0 if the map does not cover the lease, or -1 with the
 * reason in @err. Unless it returns 0, @binding is tagged with the map's line.
 */
int frd_kea_map_find(const struct frd_kea_map *map, const struct frd_kea_lease *lease,
		     struct frd_binding *binding, struct frd_error *err);

/* The same for a DHCPv4 lease whose query came from @source. An ended one gets no B4 address. */
int frd_kea_map_find_4o6(const struct frd_kea_map *map, const struct frd_kea_lease *lease,
			 const struct in6_addr *source, struct frd_binding *binding,
			 struct frd_error *err);

void frd_kea_map_release(struct frd_kea_map *map);

#endif
