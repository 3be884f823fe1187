// SPDX-License-Identifier: GPL-2.0
/* The net_device_ops: a device is set up, opened, stopped and freed. */
#include "control/netdev.h"

#include <linux/if_arp.h>
#include <net/addrconf.h>
#include <net/ip_tunnels.h>
#include <net/pkt_sched.h>

#include "cgn/napt.h"
#include "control/binding.h"
#include "control/config.h"
#include "control/event.h"
#include "control/feature.h"
#include "control/poll.h"
#include "control/publish.h"
#include "control/session.h"
#include "dev/binding_stats.h"
#include "dev/memcg.h"
#include "dev/netns.h"
#include "dev/stats.h"
#include "packet/icmp_limit.h"
#include "packet/reasm.h"
#include "packet/route.h"
#include "path/postrouting.h"
#include "path/prerouting.h"
#include "path/send.h"
#include "path/xdp.h"
#include "path/xdp_port.h"

/*
 * These offloads are left out, so the stack does them before ndo_start_xmit: SCTP's CRC, tunnel
 * GSO, and segmenting fraglist GRO packets, which copies nothing.
 */
#define FRD_FEATURES (NETIF_F_SG | NETIF_F_FRAGLIST | NETIF_F_HIGHDMA | \
		      NETIF_F_HW_CSUM | NETIF_F_ALL_TSO | NETIF_F_GSO_UDP_L4)

static int frd_device_init(struct net_device *dev)
{
	struct frd_dev *fd = netdev_priv(dev);

	fd->stats = __netdev_alloc_pcpu_stats(struct frd_stats, GFP_KERNEL_ACCOUNT);
	if (!fd->stats)
		return -ENOMEM;
	fd->reasm = frd_reasm_new(fd);
	if (!fd->reasm)
		goto free_stats;
	fd->routes = frd_routes_new();
	if (!fd->routes)
		goto free_reasm;
	fd->binding_stats = frd_binding_stats_new(fd);
	if (!fd->binding_stats)
		goto free_routes;
	fd->icmp_limit = frd_icmp_limit_new();
	if (!fd->icmp_limit)
		goto free_binding_stats;
	if (frd_features_init(fd))
		goto free_limit;
	frd_memcg_get(fd);
	list_add(&fd->underlay_node, &frd_net(fd->underlay)->devices);
	netdev_lockdep_set_classes(dev);
	return 0;

free_limit:
	kvfree(fd->icmp_limit);
free_binding_stats:
	frd_binding_stats_free(fd->binding_stats);
free_routes:
	frd_routes_free(fd->routes);
free_reasm:
	frd_reasm_free(fd->reasm);
free_stats:
	free_percpu(fd->stats);
	return -ENOMEM;
}

static void frd_device_uninit(struct net_device *dev)
{
	struct frd_dev *fd = netdev_priv(dev);

	mutex_lock(&fd->lock);
	fd->dead = true;
	mutex_unlock(&fd->lock);
	cancel_delayed_work_sync(&fd->expiry_work);
	frd_features_uninit(fd);
	list_del(&fd->underlay_node);
}

static void frd_device_free(struct net_device *dev)
{
	struct frd_dev *fd = netdev_priv(dev);

	if (IS_ENABLED(CONFIG_4RD_CGN))
		frd_cgn_free(fd);
	kvfree(fd->icmp_limit);
	frd_binding_stats_free(fd->binding_stats);
	free_percpu(fd->route4_memo);
	frd_routes_free(fd->routes);
	frd_reasm_free(fd->reasm);
	free_percpu(fd->stats);
	frd_memcg_put(fd);
	frd_config_free_rcu(unrcu_pointer(xchg(&fd->config, NULL)));
}

/* The device carries only IPv4, so it needs no link-local address or router advertisements. */
void frd_disable_addrconf(struct net_device *dev)
{
	struct inet6_dev *idev = __in6_dev_get(dev);

	if (idev) {
		WRITE_ONCE(idev->cnf.addr_gen_mode, IN6_ADDR_GEN_MODE_NONE);
		WRITE_ONCE(idev->cnf.accept_ra, 0);
	}
}

static int frd_device_open(struct net_device *dev)
{
	struct frd_dev *fd = netdev_priv(dev);
	int ret;

	frd_disable_addrconf(dev);
	ret = frd_prerouting_start(fd);
	if (ret)
		return ret;
	ret = frd_postrouting_start(fd);
	if (ret)
		goto stop_prerouting;
	ret = frd_publish_start(fd);
	if (ret)
		goto stop_postrouting;
	return 0;

stop_postrouting:
	frd_postrouting_stop(fd);
stop_prerouting:
	frd_prerouting_stop(fd);
	return ret;
}

static int frd_device_stop(struct net_device *dev)
{
	struct frd_dev *fd = netdev_priv(dev);

	frd_publish_stop(fd);
	frd_xdp_sync(fd);
	frd_postrouting_stop(fd);
	/* frd_prerouting_stop() waits for packets that found the device through an endpoint. */
	frd_prerouting_stop(fd);
	frd_reasm_flush(fd->reasm);
	frd_routes_flush(fd->routes);
	return 0;
}

static const struct net_device_ops frd_netdev_ops = {
	.ndo_init		= frd_device_init,
	.ndo_uninit		= frd_device_uninit,
	.ndo_open		= frd_device_open,
	.ndo_stop		= frd_device_stop,
	.ndo_start_xmit		= frd_start_xmit,
	.ndo_get_stats64	= frd_get_stats64,
#if IS_ENABLED(CONFIG_4RD_XDP)
	.ndo_change_mtu		= frd_xdp_change_mtu,
	.ndo_xdp_xmit		= frd_xdp_xmit,
#endif
};

static const struct frd_dev_ops frd_dev_ops = {
	.notify			= frd_notify,
#if IS_ENABLED(CONFIG_4RD_CGN)
	.has_mapping_listeners	= frd_has_mapping_listeners,
	.notify_mapping		= frd_notify_mapping,
	.find_session		= frd_napt_peek,
#endif
};

void frd_device_setup(struct net_device *dev)
{
	struct frd_dev *fd = netdev_priv(dev);

	fd->dev = dev;
	fd->ops = &frd_dev_ops;
	fd->label_secret = get_random_u64();
	fd->refused_at = jiffies - HZ;
	mutex_init(&fd->lock);
	INIT_LIST_HEAD(&fd->fast_hooks);
	INIT_LIST_HEAD(&fd->xdp_ports);
	frd_poll_init(fd);
	frd_binding_expiry_init(fd);

	dev->netdev_ops = &frd_netdev_ops;
	dev->ethtool_ops = &frd_ethtool_ops;
	dev->header_ops = &ip_tunnel_header_ops;
	dev->priv_destructor = frd_device_free;
	dev->needs_free_netdev = true;
	SET_NETDEV_DEVTYPE(dev, &frd_device_type);

	dev->type = ARPHRD_NONE;
	dev->flags = IFF_POINTOPOINT | IFF_NOARP;
	dev->priv_flags |= IFF_NO_QUEUE;
	dev->tx_queue_len = DEFAULT_TX_QUEUE_LEN;
	dev->needed_headroom = sizeof(struct ipv6hdr) + ETH_HLEN;
	dev->min_mtu = ETH_MIN_MTU;
	dev->max_mtu = IP_MAX_MTU - sizeof(struct ipv6hdr);
	dev->features |= FRD_FEATURES;
	dev->hw_features |= FRD_FEATURES;
	frd_set_lockless_tx(dev);
	if (IS_ENABLED(CONFIG_4RD_XDP))
		frd_set_xdp_xmit(dev);
}
