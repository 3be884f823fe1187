// SPDX-License-Identifier: GPL-2.0
/*
 * Tells the XDP programs which frames to redirect. The kernel drops a redirected frame if the
 * device is down or gone, or if the frame exceeds its MTU, and the program never learns of that.
 * So the module writes the program's map itself, and stops the program before any such change.
 */
#include "path/xdp_port.h"

#include <linux/bpf.h>
#include <linux/inetdevice.h>
#include <net/addrconf.h>

#include "dev/netns.h"
#include "path/xdp.h"
#include "path/xdp_bulk.h"

/* How much longer than the device's MTU a frame can be. */
#define FRD_XDP_OVERHEAD	(FRD_XDP_L2_MAX + sizeof(struct ipv6hdr))
#define FRD_VLAN_STRIPPING	(NETIF_F_HW_VLAN_CTAG_RX | NETIF_F_HW_VLAN_STAG_RX)

static void frd_xdp_add_local(const struct frd_xdp_port *port, u32 word)
{
	u32 bit = frd_xdp_local_bit(word);

	atomic_or(1U << bit % 32, (atomic_t *)&port->state->local[bit / 32]);
}

static u32 frd_xdp_fold6(const struct in6_addr *addr)
{
	return (__force u32)(addr->s6_addr32[0] ^ addr->s6_addr32[1] ^ addr->s6_addr32[2] ^
			     addr->s6_addr32[3]);
}

static void frd_xdp_add_locals_of(const struct frd_xdp_port *port, const struct net_device *dev)
{
	const struct in_device *in = __in_dev_get_rtnl(dev);
	struct inet6_dev *idev = __in6_dev_get(dev);
	const struct inet6_ifaddr *ifa6;
	const struct in_ifaddr *ifa;

	if (in)
		in_dev_for_each_ifa_rtnl(ifa, in)
			frd_xdp_add_local(port, (__force u32)ifa->ifa_local);
	if (!idev)
		return;
	read_lock_bh(&idev->lock);
	list_for_each_entry(ifa6, &idev->addr_list, if_list)
		frd_xdp_add_local(port, frd_xdp_fold6(&ifa6->addr));
	read_unlock_bh(&idev->lock);
}

/* A bit stays set when its address goes. It only sends a few more frames through the stack. */
static int frd_xdp_address_event(const struct net *net, unsigned long event, u32 word)
{
	const struct frd_xdp_port *port;
	const struct frd_dev *fd;

	if (event != NETDEV_UP)
		return NOTIFY_DONE;
	rcu_read_lock();
	list_for_each_entry_rcu(fd, &frd_net(net)->running, running_node)
		list_for_each_entry_rcu(port, &fd->xdp_ports, node)
			frd_xdp_add_local(port, word);
	rcu_read_unlock();
	return NOTIFY_DONE;
}

static int frd_xdp_address4_event(struct notifier_block *block, unsigned long event, void *data)
{
	const struct in_ifaddr *ifa = data;

	return frd_xdp_address_event(dev_net(ifa->ifa_dev->dev), event,
				     (__force u32)ifa->ifa_local);
}

static int frd_xdp_address6_event(struct notifier_block *block, unsigned long event, void *data)
{
	const struct inet6_ifaddr *ifa = data;

	return frd_xdp_address_event(dev_net(ifa->idev->dev), event, frd_xdp_fold6(&ifa->addr));
}

static struct notifier_block frd_xdp_address4_notifier = {
	.notifier_call = frd_xdp_address4_event,
};

static struct notifier_block frd_xdp_address6_notifier = {
	.notifier_call = frd_xdp_address6_event,
};

int frd_xdp_register(void)
{
	int ret = register_inetaddr_notifier(&frd_xdp_address4_notifier);

	if (ret)
		return ret;
	ret = register_inet6addr_notifier(&frd_xdp_address6_notifier);
	if (ret)
		unregister_inetaddr_notifier(&frd_xdp_address4_notifier);
	return ret;
}

void frd_xdp_unregister(void)
{
	unregister_inet6addr_notifier(&frd_xdp_address6_notifier);
	unregister_inetaddr_notifier(&frd_xdp_address4_notifier);
	frd_xdp_exit();
}

