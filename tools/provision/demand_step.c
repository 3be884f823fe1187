// SPDX-License-Identifier: GPL-2.0
#include "demand_step.h"

int frd_demand_send_step(struct frd_kernel *k, const struct frd_link *link,
			 enum frd_demand_step step, u32 seconds)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_DEMAND, link);
	int ret;

	if (!nlh)
		return -1;
	mnl_attr_put_u32(nlh, FRD_A_STEP, step);
	if (seconds)
		mnl_attr_put_u32(nlh, FRD_A_TIMEOUT, seconds);
	ret = frd_nl_talk(&k->generic, NULL, NULL);
	return ret == -EBUSY || ret == -ENODEV ? 1 : frd_device_result(k, link, ret);
}
