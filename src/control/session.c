// SPDX-License-Identifier: GPL-2.0
/* A carrier NAT's state as netlink shows it: counts, the dump of sessions, and events. */
#include "control/session.h"

#include <linux/sched/signal.h>

#include "cgn/syn.h"
#include "control/attr_policy.h"
#include "control/dump.h"
#include "control/netlink.h"
#include "dev/stats.h"

/* Upper bounds on the netlink size of one session and of one mapping event. */
#define FRD_SESSION_SIZE	108
#define FRD_MAPPING_EVENT_SIZE	160

/* The attributes by which a dump can be filtered. */
const struct nla_policy frd_session_policy[FRD_A_SESSION_MAX + 1] = {
	[FRD_A_SESSION_PROTOCOL]	= { .type = NLA_U8 },
	[FRD_A_SESSION_IPV6]		= FRD_IN6,
	[FRD_A_SESSION_IPV6_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),
	[FRD_A_SESSION_PORT6]		= { .type = NLA_U16 },
	[FRD_A_SESSION_IPV4]		= { .type = NLA_U32 },
	[FRD_A_SESSION_PORT4]		= { .type = NLA_U16 },
	[FRD_A_SESSION_REMOTE]		= { .type = NLA_U32 },
	[FRD_A_SESSION_REMOTE_PORT]	= { .type = NLA_U16 },
	[FRD_A_SESSION_INNER]		= { .type = NLA_U32 },
};

/* The state for filling one message of a dump. @match holds the filter's attributes. */
struct frd_session_dump {
	struct sk_buff *skb;
	const struct frd_settings *settings;
	struct nlattr *match[FRD_A_SESSION_MAX + 1];
};

bool frd_put_cgn_state(struct sk_buff *skb, const struct frd_dev *fd, const struct frd_config *cfg)
{
	const struct frd_cgn *cgn = rcu_dereference(fd->cgn);

	return cgn && frd_config_is_cgn(cfg) &&
	       (nla_put_u32(skb, FRD_A_STATE_SESSIONS, atomic_read(&cgn->sessions)) ||
		nla_put_u32(skb, FRD_A_STATE_MAPPINGS, atomic_read(&cgn->mappings)) ||
		nla_put_u32(skb, FRD_A_STATE_SUBSCRIBERS, atomic_read(&cgn->subscribers)) ||
		nla_put_u32(skb, FRD_A_STATE_HELD_SYNS, frd_syns_count(cgn)) ||
		nla_put_u32(skb, FRD_A_STATE_HELD_PORTS, atomic_read(&cgn->held)) ||
		nla_put_u32(skb, FRD_A_STATE_BLOCKS, atomic_read(&cgn->blocks)) ||
		(cfg->pools.host_count &&
		 nla_put_in_addr(skb, FRD_A_STATE_POOL_HOST, cfg->pools.hosts[0].ipv4)));
}

static bool frd_put_mapping(struct sk_buff *skb, const struct frd_inside *inside,
			    const struct frd_outside *outside)
{
	return nla_put_u8(skb, FRD_A_SESSION_PROTOCOL, inside->protocol) ||
	       nla_put_in6_addr(skb, FRD_A_SESSION_IPV6, &inside->addr) ||
	       nla_put_u16(skb, FRD_A_SESSION_PORT6, inside->port) ||
	       nla_put_in_addr(skb, FRD_A_SESSION_IPV4, outside->addr) ||
	       nla_put_u16(skb, FRD_A_SESSION_PORT4, outside->port) ||
	       (inside->inner && nla_put_in_addr(skb, FRD_A_SESSION_INNER, inside->inner));
}

