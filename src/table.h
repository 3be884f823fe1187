/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_TABLE_H
#define FRD_TABLE_H

#include <linux/ktime.h>

#include "device.h"

/* Brings the clock of a table, which may be NULL, up to date. */
static inline void frd_table_tick(struct frd_bindings *table)
{
	if (table)
		table->now = ktime_get_boottime_seconds();
}

void frd_table_init(struct frd_dev *fd);

/* These need the device's lock. */
int frd_table_add(struct frd_dev *fd, struct frd_binding *binding,
		  struct frd_error *err);
int frd_table_del(struct frd_dev *fd, struct frd_binding *binding,
		  struct frd_error *err);

/* Keeps looking for bindings whose time is up, while any have a lifetime. */
void frd_table_schedule(struct frd_dev *fd);

#endif
