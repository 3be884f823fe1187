// SPDX-License-Identifier: GPL-2.0
#include "dhcp4_socket.h"

#include <unistd.h>

#include "dhcp6_socket.h"

void frd_dhcp4_path_set(struct frd_dhcp4_path *path, const struct frd_offer *offer)
{
	path->count = offer->dhcp4o6_count ?: 1;
	for (u32 i = 0; i < path->count; i++) {
		const struct in6_addr *server = offer->dhcp4o6_count ? &offer->dhcp4o6[i] :
								       &frd_dhcp6_all_servers;

		if (!frd_addr6_equal(&path->servers[i], server))
			path->sources[i] = in6addr_any;
		path->servers[i] = *server;
	}
}

/* The kernel's choice, unless it must make do with the wrong scope. */
static bool frd_dhcp4_find_source(u32 ifindex, const struct in6_addr *server, struct in6_addr *from)
{
	struct sockaddr_in6 addr = {
		.sin6_family = AF_INET6, .sin6_addr = *server, .sin6_scope_id = ifindex,
		.sin6_port = htons(FRD_DHCP6_SERVER_PORT),
	};
	bool on_link = IN6_IS_ADDR_LINKLOCAL(server) || IN6_IS_ADDR_MC_LINKLOCAL(server), found;
	int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	socklen_t len = sizeof(addr);

	if (fd < 0)
		return false;
	found = frd_dhcp6_bind(fd, ifindex) && !connect(fd, (struct sockaddr *)&addr, len) &&
		!getsockname(fd, (struct sockaddr *)&addr, &len);
	close(fd);
	*from = addr.sin6_addr;
	return found && on_link == !!IN6_IS_ADDR_LINKLOCAL(from);
}

bool frd_dhcp4_path_refresh(struct frd_dhcp4_path *path)
{
	bool changed = false;

	for (u32 i = 0; i < path->count; i++) {
		struct in6_addr from;

		path->reachable[i] = path->ifindex &&
				     frd_dhcp4_find_source(path->ifindex, &path->servers[i], &from);
		if (!path->reachable[i])
			continue;
		changed |= !frd_addr6_any(&path->sources[i]) &&
			   !frd_addr6_equal(&path->sources[i], &from);
		path->sources[i] = from;
	}
	return changed;
}

int frd_dhcp4_path_send(const struct frd_dhcp4_path *path, int fd, const u8 *bytes, size_t len)
{
	int error = EADDRNOTAVAIL;
	bool sent = false;

	if (!path->ifindex || !frd_dhcp6_bind(fd, path->ifindex))
		return -ENODEV;
	for (u32 i = 0; i < path->count; i++) {
		if (!path->reachable[i])
			continue;
		error = frd_dhcp6_send(fd, path->ifindex, &path->servers[i], bytes, len);
		sent |= !error;
	}
	return sent ? 0 : -error;
}
