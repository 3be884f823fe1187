// SPDX-License-Identifier: GPL-2.0
/* binding add and del. */
#include <signal.h>

#include "binding_batch.h"
#include "commands.h"
#include "host/host.h"
#include "util/lock.h"

/* Only the whole table could tell that a route is now unused, so a deletion leaves them. */
static int frd_binding_apply(struct frd_kernel *k, struct frd_device *dev, struct frd_batch *batch)
{
	struct frd_host host = {};
	int ret = 0;

	if (batch->added.bindings)
		ret = frd_batch_check(batch, &dev->link, &dev->cfg) ?:
		      frd_host_prepare_bindings(&host, k, &dev->link, &dev->cfg.settings,
						batch->added.bindings);
	return frd_host_finish(&host, ret ?: frd_batch_apply(batch, k, &dev->link));
}

static int frd_binding_run(const struct frd_call *call, struct frd_batch *batch)
{
	struct frd_device dev;
	sigset_t all, before;
	int ret;

	frd_lock();
	if (frd_device_find(call->k, call->args[0], &dev))
		return -1;
	/* A signal would leave half a batch, so it waits. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &before);
	ret = frd_binding_apply(call->k, &dev, batch);
	sigprocmask(SIG_SETMASK, &before, NULL);
	frd_device_release(&dev);
	return ret;
}

static int frd_binding_change(const struct frd_call *call, bool add)
{
	struct frd_batch batch = { .add = add };
	int ret;

	if (call->count == 2 && !strcmp(call->args[1], "-"))
		ret = frd_batch_read_input(&batch);
	else
		ret = frd_batch_read_words(&batch, call->count - 1, call->args + 1);
	if (!ret)
		ret = frd_binding_run(call, &batch);
	frd_batch_release(&batch);
	return ret;
}

int frd_cmd_binding_add(const struct frd_call *call)
{
	return frd_binding_change(call, true);
}

int frd_cmd_binding_del(const struct frd_call *call)
{
	return frd_binding_change(call, false);
}
