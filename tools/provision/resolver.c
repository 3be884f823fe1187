// SPDX-License-Identifier: GPL-2.0
#include "resolver.h"

/* Debian 12's c-ares 1.18 lacks the replacements for the calls that 1.28 deprecates. */
#define CARES_NO_DEPRECATED
#include <ares.h>
#include <unistd.h>

/* c-ares doubles the timeout after each pass over the servers. */
#define FRD_DNS_TIMEOUT_MS	1000
#define FRD_DNS_TRIES		3
/* In seconds. RFC 7050 section 3 repeats the query this long before the TTL ends. */
#define FRD_DNS_REFRESH_MARGIN	10
#define FRD_DNS_INTERVAL_MIN	2
#define FRD_DNS_INTERVAL_MAX	86400
#define FRD_DNS_BACKOFF_STEPS	5

static int frd_dns_socket(int family, int type, int protocol, void *data)
{
	return socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
}

static int frd_dns_close(int fd, void *data)
{
	return close(fd);
}

/* Adds the VRF and the scope ID. A stub on a loopback address is outside the uplink's VRF. */
static int frd_dns_connect(int fd, const struct sockaddr *to, socklen_t len, void *data)
{
	const struct sockaddr_in6 *ipv6 = (const void *)to;
	const struct sockaddr_in *ipv4 = (const void *)to;
	const struct frd_resolver *dns = data;
	bool loopback = to->sa_family == AF_INET6 ? IN6_IS_ADDR_LOOPBACK(&ipv6->sin6_addr) :
			ntohl(ipv4->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;

	if (dns->vrf && !loopback &&
	    setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &dns->vrf, sizeof(dns->vrf)))
		return -1;
	for (u32 i = 0; to->sa_family == AF_INET6 && i < MAXNS; i++)
		if (dns->servers[i].sin6_scope_id &&
		    frd_addr6_equal(&dns->servers[i].sin6_addr, &ipv6->sin6_addr))
			return connect(fd, (const void *)&dns->servers[i], len);
	return connect(fd, to, len);
}

static ssize_t frd_dns_recvfrom(int fd, void *bytes, size_t size, int flags, struct sockaddr *from,
				socklen_t *len, void *data)
{
	return recvfrom(fd, bytes, size, flags, from, len);
}

static ssize_t frd_dns_sendv(int fd, const struct iovec *iov, int count, void *data)
{
	struct msghdr msg = { .msg_iov = (struct iovec *)iov, .msg_iovlen = count };

	return sendmsg(fd, &msg, MSG_NOSIGNAL);
}

/* Only connect is special, but c-ares 1.18 takes all five or none. */
static const struct ares_socket_functions frd_dns_socket_ops = {
	frd_dns_socket, frd_dns_close, frd_dns_connect, frd_dns_recvfrom, frd_dns_sendv,
};

/* glibc lists the servers, because c-ares before 1.24 skips those like fe80::1%wan. */
static int frd_resolver_set_servers(struct frd_resolver *dns)
{
#ifdef __GLIBC__
	struct ares_addr_node nodes[MAXNS] = {};
	struct __res_state conf = {};

	if (res_ninit(&conf))
		return ARES_EFILE;
	memset(dns->servers, 0, sizeof(dns->servers));
	for (int i = 0; i < conf.nscount; i++) {
		nodes[i].next = i + 1 < conf.nscount ? &nodes[i + 1] : NULL;
		if (conf.nsaddr_list[i].sin_family == AF_INET) {
			nodes[i].family = AF_INET;
			nodes[i].addr.addr4 = conf.nsaddr_list[i].sin_addr;
		} else {
			dns->servers[i] = *conf._u._ext.nsaddrs[i];
			nodes[i].family = AF_INET6;
			memcpy(&nodes[i].addr, &dns->servers[i].sin6_addr, sizeof(struct in6_addr));
		}
	}
	res_nclose(&conf);
	return ares_set_servers(dns->channel, nodes);
#else
	return ARES_SUCCESS;
#endif
}

static struct stat frd_resolv_conf_stat(void)
{
	struct stat file;

	return stat(_PATH_RESCONF, &file) ? (struct stat){} : file;
}

bool frd_resolver_outdated(const struct frd_resolver *dns)
{
	struct stat file = frd_resolv_conf_stat();

	return (dns->channel || dns->due) &&
	       (file.st_ino != dns->file.st_ino || file.st_size != dns->file.st_size ||
		file.st_mtim.tv_sec != dns->file.st_mtim.tv_sec ||
		file.st_mtim.tv_nsec != dns->file.st_mtim.tv_nsec);
}

