// SPDX-License-Identifier: GPL-2.0
#include "aftr.h"

#include <netdb.h>
#include <unistd.h>

#include "core/addr.h"
#include "util/text.h"

#define FRD_RESOLVE_TRIES 4

int frd_aftr_resolve(const char *name, struct in6_addr *addr)
{
	const struct addrinfo hints = { .ai_family = AF_INET6, .ai_socktype = SOCK_DGRAM };
	struct in6_addr chosen = {};
	struct addrinfo *answers;
	int ret;

	/* The name is absolute. A final dot would say so too, but would not match /etc/hosts. */
	setenv("LOCALDOMAIN", ".", 1);
	/* At boot, the lease can come before the route to the resolver. */
	for (int try = 1; (ret = getaddrinfo(name, NULL, &hints, &answers)) == EAI_AGAIN &&
	     try < FRD_RESOLVE_TRIES; try++)
		sleep(1);
	if (ret)
		return frd_complain("cannot find the AFTR %s: %s", name,
				    ret == EAI_SYSTEM ? strerror(errno) : gai_strerror(ret));
	for (const struct addrinfo *answer = answers; answer; answer = answer->ai_next) {
		const struct in6_addr *one = &((struct sockaddr_in6 *)answer->ai_addr)->sin6_addr;

		if (frd_addr6_usable(one) && (frd_addr6_any(&chosen) || frd_addr6_equal(one, addr)))
			chosen = *one;
	}
	freeaddrinfo(answers);
	if (frd_addr6_any(&chosen))
		return frd_complain("the AFTR %s has no routable IPv6 address", name);
	*addr = chosen;
	return 0;
}
