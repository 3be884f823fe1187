// SPDX-License-Identifier: GPL-2.0
#include "xdp.h"

#include <net/if_arp.h>
#include <unistd.h>

#include "bpf/program.h"
#include "util/relay.h"
#include "vlan_offload.h"

static void frd_xdp_swap_close(const struct frd_xdp_swap *swap)
{
	if (swap->from >= 0)
		close(swap->from);
	if (swap->to >= 0)
		close(swap->to);
}

static int frd_xdp_fail(const struct frd_link *port, const char *what, int err)
{
	return frd_complain("xdp %s: %s: %s", port->name, what,
			    err == -EPERM ? "permission denied; this needs root, or CAP_SYS_ADMIN" :
					    strerror(-err));
}

/* Frames reach XDP before their VLAN is known, so the program belongs on the card. */
static int frd_xdp_refuse_vlan(struct frd_kernel *k, const struct frd_link *port)
{
	struct frd_link parent = *port;

	while (parent.is_vlan)
		if (parent.underlay_elsewhere || frd_link_get(k, parent.parent, &parent))
			return frd_complain("xdp %s: a VLAN has no native XDP; use fastpath %s",
					    port->name, port->name);
	return frd_complain("xdp %s: a VLAN has no native XDP; use xdp %s, which covers its VLANs",
			    port->name, parent.name);
}

static int frd_xdp_refuse_attach(const struct frd_link *port, int err, const char *reason)
{
	if (err == -EOPNOTSUPP)
		return frd_complain("xdp %s: it has no native XDP (%s); use fastpath %s",
				    port->name, *reason ? reason : strerror(-err), port->name);
	if (!*reason)
		return frd_xdp_fail(port, "cannot attach the program", err);
	return frd_complain("xdp %s: cannot attach the program: %s", port->name, reason);
}

static int frd_xdp_refuse_holder(struct frd_kernel *k, const struct frd_link *port, u32 holder)
{
	struct frd_link other;

	return frd_complain("xdp %s: %s already uses it; one device at most can", port->name,
			    frd_link_get(k, holder, &other) ? "another device" : other.name);
}

/* Opens the program that @swap may replace. Returns 1 if the device already has that one. */
static int frd_xdp_examine(const struct frd_xdp *xdp, struct frd_xdp_swap *swap)
{
	const struct frd_link *port = &swap->link;
	u32 holder = 0;

	if (!port->has_xdp)
		return 0;
	swap->from = port->native_xdp ? frd_program_open(port->native_xdp, &holder) : -EEXIST;
	if (swap->from == -EEXIST)
		return frd_complain("xdp %s: another XDP program is attached there; "
				    "remove it, or use fastpath %s", port->name, port->name);
	if (swap->from < 0)
		return frd_xdp_fail(port, "cannot examine the program that is there", swap->from);
	if (holder && holder != xdp->link->index)
		return frd_xdp_refuse_holder(xdp->k, port, holder);
	return !!holder;
}

static int frd_xdp_load_and_attach(struct frd_xdp *xdp, struct frd_xdp_swap *swap)
{
	struct frd_message reason;
	int ret;

	swap->to = frd_program_load();
	if (swap->to < 0)
		return frd_xdp_fail(&swap->link, "cannot load the program", swap->to);
	if (frd_vec_add(&xdp->attached, swap))
		return frd_complain("out of memory");
	ret = frd_program_replace(swap->link.index, swap->from, swap->to, &reason);
	if (!ret)
		return 0;
	xdp->attached.count--;
	return frd_xdp_refuse_attach(&swap->link, ret, reason.s);
}

