// SPDX-License-Identifier: GPL-2.0
/* FRD_CMD_DEMAND, by which user space reports its progress in getting or releasing an address. */
#include "control/demand.h"

#include "ce/on_demand.h"
#include "control/attr_get.h"
#include "control/netlink.h"

int frd_cmd_demand(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *timeout = info->attrs[FRD_A_TIMEOUT], *step = info->attrs[FRD_A_STEP];
	struct frd_error err;
	struct frd_dev *fd;
	int ret;

	if (!step || (!timeout && nla_get_u32(step) != FRD_STEP_DONE)) {
		GENL_SET_ERR_MSG(info, "the step or its timeout is missing");
		return -EINVAL;
	}
	rtnl_lock();
	fd = frd_device_get_rtnl(skb, info);
	ret = PTR_ERR_OR_ZERO(fd) ?:
	      frd_ack(frd_on_demand_step(fd, nla_get_u32(step), timeout ? nla_get_u32(timeout) : 0,
					 &err), &err, info->extack);
	rtnl_unlock();
	return ret;
}