/* A tag that the card has stripped is not in the frame, and a redirect loses it. */
static bool frd_strips_vlans(struct net_device *dev)
{
	struct net_device *slave;
	struct list_head *iter;

	if (!netif_is_bond_master(dev))
		return dev->features & FRD_VLAN_STRIPPING;
	netdev_for_each_lower_dev(dev, slave, iter)
		if (slave->features & FRD_VLAN_STRIPPING)
			return true;
	return false;
}

/* The lowest port that a carrier NAT has of any address of the host, or 0. */
static u32 frd_xdp_shared_port(const struct frd_pools *pools)
{
	u32 lowest = 0;

	for (u32 i = 0; i < pools->host_count; i++) {
		__be32 addr = pools->hosts[i].ipv4;
		const struct frd_pool *pool = frd_pools_first(pools, addr);

		for (; pool; pool = frd_pools_next(pools, pool))
			lowest = min_not_zero(lowest, (u32)frd_pool_ports(pools, pool, addr).first);
	}
	return lowest;
}

static void frd_xdp_activate(const struct frd_dev *fd, struct frd_xdp_port *port)
{
	const struct frd_mode *mode = frd_config(fd)->mode;
	const struct net_device *dev;

	if (!port->active) {
		memset(port->state->local, 0, sizeof(port->state->local));
		for_each_netdev(dev_net(fd->dev), dev)
			frd_xdp_add_locals_of(port, dev);
		WRITE_ONCE(port->active, true);
	}
	WRITE_ONCE(port->state->translates,
		   frd_translates(mode) | (frd_is_reversible(mode) ? FRD_XDP_FRAG_HDR : 0));
	WRITE_ONCE(port->state->shared_port, frd_xdp_shared_port(&frd_config(fd)->pools));
	/* The program reads this first, and then the rest. */
	smp_store_release(&port->state->max_len, fd->dev->mtu + FRD_XDP_OVERHEAD);
}

/* Returns when the frames that the program has already redirected have arrived. */
static void frd_xdp_deactivate(struct frd_xdp_port *port)
{
	if (!port->active)
		return;
	WRITE_ONCE(port->active, false);
	WRITE_ONCE(port->state->max_len, 0);
	synchronize_net();
}

static void frd_xdp_release(struct frd_dev *fd, struct frd_xdp_port *port)
{
	frd_xdp_deactivate(port);
	WRITE_ONCE(port->state->ifindex, 0);
	list_del_rcu(&port->node);
	/* A notifier may be writing to the map. */
	synchronize_net();
	bpf_prog_put(port->prog);
	kfree(port);
	if (list_empty(&fd->xdp_ports))
		WRITE_ONCE(fd->dev->hard_header_len, 0);
}

/* A program can redirect only within its namespace, and the underlay must be there too. */
static bool frd_xdp_wants(const struct frd_dev *fd, const struct net_device *dev)
{
	return !frd_crosses_netns(fd) &&
	       frd_ifnames_has(&frd_config(fd)->settings.xdp, dev->name) &&
	       frd_other_dev_by_name(fd->underlay, dev->name) == dev;
}

void frd_xdp_sync(struct frd_dev *fd)
{
	struct frd_xdp_port *port, *next;

	ASSERT_RTNL();
	list_for_each_entry_safe(port, next, &fd->xdp_ports, node) {
		if (!frd_xdp_wants(fd, port->dev))
			frd_xdp_release(fd, port);
		else if (fd->running && fd->dev->flags & IFF_UP && !frd_strips_vlans(port->dev))
			frd_xdp_activate(fd, port);
		else
			frd_xdp_deactivate(port);
	}
}

int frd_xdp_change_mtu(struct net_device *dev, int mtu)
{
	struct frd_dev *fd = netdev_priv(dev);
	struct frd_xdp_port *port;

	list_for_each_entry(port, &fd->xdp_ports, node)
		frd_xdp_deactivate(port);
	WRITE_ONCE(dev->mtu, mtu);
	frd_xdp_sync(fd);
	return 0;
}

/*
 * The value of the program's one map, or NULL. The verifier must have assumed nothing about the
 * value: it does so if a map is read-only, or if its BTF names a lock, a timer or a pointer. A map
 * that is offloaded to a card has no value in memory.
 */
static struct frd_xdp_state *frd_xdp_state_of(struct bpf_prog *prog)
{
	struct bpf_map *map;
	u32 key = 0;

