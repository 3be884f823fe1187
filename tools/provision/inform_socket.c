// SPDX-License-Identifier: GPL-2.0
#include "inform_socket.h"

#include <linux/filter.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/udp.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <unistd.h>

/* RFC 8415 sections 7.2, 7.6 and 11.4. */
#define FRD_CLIENT_PORT		546
#define FRD_SERVER_PORT		547
#define FRD_INF_MAX_DELAY_MS	1000
#define FRD_DUID_LL		3
/* Between the starts of two exchanges: the rate limit of section 14.1. */
#define FRD_EXCHANGE_GAP_MS	2000
/* A new link has no address to send from until duplicate address detection ends. */
#define FRD_SEND_RETRY_MS	500
/* So that a flood cannot keep the caller from its timers. */
#define FRD_REPLY_BUDGET	64

static u32 frd_random(void)
{
	u32 value;

	while (getrandom(&value, sizeof(value), 0) < 0 && errno == EINTR)
		;
	return value;
}

int frd_inform_open(struct frd_inform_socket *s)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct udphdr, uh_dport)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, FRD_CLIENT_PORT, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, UINT16_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog filter = { ARRAY_SIZE(code), code };
	int checksum = offsetof(struct udphdr, uh_sum), off = 0;

	s->fd = socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_UDP);
	if (s->fd >= 0 &&
	    !setsockopt(s->fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) &&
	    !setsockopt(s->fd, IPPROTO_IPV6, IPV6_CHECKSUM, &checksum, sizeof(checksum)) &&
	    !setsockopt(s->fd, IPPROTO_IPV6, IPV6_MULTICAST_LOOP, &off, sizeof(off)))
		return 0;
	return frd_complain("cannot send DHCPv6 requests: %s",
			    errno == EPERM ? "that needs CAP_NET_RAW" : strerror(errno));
}

void frd_inform_close(struct frd_inform_socket *s)
{
	if (s->fd >= 0)
		close(s->fd);
}

/* A link without an Ethernet address, such as PPP, gives none. */
static void frd_inform_make_duid(struct frd_inform_socket *s)
{
	static const u8 header[] = { 0, FRD_DUID_LL, 0, ARPHRD_ETHER };
	struct ifreq request = {};

	memcpy(request.ifr_name, s->link.name, sizeof(request.ifr_name));
	s->inform.duid_len = 0;
	if (s->link.type != ARPHRD_ETHER || ioctl(s->fd, SIOCGIFHWADDR, &request))
		return;
	memcpy(mempcpy(s->inform.duid, header, sizeof(header)), request.ifr_hwaddr.sa_data,
	       ETH_ALEN);
	s->inform.duid_len = sizeof(header) + ETH_ALEN;
}

void frd_inform_ask_by(struct frd_inform_socket *s, u64 when)
{
	if (s->started && when < s->started + FRD_EXCHANGE_GAP_MS)
		when = s->started + FRD_EXCHANGE_GAP_MS;
	when += frd_random() % FRD_INF_MAX_DELAY_MS;
	if (when >= s->due || !(s->link.flags & IFF_RUNNING))
		return;
	s->due = when;
	s->rt = 0;
}

void frd_inform_restart(struct frd_inform_socket *s, const struct frd_link *link, u64 now)
{
	s->link = *link;
	s->max_rt = FRD_INF_MAX_RT * 1000;
	s->due = UINT64_MAX;
	s->rt = 0;
	s->len = 0;
	s->status = 0;
	s->error = 0;
	/* If the link has just gone, so that this fails, nothing can be sent either. */
	setsockopt(s->fd, SOL_SOCKET, SO_BINDTOIFINDEX, &link->index, sizeof(link->index));
	if (!s->duid_given)
		frd_inform_make_duid(s);
	frd_inform_ask_by(s, now);
}

static void frd_inform_send(struct frd_inform_socket *s, u64 now)
{
	struct sockaddr_in6 servers = {
		.sin6_family = AF_INET6,
		.sin6_addr.s6_addr = { 0xff, 0x02, [13] = 1, [15] = 2 },
		.sin6_scope_id = s->link.index,
	};
	struct {
		struct udphdr udp;
		u8 message[FRD_INFORM_SIZE];
	} packet = { .udp.uh_sport = htons(FRD_CLIENT_PORT) };
	size_t len = sizeof(packet.udp);
	u32 id = frd_random();

	if (!s->rt) {
		memcpy(s->inform.id, &id, sizeof(s->inform.id));
		s->started = now;
	}
	len += frd_inform_write(&s->inform, now - s->started, packet.message);
	packet.udp.uh_dport = htons(FRD_SERVER_PORT);
	packet.udp.uh_ulen = htons(len);
	s->error = 0;
	if (sendto(s->fd, &packet, len, 0, (struct sockaddr *)&servers, sizeof(servers)) < 0)
		s->error = errno;
	else
		s->rt = frd_inform_timeout(s->rt, s->max_rt, frd_random());
	s->due = now + (s->error ? FRD_SEND_RETRY_MS : s->rt);
}

/* Returns whether @bytes end the exchange. */
static bool frd_inform_receive(struct frd_inform_socket *s, const u8 *bytes, size_t len, u64 now)
{
	struct frd_reply reply;
	enum frd_reply_kind kind = frd_reply_read(&s->inform, bytes, len, &reply);

	/* The other client's renewal is when a hook would learn of new options. */
	if (kind == FRD_REPLY_LEASE)
		frd_inform_ask_by(s, now);
	if (kind == FRD_REPLY_INVALID || kind == FRD_REPLY_LEASE || !s->rt)
		return false;
	if (reply.max_rt)
		s->max_rt = reply.max_rt * 1000;
	s->status = reply.status;
	if (kind == FRD_REPLY_FAILURE)
		return false;
	memcpy(s->message, bytes, len);
	s->len = len;
	s->rt = 0;
	/* Infinity comes to 136 years. */
	s->due = UINT64_MAX;
	frd_inform_ask_by(s, now + 1000ULL * reply.refresh);
	return true;
}

bool frd_inform_run(struct frd_inform_socket *s, u64 now)
{
	static struct {
		struct udphdr udp;
		u8 message[sizeof(s->message)];
	} packet;
	bool answered = false;

	for (u32 i = 0; i < FRD_REPLY_BUDGET; i++) {
		ssize_t len = recv(s->fd, &packet, sizeof(packet), 0);

		if (len < 0)
			break;
		if ((size_t)len >= sizeof(packet.udp) && len == ntohs(packet.udp.uh_ulen))
			answered |= frd_inform_receive(s, packet.message, len - sizeof(packet.udp),
						       now);
	}
	if (now >= s->due)
		frd_inform_send(s, now);
	return answered;
}