static bool frd_put_event(struct sk_buff *skb, const struct frd_cgn_event *event)
{
	if (event->type == FRD_EVENT_MAPPING_ADD || event->type == FRD_EVENT_MAPPING_DEL)
		return frd_put_mapping(skb, &event->inside, &event->outside);
	return nla_put_in6_addr(skb, FRD_A_SESSION_IPV6, &event->inside.addr) ||
	       nla_put_u8(skb, FRD_A_SESSION_IPV6_LEN, event->prefix_len) ||
	       nla_put_in_addr(skb, FRD_A_SESSION_IPV4, event->outside.addr) ||
	       nla_put_u16(skb, FRD_A_SESSION_PORT4, event->outside.port) ||
	       nla_put_u16(skb, FRD_A_SESSION_PORT4_LAST, event->last_port);
}

static bool frd_port_matches(const struct nlattr *match, u16 port)
{
	return !match || nla_get_u16(match) == port;
}

static bool frd_addr4_matches(const struct nlattr *match, __be32 addr)
{
	return !match || nla_get_in_addr(match) == addr;
}

static bool frd_session_matches(struct nlattr * const *match, const struct frd_session *session)
{
	const struct nlattr *protocol = match[FRD_A_SESSION_PROTOCOL];
	const struct nlattr *ipv6 = match[FRD_A_SESSION_IPV6], *len = match[FRD_A_SESSION_IPV6_LEN];
	const struct frd_inside *inside = &session->mapping->inside;
	const struct frd_tuple4 *tuple = &session->tuple;

	return (!protocol || nla_get_u8(protocol) == inside->protocol) &&
	       (!ipv6 || frd_prefix6_has(nla_data(ipv6), len ? nla_get_u8(len) : 128,
					 &inside->addr)) &&
	       frd_addr4_matches(match[FRD_A_SESSION_INNER], inside->inner) &&
	       frd_port_matches(match[FRD_A_SESSION_PORT6], inside->port) &&
	       frd_addr4_matches(match[FRD_A_SESSION_IPV4], tuple->outside.addr) &&
	       frd_port_matches(match[FRD_A_SESSION_PORT4], tuple->outside.port) &&
	       frd_addr4_matches(match[FRD_A_SESSION_REMOTE], tuple->remote) &&
	       frd_port_matches(match[FRD_A_SESSION_REMOTE_PORT], tuple->remote_port);
}

/* The caller has checked that a whole batch fits, so no nla_put() here can fail. */
static void frd_put_session(struct frd_session *session, void *data)
{
	const struct frd_session_dump *dump = data;
	u8 protocol = session->tuple.outside.protocol;
	u32 state = READ_ONCE(session->state);
	struct sk_buff *skb = dump->skb;
	struct nlattr *nest;

	if (session->mapping->held || !frd_session_matches(dump->match, session))
		return;
	nest = nla_nest_start(skb, FRD_A_LIST_ITEM);
	frd_put_mapping(skb, &session->mapping->inside, &session->tuple.outside);
	nla_put_in_addr(skb, FRD_A_SESSION_REMOTE, session->tuple.remote);
	if (protocol != IPPROTO_ICMP)
		nla_put_u16(skb, FRD_A_SESSION_REMOTE_PORT, session->tuple.remote_port);
	if (protocol == IPPROTO_TCP)
		nla_put_u32(skb, FRD_A_SESSION_STATE, frd_tcp_state_of(state));
	nla_put_u32(skb, FRD_A_SESSION_EXPIRES,
		    max(frd_session_expires_in(session, state, dump->settings), 0) / HZ);
	if (session->mapping->kind == FRD_MAPPING_STATIC)
		nla_put_flag(skb, FRD_A_SESSION_STATIC);
	if (state & FRD_SESSION_INBOUND)
		nla_put_flag(skb, FRD_A_SESSION_INBOUND);
	if (state & FRD_SESSION_UNCONFIRMED)
		nla_put_flag(skb, FRD_A_SESSION_UNCONFIRMED);
	nla_nest_end(skb, nest);
}

/* Returns false if the device is not a carrier NAT, which can change during a dump. */
static bool frd_put_session_batch(struct frd_session_dump *dump, const struct frd_dev *fd,
				  struct frd_cursor *cursor)
{
	const struct frd_config *cfg;
	struct frd_cgn *cgn;

