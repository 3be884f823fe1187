// SPDX-License-Identifier: GPL-2.0
#include "resolver.h"

#include <netdb.h>
#include <sys/random.h>
#include <unistd.h>

#define FRD_RESOLV_CONF		"/etc/resolv.conf"
/* A round asks the servers in turn, a second apart, and any of them may answer late. */
#define FRD_DNS_TURNS		5
#define FRD_DNS_TURN		1000
#define FRD_DNS_SIZE		4096
/* In seconds. RFC 7050 section 3 asks again so long before the TTL ends. */
#define FRD_DNS_EARLY		10
#define FRD_DNS_PAUSE_MIN	2
#define FRD_DNS_PAUSE_MAX	86400
#define FRD_DNS_BACKOFF_STEPS	5

/* A stub on the host's loopback address is not in the uplink's VRF. */
static int frd_resolver_bind(int fd, const struct addrinfo *server, u32 vrf)
{
	const struct sockaddr_in6 *ipv6 = (const void *)server->ai_addr;
	const struct sockaddr_in *ipv4 = (const void *)server->ai_addr;
	bool stub = server->ai_family == AF_INET6 ? IN6_IS_ADDR_LOOPBACK(&ipv6->sin6_addr) :
		    ntohl(ipv4->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;

	return vrf && !stub ? setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &vrf, sizeof(vrf)) : 0;
}

static void frd_resolver_add(struct frd_resolver *dns, const char *address, u32 vrf)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM };
	struct addrinfo *server;
	int fd;

	if (getaddrinfo(address, "53", &hints, &server))
		return;
	fd = socket(server->ai_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 && !frd_resolver_bind(fd, server, vrf) &&
	    !connect(fd, server->ai_addr, server->ai_addrlen))
		dns->fds[dns->count++] = fd;
	else if (fd >= 0)
		close(fd);
	freeaddrinfo(server);
}

static struct stat frd_resolver_stat(void)
{
	struct stat file;

	return stat(FRD_RESOLV_CONF, &file) ? (struct stat){} : file;
}

bool frd_resolver_outdated(const struct frd_resolver *dns)
{
	struct stat file = frd_resolver_stat();

	return dns->begun && (file.st_ino != dns->file.st_ino ||
			      file.st_size != dns->file.st_size ||
			      file.st_mtim.tv_sec != dns->file.st_mtim.tv_sec ||
			      file.st_mtim.tv_nsec != dns->file.st_mtim.tv_nsec);
}

/* The file is read for each round, since DHCP may have changed it. */
static void frd_resolver_begin(struct frd_resolver *dns, u32 vrf)
{
	char *line = NULL, address[64];
	bool listed = false;
	size_t size = 0;
	FILE *file;

	dns->begun = true;
	dns->file = frd_resolver_stat();
	file = fopen(FRD_RESOLV_CONF, "re");
	while (file && dns->count < FRD_SERVERS_MAX && getline(&line, &size, file) > 0) {
		if (sscanf(line, "nameserver%*[ \t]%63[^ \t\r\n#;]", address) != 1)
			continue;
		listed = true;
		frd_resolver_add(dns, address, vrf);
	}
	free(line);
	if (file)
		fclose(file);
	/* As resolv.conf(5) has it. */
	if (!listed)
		frd_resolver_add(dns, "127.0.0.1", vrf);
	/* Early in boot there may be no entropy to wait for; the port is random too. */
	if (getrandom(&dns->id, sizeof(dns->id), GRND_NONBLOCK) < 0)
		dns->id = getpid() + dns->due;
	dns->step = 0;
}

static void frd_resolver_drop(struct frd_resolver *dns, u32 server)
{
	if (dns->fds[server] >= 0)
		close(dns->fds[server]);
	dns->fds[server] = -1;
}

static void frd_resolver_end(struct frd_resolver *dns, u64 now, u32 seconds)
{
	while (dns->count)
		frd_resolver_drop(dns, --dns->count);
	if (seconds > FRD_DNS_PAUSE_MAX)
		seconds = FRD_DNS_PAUSE_MAX;
	dns->due = now + 1000ULL * (seconds < FRD_DNS_PAUSE_MIN ? FRD_DNS_PAUSE_MIN : seconds);
}

void frd_resolver_reset(struct frd_resolver *dns)
{
	frd_resolver_end(dns, 0, 0);
	memset(dns, 0, sizeof(*dns));
}

static void frd_resolver_receive(struct frd_resolver *dns, const struct frd_wish *wish, u32 server,
				 u64 now)
{
	enum frd_dns64_result result = FRD_DNS64_FAILED;
	struct frd_found found;
	u8 bytes[FRD_DNS_SIZE];
	ssize_t len = recv(dns->fds[server], bytes, sizeof(bytes), 0);

	if (len < 0 && errno == EAGAIN)
		return;
	if (len >= 0)
		result = frd_dns64_read(bytes, len, dns->id, wish, &found);
	if (result == FRD_DNS64_FAILED) {
		frd_resolver_drop(dns, server);
		dns->due = now;
	} else if (result == FRD_DNS64_ANSWERED) {
		bool early = found.len && found.lifetime > FRD_DNS_EARLY;

		dns->found = found;
		dns->answered = true;
		dns->failures = 0;
		frd_resolver_end(dns, now, found.lifetime - (early ? FRD_DNS_EARLY : 0));
	}
}

/* Asks the next server that has not failed. Returns false if the round is over. */
static bool frd_resolver_ask(struct frd_resolver *dns)
{
	u8 query[FRD_DNS64_QUERY_SIZE];

	frd_dns64_query(query, dns->id);
	for (u32 i = 0; i < dns->count && dns->step < FRD_DNS_TURNS; i++) {
		u32 server = (dns->step + i) % dns->count;

		if (dns->fds[server] >= 0 && send(dns->fds[server], query, sizeof(query), 0) > 0) {
			dns->step++;
			return true;
		}
		frd_resolver_drop(dns, server);
	}
	return false;
}

u64 frd_resolver_run(struct frd_resolver *dns, const struct frd_wish *wish, u32 vrf, u64 now)
{
	for (u32 server = 0; server < dns->count; server++)
		if (dns->fds[server] >= 0)
			frd_resolver_receive(dns, wish, server, now);
	if (now < dns->due)
		return dns->due;
	if (!dns->count)
		frd_resolver_begin(dns, vrf);
	dns->due = now + FRD_DNS_TURN;
	if (!frd_resolver_ask(dns)) {
		dns->failures += dns->failures < FRD_DNS_BACKOFF_STEPS;
		frd_resolver_end(dns, now, 1U << dns->failures);
	}
	return dns->due;
}
