/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_SEND_H
#define FRD_SEND_H

#include <linux/netdevice.h>

netdev_tx_t frd_start_xmit(struct sk_buff *skb, struct net_device *dev);

#endif
