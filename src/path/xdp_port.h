/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_XDP_PORT_H
#define FRD_PATH_XDP_PORT_H

#include <uapi/4rd_xdp.h>

#include "dev/feature.h"

/**
 * struct frd_xdp_port - an interface whose XDP program feeds a device
 * @node: in the device's @xdp_ports
 * @dev: the card or bond
 * @prog: a reference to the program, which keeps its map
 * @state: the value in that map. User space can write it too, so it is never read.
 * @active: whether the program has been told to redirect frames
 */
struct frd_xdp_port {
	struct list_head node;
	struct net_device *dev;
	struct bpf_prog *prog;
	struct frd_xdp_state *state;
	bool active;
};

/* Keeps the programs of the interfaces that `xdp` names, whether or not the device is up. */
extern const struct frd_feature_ops frd_xdp_ops;

/* Needs RCU or RTNL. */
static inline struct frd_xdp_port *frd_xdp_port(const struct frd_dev *fd,
						const struct net_device *dev)
{
	struct frd_xdp_port *port;

	list_for_each_entry_rcu(port, &fd->xdp_ports, node, lockdep_rtnl_is_held())
		if (port->dev == dev)
			return port;
	return NULL;
}

/* User space can detach the program, and the kernel tells nobody. */
static inline bool frd_xdp_is_attached(const struct frd_xdp_port *port)
{
	return READ_ONCE(port->dev->xdp_state[XDP_MODE_DRV].prog) == port->prog;
}

/* FRD_CMD_XDP_ATTACH. Needs RTNL. */
int frd_xdp_attach(struct frd_dev *fd, int ifindex, int prog_fd, struct netlink_ext_ack *extack);

/* FRD_A_STATE_XDP_ACTIVE. Needs RCU. */
u32 frd_xdp_active(const struct frd_dev *fd, const struct frd_config *cfg);

/* The ndo_change_mtu. A frame on its way must not be too long for the device when it arrives. */
int frd_xdp_change_mtu(struct net_device *dev, int mtu);

#if IS_ENABLED(CONFIG_4RD_XDP)
/* Brings the programs up to date with the device and with its interfaces. Needs RTNL. */
void frd_xdp_sync(struct frd_dev *fd);

int frd_xdp_register(void);
void frd_xdp_unregister(void);
#else
static inline void frd_xdp_sync(struct frd_dev *fd) {}
static inline int frd_xdp_register(void) { return 0; }
static inline void frd_xdp_unregister(void) {}
#endif

#endif
