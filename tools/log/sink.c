// SPDX-License-Identifier: GPL-2.0
/* A collector's address and socket. */
#include "sink.h"

#include <time.h>	/* before errqueue.h, which needs struct timespec */
#include <linux/errqueue.h>
#include <netdb.h>
#include <sys/param.h>
#include <sys/un.h>
#include <unistd.h>

#define FRD_HOST_SIZE	256
#define FRD_QUOTE_SIZE	256

static int frd_sink_set_path(struct frd_sink *sink, const char *option, const char *path)
{
	struct sockaddr_un *addr = (struct sockaddr_un *)&sink->addr;

	if (strlen(path) >= sizeof(addr->sun_path))
		return frd_complain("%s: the path is too long; expected at most %zu bytes", option,
				    sizeof(addr->sun_path) - 1);
	addr->sun_family = AF_UNIX;
	memcpy(addr->sun_path, path, strlen(path));
	sink->addr_len = sizeof(*addr);
	return 0;
}

/* Splits HOST, HOST:PORT, IPV6, [IPV6] or [IPV6]:PORT. Leaves @port alone if there is none. */
static bool frd_split_host(const char *word, char *host, const char **port)
{
	const char *end = strchrnul(word, ':'), *rest = end;
	unsigned long number;

	if (*word == '[') {
		end = strchr(++word, ']');
		if (!end)
			return false;
		rest = end + 1;
	} else if (*end && strchr(end + 1, ':')) {
		end = strchr(word, '\0');
		rest = end;
	}
	if (end == word || end - word >= FRD_HOST_SIZE || *word == '-' || (*rest && *rest != ':'))
		return false;
	*(char *)mempcpy(host, word, end - word) = '\0';
	if (*rest)
		*port = rest + 1;
	number = strtoul(*port, NULL, 10);
	return !strchr(host, '/') && !(*port)[strspn(*port, "0123456789")] && number &&
	       number <= 0xffff;
}

int frd_sink_set_address(struct frd_sink *sink, const char *option, const char *word)
{
	struct addrinfo hints = { .ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICSERV }, *found;
	bool takes_path = sink->ops == &frd_sink_syslog;
	const char *port = sink->ops->port;
	char host[FRD_HOST_SIZE];
	int ret;

	sink->fd = -1;
	snprintf(sink->name.s, sizeof(sink->name.s), "%.10s %.100s", sink->ops->name,
		 frd_word_text(word).s);
	if (takes_path && *word == '/')
		return frd_sink_set_path(sink, option, word);
	if (!frd_split_host(word, host, &port))
		return frd_complain("%s cannot be %s; expected %s%s", option, frd_quote(word).s,
				    takes_path ? "/PATH, " : "",
				    "HOST, HOST:PORT or [IPV6]:PORT, with a port of 1 to 65535");
	/* A resolver would read a mistyped address such as 192.0.2 as another one. */
	if (!host[strspn(host, "0123456789.")] && inet_pton(AF_INET, host, &sink->addr) != 1)
		return frd_complain("%s: %s is not an IPv4 address", option, frd_quote(host).s);
	if (strchr(host, ':'))
		hints.ai_flags |= AI_NUMERICHOST;
	ret = getaddrinfo(host, port, &hints, &found);
	if (ret)
		return frd_complain("%s: cannot find %s: %s", option, frd_quote(host).s,
				    gai_strerror(ret));
	memcpy(&sink->addr, found->ai_addr, found->ai_addrlen);
	sink->addr_len = found->ai_addrlen;
	freeaddrinfo(found);
	return 0;
}

int frd_sink_connect(struct frd_sink *sink)
{
	int on = 1, ret;

	if (sink->fd >= 0)
		return 0;
	sink->fd = socket(sink->addr.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (sink->fd < 0)
		return -errno;
	/* Without these, a full qdisc and an unreachable host drop a datagram silently. */
	if (frd_sink_is_udp(sink))
		setsockopt(sink->fd, IPPROTO_IP, IP_RECVERR, &on, sizeof(on));
	if (sink->addr.ss_family == AF_INET6)
		setsockopt(sink->fd, IPPROTO_IPV6, IPV6_RECVERR, &on, sizeof(on));
	if (!connect(sink->fd, (struct sockaddr *)&sink->addr, sink->addr_len))
		return 0;
	ret = -errno;
	frd_sink_close(sink);
	return ret;
}

void frd_sink_close(struct frd_sink *sink)
{
	if (!sink->addr_len || sink->fd < 0)
		return;
	close(sink->fd);
	sink->fd = -1;
}

/* Hosts limit the rate of ICMP errors, so whatever followed a refused datagram counts too. */
int frd_sink_refusal(struct frd_sink *sink, u32 *lost)
{
	int err = 0;

	*lost = 0;
	while (frd_sink_is_udp(sink) && sink->fd >= 0) {
		char quote[FRD_QUOTE_SIZE] = "";
		struct iovec iov = { quote, sizeof(quote) - 1 };
		struct {
			struct cmsghdr header;
			struct sock_extended_err error;
			struct sockaddr_in6 offender;
		} control = { .error.ee_errno = ECONNREFUSED };
		struct msghdr msg = {
			.msg_iov = &iov,
			.msg_iovlen = 1,
			.msg_control = &control,
			.msg_controllen = sizeof(control),
		};
		ssize_t len = recvmsg(sink->fd, &msg, MSG_ERRQUEUE);
		u32 since;

		if (len < 0)
			break;
		err = control.error.ee_errno;
		since = sink->ops->sent_since(sink, quote, len);
		*lost = MAX(*lost, since);
	}
	return err;
}
