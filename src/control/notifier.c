// SPDX-License-Identifier: GPL-2.0
/* Handles namespace exit, and netdevice events for 4rd devices and the interfaces they name. */
#include "control/notifier.h"

#include <linux/inetdevice.h>
#include <net/addrconf.h>

#include "control/link_state.h"
#include "control/netdev.h"
#include "dev/netns.h"
#include "packet/route4.h"
#include "path/fastpath.h"
#include "path/xdp_port.h"

/* Deletes a device with its underlay namespace, even if it was moved to another namespace. */
static void __net_exit frd_net_exit_batch(struct list_head *nets)
{
	struct frd_dev *fd;
	LIST_HEAD(kill_list);
	struct net *net;

	rtnl_lock();
	list_for_each_entry(net, nets, exit_list)
		list_for_each_entry(fd, &frd_net(net)->devices, underlay_node)
			unregister_netdevice_queue(fd->dev, &kill_list);
	unregister_netdevice_many(&kill_list);
	rtnl_unlock();
}

/* 4rd devices hold a reference on the loopback device, so they must be unregistered first. */
static struct pernet_operations frd_net_device_ops = {
	.exit_batch	= frd_net_exit_batch,
};

/* Routes through a device without carrier must not hide working ones. */
static void frd_ignore_linkdown4(const struct net_device *dev)
{
	struct in_device *in = __in_dev_get_rtnl(dev);

	if (in)
		IN_DEV_CONF_SET(in, IGNORE_ROUTES_WITH_LINKDOWN, 1);
}

static void frd_ignore_linkdown6(const struct net_device *dev)
{
	struct inet6_dev *idev = __in6_dev_get(dev);

	if (idev)
		WRITE_ONCE(idev->cnf.ignore_routes_with_linkdown, 1);
}

static int frd_netdev_event(struct notifier_block *block, unsigned long event,
			    void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct frd_net *fn = frd_net(dev_net(dev));
	struct frd_dev *fd;

	if (event == NETDEV_REGISTER)
		frd_route4_track_device(dev);
	if (frd_is_device(dev)) {
		/*
		 * The per-device IPv6 settings are reset when the MTU rises to 1280. Those of
		 * both IPv4 and IPv6 are reset in a new namespace.
		 */
		if (event == NETDEV_CHANGEMTU)
			frd_disable_addrconf(dev);
		if (event == NETDEV_REGISTER)
			frd_ignore_linkdown4(dev);
		if (event == NETDEV_REGISTER || event == NETDEV_CHANGEMTU)
			frd_ignore_linkdown6(dev);
		/* A redirect needs IFF_UP, which is set only after ndo_open. */
		if (event == NETDEV_REGISTER || event == NETDEV_UP)
			frd_xdp_sync(netdev_priv(dev));
		return NOTIFY_DONE;
	}
	switch (event) {
	case NETDEV_REGISTER:
	case NETDEV_UNREGISTER:
	case NETDEV_CHANGENAME:
	case NETDEV_CHANGEMTU:
		list_for_each_entry(fd, &fn->devices, underlay_node) {
			frd_sync_link_state(fd);
			frd_fastpath_sync(fd);
		}
		list_for_each_entry(fd, &fn->running, running_node)
			frd_fastpath_sync(fd);
		fallthrough;
	case NETDEV_FEAT_CHANGE:
	case NETDEV_CHANGEUPPER:
		list_for_each_entry(fd, &fn->devices, underlay_node)
			frd_xdp_sync(fd);
	}
	return NOTIFY_DONE;
}

static struct notifier_block frd_netdev_notifier = {
	.notifier_call = frd_netdev_event,
};

int frd_notifiers_register(void)
{
	int ret = register_pernet_device(&frd_net_device_ops);

	if (ret)
		return ret;
	ret = frd_route4_register();
	if (ret)
		goto undo_pernet;
	ret = frd_xdp_register();
	if (ret)
		goto undo_route4;
	ret = register_netdevice_notifier(&frd_netdev_notifier);
	if (ret)
		goto undo_xdp;
	return 0;

undo_xdp:
	frd_xdp_unregister();
undo_route4:
	frd_route4_unregister();
undo_pernet:
	unregister_pernet_device(&frd_net_device_ops);
	return ret;
}

void frd_notifiers_unregister(void)
{
	unregister_netdevice_notifier(&frd_netdev_notifier);
	frd_xdp_unregister();
	frd_route4_unregister();
	unregister_pernet_device(&frd_net_device_ops);
}
