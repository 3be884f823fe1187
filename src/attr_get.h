/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_ATTR_GET_H
#define FRD_ATTR_GET_H

#include <net/netlink.h>

#include "core/config.h"

extern const struct nla_policy frd_policy[FRD_A_MAX + 1];

/* Passes on @ret, and on failure the core's sentence as the extended ack. */
static inline int frd_ack(int ret, const struct frd_error *err,
			  struct netlink_ext_ack *extack)
{
	if (ret && extack)
		extack->_msg = err->what;
	return ret;
}

/* Applies RESET, SETTINGS, RULES_DEL and RULES to @cfg. */
int frd_get_changes(struct nlattr **attrs, struct frd_config *cfg, bool replace,
		    struct netlink_ext_ack *extack);

int frd_get_binding(const struct nlattr *attr, struct frd_binding *binding,
		    struct netlink_ext_ack *extack);

/* Adds a list of bindings to a resolved @cfg that has no readers. */
int frd_get_bindings(const struct nlattr *list, struct frd_config *cfg,
		     struct netlink_ext_ack *extack);

#endif
