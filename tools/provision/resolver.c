// SPDX-License-Identifier: GPL-2.0
#include "resolver.h"

/* Debian 12's c-ares 1.18 lacks the replacements for the calls that 1.28 deprecates. */
#define CARES_NO_DEPRECATED
#include <ares.h>
#include <netdb.h>
#include <unistd.h>

#include "core/addr.h"
#include "util/clock.h"

/* Between the queries of a round. */
#define FRD_DNS_RETRY_MS	1000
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

/*
 * Adds the VRF, and the scope ID, which c-ares 1.18 cannot hold. A stub on a loopback address is
 * outside the uplink's VRF.
 */
static int frd_dns_connect(int fd, const struct sockaddr *to, socklen_t len, void *data)
{
	const struct frd_dns_server *server = data;
	bool loopback = to->sa_family == AF_INET6 ? IN6_IS_ADDR_LOOPBACK(&server->v6.sin6_addr) :
			ntohl(server->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
	u32 vrf = server->dns->vrf;

	if (vrf && !loopback && setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &vrf, sizeof(vrf)))
		return -1;
	return connect(fd, (const void *)&server->v6, len);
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

static void frd_resolver_add_server(struct frd_resolver *dns, const char *address)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM };
	struct frd_dns_server server = { .dns = dns };
	struct addrinfo *info;

	if (getaddrinfo(address, "53", &hints, &info))
		return;
	memcpy(&server.v6, info->ai_addr, info->ai_addrlen);
	freeaddrinfo(info);
	dns->servers[dns->server_count++] = server;
}

/* c-ares before 1.24 would skip a server like fe80::1%wan. */
static void frd_resolver_read_servers(struct frd_resolver *dns)
{
	FILE *file = fopen(_PATH_RESCONF, "re");
	char *line = NULL, address[64];
	size_t size = 0;

	while (file && dns->server_count < MAXNS && getline(&line, &size, file) > 0)
		if (sscanf(line, "nameserver%*[ \t]%63[^ \t\r\n#;]", address) == 1)
			frd_resolver_add_server(dns, address);
	free(line);
	if (file)
		fclose(file);
	/* The default of resolv.conf(5). */
	if (!dns->server_count)
		frd_resolver_add_server(dns, "127.0.0.1");
}

static struct stat frd_resolv_conf_stat(void)
{
	struct stat file;

	return stat(_PATH_RESCONF, &file) ? (struct stat){} : file;
}

bool frd_resolver_outdated(const struct frd_resolver *dns)
{
	struct stat file = frd_resolv_conf_stat();

	return dns->due &&
	       (file.st_ino != dns->file.st_ino || file.st_size != dns->file.st_size ||
		file.st_mtim.tv_sec != dns->file.st_mtim.tv_sec ||
		file.st_mtim.tv_nsec != dns->file.st_mtim.tv_nsec);
}

void frd_dns_addresses_add(struct frd_dns_addresses *to, const struct in6_addr *addr)
{
	if (frd_addr6_usable(addr) && to->count < ARRAY_SIZE(to->addrs))
		to->addrs[to->count++] = *addr;
}

/* A server that does not know the name has failed, since another may know it. */
static bool frd_dns_read_addresses(const u8 *reply, int len, struct frd_dns_addresses *found)
{
	struct ares_addr6ttl records[ARRAY_SIZE(found->addrs)];
	int count = ARRAY_SIZE(records);
	struct in6_addr addr;

	if (ares_parse_aaaa_reply(reply, len, NULL, records, &count))
		return false;
	for (int i = 0; i < count; i++) {
		/* RFC 2181 section 8. */
		u32 ttl = records[i].ttl < 0 ? 0 : records[i].ttl;

		found->ttl = i && found->ttl < ttl ? found->ttl : ttl;
		memcpy(&addr, &records[i].ip6addr, sizeof(addr));
		frd_dns_addresses_add(found, &addr);
	}
	return found->count;
}

static void frd_resolver_done(void *data, int status, int timeouts, unsigned char *reply, int len)
{
	struct frd_dns_server *server = data;
	struct frd_resolver *dns = server->dns;

	if (dns->done || status == ARES_ETIMEOUT || status == ARES_EDESTRUCTION)
		return;
	if (reply && (dns->name ? frd_dns_read_addresses(reply, len, dns->addresses) :
				  frd_dns64_read(reply, len, dns->filter, &dns->found)))
		dns->done = true;
	else if (reply && !server->tcp && frd_dns_truncated(reply, len))
		server->tcp = true;
	else
		server->failed = true;
	dns->due = 0;
}

/*
 * Each query has a channel of its own, with one server and one try. Within a channel c-ares would
 * double the time between tries, and take fe80::1%wan0 and fe80::1%wan1 for one server. It would
 * also discard a truncated reply that has the prefix, though the server may have no TCP.
 */
