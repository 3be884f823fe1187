// SPDX-License-Identifier: GPL-2.0
/* Reads packets, with no code of the module's. */
#include <string.h>

#include "mutate.h"

/* The longest IPv4 packet that fits each device of the tests. */
#define FITS 1400

unsigned int checksum(const __u8 *data, int len, unsigned int sum)
{
	for (int i = 0; i < len; i++)
		sum += i % 2 ? data[i] : data[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum ^ 0xffff;
}

/* Returns the payload's offset. @fragment gets a Fragment header's offset and M flag, or 0. */
int skip_extensions(const __u8 *ip, int len, __u8 *protocol, unsigned int *fragment)
{
	int at = 40;

	*protocol = ip[6];
	*fragment = 0;
	while (at + 8 <= len && *fragment <= 1) {
		int size = 8;

		if (*protocol == IPPROTO_FRAGMENT)
			*fragment |= word(ip + at + 2) & 0xfff9;
		else if (*protocol == IPPROTO_HOPOPTS || *protocol == IPPROTO_ROUTING ||
			 *protocol == IPPROTO_DSTOPTS)
			size += 8 * ip[at + 1];
		else
			break;
		*protocol = ip[at];
		at += size;
	}
	return at < len ? at : len;
}

/* The same for RFC 7600's Tunnel packet, in which all but one Fragment header is IPv4's. */
int tunnel_payload(const __u8 *ip, int len, __u8 *protocol, unsigned int *fragment)
{
	bool has_header = ip[6] == IPPROTO_FRAGMENT && len >= 48;

	*protocol = ip[has_header ? 40 : 6];
	*fragment = has_header ? word(ip + 42) & 0xfff9 : 0;
	return has_header ? 48 : 40;
}

bool is_error(__u8 protocol, __u8 type)
{
	if (protocol == IPPROTO_ICMPV6)
		return type < 128;
	return protocol == IPPROTO_ICMP && ((type >= 3 && type <= 5) || type == 11 || type == 12);
}

static bool is_echo(__u8 protocol, __u8 type)
{
	return protocol == IPPROTO_ICMPV6 ? type == 128 || type == 129 :
					    protocol == IPPROTO_ICMP && (type == 0 || type == 8);
}

/* Neither a martian, nor one of the host's own, which end in 1 or 2, nor a broadcast. */
static bool is_forwarded(const __u8 *address, const __u8 *original)
{
	return !memcmp(address, original, 4) ||
	       (address[0] && address[0] != 127 && address[0] < 224 &&
		address[3] > 2 && address[3] != 255);
}

static bool reaches_device4(const struct packet *packet, const struct packet *seed)
{
	const __u8 *ip = packet->data;
	int len = word(ip + 2);

	if (packet->len < 20 || ip[0] != 0x45 || checksum(ip, 20, 0) || len < 20 ||
	    len > packet->len || len > FITS || ip[8] < 2 ||
	    !is_forwarded(ip + 12, seed->data + 12) || !is_forwarded(ip + 16, seed->data + 16))
		return false;
	/* conntrack holds fragments, and NAT drops what it cannot rewrite. */
	return !(seed->flags & PACKET_NAT) ||
	       (!(word(ip + 6) & 0x3fff) && len >= 28 &&
		(ip[9] == IPPROTO_UDP || ip[9] == IPPROTO_TCP || is_echo(ip[9], ip[20])));
}

static bool reaches_device6(const struct packet *packet, const struct packet *seed)
{
	const __u8 *ip = packet->data, *was = seed->data;
	/* A tunnel's end takes packets from anyone. */
	int same_source = was[6] == IPPROTO_IPIP ? 1 : 16;

	return packet->len >= (was[6] == IPPROTO_IPIP ? 60 : 48) && ip[0] >> 4 == 6 &&
	       word(ip + 4) + 40 == packet->len && ip[6] == was[6] &&
	       (ip[6] != IPPROTO_ICMPV6 || ip[40] == was[40]) &&
	       !memcmp(ip + 8, was + 8, same_source) && !memcmp(ip + 24, was + 24, 16);
}

/* True only if the stack has no ground to keep the packet from the device. */
bool reaches_device(const struct packet *packet, const struct packet *seed)
{
	return seed->flags & PACKET_SURE &&
	       (packet->version == 4 ? reaches_device4 : reaches_device6)(packet, seed);
}

static void read_ports(struct sighting *seen, const __u8 *ip, int len, int version, bool quoted)
{
	unsigned int fragment;
	__u8 protocol;
	int at;

	if (len < (version == 4 ? 20 : 40))
		return;
	if (version == 4) {
		at = (ip[0] & 15) * 4;
		protocol = ip[9];
		fragment = (word(ip + 6) & 0x1fff) << 3 | !!(ip[6] & 0x20);
	} else {
		at = skip_extensions(ip, len, &protocol, &fragment);
	}
	if (!quoted)
		seen->protocol = protocol;
	if (fragment && !quoted) {
		seen->sport = UNSEEN_PORT;
		seen->dport = UNSEEN_PORT;
	}
	if (fragment > 1 || len < at + 4)
		return;

	if (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_UDPLITE ||
	    protocol == IPPROTO_SCTP || protocol == IPPROTO_DCCP) {
		seen->sport = word(ip + at + 2 * quoted);
		seen->dport = word(ip + at + 2 * !quoted);
	} else if (len >= at + 8 && is_echo(protocol, ip[at])) {
		seen->sport = word(ip + at + 4);
		seen->dport = seen->sport;
	} else if (!quoted && is_error(protocol, ip[at])) {
		seen->icmp_error = true;
		read_ports(seen, ip + at + 8, len - at - 8, version, true);
	} else if (!quoted && version == 6 && protocol == IPPROTO_IPIP && len >= at + 20) {
		seen->tunnelled = true;
		memcpy(seen->src4, ip + at + 12, 4);
		memcpy(seen->dst4, ip + at + 16, 4);
		read_ports(seen, ip + at, len - at, 4, false);
	}
}

/* RFC 7600, R-9: every protocol but ICMP starts with its ports. */
static void read_4rd_u(struct sighting *seen, const __u8 *ip, int len, int version, bool quoted)
{
	unsigned int fragment = word(ip + 6) & 0x1fff ? 8 : 0;
	int at = (ip[0] & 15) * 4;
	__u8 protocol = ip[9];

	if (version == 6)
		at = tunnel_payload(ip, len, &protocol, &fragment);
	if (!quoted)
		seen->protocol = protocol;
	if (fragment > 1 && !quoted) {
		seen->sport = UNSEEN_PORT;
		seen->dport = UNSEEN_PORT;
	} else if (len < at + 8) {
		return;
	} else if (protocol != IPPROTO_ICMP) {
		seen->sport = word(ip + at + 2 * quoted);
		seen->dport = word(ip + at + 2 * !quoted);
	} else if (is_echo(protocol, ip[at])) {
		seen->sport = word(ip + at + 4);
		seen->dport = seen->sport;
	} else if (!quoted && is_error(protocol, ip[at])) {
		seen->icmp_error = true;
		if (len >= at + 28)
			read_4rd_u(seen, ip + at + 8, len - at - 8, 4, true);
	}
}

void describe(struct sighting *seen, const struct packet *cause, const __u8 *ip, int len)
{
	int size = cause->version == 4 ? 4 : 16, at = cause->version == 4 ? 12 : 8;

	*seen = (struct sighting){ .cause_version = cause->version, .version = ip[0] >> 4,
				   .sport = NO_PORT, .dport = NO_PORT };
	memcpy(seen->cause_src, cause->data + at, size);
	memcpy(seen->cause_dst, cause->data + at + size, size);
	if (seen->version == 4) {
		memcpy(seen->src4, ip + 12, 4);
		memcpy(seen->dst4, ip + 16, 4);
	} else {
		memcpy(seen->src6, ip + 8, 16);
		memcpy(seen->dst6, ip + 24, 16);
	}
	if (!(cause->flags & PACKET_4RD_U) || (seen->version == 6 && !has_tag(ip + 8))) {
		read_ports(seen, ip, len, seen->version, false);
		return;
	}
	seen->cause_label = cause->version == 6 ? word(cause->data + 2) : 0;
	seen->label = seen->version == 6 ? word(ip + 2) : 0;
	read_4rd_u(seen, ip, len, seen->version, false);
}
