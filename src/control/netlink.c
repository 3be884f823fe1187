// SPDX-License-Identifier: GPL-2.0
/* The generic netlink family: its table of commands, and helpers for commands and events. */
#include "control/netlink.h"

#include "control/attr_get.h"
#include "control/binding.h"
#include "control/binding_dump.h"
#include "control/demand.h"
#include "control/dump.h"
#include "control/explain.h"
#include "control/link.h"
#include "control/load.h"
#include "control/session.h"
#include "control/xdp.h"

struct frd_dev *frd_device_get(struct net *net, const struct nlattr *ifindex,
			       struct netlink_ext_ack *extack)
{
	struct net_device *dev;

	if (!ifindex) {
		NL_SET_ERR_MSG(extack, "the device's ifindex is missing");
		return ERR_PTR(-EINVAL);
	}
	dev = dev_get_by_index(net, nla_get_u32(ifindex));
	if (!dev) {
		NL_SET_ERR_MSG(extack, "no such device");
		return ERR_PTR(-ENODEV);
	}
	if (!frd_is_device(dev)) {
		dev_put(dev);
		NL_SET_ERR_MSG(extack, "not a 4rd device");
		return ERR_PTR(-EOPNOTSUPP);
	}
	return netdev_priv(dev);
}

int frd_may_configure(const struct frd_dev *fd, const struct sk_buff *request,
		      struct netlink_ext_ack *extack)
{
	struct user_namespace *owner = fd->underlay->user_ns;

	if (request ? netlink_ns_capable(request, owner, CAP_NET_ADMIN) :
		      ns_capable(owner, CAP_NET_ADMIN))
		return 0;
	NL_SET_ERR_MSG(extack,
		       "changing this device needs CAP_NET_ADMIN in its underlay's namespace");
	return -EPERM;
}

struct frd_dev *frd_device_get_rtnl(struct sk_buff *request, struct genl_info *info)
{
	struct frd_dev *fd = frd_device_get(genl_info_net(info),
					    info->attrs[FRD_A_IFINDEX],
					    info->extack);
	int ret;

	ASSERT_RTNL();
	if (IS_ERR(fd))
		return fd;
	dev_put(fd->dev);
	ret = frd_may_configure(fd, request, info->extack);
	return ret ? ERR_PTR(ret) : fd;
}

void *frd_message_start(struct sk_buff *skb, const struct frd_dev *fd, u32 portid,
			u32 seq, int flags, enum frd_cmd cmd)
{
	void *header = genlmsg_put(skb, portid, seq, &frd_family, flags, cmd);

	if (header && (nla_put_u32(skb, FRD_A_IFINDEX, fd->dev->ifindex) ||
		       nla_put_string(skb, FRD_A_IFNAME, fd->dev->name))) {
		genlmsg_cancel(skb, header);
		return NULL;
	}
	return header;
}

#define FRD_POLICY(name) static const struct nla_policy name[FRD_A_MAX + 1]

FRD_POLICY(frd_get_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
};

FRD_POLICY(frd_set_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	FRD_CHANGES_POLICY,
	[FRD_A_EXCLUSIVE]	= { .type = NLA_FLAG },
};

FRD_POLICY(frd_list_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	[FRD_A_BINDING]		= NLA_POLICY_NESTED(frd_binding_policy),
	[FRD_A_PORT]		= { .type = NLA_U16 },
};

FRD_POLICY(frd_bind_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	[FRD_A_BINDING]		= NLA_POLICY_NESTED(frd_binding_policy),
};

FRD_POLICY(frd_begin_policy) = {
	[FRD_A_SETTINGS]	= NLA_POLICY_NESTED(frd_settings_policy),
};

FRD_POLICY(frd_add_policy) = {
	FRD_TABLES_POLICY,
	[FRD_A_BINDINGS]	= { .type = NLA_NESTED },
};

FRD_POLICY(frd_commit_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	[FRD_A_PARTS]		= { .type = NLA_U32 },
	[FRD_A_GENERATION]	= NLA_POLICY_MIN(NLA_U32, 1),
};

FRD_POLICY(frd_explain_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	[FRD_A_PACKET]		= { .type = NLA_NESTED },
};

FRD_POLICY(frd_sessions_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
#if IS_ENABLED(CONFIG_4RD_CGN)
	[FRD_A_SESSION]		= NLA_POLICY_NESTED(frd_session_policy),
#else
	[FRD_A_SESSION]		= { .type = NLA_NESTED },
#endif
};

