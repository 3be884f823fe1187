/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_NETDEV_H
#define FRD_CONTROL_NETDEV_H

#include <linux/netdevice.h>

void frd_device_setup(struct net_device *dev);
void frd_disable_addrconf(struct net_device *dev);

#endif
