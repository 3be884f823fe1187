// SPDX-License-Identifier: GPL-2.0
#include "aftr.h"

#include <netdb.h>
#include <netinet/icmp6.h>
#include <unistd.h>

#include "core/addr.h"

/* In seconds, for an address that did not come from DNS. */
#define FRD_AFTR_DEFAULT_TTL	300
#define FRD_PROBE_TRIES		3
#define FRD_PROBE_WAIT_MS	1000

static void frd_aftr_ask_lease(struct frd_aftr *aftr)
{
	struct frd_resolver dns = {};

	for (u32 i = 0; i < aftr->server_count && i < ARRAY_SIZE(dns.servers); i++)
		dns.servers[dns.server_count++] = (struct frd_dns_server){
			.v6 = { .sin6_family = AF_INET6, .sin6_port = htons(NS_DEFAULTPORT),
				.sin6_addr = aftr->servers[i], .sin6_scope_id = aftr->uplink },
			.dns = &dns,
		};
	frd_resolver_lookup(&dns, aftr->name, aftr->vrf, &aftr->answer);
}

/* getaddrinfo() knows /etc/hosts and the other sources, but only a query tells the TTL. */
static int frd_aftr_ask_host(struct frd_aftr *aftr)
{
	const struct addrinfo hints = { .ai_family = AF_INET6, .ai_socktype = SOCK_DGRAM };
	struct frd_dns_addresses *answer = &aftr->answer;
	struct addrinfo *list;
	int ret;

	/* A final dot would make the name absolute too, but would not match /etc/hosts. */
	setenv("LOCALDOMAIN", ".", 1);
	ret = getaddrinfo(aftr->name, NULL, &hints, &list);
	if (ret) {
		snprintf(aftr->why_none.s, sizeof(aftr->why_none.s), "cannot find the AFTR %s: %s",
			 aftr->name, ret == EAI_SYSTEM ? strerror(errno) : gai_strerror(ret));
		return -1;
	}
	for (const struct addrinfo *one = list; one; one = one->ai_next)
		frd_dns_addresses_add(answer, &((struct sockaddr_in6 *)one->ai_addr)->sin6_addr);
	freeaddrinfo(list);
	answer->ttl = FRD_AFTR_DEFAULT_TTL;
	if (answer->count)
		return 0;
	snprintf(aftr->why_none.s, sizeof(aftr->why_none.s),
		 "the AFTR %s has no routable IPv6 address", aftr->name);
	return -1;
}

/* getaddrinfo() cannot ask within a VRF. */
int frd_aftr_ask(struct frd_aftr *aftr)
{
	struct frd_dns_addresses last = aftr->answer;

	aftr->answer = (struct frd_dns_addresses){};
	if (aftr->server_count)
		frd_aftr_ask_lease(aftr);
	if (!aftr->answer.count && aftr->vrf)
		frd_resolver_lookup(&(struct frd_resolver){}, aftr->name, aftr->vrf, &aftr->answer);
	aftr->has_ttl = aftr->answer.count;
	if (aftr->has_ttl || !frd_aftr_ask_host(aftr))
		return 0;
	aftr->answer = last;
	return -1;
}

u32 frd_aftr_ttl(const struct frd_aftr *aftr)
{
	struct frd_dns_addresses answer = {};

	if (!aftr->has_ttl)
		frd_resolver_lookup(&(struct frd_resolver){}, aftr->name, 0, &answer);
	return answer.count ? answer.ttl : aftr->answer.ttl;
}

struct in6_addr frd_aftr_choose(const struct frd_aftr *aftr, const struct in6_addr *current)
{
	for (u32 i = 0; i < aftr->answer.count; i++)
		if (frd_addr6_equal(&aftr->answer.addrs[i], current))
			return *current;
	return aftr->answer.addrs[0];
}

static bool frd_answers_ping(const struct frd_aftr *aftr, const struct in6_addr *addr)
{
	struct sockaddr_in6 to = { .sin6_family = AF_INET6, .sin6_addr = *addr };
	struct icmp6_hdr echo = { .icmp6_type = ICMP6_ECHO_REQUEST };
	int fd = socket(AF_INET6, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_ICMPV6);
	struct pollfd reply = { fd, POLLIN, 0 };
	u32 link = aftr->uplink;
	struct icmp6_filter filter;
	bool answered = false;

	if (fd < 0)
		return false;
	ICMP6_FILTER_SETBLOCKALL(&filter);
	ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);
	setsockopt(fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter));
	setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &link, sizeof(link));
	if (!connect(fd, (struct sockaddr *)&to, sizeof(to)))
		for (int try = 0; try < FRD_PROBE_TRIES && !answered; try++)
			answered = send(fd, &echo, sizeof(echo), 0) > 0 &&
				   poll(&reply, 1, FRD_PROBE_WAIT_MS) > 0 && reply.revents & POLLIN;
	close(fd);
	return answered;
}

struct in6_addr frd_aftr_probe(const struct frd_aftr *aftr, const struct in6_addr *current)
{
	const struct in6_addr *addrs = aftr->answer.addrs;

	if (aftr->answer.count < 2 || frd_answers_ping(aftr, current))
		return *current;
	for (u32 i = 0; i < aftr->answer.count; i++)
		if (!frd_addr6_equal(&addrs[i], current) && frd_answers_ping(aftr, &addrs[i]))
			return addrs[i];
	return *current;
}
