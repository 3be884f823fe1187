// SPDX-License-Identifier: GPL-2.0
/* Changes to one binding. */
#include "commands.h"
#include "host.h"
#include "lock.h"

static int frd_read_binding(const struct frd_call *call, struct frd_binding *binding,
			    bool partial)
{
	struct frd_words words;
	struct frd_error err;
	int ret;

	frd_words_init(&words, call->count - 1, call->args + 1);
	frd_words_accept(&words, "binding");
	ret = frd_parse_binding(&words, binding, partial) ?:
	      frd_parse_end(&words, FRD_STATEMENT_BINDING);
	if (!ret && (partial ? frd_portset_check(&binding->ports, &err) :
			       frd_binding_check(binding, &err)))
		ret = frd_words_fail_with(&words, &err);
	return ret ? frd_complain("%s", words.message) : 0;
}

static int frd_refuse(const struct frd_device *dev, const struct frd_error *err)
{
	return frd_complain("%s: %s%s%s", dev->link.name, err->what, *err->fits ? "; " : "",
			    err->fits);
}

static int frd_binding_add(struct frd_kernel *k, struct frd_device *dev,
			   struct frd_binding *binding)
{
	struct frd_host host = {};
	struct frd_error err;
	int ret;

	if (frd_config_resolve(&dev->cfg, &err) || frd_config_admits(&dev->cfg, binding, &err))
		return frd_refuse(dev, &err);
	ret = frd_host_prepare_binding(&host, k, &dev->link, &dev->cfg.settings, binding) ?:
	      frd_device_bind(k, &dev->link, FRD_CMD_BINDING_ADD, binding);
	return frd_host_finish(&host, ret);
}

static int frd_binding_change(const struct frd_call *call, bool add)
{
	struct frd_binding binding;
	struct frd_device dev;
	int ret;

	if (frd_read_binding(call, &binding, !add))
		return -1;
	frd_lock();
	if (frd_device_find(call->k, call->args[0], &dev))
		return -1;
	/* Only the whole table could tell that a route is now unused, so routes stay. */
	ret = add ? frd_binding_add(call->k, &dev, &binding) :
		    frd_device_bind(call->k, &dev.link, FRD_CMD_BINDING_DEL, &binding);
	frd_device_release(&dev);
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