static int frd_xdp_keep_tags(struct frd_xdp *xdp, const struct frd_link *port)
{
	const struct frd_vlan_offload *cards;
	size_t first = xdp->cards.count;

	if (frd_vlan_offload_list(xdp->k, port, &xdp->cards))
		return -1;
	cards = xdp->cards.items;
	for (size_t i = first; i < xdp->cards.count; i++) {
		int ret = frd_vlan_offload_set(&cards[i], false);

		if (ret)
			return frd_complain("xdp %s: cannot turn rx-vlan-offload off on %s: %s; "
					    "use fastpath %s",
					    port->name, cards[i].name, strerror(-ret), port->name);
	}
	return 0;
}

static int frd_xdp_add(struct frd_xdp *xdp, const char *name)
{
	struct frd_xdp_swap swap = { .from = -1, .to = -1 };
	int ret = frd_link_lookup(xdp->k, name, &swap.link);
	const struct frd_link *port = &swap.link;

	if (ret)
		return ret == -ENODEV ? 0 : ret;
	/* The module refuses these, and its refusal has the line of the file. */
	if (port->is_4rd || strcmp(port->name, name))
		return 0;
	if (port->is_vlan)
		return frd_xdp_refuse_vlan(xdp->k, port);
	if (port->type != ARPHRD_ETHER)
		return frd_complain("xdp %s: not an Ethernet interface; use fastpath %s", name,
				    name);
	ret = frd_xdp_examine(xdp, &swap) ?: frd_xdp_load_and_attach(xdp, &swap);
	if (ret)
		frd_xdp_swap_close(&swap);
	return ret < 0 ? ret : frd_xdp_keep_tags(xdp, port);
}

/* Notes @port's program for removal, if it is the device's or a copy that no device has. */
static int frd_xdp_drop(struct frd_xdp *xdp, const struct frd_link *port)
{
	struct frd_xdp_swap swap = { .link = *port, .to = -1 };
	u32 holder = 0;
	int ret = 0;

	if (!port->native_xdp)
		return 0;
	swap.from = frd_program_open(port->native_xdp, &holder);
	if (swap.from < 0)
		return swap.from == -EEXIST ? 0 : swap.from;
	if (!holder || holder == xdp->link->index) {
		ret = frd_vec_add(&xdp->dropped, &swap) ? -ENOMEM : 0;
		if (!ret)
			return 0;
	}
	frd_xdp_swap_close(&swap);
	return ret;
}

/* A program that stays passes every frame, so that is no reason to refuse a change. */
static void frd_xdp_warn_stays(const struct frd_link *port, int err)
{
	frd_warn("cannot remove the XDP program from %s: %s; try ip link set dev %s xdp off",
		 port->name, frd_program_is_built() ? strerror(-err) :
						      "this 4rdctl was built without BPF",
		 port->name);
}

static bool frd_xdp_is_active(const struct frd_device *dev, const char *name)
{
	const struct frd_ifnames *names = &dev->cfg.settings.xdp;

	for (u32 i = 0; i < names->count; i++)
		if (!strcmp(names->names[i], name))
			return dev->state.xdp_active >> i & 1;
	return false;
}

int frd_xdp_prepare(struct frd_xdp *xdp, struct frd_kernel *k, const struct frd_link *link,
		    const struct frd_ifnames *names)
{
	static const struct frd_ifnames none;
	const struct frd_ifnames *old;
	struct frd_device dev;
	struct frd_link port;
	int ret;

	*xdp = (struct frd_xdp){ .k = k, .link = link };
	names = names ?: &none;
	if (!FRD_WITH_RELAY)
		return names->count ? frd_complain("%s: xdp " FRD_LEFT_OUT, link->name) : 0;
	if (names->count && !frd_program_is_built())
		return frd_complain("%s: xdp cannot be attached by a 4rdctl built without BPF; %s",
				    link->name,
				    "use fastpath, or make WITH_BPF=y with clang and libbpf");
	if (names->count && link->underlay_elsewhere)
		return frd_complain("%s: xdp needs the device and its underlay in one namespace; "
				    "use fastpath", link->name);
	ret = frd_device_get(k, link, &dev);
	if (ret)
		return ret == -ENODEV ? frd_device_result(k, link, ret) : ret;

	/* What is active needs no look at its program, and so no CAP_SYS_ADMIN. */
	for (u32 i = 0; i < names->count; i++)
		if (!frd_xdp_is_active(&dev, names->names[i]) && frd_xdp_add(xdp, names->names[i]))
			return -1;
	old = &dev.cfg.settings.xdp;
	for (u32 i = 0; i < old->count; i++) {
		if (frd_ifnames_has(names, old->names[i]) ||
		    frd_link_lookup(k, old->names[i], &port))
			continue;
		ret = frd_xdp_drop(xdp, &port);
		if (ret)
			frd_xdp_warn_stays(&port, ret);
	}
	return 0;
}

