/* SPDX-License-Identifier: GPL-2.0 */
/* A walk over a binding table in the order of listings, without a copy of it. */
#ifndef FRD_SORTED_H
#define FRD_SORTED_H

#include "core/config.h"

/*
 * Calls @print for each binding until standard output fails. With @own_br, one
 * that names no BR address is given the device's. Returns 0, or -1 with a message.
 */
int frd_print_sorted(const struct frd_config *cfg, bool own_br,
		     void (*print)(const struct frd_binding *binding));

/* The bit of the br setting, if @own_br above puts it into any binding. */
static inline u64 frd_br_written(const struct frd_config *cfg)
{
	return cfg->bindings->own_br_users ? BIT_ULL(FRD_A_SET_BR) : 0;
}

#endif
