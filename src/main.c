// SPDX-License-Identifier: GPL-2.0
/* IPv4 service over IPv6-only networks: by tunnel or by translation. */
#include <linux/module.h>
#include <net/ipv6.h>
#include <net/rtnetlink.h>

#include "control/link.h"
#include "control/load.h"
#include "control/netlink.h"
#include "control/notifier.h"
#include "dev/netns.h"
#include "tunnel/decap.h"

static int __init frd_init(void)
{
	int ret;

	if (!ipv6_mod_enabled())
		return -EAFNOSUPPORT;

	ret = frd_workqueue_init();
	if (ret)
		return ret;
	ret = frd_netns_register();
	if (ret)
		goto undo_workqueue;
	ret = frd_notifiers_register();
	if (ret)
		goto undo_netns;
	ret = frd_load_register();
	if (ret)
		goto undo_notifiers;
	ret = frd_tunnel_register();
	if (ret)
		goto undo_load;
	ret = genl_register_family(&frd_family);
	if (ret)
		goto undo_tunnel;
	ret = rtnl_link_register(&frd_link_ops);
	if (ret)
		goto undo_family;
	return 0;

undo_family:
	genl_unregister_family(&frd_family);
undo_tunnel:
	frd_tunnel_unregister();
undo_load:
	frd_load_unregister();
undo_notifiers:
	frd_notifiers_unregister();
undo_netns:
	frd_netns_unregister();
undo_workqueue:
	frd_workqueue_exit();
	return ret;
}

static void __exit frd_exit(void)
{
	rtnl_link_unregister(&frd_link_ops);
	genl_unregister_family(&frd_family);
	frd_tunnel_unregister();
	frd_load_unregister();
	frd_notifiers_unregister();
	frd_netns_unregister();
	frd_workqueue_exit();
}

module_init(frd_init);
module_exit(frd_exit);

MODULE_DESCRIPTION("IPv4 over IPv6: 4rd, lw4o6, MAP-E, DS-Lite, MAP-T, 464XLAT and SIIT");
MODULE_LICENSE("GPL");
MODULE_ALIAS_RTNL_LINK(FRD_LINK_KIND);
MODULE_ALIAS_GENL_FAMILY(FRD_GENL_NAME);
