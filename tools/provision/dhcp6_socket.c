// SPDX-License-Identifier: GPL-2.0
#include "dhcp6_socket.h"

#include <linux/filter.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/udp.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <unistd.h>

/* RFC 8415 sections 7.2 and 11.4. */
#define FRD_CLIENT_PORT	546
#define FRD_DUID_LL	3

const struct in6_addr frd_dhcp6_all_servers = { .s6_addr = { 0xff, 0x02, [13] = 1, [15] = 2 } };

u32 frd_random(void)
{
	u32 value;

	while (getrandom(&value, sizeof(value), 0) < 0 && errno == EINTR)
		;
	return value;
}

int frd_dhcp6_open(void)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct udphdr, uh_dport)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, FRD_CLIENT_PORT, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, UINT16_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog filter = { ARRAY_SIZE(code), code };
	int checksum = offsetof(struct udphdr, uh_sum), off = 0;
	int fd = socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_UDP);

	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) &&
	    !setsockopt(fd, IPPROTO_IPV6, IPV6_CHECKSUM, &checksum, sizeof(checksum)) &&
	    !setsockopt(fd, IPPROTO_IPV6, IPV6_MULTICAST_LOOP, &off, sizeof(off)))
		return fd;
	frd_complain("cannot send DHCPv6 requests: %s",
		     errno == EPERM ? "that needs CAP_NET_RAW" : strerror(errno));
	if (fd >= 0)
		close(fd);
	return -1;
}

bool frd_dhcp6_bind(int fd, u32 ifindex)
{
	return !setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &ifindex, sizeof(ifindex));
}

int frd_dhcp6_send(int fd, u32 ifindex, const struct in6_addr *to, const u8 *bytes, size_t len)
{
	struct sockaddr_in6 server = {
		.sin6_family = AF_INET6, .sin6_addr = *to, .sin6_scope_id = ifindex,
	};
	struct udphdr udp = {
		.uh_sport = htons(FRD_CLIENT_PORT), .uh_dport = htons(FRD_DHCP6_SERVER_PORT),
		.uh_ulen = htons(sizeof(udp) + len),
	};
	struct iovec parts[] = { { &udp, sizeof(udp) }, { (void *)bytes, len } };
	struct msghdr packet = {
		.msg_name = &server, .msg_namelen = sizeof(server),
		.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts),
	};

	return sendmsg(fd, &packet, 0) < 0 ? errno : 0;
}

bool frd_dhcp6_receive(int fd, struct frd_bytes *message)
{
	static struct {
		struct udphdr udp;
		u8 message[UINT16_MAX];
	} packet;
	ssize_t len = recv(fd, &packet, sizeof(packet), 0);
	bool whole = len >= (ssize_t)sizeof(packet.udp) && len == ntohs(packet.udp.uh_ulen);

	*message = (struct frd_bytes){ packet.message, whole ? len - sizeof(packet.udp) : 0 };
	return len >= 0;
}

u8 frd_dhcp6_make_duid(int fd, const struct frd_link *link, u8 duid[FRD_DUID_MAX])
{
	static const u8 header[] = { 0, FRD_DUID_LL, 0, ARPHRD_ETHER };
	struct ifreq request = {};

	memcpy(request.ifr_name, link->name, sizeof(request.ifr_name));
	if (link->type != ARPHRD_ETHER || ioctl(fd, SIOCGIFHWADDR, &request))
		return 0;
	memcpy(mempcpy(duid, header, sizeof(header)), request.ifr_hwaddr.sa_data, ETH_ALEN);
	return sizeof(header) + ETH_ALEN;
}