static int frd_xdp_hand_over(struct frd_xdp *xdp)
{
	const struct frd_xdp_swap *swaps = xdp->attached.items;
	struct frd_kernel *k = xdp->k;

	for (size_t i = 0; i < xdp->attached.count; i++) {
		struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_XDP_ATTACH, xdp->link);
		int ret;

		if (!nlh)
			return -1;
		mnl_attr_put_u32(nlh, FRD_A_XDP_IFINDEX, swaps[i].link.index);
		mnl_attr_put_u32(nlh, FRD_A_XDP_PROG_FD, swaps[i].to);
		ret = frd_nl_talk(&k->generic, NULL, NULL);
		if (ret)
			return frd_nl_fail(&k->generic, ret,
					   "%s took the configuration, but not the program on %s",
					   xdp->link->name, swaps[i].link.name);
	}
	return 0;
}

/* Gives each interface the program @to, or with @undo gives it back @from. */
static void frd_xdp_swap_all(const struct frd_vec *list, bool undo)
{
	const struct frd_xdp_swap *swap = list->items;
	struct frd_message reason;

	for (size_t i = 0; i < list->count; i++, swap++) {
		int ret = frd_program_replace(swap->link.index, undo ? swap->to : swap->from,
					      undo ? swap->from : swap->to, &reason);

		if (ret && ret != -ENODEV)
			frd_xdp_warn_stays(&swap->link, ret);
	}
}

static void frd_xdp_swaps_free(struct frd_vec *list)
{
	for (size_t i = 0; i < list->count; i++)
		frd_xdp_swap_close((struct frd_xdp_swap *)list->items + i);
	frd_vec_free(list);
}

int frd_xdp_finish(struct frd_xdp *xdp, int result)
{
	const struct frd_vlan_offload *cards = xdp->cards.items;

	if (!FRD_WITH_RELAY)
		return result;
	if (!result) {
		frd_xdp_swap_all(&xdp->dropped, false);
		result = frd_xdp_hand_over(xdp);
	}
	if (result)
		frd_xdp_swap_all(&xdp->attached, true);
	for (size_t i = 0; i < xdp->cards.count; i++) {
		if (result)
			frd_vlan_offload_set(&cards[i], true);
		else
			frd_complain("turned rx-vlan-offload off on %s, so that XDP sees VLAN tags",
				     cards[i].name);
	}
	frd_xdp_swaps_free(&xdp->attached);
	frd_xdp_swaps_free(&xdp->dropped);
	frd_vec_free(&xdp->cards);
	return result;
}

void frd_xdp_remove_orphans(struct frd_kernel *k)
{
	static const struct frd_link none;
	struct frd_xdp xdp = { .k = k, .link = &none };
	struct frd_vec links = {};
	int ret;

	if (!FRD_WITH_RELAY)
		return;
	ret = frd_link_list(k, false, &links);
	/* A program that cannot be examined is most likely somebody else's. */
	for (size_t i = 0; i < links.count && !ret; i++)
		frd_xdp_drop(&xdp, (struct frd_link *)links.items + i);
	frd_xdp_finish(&xdp, ret);
	frd_vec_free(&links);
}
