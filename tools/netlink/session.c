// SPDX-License-Identifier: GPL-2.0
#include "session.h"

#include <linux/genetlink.h>

struct frd_session_dump {
	frd_session_visitor *visit;
	void *data;
};

static struct frd_session frd_attr_get_session(const struct nlattr *item)
{
	const struct nlattr *fields[__FRD_A_SESSION_MAX];
	struct frd_session session = {};

	frd_attr_index(item, fields, FRD_A_SESSION_MAX);
	session.mapping = frd_attr_get_mapping(fields);
	frd_attr_get(fields[FRD_A_SESSION_REMOTE], &session.remote);
	frd_attr_get(fields[FRD_A_SESSION_REMOTE_PORT], &session.remote_port);
	frd_attr_get(fields[FRD_A_SESSION_STATE], &session.state);
	frd_attr_get(fields[FRD_A_SESSION_EXPIRES], &session.expires);
	session.is_static = fields[FRD_A_SESSION_STATIC];
	session.inbound = fields[FRD_A_SESSION_INBOUND];
	session.unconfirmed = fields[FRD_A_SESSION_UNCONFIRMED];
	return session;
}

static int frd_sessions_read(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *item = NULL;
	const struct frd_session_dump *dump = data;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	while ((item = frd_attr_next_item(tb[FRD_A_SESSIONS], item))) {
		struct frd_session session = frd_attr_get_session(item);

		dump->visit(&session, dump->data);
	}
	return 0;
}

int frd_sessions_each(struct frd_kernel *k, const struct frd_link *link,
		      const struct nlmsghdr *filter, frd_session_visitor *visit, void *data)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_SESSION_GET, link);
	struct frd_session_dump dump = { visit, data };

	if (!nlh)
		return -1;
	mnl_attr_put(nlh, FRD_A_SESSION | NLA_F_NESTED, mnl_nlmsg_get_payload_len(filter),
		     mnl_nlmsg_get_payload(filter));
	return frd_device_result(k, link, frd_nl_dump_once(&k->generic, frd_sessions_read, &dump));
}

static void frd_attr_put_flag(struct nlmsghdr *nlh, u16 type, bool set)
{
	if (set)
		mnl_attr_put(nlh, type, 0, "");
}

static void frd_attr_put_session(struct nlmsghdr *nlh, const struct frd_session *session)
{
	struct nlattr *item = mnl_attr_nest_start(nlh, FRD_A_LIST_ITEM);
	const struct frd_static *m = &session->mapping;

	mnl_attr_put_u8(nlh, FRD_A_SESSION_PROTOCOL, m->protocol);
	mnl_attr_put(nlh, FRD_A_SESSION_IPV6, sizeof(m->ipv6), &m->ipv6);
	if (m->inner)
		mnl_attr_put_u32(nlh, FRD_A_SESSION_INNER, m->inner);
	mnl_attr_put_u16(nlh, FRD_A_SESSION_PORT6, m->port6);
	mnl_attr_put_u32(nlh, FRD_A_SESSION_IPV4, m->ipv4);
	mnl_attr_put_u16(nlh, FRD_A_SESSION_PORT4, m->port4);
	mnl_attr_put_u32(nlh, FRD_A_SESSION_REMOTE, session->remote);
	if (m->protocol != IPPROTO_ICMP)
		mnl_attr_put_u16(nlh, FRD_A_SESSION_REMOTE_PORT, session->remote_port);
	if (m->protocol == IPPROTO_TCP)
		mnl_attr_put_u32(nlh, FRD_A_SESSION_STATE, session->state);
	mnl_attr_put_u32(nlh, FRD_A_SESSION_EXPIRES, session->expires);
	frd_attr_put_flag(nlh, FRD_A_SESSION_STATIC, session->is_static);
	frd_attr_put_flag(nlh, FRD_A_SESSION_INBOUND, session->inbound);
	frd_attr_put_flag(nlh, FRD_A_SESSION_UNCONFIRMED, session->unconfirmed);
	mnl_attr_nest_end(nlh, item);
}

static int frd_sessions_count(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *counters[__FRD_C_MAX];
	struct frd_sessions_added *sum = data;
	u32 added;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	if (!frd_attr_get(tb[FRD_A_ADDED], &added))
		return -EBADMSG;
	sum->added += added;
	frd_attr_index(tb[FRD_A_COUNTERS], counters, __FRD_C_MAX - 1);
	for (int id = 1; id < __FRD_C_MAX; id++) {
		u64 count;

		if (frd_attr_get(counters[id], &count))
			sum->left_out[id] += count;
	}
	return 0;
}

int frd_sessions_add(struct frd_kernel *k, const struct frd_link *link,
		     const struct frd_session *sessions, u32 count, struct frd_sessions_added *sum)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_SESSION_ADD, link);
	struct nlattr *list;
	int ret;

	if (!nlh)
		return -1;
	list = mnl_attr_nest_start(nlh, FRD_A_SESSIONS);
	for (u32 i = 0; i < count; i++)
		frd_attr_put_session(nlh, &sessions[i]);
	mnl_attr_nest_end(nlh, list);
	ret = frd_nl_talk(&k->generic, frd_sessions_count, sum);
	if (ret == -EOPNOTSUPP && !k->generic.reason[0])
		return frd_complain("%s: the loaded module is too old to restore sessions",
				    link->name);
	return frd_device_result(k, link, ret);
}
