// SPDX-License-Identifier: GPL-2.0
/* FRD_CMD_SESSION_ADD: restores sessions that were dumped from this or another carrier NAT. */
#include "cgn/cgn.h"
#include "cgn/session.h"
#include "control/attr_get.h"
#include "control/netlink.h"
#include "control/session.h"
#include "core/decide.h"

static const struct nla_policy frd_saved_policy[FRD_A_SESSION_MAX + 1] = {
	[FRD_A_SESSION_PROTOCOL]	= { .type = NLA_U8 },
	[FRD_A_SESSION_IPV6]		= FRD_IN6,
	[FRD_A_SESSION_PORT6]		= { .type = NLA_U16 },
	[FRD_A_SESSION_IPV4]		= { .type = NLA_U32 },
	[FRD_A_SESSION_PORT4]		= { .type = NLA_U16 },
	[FRD_A_SESSION_REMOTE]		= { .type = NLA_U32 },
	[FRD_A_SESSION_REMOTE_PORT]	= { .type = NLA_U16 },
	[FRD_A_SESSION_STATE]		= NLA_POLICY_RANGE(NLA_U32, FRD_TCP_V4_INIT, FRD_TCP_TRANS),
	[FRD_A_SESSION_EXPIRES]		= { .type = NLA_U32 },
	[FRD_A_SESSION_STATIC]		= { .type = NLA_FLAG },
	[FRD_A_SESSION_INBOUND]		= { .type = NLA_FLAG },
	[FRD_A_SESSION_INNER]		= { .type = NLA_U32 },
	[FRD_A_SESSION_UNCONFIRMED]	= { .type = NLA_FLAG },
};

#define FRD_SAVED_REQUIRED							\
	(BIT(FRD_A_SESSION_PROTOCOL) | BIT(FRD_A_SESSION_IPV6) | BIT(FRD_A_SESSION_PORT6) |	\
	 BIT(FRD_A_SESSION_IPV4) | BIT(FRD_A_SESSION_PORT4) | BIT(FRD_A_SESSION_REMOTE) |	\
	 BIT(FRD_A_SESSION_EXPIRES))

/* What is wrong with a session's attributes, or NULL. */
static const char *frd_saved_fault(struct nlattr **tb)
{
	u8 protocol;

	for (int type = 1; type <= FRD_A_SESSION_MAX; type++)
		if (FRD_SAVED_REQUIRED & BIT(type) && !tb[type])
			return "a required attribute is missing";
	protocol = nla_get_u8(tb[FRD_A_SESSION_PROTOCOL]);
	if (protocol != IPPROTO_TCP && protocol != IPPROTO_UDP && protocol != IPPROTO_ICMP)
		return "a session's protocol must be TCP, UDP or ICMP";
	if (tb[FRD_A_SESSION_REMOTE_PORT] ? protocol == IPPROTO_ICMP : protocol != IPPROTO_ICMP)
		return "a session has a remote port unless it is ICMP";
	if (tb[FRD_A_SESSION_STATE] ? protocol != IPPROTO_TCP : protocol == IPPROTO_TCP)
		return "a session has a state if and only if it is TCP";
	if (tb[FRD_A_SESSION_UNCONFIRMED] &&
	    (!tb[FRD_A_SESSION_INBOUND] || protocol != IPPROTO_TCP))
		return "only an inbound TCP session can be unconfirmed";
	if (!frd_addr6_usable(nla_data(tb[FRD_A_SESSION_IPV6])) ||
	    frd_check_routable(nla_get_in_addr(tb[FRD_A_SESSION_REMOTE])))
		return "a session's address is not routable";
	return NULL;
}

static int frd_get_saved(const struct nlattr *item, struct frd_new_session *req,
			 struct netlink_ext_ack *extack)
{
	struct frd_inside *inside = &req->tuple.inside;
	struct nlattr *tb[FRD_A_SESSION_MAX + 1];
	struct frd_tuple4 *v4 = &req->tuple.v4;
	struct frd_error err;
	int ret;

	ret = nla_parse_nested(tb, FRD_A_SESSION_MAX, item, frd_saved_policy, extack);
	if (ret)
		return ret;
	err = (struct frd_error){ .what = frd_saved_fault(tb) };
	if (err.what) {
		NL_SET_BAD_ATTR(extack, item);
		return frd_ack(-EINVAL, &err, extack);
	}

