// SPDX-License-Identifier: GPL-2.0
/* The calls of libmnl that the tools make. Debian has no libmnl for big-endian MIPS. */
#include <errno.h>
#include <libmnl/libmnl.h>
#include <stdlib.h>
#include <string.h>

struct mnl_socket {
	int fd;
};

struct mnl_socket *mnl_socket_open2(int bus, int flags)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | flags, bus);
	struct mnl_socket *nl = fd < 0 ? NULL : malloc(sizeof(*nl));

	if (nl)
		nl->fd = fd;
	return nl;
}

int mnl_socket_close(struct mnl_socket *nl)
{
	int fd = nl->fd;

	free(nl);
	return close(fd);
}

int mnl_socket_get_fd(const struct mnl_socket *nl)
{
	return nl->fd;
}

int mnl_socket_bind(struct mnl_socket *nl, unsigned int groups, pid_t pid)
{
	struct sockaddr_nl own = { .nl_family = AF_NETLINK, .nl_pid = pid, .nl_groups = groups };

	return bind(nl->fd, (struct sockaddr *)&own, sizeof(own));
}

int mnl_socket_setsockopt(const struct mnl_socket *nl, int type, void *value, socklen_t size)
{
	return setsockopt(nl->fd, SOL_NETLINK, type, value, size);
}

ssize_t mnl_socket_sendto(const struct mnl_socket *nl, const void *bytes, size_t size)
{
	return send(nl->fd, bytes, size, 0);
}

ssize_t mnl_socket_recvfrom(const struct mnl_socket *nl, void *bytes, size_t size)
{
	ssize_t len = recv(nl->fd, bytes, size, MSG_TRUNC);

	if (len <= (ssize_t)size)
		return len;
	errno = ENOSPC;
	return -1;
}

static void *append(struct nlmsghdr *nlh, size_t size)
{
	void *room = memset((char *)nlh + nlh->nlmsg_len, 0, NLMSG_ALIGN(size));

	nlh->nlmsg_len += NLMSG_ALIGN(size);
	return room;
}

struct nlmsghdr *mnl_nlmsg_put_header(void *room)
{
	return memcpy(room, &(struct nlmsghdr){ .nlmsg_len = NLMSG_HDRLEN }, NLMSG_HDRLEN);
}

void *mnl_nlmsg_put_extra_header(struct nlmsghdr *nlh, size_t size)
{
	return append(nlh, size);
}

bool mnl_nlmsg_ok(const struct nlmsghdr *nlh, int left)
{
	return left > 0 && NLMSG_OK(nlh, (unsigned int)left);
}

struct nlmsghdr *mnl_nlmsg_next(const struct nlmsghdr *nlh, int *left)
{
	return NLMSG_NEXT(nlh, *left);
}

void *mnl_nlmsg_get_payload(const struct nlmsghdr *nlh)
{
	return NLMSG_DATA(nlh);
}

void *mnl_nlmsg_get_payload_offset(const struct nlmsghdr *nlh, size_t offset)
{
	return (char *)NLMSG_DATA(nlh) + NLMSG_ALIGN(offset);
}

size_t mnl_nlmsg_get_payload_len(const struct nlmsghdr *nlh)
{
	return NLMSG_PAYLOAD(nlh, 0);
}

void mnl_attr_put(struct nlmsghdr *nlh, uint16_t type, size_t size, const void *value)
{
	*(struct nlattr *)append(nlh, NLA_HDRLEN) = (struct nlattr){ NLA_HDRLEN + size, type };
	memcpy(append(nlh, size), value, size);
}

void mnl_attr_put_u8(struct nlmsghdr *nlh, uint16_t type, uint8_t value)
{
	mnl_attr_put(nlh, type, sizeof(value), &value);
}

void mnl_attr_put_u16(struct nlmsghdr *nlh, uint16_t type, uint16_t value)
{
	mnl_attr_put(nlh, type, sizeof(value), &value);
}

void mnl_attr_put_u32(struct nlmsghdr *nlh, uint16_t type, uint32_t value)
{
	mnl_attr_put(nlh, type, sizeof(value), &value);
}

void mnl_attr_put_strz(struct nlmsghdr *nlh, uint16_t type, const char *text)
{
	mnl_attr_put(nlh, type, strlen(text) + 1, text);
}

struct nlattr *mnl_attr_nest_start(struct nlmsghdr *nlh, uint16_t type)
{
	struct nlattr *nest = append(nlh, NLA_HDRLEN);

	nest->nla_type = type | NLA_F_NESTED;
	return nest;
}

void mnl_attr_nest_end(struct nlmsghdr *nlh, struct nlattr *nest)
{
	nest->nla_len = (char *)nlh + nlh->nlmsg_len - (char *)nest;
}

bool mnl_attr_ok(const struct nlattr *attr, int left)
{
	return left >= NLA_HDRLEN && attr->nla_len >= NLA_HDRLEN && attr->nla_len <= left;
}

struct nlattr *mnl_attr_next(const struct nlattr *attr)
{
	return (struct nlattr *)((char *)attr + NLA_ALIGN(attr->nla_len));
}

uint16_t mnl_attr_get_type(const struct nlattr *attr)
{
	return attr->nla_type & NLA_TYPE_MASK;
}

void *mnl_attr_get_payload(const struct nlattr *attr)
{
	return (char *)attr + NLA_HDRLEN;
}

uint16_t mnl_attr_get_payload_len(const struct nlattr *attr)
{
	return attr->nla_len - NLA_HDRLEN;
}

const char *mnl_attr_get_str(const struct nlattr *attr)
{
	return mnl_attr_get_payload(attr);
}