static void frd_resolver_done(void *data, int status, int timeouts, unsigned char *reply, int len)
{
	struct frd_resolver *dns = data;

	dns->done = true;
	if (reply && frd_dns64_read(reply, len, dns->filter, &dns->found)) {
		dns->answered = true;
		dns->failures = 0;
	} else if (dns->failures < FRD_DNS_BACKOFF_STEPS) {
		dns->failures++;
	}
}

/* Each query has a new channel, since DHCP may have changed resolv.conf. */
static void frd_resolver_query(struct frd_resolver *dns, u32 vrf)
{
	struct ares_options options = { .timeout = FRD_DNS_TIMEOUT_MS, .tries = FRD_DNS_TRIES };
	int mask = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_NOROTATE;
	int status;

	dns->vrf = vrf;
	dns->file = frd_resolv_conf_stat();
	status = ares_init_options(&dns->channel, &options, mask) ?: frd_resolver_set_servers(dns);
	if (status) {
		frd_resolver_done(dns, status, 0, NULL, 0);
		return;
	}
	ares_set_socket_functions(dns->channel, &frd_dns_socket_ops, dns);
	ares_query(dns->channel, "ipv4only.arpa", ns_c_in, ns_t_aaaa, frd_resolver_done, dns);
}

static void frd_resolver_close(struct frd_resolver *dns)
{
	if (dns->channel)
		ares_destroy(dns->channel);
	dns->channel = NULL;
	dns->done = false;
}

void frd_resolver_reset(struct frd_resolver *dns)
{
	frd_resolver_close(dns);
	memset(dns, 0, sizeof(*dns));
}

u32 frd_resolver_fds(const struct frd_resolver *dns, struct pollfd fds[FRD_RESOLVER_FDS])
{
	ares_socket_t sockets[FRD_RESOLVER_FDS];
	int bits = dns->channel ? ares_getsock(dns->channel, sockets, FRD_RESOLVER_FDS) : 0;
	u32 count = 0;

	for (u32 i = 0; i < FRD_RESOLVER_FDS; i++) {
		short events = (ARES_GETSOCK_READABLE(bits, i) ? POLLIN : 0) |
			       (ARES_GETSOCK_WRITABLE(bits, i) ? POLLOUT : 0);

		if (events)
			fds[count++] = (struct pollfd){ .fd = sockets[i], .events = events };
	}
	return count;
}

static void frd_resolver_process(struct frd_resolver *dns)
{
	struct pollfd fds[FRD_RESOLVER_FDS];
	u32 count = frd_resolver_fds(dns, fds);

	poll(fds, count, 0);
	for (u32 i = 0; i < count; i++)
		if (fds[i].revents)
			ares_process_fd(dns->channel,
					fds[i].revents & ~POLLOUT ? fds[i].fd : ARES_SOCKET_BAD,
					fds[i].revents & POLLOUT ? fds[i].fd : ARES_SOCKET_BAD);
	/* The timeouts. */
	ares_process_fd(dns->channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
}

/* Seconds from the end of one query to the next. */
static u32 frd_resolver_interval(const struct frd_resolver *dns)
{
	u32 seconds = dns->found.lifetime;

	if (dns->failures)
		return 1U << dns->failures;
	if (dns->found.len && seconds > FRD_DNS_REFRESH_MARGIN)
		seconds -= FRD_DNS_REFRESH_MARGIN;
	if (seconds > FRD_DNS_INTERVAL_MAX)
		return FRD_DNS_INTERVAL_MAX;
	return seconds < FRD_DNS_INTERVAL_MIN ? FRD_DNS_INTERVAL_MIN : seconds;
}

u64 frd_resolver_run(struct frd_resolver *dns, const struct frd_pref64_filter *filter, u32 vrf,
		     u64 now)
{
	struct timeval left;

	dns->filter = filter;
	if (dns->channel)
		frd_resolver_process(dns);
	else if (now >= dns->due)
		frd_resolver_query(dns, vrf);
	if (dns->done) {
		frd_resolver_close(dns);
		dns->due = now + 1000ULL * frd_resolver_interval(dns);
	}
	if (dns->channel && ares_timeout(dns->channel, NULL, &left))
		return now + 1000ULL * left.tv_sec + (left.tv_usec + 999) / 1000;
	return dns->due;
}
