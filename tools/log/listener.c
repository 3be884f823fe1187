// SPDX-License-Identifier: GPL-2.0
#include "listener.h"

#include <linux/sock_diag.h>
#include <sys/socket.h>

/* The module sends each event by itself, and none has more than 200 bytes. */
#define FRD_EVENT_SIZE (FRD_REPLY_SIZE / FRD_LISTENER_BATCH)

int frd_listener_join(struct frd_nl *nl, u32 id, int buffer)
{
	int fd, on = 1, ret;

	nl->protocol = NETLINK_GENERIC;
	ret = frd_nl_join(nl, id);
	if (ret)
		return ret;
	fd = mnl_socket_get_fd(nl->socket);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer, sizeof(buffer)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof(buffer));
	/* With this, the device counts the mappings that we miss. */
	mnl_socket_setsockopt(nl->socket, NETLINK_BROADCAST_ERROR, &on, sizeof(on));
	return 0;
}

int frd_listener_read(struct frd_listener *l, frd_nl_reader *reader, void *data)
{
	struct mmsghdr messages[FRD_LISTENER_BATCH] = {};
	struct iovec iov[FRD_LISTENER_BATCH];
	int count;

	for (u32 i = 0; i < FRD_LISTENER_BATCH; i++) {
		iov[i].iov_base = (char *)l->nl.reply + i * FRD_EVENT_SIZE;
		iov[i].iov_len = FRD_EVENT_SIZE;
		messages[i].msg_hdr.msg_iov = &iov[i];
		messages[i].msg_hdr.msg_iovlen = 1;
	}
	count = recvmmsg(mnl_socket_get_fd(l->nl.socket), messages, FRD_LISTENER_BATCH,
			 MSG_DONTWAIT, NULL);
	l->drained = count < 0 && errno == EAGAIN;
	if (count < 0) {
		l->overrun |= errno == ENOBUFS;
		return errno == EAGAIN || errno == ENOBUFS || errno == EINTR ? 0 : -errno;
	}
	for (int i = 0; i < count; i++)
		if (mnl_nlmsg_ok(iov[i].iov_base, messages[i].msg_len))
			reader(iov[i].iov_base, data);
	return 0;
}

struct frd_log_loss frd_listener_loss(struct frd_listener *l)
{
	u32 info[SK_MEMINFO_VARS] = { [SK_MEMINFO_DROPS] = l->drops };
	socklen_t size = sizeof(info);
	struct frd_log_loss loss = {};

	getsockopt(mnl_socket_get_fd(l->nl.socket), SOL_SOCKET, SO_MEMINFO, info, &size);
	loss.count = (u32)(info[SK_MEMINFO_DROPS] - l->drops);
	l->drops = info[SK_MEMINFO_DROPS];
	l->counted |= loss.count != 0;
	if (!l->drained)
		return loss;
	/* A message that the module had no memory for is signalled, but is no drop. */
	if (l->overrun && !l->counted)
		loss = (struct frd_log_loss){ .count = 1, .inexact = true };
	l->overrun = false;
	l->counted = false;
	return loss;
}
