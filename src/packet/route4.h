/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ROUTE4_H
#define FRD_PACKET_ROUTE4_H

#include <linux/ip.h>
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

/*
 * Remembers which addresses are routed into a device. The packets of a batch go to different
 * subscribers, so each would need a FIB look-up of its own. Free it with free_percpu().
 */
struct frd_route4_memo __percpu *frd_route4_memo_new(void);

/*
 * The last look-up in a batch of packets from @dev, within one RCU section. @nhc is set if @memo
 * can tell which other addresses share @rt.
 */
struct frd_route4_hint {
	const struct net_device *dev;
	struct frd_route4_memo __percpu *memo;
	const struct fib_nh_common *nhc;
	struct rtable *rt;
	int genid;
	__be32 daddr;
	u8 tos;
	bool usable;
};

/* @memo is NULL if there is none. */
void frd_route4_hint_init(struct frd_route4_hint *hint, const struct net_device *dev,
			  struct frd_route4_memo __percpu *memo);

/*
 * The input route of a packet that arrived on @hint->dev, if that can be had without an skb. NULL
 * means that only ip_route_input_noref() can tell. Call with bottom halves disabled.
 */
struct rtable *frd_route4_direct(struct frd_route4_hint *hint, const struct iphdr *iph);

#endif
