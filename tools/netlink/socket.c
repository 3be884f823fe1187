// SPDX-License-Identifier: GPL-2.0
#include "socket.h"

#include <unistd.h>

#define FRD_DUMP_TRIES		8
#define FRD_DUMP_PAUSE_US	2000

static int frd_nl_open(struct frd_nl *nl)
{
	static const int options[] = { NETLINK_EXT_ACK, NETLINK_CAP_ACK, NETLINK_GET_STRICT_CHK };
	int on = 1;

	if (nl->socket)
		return 0;
	nl->socket = mnl_socket_open2(nl->protocol, SOCK_CLOEXEC);
	if (!nl->socket || mnl_socket_bind(nl->socket, 0, MNL_SOCKET_AUTOPID))
		return -errno;
	/* Optional: without them errors have no text and dumps are unfiltered. */
	for (u32 i = 0; i < ARRAY_SIZE(options); i++)
		mnl_socket_setsockopt(nl->socket, options[i], &on, sizeof(on));
	return 0;
}

void frd_nl_close(struct frd_nl *nl)
{
	if (nl->socket)
		mnl_socket_close(nl->socket);
	nl->socket = NULL;
}

struct nlmsghdr *frd_nl_request(struct frd_nl *nl, u16 type, u16 flags, const void *header,
				size_t size)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(nl->request);

	nlh->nlmsg_type = type;
	nlh->nlmsg_flags = NLM_F_REQUEST | flags;
	memcpy(mnl_nlmsg_put_extra_header(nlh, size), header, size);
	return nlh;
}

/* The result in an ack, or at the end of a dump. */
static int frd_nl_result(struct frd_nl *nl, const struct nlmsghdr *nlh)
{
	const struct nlmsgerr *ack = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[NLMSGERR_ATTR_COOKIE + 1];
	size_t size = sizeof(ack->error);

	if (nlh->nlmsg_type == NLMSG_ERROR)
		size = sizeof(*ack);
	if (mnl_nlmsg_get_payload_len(nlh) < size)
		return -EBADMSG;
	if (nlh->nlmsg_type == NLMSG_ERROR && !(nlh->nlmsg_flags & NLM_F_CAPPED))
		size += mnl_nlmsg_get_payload_len(&ack->msg);
	if (nlh->nlmsg_flags & NLM_F_ACK_TLVS) {
		frd_attr_index_message(nlh, size, tb, NLMSGERR_ATTR_COOKIE);
		frd_attr_copy_string(tb[NLMSGERR_ATTR_MSG], nl->reason, sizeof(nl->reason));
		frd_attr_get(tb[NLMSGERR_ATTR_COOKIE], &nl->refusal);
	}
	return ack->error;
}

static int frd_nl_receive(struct frd_nl *nl)
{
	ssize_t len;

	do
		len = mnl_socket_recvfrom(nl->socket, nl->reply, sizeof(nl->reply));
	while (len < 0 && errno == EINTR);
	return len < 0 ? -errno : len;
}

/* Reads on after a failure, since a socket cannot start a dump inside another. */
static int frd_nl_replies(struct frd_nl *nl, frd_nl_reader *reader, void *data)
{
	int len, ret = 0;

	while ((len = frd_nl_receive(nl)) >= 0) {
		const struct nlmsghdr *nlh = (const struct nlmsghdr *)nl->reply;

		for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len)) {
			if (nlh->nlmsg_seq != nl->seq)
				continue;
			if (!ret && nlh->nlmsg_flags & NLM_F_DUMP_INTR)
				ret = -EINTR;
			if (nlh->nlmsg_type == NLMSG_ERROR || nlh->nlmsg_type == NLMSG_DONE)
				return frd_nl_result(nl, nlh) ?: ret;
			if (!ret && reader && nlh->nlmsg_type >= NLMSG_MIN_TYPE)
				ret = reader(nlh, data);
		}
	}
	return len;
}

static int frd_nl_exchange(struct frd_nl *nl, u16 flags, frd_nl_reader *reader, void *data)
{
	struct nlmsghdr *nlh = (struct nlmsghdr *)nl->request;
	int ret = frd_nl_open(nl);

	nl->reason[0] = '\0';
	nl->refusal = (struct frd_refusal){};
	if (ret)
		return ret;
	nlh->nlmsg_flags |= flags;
	nlh->nlmsg_seq = ++nl->seq;
	if (mnl_socket_sendto(nl->socket, nlh, nlh->nlmsg_len) < 0)
		return -errno;
	return frd_nl_replies(nl, reader, data);
}

int frd_nl_talk(struct frd_nl *nl, frd_nl_reader *reader, void *data)
{
	return frd_nl_exchange(nl, NLM_F_ACK, reader, data);
}

int frd_nl_dump_once(struct frd_nl *nl, frd_nl_reader *reader, void *data)
{
	return frd_nl_exchange(nl, NLM_F_DUMP, reader, data);
}

int frd_nl_dump(struct frd_nl *nl, frd_nl_reader *reader, void *data, struct frd_vec *vec)
{
	size_t start = vec->count;

	for (int tries = 1;; tries++) {
		int ret = frd_nl_dump_once(nl, reader, data);

		if (ret != -EINTR || tries == FRD_DUMP_TRIES)
			return ret;
		vec->count = start;
		usleep(FRD_DUMP_PAUSE_US << tries);
	}
}

int frd_nl_join(struct frd_nl *nl, u32 group)
{
	int ret = frd_nl_open(nl);

	if (!ret && mnl_socket_setsockopt(nl->socket, NETLINK_ADD_MEMBERSHIP, &group,
					  sizeof(group)))
		return -errno;
	return ret;
}

int frd_nl_listen(struct frd_nl *nl, frd_nl_reader *reader, void *data)
{
	const struct nlmsghdr *nlh = (const struct nlmsghdr *)nl->reply;
	int len = frd_nl_receive(nl), ret = len < 0 ? len : 0;

	for (; !ret && mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len))
		ret = reader(nlh, data);
	return ret;
}

const char *frd_nl_reason(const struct frd_nl *nl, int err)
{
	if (nl->reason[0])
		return nl->reason;
	switch (-err) {
	case EPERM:
		return "permission denied; this needs root, or CAP_NET_ADMIN";
	case ENODEV:
		return "no such device";
	case EINTR:
		return "it kept changing while it was read; try again";
	}
	return strerror(-err);
}

int frd_nl_fail(const struct frd_nl *nl, int err, const char *format, ...)
{
	char what[FRD_MESSAGE_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(what, sizeof(what), format, args);
	va_end(args);
	return frd_complain("%s: %s", what, frd_nl_reason(nl, err));
}
