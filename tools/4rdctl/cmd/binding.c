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

/* 1 if some route or address may be there for one binding's sake, 0 if not, or -1. */
static int frd_bindings_shape_host(struct frd_kernel *k, const struct frd_device *dev)
{
	const struct frd_settings *s = &dev->cfg.settings;
	struct frd_addresses addresses;
	int ret;

	if (!dev->link.mark || !dev->state.bindings)
		return 0;
	if (!frd_given(s, FRD_A_SET_ROUTE))
		return 1;
	ret = frd_addresses_survey(&addresses, k, &dev->link) ?:
	      frd_addresses_other_than(&addresses, &s->br);
	frd_addresses_release(&addresses);
	return ret;
}

/* Only the whole table tells whether this is the last user of its addresses. */
static int frd_prepare_without(struct frd_host *host, struct frd_kernel *k,
			       struct frd_device *dev, struct frd_binding binding)
{
	struct frd_error err;

	if (frd_device_get_bindings(k, dev))
		return -1;
	if (frd_config_resolve(&dev->cfg, &err) ||
	    (dev->cfg.bindings && frd_bindings_del(dev->cfg.bindings, &binding, &err)))
		return frd_refuse(dev, &err);
	return frd_host_prepare(host, k, &dev->link, &dev->cfg);
}

static int frd_binding_del(struct frd_kernel *k, struct frd_device *dev,
			   struct frd_binding *binding)
{
	int ret = frd_bindings_shape_host(k, dev);
	struct frd_host host = {};

	if (ret > 0)
		ret = frd_prepare_without(&host, k, dev, *binding);
	if (!ret)
		ret = frd_device_bind(k, &dev->link, FRD_CMD_BINDING_DEL, binding);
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
	ret = add ? frd_binding_add(call->k, &dev, &binding) :
		    frd_binding_del(call->k, &dev, &binding);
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
