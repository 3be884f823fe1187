/* SPDX-License-Identifier: GPL-2.0 */
/* The IPv4 prefixes that should be routed into a device. No I/O. */
#ifndef FRD_PREFIXES_H
#define FRD_PREFIXES_H

#include "core/config.h"
#include "util/vec.h"

/*
 * Fills @routes with a struct frd_route for each prefix that belongs in the
 * device, in order; one may repeat. Returns 0 or -ENOMEM.
 */
int frd_config_prefixes(const struct frd_config *cfg, struct frd_vec *routes);

/* The same for the rules, eams and pools, in no order. */
int frd_tables_prefixes(const struct frd_config *cfg, struct frd_vec *routes);

/* The same for the addresses of a table, if there is one, each by itself. */
int frd_bindings_addresses(const struct frd_bindings *table, struct frd_vec *routes);

/* Joins sorted addresses into the fewest prefixes that hold them and no others. */
void frd_routes_aggregate(struct frd_vec *routes);

#endif
