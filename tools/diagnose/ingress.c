// SPDX-License-Identifier: GPL-2.0
/* Checks of the interfaces that fastpath and xdp name. */
#include <net/if.h>

#include "checks.h"
#include "host/vlan_offload.h"

void frd_check_fastpaths(struct frd_kernel *k, const struct frd_device *dev,
			 struct frd_diagnosis *d)
{
	const struct frd_ifnames *names = &dev->cfg.settings.fastpath;
	struct frd_link link;
	u32 absent = 0;

	/* An interface in another namespace cannot be looked up. */
	for (u32 i = 0; !dev->link.underlay_elsewhere && i < names->count; i++) {
		if (frd_link_lookup(k, names->names[i], &link) != -ENODEV)
			continue;
		if (!absent++)
			frd_begin(&d->advice, "no_fastpath");
		frd_say(&d->advice, "fastpath %s does not exist\n", names->names[i]);
	}
	if (absent)
		frd_say(&d->advice, "%s uses %s when it appears", dev->link.name,
			absent > 1 ? "each" : "it");
}

/* Says why the interface @name gives the device no frames. One command cures every cause. */
static void frd_check_xdp_port(struct frd_kernel *k, const struct frd_device *dev, const char *name,
			       struct frd_diagnosis *d)
{
	struct frd_findings *list = &d->problems;
	struct frd_vec cards = {};
	struct frd_link port;
	int ret = frd_link_lookup(k, name, &port);

	if (ret == -ENODEV)
		frd_find(list, "xdp_absent", "xdp %s does not exist\nwhen it does, ", name);
	else if (ret || !(dev->link.flags & IFF_UP))
		return;
	else if (!port.has_xdp)
		frd_find(list, "xdp_not_attached", "xdp %s has no program\n", name);
	else if (port.native_xdp && !frd_vlan_offload_list(k, &port, &cards) && cards.count)
		frd_find(list, "xdp_vlan_offload", "xdp %s is idle: %s has rx-vlan-offload on\n",
			 name, ((struct frd_vlan_offload *)cards.items)->name);
	else
		frd_find(list, "xdp_not_attached",
			 "xdp %s has a program that %s does not hold\n"
			 "if that is another XDP program, remove it; then ", name, dev->link.name);
	frd_say(list, "run 4rdctl set %s xdp %s", dev->link.name, name);
	frd_vec_free(&cards);
}

void frd_check_xdp(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct frd_ifnames *names = &dev->cfg.settings.xdp;
	struct frd_findings *list = &d->problems;

	if (names->count && dev->link.underlay_elsewhere) {
		frd_find(list, "xdp_other_netns",
			 "xdp needs the device and its underlay in one namespace\nuse fastpath");
		return;
	}
	for (u32 i = 0; i < names->count; i++)
		if (!(dev->state.xdp_active >> i & 1))
			frd_check_xdp_port(k, dev, names->names[i], d);
}
