/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_DUMP_H
#define FRD_CONTROL_DUMP_H

#include <net/genetlink.h>

#include "dev/device.h"

int frd_cmd_get(struct sk_buff *skb, struct genl_info *info);
int frd_dump_devices_start(struct netlink_callback *cb);
int frd_dump_devices(struct sk_buff *skb, struct netlink_callback *cb);
int frd_dump_table(struct sk_buff *skb, struct netlink_callback *cb);

/* Returns the device that a dump request names, with a reference, or an ERR_PTR. */
struct frd_dev *frd_dump_device(struct netlink_callback *cb);

/* A nest's length field has 16 bits, although dump buffers are smaller than that in practice. */
static inline bool frd_list_has_room(const struct sk_buff *skb, int size)
{
	return skb_tailroom(skb) >= size && skb->len + size < U16_MAX;
}

/* Starts a message, and in it a list of @type. Returns NULL if that does not fit. */
struct nlattr *frd_dump_begin(struct sk_buff *skb, struct netlink_callback *cb,
			      const struct frd_dev *fd, int type, void **header);

/*
 * Ends the message that holds @list, or the dump if @list is empty. @header and @list may be
 * NULL.
 */
int frd_dump_end(struct sk_buff *skb, struct netlink_callback *cb, void *header,
		 struct nlattr *list);

#endif
