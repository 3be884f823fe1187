/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_DEVICE_H
#define FRD_DEV_DEVICE_H

#include <linux/mutex.h>
#include <linux/netdevice.h>
#include <linux/rtnetlink.h>
#include <linux/workqueue.h>

#include "core/config.h"

#define FRD_LINK_GONE (-1)

struct frd_dev;
struct frd_endpoints;
struct frd_icmp_limit;
struct frd_on_demand;
struct frd_packet;
struct frd_cgn;
struct frd_cgn_event;
struct frd_reasm;
struct frd_route4_memo;
struct frd_routes;
struct frd_stats;
struct frd_binding_stats;

/**
 * struct frd_dev_ops - the only calls from a lower layer to a higher one
 * @notify: sends a netlink event that has no attributes of its own
 * @has_mapping_listeners: whether anyone has joined the netlink group "mappings"
 * @notify_mapping: sends an event to "mappings". The caller must have bottom halves off,
 *	and hold no session table lock, since a netlink tap may transmit the message.
 * @find_session: frd_napt_peek(), where the carrier NAT is built
 *
 * None of these is called for an ordinary packet, since indirect calls are expensive.
 */
struct frd_dev_ops {
	void (*notify)(const struct frd_dev *fd, enum frd_event event);
	bool (*has_mapping_listeners)(const struct frd_dev *fd);
	void (*notify_mapping)(const struct frd_dev *fd, const struct frd_cgn_event *event,
			       u64 time);
	enum frd_counter (*find_session)(struct frd_packet *pkt, bool from_ipv6);
};

/**
 * struct frd_dev - the private part of a 4rd netdevice
 * @config: replaced whole, under both RTNL and @lock; never NULL
 * @dev: the netdevice
 * @underlay: the namespace of the IPv6 side, where the device was created
 * @stats: per-CPU counters
 * @reasm: the fragment reassembly queues
 * @routes: the route cache
 * @route4_memo: the IPv4 routes that XDP has seen; NULL until a program is attached
 * @binding_stats: each subscriber's counters, while binding-counters is on
 * @icmp_limit: the state of the ICMP error rate limits
 * @cgn: the sessions, once the device has been a carrier NAT; RTNL and RCU
 * @local_dst: while running, an IPv6 route that delivers to this host
 * @nofrag_dst: while running, an IPv4 route into the device that never fragments
 * @memcg: the cgroup charged for allocations in the data path and in work items, or NULL
 * @label_secret: the key of the flow label hash
 * @link: the ifindex of the `dev` interface, 0 for any, or FRD_LINK_GONE; RTNL
 * @path_mtu: the domain's IPv6 MTU; RTNL
 * @lock: protects the binding table, @endpoints, @generation, @running and @dead;
 *	nests inside RTNL
 * @endpoints: while running, the device's local IPv6 addresses
 * @generation: changes with the configuration, so that dumps and loads can detect a change
 * @running: between ndo_open and ndo_stop
 * @dead: after ndo_uninit
 * @holds_nat: whether the device holds a reference on its namespace's NAT hooks; RTNL
 * @derived_mtu: the device MTU that was last computed from @path_mtu; RTNL
 * @underlay_node: in the list of @underlay's devices; RTNL
 * @running_node: in the list of its own namespace's running devices; RTNL, RCU
 * @fast_hooks: the ingress hooks of the fast path; RTNL
 * @xdp_ports: the interfaces whose XDP programs feed the device; RTNL, RCU
 * @poll_work: polls the host's addresses and the link's IPv6 MTU, where they are needed
 * @addr_genid: the namespace's dev_addr_genid at which the pool's hosts were last found right
 * @expiry_work: deletes expired bindings
 * @solicited: the solicited-node multicast group that the device has joined; RTNL
 * @solicited_link: the ifindex on which @solicited was joined, or 0; RTNL
 * @on_demand: while running with on-demand, the packets that wait for an address; RTNL, RCU
 * @ops: the calls to higher layers
 * @refused_at: when the last FRD_EVENT_REFUSED was sent, in jiffies
 * @xdp_refused_by: the index of the interface that last refused a whole bulk of XDP frames
 * @xdp_refused_at: when it did so
 */
struct frd_dev {
	struct frd_config __rcu *config;
	struct net_device *dev;
	struct net *underlay;
	struct frd_stats __percpu *stats;
	struct frd_reasm *reasm;
	struct frd_routes *routes;
	struct frd_route4_memo __percpu *route4_memo;
	struct frd_binding_stats *binding_stats;
	struct frd_icmp_limit *icmp_limit;
	struct frd_cgn __rcu *cgn;
	struct dst_entry __rcu *local_dst;
	struct dst_entry __rcu *nofrag_dst;
	struct mem_cgroup *memcg;
	u64 label_secret;
	int link;
	u32 path_mtu;

	struct mutex lock ____cacheline_aligned_in_smp; /* bindings and device state */
	struct frd_endpoints *endpoints;
	u32 generation;
	bool running, dead, holds_nat;
	u32 derived_mtu;
	struct list_head underlay_node, running_node, fast_hooks, xdp_ports;
	struct delayed_work poll_work, expiry_work;
	int addr_genid;
	struct in6_addr solicited;
	int solicited_link;
	struct frd_on_demand __rcu *on_demand;
	const struct frd_dev_ops *ops;

	unsigned long refused_at ____cacheline_aligned_in_smp;
	int xdp_refused_by;
	unsigned long xdp_refused_at;
};

extern const struct device_type frd_device_type;

/* For all the module's deferred work. */
extern struct workqueue_struct *frd_workqueue;

int frd_workqueue_init(void);
void frd_workqueue_exit(void);

static inline bool frd_is_device(const struct net_device *dev)
{
	return dev->dev.type == &frd_device_type;
}

/* Looks up an interface by name, ignoring altnames and 4rd devices. Needs RTNL. */
static inline struct net_device *frd_other_dev_by_name(struct net *net,
						       const char *name)
{
	struct net_device *dev = __dev_get_by_name(net, name);

	return dev && !frd_is_device(dev) && !strcmp(dev->name, name) ? dev : NULL;
}

/* For callers that hold the RCU read lock, RTNL or the device's lock. */
static inline struct frd_config *frd_config(const struct frd_dev *fd)
{
	return rcu_dereference_check(fd->config, lockdep_rtnl_is_held() ||
				     lockdep_is_held(&fd->lock));
}

static inline bool frd_crosses_netns(const struct frd_dev *fd)
{
	return !net_eq(fd->underlay, dev_net(fd->dev));
}

#endif
