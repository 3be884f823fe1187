// SPDX-License-Identifier: GPL-2.0
/* The device type and the workqueue, which all 4rd devices share. */
#include "dev/device.h"

const struct device_type frd_device_type = {
	.name = FRD_LINK_KIND,
};

struct workqueue_struct *frd_workqueue;

int frd_workqueue_init(void)
{
	frd_workqueue = alloc_workqueue("4rd", WQ_UNBOUND, 0);
	return frd_workqueue ? 0 : -ENOMEM;
}

void frd_workqueue_exit(void)
{
	/* RCU callbacks queue the work that frees configurations. */
	rcu_barrier();
	destroy_workqueue(frd_workqueue);
}
