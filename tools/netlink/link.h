/* SPDX-License-Identifier: GPL-2.0 */
/* Network interfaces, through rtnetlink. */
#ifndef FRD_LINK_H
#define FRD_LINK_H

#include "socket.h"

#define FRD_ALTNAME_SIZE 32

/*
 * What `up` did to a device, and so what `down` must undo. It is kept in an
 * alternative name, since the alias is the operator's description.
 */
enum frd_mark {
	FRD_MARK_NONE,
	FRD_MARK_MADE,
	FRD_MARK_RAISED,	/* it was there, but down */
	FRD_MARK_FOUND,		/* it was there, and up */
	FRD_MARKS
};

/**
 * struct frd_link - an interface
 * @index: its index
 * @flags: IFF_*
 * @mtu: its MTU
 * @vrf: the index of the VRF that it is or is in, or 0
 * @table: the routing table for routes into it
 * @type: ARPHRD_*
 * @master: the index of its bond, bridge or VRF, or 0
 * @parent: the index of the interface that it is on top of, or 0
 * @native_xdp: the ID of the XDP program in its driver, or 0
 * @has_xdp: whether it has an XDP program in any mode
 * @is_4rd: whether it is one of the module's
 * @is_vlan: whether it is a VLAN
 * @is_bond: whether it is a bond
 * @is_vpn: whether it is a tun, tap or WireGuard interface
 * @underlay_elsewhere: its tunnel packets are in another namespace
 * @mark: whether `up` manages it
 * @name: its name
 * @mark_name: the alternative name that holds @mark
 */
struct frd_link {
	u32 index, flags, mtu, vrf, table, type, master, parent, native_xdp;
	bool has_xdp, is_4rd, is_vlan, is_bond, is_vpn, underlay_elsewhere;
	enum frd_mark mark;
	char name[FRD_IFNAME_SIZE];
	char mark_name[FRD_ALTNAME_SIZE];
};

/* Fills @data, a struct frd_link, from RTM_NEWLINK or RTM_DELLINK. */
int frd_link_read(const struct nlmsghdr *nlh, void *data);

/* Returns -ENODEV, without printing, if there is none. */
int frd_link_lookup(struct frd_kernel *k, const char *name, struct frd_link *link);

/* The same by index, where 0 is none. */
int frd_link_get(struct frd_kernel *k, u32 index, struct frd_link *link);

/* By name, but anything other than a 4rd device is a failure. */
int frd_link_find(struct frd_kernel *k, const char *name, struct frd_link *link);

/* Fills @links with struct frd_link: every interface, or the 4rd devices. */
int frd_link_list(struct frd_kernel *k, bool only_4rd, struct frd_vec *links);

int frd_link_create(struct frd_kernel *k, const char *name, struct frd_link *link);
int frd_link_delete(struct frd_kernel *k, const struct frd_link *link);
int frd_link_set_up(struct frd_kernel *k, struct frd_link *link, bool up);

/* Gives a mark to a link that has none, or takes it off with FRD_MARK_NONE. */
int frd_link_set_mark(struct frd_kernel *k, struct frd_link *link, enum frd_mark mark);

#endif