static bool frd_resolver_query(struct frd_resolver *dns, struct frd_dns_server *server)
{
	int mask = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES;
	struct ares_addr_node node = { .family = server->v6.sin6_family };
	struct ares_options options = {
		.flags = server->tcp ? ARES_FLAG_USEVC : ARES_FLAG_IGNTC,
		.timeout = FRD_DNS_QUERIES * FRD_DNS_RETRY_MS,
		.tries = 1,
	};
	ares_channel channel;

	if (server->failed || ares_init_options(&channel, &options, mask))
		return false;
	if (node.family == AF_INET)
		node.addr.addr4 = server->v4.sin_addr;
	else
		memcpy(&node.addr, &server->v6.sin6_addr, sizeof(struct in6_addr));
	ares_set_socket_functions(channel, &frd_dns_socket_ops, server);
	if (ares_set_servers(channel, &node))
		server->failed = true;
	else
		ares_query(channel, dns->name ?: "ipv4only.arpa", ns_c_in, ns_t_aaaa,
			   frd_resolver_done, server);
	if (server->failed)
		ares_destroy(channel);
	else
		dns->channels[dns->sent++] = channel;
	return !server->failed;
}

/* Asks the next server that has not failed. Returns false if the round is over. */
static bool frd_resolver_query_next(struct frd_resolver *dns)
{
	for (u32 i = 0; i < dns->server_count && dns->sent < FRD_DNS_QUERIES; i++)
		if (frd_resolver_query(dns, &dns->servers[(dns->sent + i) % dns->server_count]))
			return true;
	return false;
}

static void frd_resolver_close(struct frd_resolver *dns)
{
	while (dns->sent)
		ares_destroy(dns->channels[--dns->sent]);
	dns->server_count = 0;
	dns->done = false;
}

void frd_resolver_reset(struct frd_resolver *dns)
{
	frd_resolver_close(dns);
	memset(dns, 0, sizeof(*dns));
}

/* The channel's one socket, or -1 once its query has ended. */
static struct pollfd frd_dns_pollfd(ares_channel channel)
{
	ares_socket_t fd;
	int bits = ares_getsock(channel, &fd, 1);

	return (struct pollfd){
		.fd = bits ? fd : -1,
		.events = POLLIN | (ARES_GETSOCK_WRITABLE(bits, 0) ? POLLOUT : 0),
	};
}

u32 frd_resolver_fds(const struct frd_resolver *dns, struct pollfd fds[FRD_DNS_QUERIES])
{
	for (u32 i = 0; i < dns->sent; i++)
		fds[i] = frd_dns_pollfd(dns->channels[i]);
	return dns->sent;
}

static void frd_resolver_process(struct frd_resolver *dns)
{
	struct pollfd fds[FRD_DNS_QUERIES];
	u32 count = frd_resolver_fds(dns, fds);

	poll(fds, count, 0);
	for (u32 i = 0; i < count; i++)
		if (fds[i].revents)
			ares_process_fd(dns->channels[i],
					fds[i].revents & ~POLLOUT ? fds[i].fd : ARES_SOCKET_BAD,
					fds[i].revents & POLLOUT ? fds[i].fd : ARES_SOCKET_BAD);
}

/* Seconds from the end of one round to the next. */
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
	dns->filter = filter;
	frd_resolver_process(dns);
	if (now < dns->due)
		return dns->due;
	/* Each round reads resolv.conf, since DHCP may have changed it. */
	if (!dns->sent) {
		dns->vrf = vrf;
		dns->file = frd_resolv_conf_stat();
		if (!dns->server_count)
			frd_resolver_read_servers(dns);
	}
	if (dns->done) {
		dns->answered = true;
		dns->failures = 0;
	} else if (frd_resolver_query_next(dns)) {
		dns->due = now + FRD_DNS_RETRY_MS;
		return dns->due;
	} else if (dns->failures < FRD_DNS_BACKOFF_STEPS) {
		dns->failures++;
	}
	frd_resolver_close(dns);
	dns->due = now + 1000ULL * frd_resolver_interval(dns);
	return dns->due;
}

void frd_resolver_lookup(struct frd_resolver *dns, const char *name, u32 vrf,
			 struct frd_dns_addresses *found)
{
	struct pollfd fds[FRD_DNS_QUERIES];
	u64 due, now;

	dns->name = name;
	dns->addresses = found;
	do {
		now = frd_now_ms();
		due = frd_resolver_run(dns, NULL, vrf, now);
	} while (dns->sent && (poll(fds, frd_resolver_fds(dns, fds), due - now) >= 0 ||
			       errno == EINTR));
	frd_resolver_reset(dns);
}
