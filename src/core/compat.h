/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the supported kernels, 6.1 and later.
 * Nothing here tests a version: what the preprocessor cannot see, Kbuild probes.
 */
#ifndef FRD_CORE_COMPAT_H
#define FRD_CORE_COMPAT_H

#include <linux/local_lock.h>
#include <linux/netdevice.h>
#include <linux/rcupdate.h>
#include <linux/timer.h>
#include <net/genetlink.h>

/* Two headers were split off, each taking a macro with it. */
#ifndef SKB_GSO_CB
#include <net/gso.h>
#endif
#ifndef netdev_lockdep_set_classes
#include <net/netdev_lock.h>
#endif

#ifndef kvfree_rcu_mightsleep
#define kvfree_rcu_mightsleep(ptr) kvfree_rcu(ptr)
#endif

/* Before it, bottom halves always exclude each other on one CPU. */
#ifndef local_lock_nested_bh
#define local_lock_nested_bh(lock) ((void)(lock))
#define local_unlock_nested_bh(lock) ((void)(lock))
#endif

#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

#ifndef FRD_HAVE_TIMER_DELETE_SYNC
#define timer_delete_sync(timer) del_timer_sync(timer)
#endif

#ifdef FRD_HAVE_XFRM_DECODE_NET
#define frd_xfrm_decode_session xfrm_decode_session
#else
#define frd_xfrm_decode_session(net, skb, fl, family) \
	((void)(net), xfrm_decode_session(skb, fl, family))
#endif

#ifdef FRD_HAVE_DIRECT_IPV6
#define frd_fib6_lookup fib6_lookup
#define frd_ndisc_send_na ndisc_send_na
#else
#define frd_fib6_lookup ipv6_stub->fib6_lookup
#define frd_ndisc_send_na ipv6_stub->ndisc_send_na
#endif

/* The socket look-ups once took their hash table, which for UDP was once global. */
#ifdef FRD_HAVE_LOOKUP_HASHINFO
#define frd_inet_lookup(net, ...) \
	__inet_lookup(net, (net)->ipv4.tcp_death_row.hashinfo, __VA_ARGS__)
#else
#define frd_inet_lookup __inet_lookup
#endif
#if !defined(FRD_HAVE_LOOKUP_UDP_TABLE)
#define frd_udp4_lookup(...) __udp4_lib_lookup(__VA_ARGS__, NULL)
#elif defined(FRD_HAVE_NETNS_UDP_TABLE)
#define frd_udp4_lookup(net, ...) __udp4_lib_lookup(net, __VA_ARGS__, (net)->ipv4.udp_table, NULL)
#else
#define frd_udp4_lookup(...) __udp4_lib_lookup(__VA_ARGS__, &udp_table, NULL)
#endif

/* The parameters of rtnl_link_ops' newlink, and from those, the arguments that it had in 6.1. */
#ifdef FRD_HAVE_NEWLINK_PARAMS
#define FRD_NEWLINK_PARAMS struct net_device *dev, struct rtnl_newlink_params *params
#define FRD_NEWLINK_CALL(fn, extack) \
	fn(rtnl_newlink_link_net(params), dev, params->tb, params->data, extack)
#else
#define FRD_NEWLINK_PARAMS struct net *net, struct net_device *dev, struct nlattr **tb, \
	struct nlattr **data
#define FRD_NEWLINK_CALL(fn, extack) fn(net, dev, tb, data, extack)
#endif

/* Confirms a connection without naming a symbol of nf_conntrack, where the kernel allows that. */
#ifdef FRD_HAVE_CT_HOOK_CONFIRM
#define frd_ct_hook_confirm(hook, skb) ((hook)->confirm(skb))
#else
#define frd_ct_hook_confirm(hook, skb) ((void)(hook), nf_conntrack_confirm(skb))
#endif

/* @dir is ingress or egress. */
#if defined(CONFIG_NET_XGRESS)
#define frd_has_tc(dev, dir) (!!rcu_access_pointer((dev)->tcx_##dir))
#elif defined(CONFIG_NET_CLS_ACT)
#define frd_has_tc(dev, dir) (!!rcu_access_pointer((dev)->miniq_##dir))
#else
#define frd_has_tc(...) false
#endif

/* Without xdp_features, only its ndo_xdp_xmit can say that a device takes no frames. */
#ifdef FRD_HAVE_XDP_FEATURES
#define frd_set_xdp_xmit(dev) ((dev)->xdp_features = NETDEV_XDP_ACT_NDO_XMIT)
#define frd_xdp_xmit_is_on(dev) (READ_ONCE((dev)->xdp_features) & NETDEV_XDP_ACT_NDO_XMIT)
#else
#define frd_set_xdp_xmit(dev) ((void)(dev))
#define frd_xdp_xmit_is_on(dev) ((void)(dev), true)
#endif

static inline void frd_set_lockless_tx(struct net_device *dev)
{
#ifdef NETIF_F_LLTX
	dev->features |= NETIF_F_LLTX;
#else
	dev->lltx = true;
#endif
}

#endif
