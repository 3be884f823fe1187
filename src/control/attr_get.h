/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_ATTR_GET_H
#define FRD_CONTROL_ATTR_GET_H

#include "control/attr_policy.h"
#include "core/config.h"

/* Parses a nest whose attributes 1 to @required must be there. */
int frd_get_nest(struct nlattr **tb, int max, int required,
		 const struct nlattr *nest, const struct nla_policy *policy,
		 struct netlink_ext_ack *extack);

/* Refuses a list that holds anything but whole items. */
int frd_check_list(const struct nlattr *list, struct netlink_ext_ack *extack);

/* Returns @ret. If it is an error, copies @err's message and setting to the extended ack. */
int frd_ack(int ret, const struct frd_error *err, struct netlink_ext_ack *extack);

/* Applies the attributes of FRD_CMD_SET to @cfg. */
int frd_get_changes(struct nlattr **attrs, struct frd_config *cfg, bool replace,
		    struct netlink_ext_ack *extack);

/* Parses a binding. With @partial, as for a dump filter, even the IPv4 address is optional. */
int frd_get_binding(const struct nlattr *attr, bool partial,
		    struct frd_binding *binding, struct netlink_ext_ack *extack);

/* Adds a list of bindings to a resolved @cfg that has no readers. */
int frd_get_bindings(const struct nlattr *list, struct frd_config *cfg,
		     struct netlink_ext_ack *extack);

#endif