	mutex_lock(&prog->aux->used_maps_mutex);
	map = prog->aux->used_map_cnt == 1 ? prog->aux->used_maps[0] : NULL;
	mutex_unlock(&prog->aux->used_maps_mutex);
	if (!map || map->map_type != BPF_MAP_TYPE_ARRAY || map->max_entries != 1 ||
	    map->value_size != sizeof(struct frd_xdp_state) || map->btf ||
	    map->map_flags & BPF_F_RDONLY_PROG || !map->ops->map_lookup_elem)
		return NULL;
	return map->ops->map_lookup_elem(map, &key);
}

static int frd_xdp_port_init(struct frd_xdp_port *port, struct netlink_ext_ack *extack)
{
	port->state = frd_xdp_state_of(port->prog);
	if (!port->state) {
		NL_SET_ERR_MSG(extack, "the program's map is not the one that 4rd_xdp.h describes");
		return -EINVAL;
	}
	if (!frd_xdp_is_attached(port)) {
		NL_SET_ERR_MSG(extack, "the program is not attached there in native mode");
		return -EINVAL;
	}
	return 0;
}

/* Takes over @port, in place of any other for its interface. */
static void frd_xdp_port_add(struct frd_dev *fd, struct frd_xdp_port *port)
{
	struct frd_xdp_port *old = frd_xdp_port(fd, port->dev);

	if (old)
		frd_xdp_release(fd, old);
	/* The kernel allows a redirected frame this much beyond the MTU. */
	WRITE_ONCE(fd->dev->hard_header_len, sizeof(struct frd_xdp_tag) + FRD_XDP_OVERHEAD);
	WRITE_ONCE(port->state->max_len, 0);
	WRITE_ONCE(port->state->ifindex, fd->dev->ifindex);
	list_add_tail_rcu(&port->node, &fd->xdp_ports);
	frd_xdp_sync(fd);
}

int frd_xdp_attach(struct frd_dev *fd, int ifindex, int prog_fd, struct netlink_ext_ack *extack)
{
	struct net_device *dev = __dev_get_by_index(dev_net(fd->dev), ifindex);
	struct frd_xdp_port *port;
	struct bpf_prog *prog;
	int ret = -ENOMEM;

	if (frd_crosses_netns(fd)) {
		NL_SET_ERR_MSG(extack, "xdp needs the device and its underlay in one namespace");
		return -EXDEV;
	}
	if (!dev || dev->type != ARPHRD_ETHER || !frd_xdp_wants(fd, dev)) {
		NL_SET_ERR_MSG(extack, "that is no Ethernet interface that the setting xdp names");
		return -ENODEV;
	}
	prog = bpf_prog_get_type_dev(prog_fd, BPF_PROG_TYPE_XDP, false);
	if (IS_ERR(prog)) {
		NL_SET_ERR_MSG(extack, "the file descriptor is not that of an XDP program");
		return PTR_ERR(prog);
	}

	if (!fd->route4_memo) {
		/* The release pairs with the data path's dependent reads. */
		smp_store_release(&fd->route4_memo, frd_route4_memo_new());
	}
	port = kzalloc(sizeof(*port), GFP_KERNEL_ACCOUNT);
	if (port) {
		port->dev = dev;
		port->prog = prog;
		ret = frd_xdp_port_init(port, extack);
	}
	if (ret) {
		kfree(port);
		bpf_prog_put(prog);
		return ret;
	}
	frd_xdp_port_add(fd, port);
	return 0;
}

u32 frd_xdp_active(const struct frd_dev *fd, const struct frd_config *cfg)
{
	const struct frd_ifnames *names = &cfg->settings.xdp;
	u32 active = 0;

	for (u32 i = 0; i < names->count; i++) {
		const struct frd_xdp_port *port;

		port = frd_xdp_port(fd, dev_get_by_name_rcu(fd->underlay, names->names[i]));
		if (port && READ_ONCE(port->active) && frd_xdp_is_attached(port))
			active |= BIT(i);
	}
	return active;
}

static void frd_xdp_reconfigure(struct frd_dev *fd, const struct frd_config *old)
{
	frd_xdp_sync(fd);
}

static void frd_xdp_stop(struct frd_dev *fd)
{
	struct frd_xdp_port *port, *next;

	list_for_each_entry_safe(port, next, &fd->xdp_ports, node)
		frd_xdp_release(fd, port);
}

const struct frd_feature_ops frd_xdp_ops = {
	.reconfigure	= frd_xdp_reconfigure,
	.stop		= frd_xdp_stop,
	.keep_while_down = true,
};
