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
