/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ROUTE4_H
#define FRD_PACKET_ROUTE4_H

#include <linux/skbuff.h>

#if IS_ENABLED(CONFIG_4RD_FASTPATH)
int frd_route4_register(void);
void frd_route4_unregister(void);

/* Records the addresses that an interface had before the module was loaded. Needs RTNL. */
void frd_route4_track_device(const struct net_device *dev);
#else
static inline int frd_route4_register(void) { return 0; }
static inline void frd_route4_unregister(void) {}
static inline void frd_route4_track_device(const struct net_device *dev) {}
#endif

/*
 * Like ip_route_input_noref(), for a packet without a dst, but returns true on success. Call
 * with bottom halves disabled.
 */
bool frd_route4_input(struct sk_buff *skb);

#endif
