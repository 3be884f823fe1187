// SPDX-License-Identifier: GPL-2.0
/* FRD_CMD_XDP_ATTACH, by which user space hands the device an interface's XDP program. */
#include "control/xdp.h"

#include "control/netlink.h"
#include "path/xdp_port.h"

int frd_cmd_xdp_attach(struct sk_buff *skb, struct genl_info *info)
{
	struct frd_dev *fd;
	int ret;

	if (!IS_ENABLED(CONFIG_4RD_XDP)) {
		GENL_SET_ERR_MSG(info, FRD_XDP_NOT_BUILT);
		return -EOPNOTSUPP;
	}
	if (!info->attrs[FRD_A_XDP_IFINDEX] || !info->attrs[FRD_A_XDP_PROG_FD]) {
		GENL_SET_ERR_MSG(info, "the interface or the program is missing");
		return -EINVAL;
	}
	rtnl_lock();
	fd = frd_device_get_rtnl(skb, info);
	ret = PTR_ERR_OR_ZERO(fd) ?:
	      frd_xdp_attach(fd, nla_get_u32(info->attrs[FRD_A_XDP_IFINDEX]),
			     nla_get_u32(info->attrs[FRD_A_XDP_PROG_FD]), info->extack);
	rtnl_unlock();
	return ret;
}