FRD_POLICY(frd_restore_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	[FRD_A_SESSIONS]	= { .type = NLA_NESTED },
};

FRD_POLICY(frd_demand_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	[FRD_A_STEP]		= NLA_POLICY_MAX(NLA_U32, FRD_STEP_RELEASE),
	[FRD_A_TIMEOUT]		= NLA_POLICY_RANGE(NLA_U32, 1, FRD_TIMEOUT_MAX),
};

/* A command for a part that is not built stays in the family, so that its error can say why. */
#if !IS_ENABLED(CONFIG_4RD_CGN)
#define FRD_CGN_NOT_BUILT "sessions need a module that is built with CONFIG_4RD_CGN"

int frd_dump_sessions(struct sk_buff *skb, struct netlink_callback *cb)
{
	NL_SET_ERR_MSG(cb->extack, FRD_CGN_NOT_BUILT);
	return -EOPNOTSUPP;
}

int frd_cmd_session_add(struct sk_buff *skb, struct genl_info *info)
{
	GENL_SET_ERR_MSG(info, FRD_CGN_NOT_BUILT);
	return -EOPNOTSUPP;
}
#endif

#if !IS_ENABLED(CONFIG_4RD_ON_DEMAND)
int frd_cmd_demand(struct sk_buff *skb, struct genl_info *info)
{
	GENL_SET_ERR_MSG(info, "on-demand needs a module that is built with CONFIG_4RD_ON_DEMAND");
	return -EOPNOTSUPP;
}
#endif

FRD_POLICY(frd_xdp_policy) = {
	[FRD_A_IFINDEX]		= { .type = NLA_U32 },
	[FRD_A_XDP_IFINDEX]	= { .type = NLA_U32 },
	[FRD_A_XDP_PROG_FD]	= { .type = NLA_U32 },
};

#define FRD_OP(name, attrs, ...) {						\
	.cmd = FRD_CMD_##name, .flags = GENL_UNS_ADMIN_PERM,			\
	.policy = frd_##attrs##_policy, .maxattr = FRD_A_MAX, __VA_ARGS__ }

static const struct genl_ops frd_ops[] = {
	FRD_OP(GET, get, .doit = frd_cmd_get, .start = frd_dump_devices_start,
	       .dumpit = frd_dump_devices),
	FRD_OP(SET, set, .doit = frd_cmd_set),
	FRD_OP(RULE_GET, get, .dumpit = frd_dump_table),
	FRD_OP(EAM_GET, get, .dumpit = frd_dump_table),
	FRD_OP(POOL_GET, get, .dumpit = frd_dump_table),
	FRD_OP(STATIC_GET, get, .dumpit = frd_dump_table),
	FRD_OP(BINDING_GET, list, .dumpit = frd_dump_bindings, .done = frd_dump_bindings_done),
	FRD_OP(BINDING_ADD, bind, .doit = frd_cmd_binding),
	FRD_OP(BINDING_DEL, bind, .doit = frd_cmd_binding),
	FRD_OP(LOAD_BEGIN, begin, .doit = frd_cmd_load_begin),
	FRD_OP(LOAD_ADD, add, .doit = frd_cmd_load_add),
	FRD_OP(LOAD_COMMIT, commit, .doit = frd_cmd_load_commit),
	FRD_OP(EXPLAIN, explain, .doit = frd_cmd_explain),
	FRD_OP(SESSION_GET, sessions, .dumpit = frd_dump_sessions),
	FRD_OP(DEMAND, demand, .doit = frd_cmd_demand),
	FRD_OP(XDP_ATTACH, xdp, .doit = frd_cmd_xdp_attach),
	FRD_OP(SESSION_ADD, restore, .doit = frd_cmd_session_add),
};

static const struct genl_multicast_group frd_groups[] = {
	[FRD_GROUP_EVENTS] = { FRD_GENL_GROUP_EVENTS, .flags = GENL_MCAST_CAP_NET_ADMIN },
	[FRD_GROUP_MAPPINGS] = { FRD_GENL_GROUP_MAPPINGS, .flags = GENL_MCAST_CAP_NET_ADMIN },
};

struct genl_family frd_family __ro_after_init = {
	.name		= FRD_GENL_NAME,
	.version	= FRD_GENL_VERSION,
	.module		= THIS_MODULE,
	.netnsok	= true,
	.parallel_ops	= true,
	.ops		= frd_ops,
	.n_ops		= ARRAY_SIZE(frd_ops),
	.mcgrps		= frd_groups,
	.n_mcgrps	= ARRAY_SIZE(frd_groups),
};