	rcu_read_lock();
	cfg = frd_config(fd);
	cgn = frd_config_is_cgn(cfg) ? rcu_dereference(fd->cgn) : NULL;
	dump->settings = &cfg->settings;
	if (cgn)
		frd_sessions_walk(cgn, cursor, frd_put_session, dump);
	rcu_read_unlock();
	return cgn;
}

int frd_dump_sessions(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct nlattr *filter = nlmsg_find_attr(cb->nlh, GENL_HDRLEN, FRD_A_SESSION);
	struct frd_cursor *cursor = (struct frd_cursor *)cb->ctx;
	struct frd_session_dump dump = { .skb = skb };
	struct nlattr *list;
	struct frd_dev *fd;
	void *header;
	int ret = 0;

	BUILD_BUG_ON(sizeof(*cursor) > sizeof(cb->ctx));
	if (filter)
		ret = nla_parse_nested(dump.match, FRD_A_SESSION_MAX, filter, frd_session_policy,
				       cb->extack);
	if (ret)
		return ret;
	fd = frd_dump_device(cb);
	if (IS_ERR(fd))
		return PTR_ERR(fd);
	list = frd_dump_begin(skb, cb, fd, FRD_A_SESSIONS, &header);
	/* Fail if no batch fits, since an empty list would end the dump. */
	if (!frd_list_has_room(skb, FRD_WALK_BATCH * FRD_SESSION_SIZE))
		list = NULL;

	while (list && !ret && cursor->shard < FRD_SHARDS &&
	       frd_list_has_room(skb, FRD_WALK_BATCH * FRD_SESSION_SIZE)) {
		if (!frd_put_session_batch(&dump, fd, cursor)) {
			NL_SET_ERR_MSG(cb->extack, FRD_NO_SESSIONS);
			ret = -EOPNOTSUPP;
		}
		/* With a filter, one call may walk millions of sessions. */
		if (fatal_signal_pending(current))
			ret = -EINTR;
		cond_resched();
	}
	dev_put(fd->dev);
	if (ret)
		genlmsg_cancel(skb, header);
	return ret ?: frd_dump_end(skb, cb, header, list);
}

bool frd_has_mapping_listeners(const struct frd_dev *fd)
{
	return genl_has_listeners(&frd_family, dev_net(fd->dev), FRD_GROUP_MAPPINGS);
}

void frd_notify_mapping(const struct frd_dev *fd, const struct frd_cgn_event *event, u64 time)
{
	struct sk_buff *skb = genlmsg_new(FRD_MAPPING_EVENT_SIZE, GFP_ATOMIC | __GFP_NOWARN);
	struct net *net = dev_net(fd->dev);
	struct nlattr *nest = NULL;
	void *header;

	header = skb ? frd_message_start(skb, fd, 0, 0, 0, FRD_CMD_EVENT) : NULL;
	if (header && !nla_put_u32(skb, FRD_A_EVENT, event->type) &&
	    !nla_put_u64_64bit(skb, FRD_A_TIME, time, FRD_A_PAD))
		nest = nla_nest_start(skb, FRD_A_SESSION);
	if (!nest || frd_put_event(skb, event)) {
		nlmsg_free(skb);
		genl_set_err(&frd_family, net, 0, FRD_GROUP_MAPPINGS, -ENOBUFS);
		frd_count(fd, FRD_C_NAT_EVENTS_LOST);
		return;
	}
	nla_nest_end(skb, nest);
	genlmsg_end(skb, header);
	/*
	 * A listener whose buffer is full always gets ENOBUFS. The sender gets it only if that
	 * listener has set NETLINK_BROADCAST_ERROR.
	 */
	if (genlmsg_multicast_netns(&frd_family, net, skb, 0, FRD_GROUP_MAPPINGS,
				    GFP_ATOMIC | __GFP_NOWARN) == -ENOBUFS)
		frd_count(fd, FRD_C_NAT_EVENTS_LOST);
}