	*req = (struct frd_new_session){
		.side = tb[FRD_A_SESSION_INBOUND] ? FRD_SIDE_IPV4 : FRD_SIDE_IPV6,
		.expires = nla_get_u32(tb[FRD_A_SESSION_EXPIRES]),
		.unconfirmed = tb[FRD_A_SESSION_UNCONFIRMED],
		.mapped = true,
		.restored = true,
	};
	inside->addr = nla_get_in6_addr(tb[FRD_A_SESSION_IPV6]);
	inside->port = nla_get_u16(tb[FRD_A_SESSION_PORT6]);
	inside->protocol = nla_get_u8(tb[FRD_A_SESSION_PROTOCOL]);
	v4->outside = (struct frd_outside){
		nla_get_in_addr(tb[FRD_A_SESSION_IPV4]), nla_get_u16(tb[FRD_A_SESSION_PORT4]),
		inside->protocol,
	};
	v4->remote = nla_get_in_addr(tb[FRD_A_SESSION_REMOTE]);
	if (tb[FRD_A_SESSION_INNER])
		inside->inner = nla_get_in_addr(tb[FRD_A_SESSION_INNER]);
	if (tb[FRD_A_SESSION_REMOTE_PORT])
		v4->remote_port = nla_get_u16(tb[FRD_A_SESSION_REMOTE_PORT]);
	if (tb[FRD_A_SESSION_STATE])
		req->state = nla_get_u32(tb[FRD_A_SESSION_STATE]);
	return 0;
}

static enum frd_counter frd_restore_one(struct frd_dev *fd, struct frd_new_session *req)
{
	enum frd_counter reason = FRD_C_DROP_UNCONFIGURED;
	const struct frd_config *cfg;
	struct frd_cgn *cgn;

	local_bh_disable();
	rcu_read_lock();
	cfg = frd_config(fd);
	cgn = frd_cgn_of(fd, cfg);
	if (cgn && frd_config_is_cgn(cfg)) {
		req->is_static = frd_static_of_inside(cfg, &req->tuple.inside);
		reason = frd_session_open(cgn, cfg, req);
	}
	rcu_read_unlock();
	local_bh_enable();
	return reason;
}

/* Restores the sessions and counts each result in @results, or only checks them if that is NULL. */
static int frd_restore_list(struct frd_dev *fd, const struct nlattr *list, u32 *results,
			    struct netlink_ext_ack *extack)
{
	struct frd_new_session req;
	const struct nlattr *item;
	int left, ret;

	nla_for_each_nested(item, list, left) {
		ret = frd_get_saved(item, &req, extack);
		if (ret)
			return ret;
		if (results)
			results[frd_restore_one(fd, &req)]++;
		cond_resched();
	}
	return 0;
}

/* The reply is allocated first, so that a failure has changed nothing. Its parts always fit. */
static int frd_restore(struct frd_dev *fd, struct genl_info *info)
{
	struct sk_buff *reply = genlmsg_new(NLMSG_DEFAULT_SIZE, GFP_KERNEL);
	u32 results[__FRD_C_MAX] = {};
	struct nlattr *nest;
	void *header;

	header = reply ? frd_message_start(reply, fd, info->snd_portid, info->snd_seq, 0,
					   FRD_CMD_SESSION_ADD) : NULL;
	if (!header) {
		nlmsg_free(reply);
		return -ENOMEM;
	}
	frd_restore_list(fd, info->attrs[FRD_A_SESSIONS], results, info->extack);
	nla_put_u32(reply, FRD_A_ADDED, results[FRD_C_NONE]);
	nest = nla_nest_start(reply, FRD_A_COUNTERS);
	for (int id = 1; id < __FRD_C_MAX; id++)
		if (results[id])
			nla_put_u64_64bit(reply, id, results[id], FRD_C_NONE);
	nla_nest_end(reply, nest);
	genlmsg_end(reply, header);
	return genlmsg_reply(reply, info);
}

static int frd_check_is_cgn(const struct frd_dev *fd, struct netlink_ext_ack *extack)
{
	bool is_cgn;

	rcu_read_lock();
	is_cgn = frd_config_is_cgn(frd_config(fd));
	rcu_read_unlock();
	if (is_cgn)
		return 0;
	NL_SET_ERR_MSG(extack, FRD_NO_SESSIONS);
	return -EOPNOTSUPP;
}

int frd_cmd_session_add(struct sk_buff *skb, struct genl_info *info)
{
	struct frd_dev *fd;
	int ret;

	if (!info->attrs[FRD_A_SESSIONS]) {
		GENL_SET_ERR_MSG(info, "the sessions are missing");
		return -EINVAL;
	}
	fd = frd_device_get(genl_info_net(info), info->attrs[FRD_A_IFINDEX], info->extack);
	if (IS_ERR(fd))
		return PTR_ERR(fd);
	ret = frd_may_configure(fd, skb, info->extack) ?: frd_check_is_cgn(fd, info->extack) ?:
	      frd_check_list(info->attrs[FRD_A_SESSIONS], info->extack) ?:
	      frd_restore_list(fd, info->attrs[FRD_A_SESSIONS], NULL, info->extack);
	if (!ret) {
		frd_cgn_wait(fd);
		ret = frd_restore(fd, info);
	}
	dev_put(fd->dev);
	return ret;
}
