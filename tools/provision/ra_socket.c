// SPDX-License-Identifier: GPL-2.0
#include "ra_socket.h"

#include <net/ethernet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* RFC 4861 sections 6.1.2 and 10. */
#define FRD_ND_HOP_LIMIT	255
#define FRD_SOLICITS		3
#define FRD_SOLICIT_INTERVAL	4000
/* A new link has no address to send from until duplicate address detection ends. */
#define FRD_SOLICIT_RETRY	500
/* So that a flood cannot keep the caller from its timers. */
#define FRD_RA_BUDGET	64

void frd_ra_open(struct frd_ra_socket *ra)
{
	static const int options[][2] = {
		{ IPV6_MULTICAST_HOPS, FRD_ND_HOP_LIMIT }, { IPV6_MULTICAST_LOOP, 0 },
		{ IPV6_RECVHOPLIMIT, 1 }, { IPV6_RECVFRAGSIZE, 1 },
	};
	struct icmp6_filter filter;
	bool failed;

	ICMP6_FILTER_SETBLOCKALL(&filter);
	ICMP6_FILTER_SETPASS(ND_ROUTER_ADVERT, &filter);
	ra->fd = socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_ICMPV6);
	failed = ra->fd < 0 ||
		 setsockopt(ra->fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter));
	for (u32 i = 0; i < ARRAY_SIZE(options) && !failed; i++)
		failed = setsockopt(ra->fd, IPPROTO_IPV6, options[i][0], &options[i][1],
				    sizeof(int));
	if (!failed)
		return;
	frd_warn("cannot receive router advertisements: %s",
		 errno == EPERM ? "that needs CAP_NET_RAW" : strerror(errno));
	frd_ra_close(ra);
}

void frd_ra_close(struct frd_ra_socket *ra)
{
	if (ra->fd >= 0)
		close(ra->fd);
	ra->fd = -1;
}

void frd_ra_restart(struct frd_ra_socket *ra, const struct frd_link *link)
{
	*ra = (struct frd_ra_socket){ .fd = ra->fd, .link = *link };
	if (ra->fd >= 0 && link->flags & IFF_UP)
		ra->solicits = FRD_SOLICITS;
}

static bool frd_ra_solicit(const struct frd_ra_socket *ra)
{
	struct {
		struct nd_router_solicit header;
		struct nd_opt_hdr option;
		u8 address[ETH_ALEN];
	} message = {
		.header.nd_rs_type = ND_ROUTER_SOLICIT,
		.option = { ND_OPT_SOURCE_LINKADDR, 1 },
	};
	struct sockaddr_in6 routers = {
		.sin6_family = AF_INET6,
		.sin6_addr.s6_addr = { 0xff, 0x02, [15] = 2 },
		.sin6_scope_id = ra->link.index,
	};
	struct ifreq request = {};
	bool ethernet;

	memcpy(request.ifr_name, ra->link.name, sizeof(request.ifr_name));
	ethernet = !ioctl(ra->fd, SIOCGIFHWADDR, &request) &&
		   request.ifr_hwaddr.sa_family == ARPHRD_ETHER;
	memcpy(message.address, request.ifr_hwaddr.sa_data, ETH_ALEN);
	return sendto(ra->fd, &message, ethernet ? sizeof(message) : sizeof(message.header), 0,
		      (struct sockaddr *)&routers, sizeof(routers)) > 0;
}

/* Not forwarded, and not fragmented (RFC 6980), which is how RA guards are evaded. */
static bool frd_ra_headers_valid(struct msghdr *msg)
{
	int hop_limit = 0;

	for (struct cmsghdr *cmsg = CMSG_FIRSTHDR(msg); cmsg; cmsg = CMSG_NXTHDR(msg, cmsg)) {
		if (cmsg->cmsg_type == IPV6_RECVFRAGSIZE)
			return false;
		if (cmsg->cmsg_type == IPV6_HOPLIMIT)
			memcpy(&hop_limit, CMSG_DATA(cmsg), sizeof(hop_limit));
	}
	return hop_limit == FRD_ND_HOP_LIMIT && !(msg->msg_flags & (MSG_TRUNC | MSG_CTRUNC));
}

/* Returns false if there was nothing to read. */
static bool frd_ra_receive(struct frd_ra_socket *ra, u64 now)
{
	static u8 bytes[UINT16_MAX];
	struct frd_pref64 found[FRD_RA_PREFIXES_MAX];
	struct iovec data = { bytes, sizeof(bytes) };
	struct cmsghdr control[8];
	struct sockaddr_in6 from;
	struct msghdr msg = {
		.msg_name = &from, .msg_namelen = sizeof(from), .msg_iov = &data, .msg_iovlen = 1,
		.msg_control = control, .msg_controllen = sizeof(control),
	};
	ssize_t len = recvmsg(ra->fd, &msg, 0);
	int count;

	if (len < 0)
		return false;
	if (!IN6_IS_ADDR_LINKLOCAL(&from.sin6_addr) || from.sin6_scope_id != ra->link.index ||
	    !frd_ra_headers_valid(&msg))
		return true;
	count = frd_ra_read(bytes, len, found);
	ra->received |= count >= 0;
	for (int i = 0; i < count; i++)
		frd_ra_update(&ra->table, &from.sin6_addr, &found[i], now);
	return true;
}

u64 frd_ra_run(struct frd_ra_socket *ra, u64 now)
{
	const struct frd_ra_entry *chosen;

	for (u32 i = 0; ra->fd >= 0 && i < FRD_RA_BUDGET && frd_ra_receive(ra, now); i++)
		;
	if (ra->received)
		ra->solicits = 0;
	if (ra->solicits && now >= ra->due) {
		bool sent = frd_ra_solicit(ra);

		ra->solicits -= sent;
		ra->due = now + (sent ? FRD_SOLICIT_INTERVAL : FRD_SOLICIT_RETRY);
	}
	if (ra->solicits)
		return ra->due;
	chosen = frd_ra_oldest(&ra->table, now);
	return chosen ? chosen->expires : UINT64_MAX;
}
