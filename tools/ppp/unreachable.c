// SPDX-License-Identifier: GPL-2.0
#include "unreachable.h"

#include <netinet/ip_icmp.h>
#include <unistd.h>

#include "core/addr.h"

/* RFC 1812 section 4.3.2.7. Of ICMP, only an echo request is worth an error. */
static bool frd_deserves_error(const struct iphdr *ip, const u8 *packet, u32 len)
{
	if (!frd_addr4_unicast(ip->saddr) || ip->frag_off & htons(IP_OFFMASK))
		return false;
	return ip->protocol != IPPROTO_ICMP ||
	       (ip->ihl * 4U < len && packet[ip->ihl * 4] == ICMP_ECHO);
}

void frd_unreachable_send(const u8 *packet, u32 len)
{
	union {
		struct icmphdr icmp;
		u16 words[(sizeof(struct icmphdr) + FRD_QUOTE_MAX) / 2];
	} message = { .words = {} };
	struct sockaddr_in to = { .sin_family = AF_INET };
	struct iphdr ip;
	u32 sum = 0;
	int fd;

	memcpy(&ip, packet, sizeof(ip));
	if (!frd_deserves_error(&ip, packet, len))
		return;
	to.sin_addr.s_addr = ip.saddr;
	message.icmp.type = ICMP_DEST_UNREACH;
	message.icmp.code = ICMP_HOST_UNREACH;
	memcpy(message.words + sizeof(message.icmp) / 2, packet, len);
	for (u32 i = 0; i < ARRAY_SIZE(message.words); i++)
		sum += message.words[i];
	sum = (sum & 0xffff) + (sum >> 16);
	message.icmp.checksum = ~(sum + (sum >> 16));

	/* Left open, the socket would get a copy of all ICMP. */
	fd = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_ICMP);
	if (fd < 0)
		return;
	sendto(fd, &message, sizeof(message.icmp) + len, 0, (struct sockaddr *)&to, sizeof(to));
	close(fd);
}
