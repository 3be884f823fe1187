/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_BINDING_H
#define FRD_CONTROL_BINDING_H

#include <linux/ktime.h>
#include <net/genetlink.h>

#include "dev/device.h"

/* Updates the time against which @table measures lifetimes. @table may be NULL. */
static inline void frd_bindings_set_clock(struct frd_bindings *table)
{
	if (table)
		table->now = ktime_get_boottime_seconds();
}

void frd_binding_expiry_init(struct frd_dev *fd);

/* FRD_CMD_BINDING_ADD and FRD_CMD_BINDING_DEL. */
int frd_cmd_binding(struct sk_buff *skb, struct genl_info *info);

/* Schedules the expiry work if any binding has a lifetime. Needs the device's lock. */
void frd_binding_expiry_schedule(struct frd_dev *fd);

#endif
