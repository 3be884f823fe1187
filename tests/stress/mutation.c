// SPDX-License-Identifier: GPL-2.0
/* Spoils a packet, and then mostly mends its lengths and checksums so that it gets far. */
#include <linux/if_ether.h>
#include <string.h>
#include <sys/param.h>

#include "mutate.h"

#define HEADERS	160
#define LONGEST	1500
#define PICK(array) ((array)[roll(sizeof(array) / sizeof(*(array)))])

static __u64 dice;

void seed_dice(__u64 seed)
{
	dice = seed;
}

/* The top bits of Knuth's 64-bit congruential generator. */
unsigned int roll(unsigned int sides)
{
	dice = dice * 6364136223846793005ULL + 1442695040888963407ULL;
	return (dice >> 32) * sides >> 32;
}

static void put_word(__u8 *at, unsigned int value)
{
	at[0] = value >> 8;
	at[1] = value;
}

static void mend_checksum(__u8 *data, int len, int at, unsigned int sum)
{
	if (!roll(32))
		return;
	put_word(data + at, 0);
	put_word(data + at, checksum(data, len, sum));
}

static void mend_payload(__u8 protocol, __u8 *next, int len);

static void mend4(__u8 *ip, int len, bool quoted)
{
	int hlen = (ip[0] & 15) * 4;

	if (len < 20 || hlen < 20 || hlen > len)
		return;
	if (!quoted && roll(16))
		put_word(ip + 2, len);
	mend_checksum(ip, hlen, 10, 0);
	if (!quoted && !(word(ip + 6) & 0x3fff))
		mend_payload(ip[9], ip + hlen, len - hlen);
}

/* That of a whole IPv4 datagram. */
static void mend_payload(__u8 protocol, __u8 *next, int len)
{
	if (len < 8)
		return;
	if (protocol == IPPROTO_UDP && roll(8))
		put_word(next + 4, len);
	if (protocol != IPPROTO_ICMP)
		return;
	if (is_error(IPPROTO_ICMP, next[0]))
		mend4(next + 8, len - 8, true);
	mend_checksum(next, len, 2, 0);
}

/* RFC 7600: the CNPs and the flow label. */
static void mend_tunnel(__u8 *ip, int len, bool quoted)
{
	unsigned int fragment;
	__u8 protocol;
	int at;

	at = tunnel_payload(ip, len, &protocol, &fragment);
	if (roll(32))
		put_word(ip + 22, checksum(ip + 8, 10, 0));
	if (roll(32))
		put_word(ip + 38, checksum(ip + 24, 10, 0));
	if (roll(32)) {
		ip[1] &= 0xf0;
		put_word(ip + 2, word(ip + 18) + word(ip + 20) + word(ip + 34) + word(ip + 36) +
				 protocol);
	}
	if (!quoted && !fragment)
		mend_payload(protocol, ip + at, len - at);
}

static void mend6(__u8 *ip, int len, bool quoted)
{
	unsigned int fragment;
	__u8 protocol;
	__u8 *next;

	if (len < 40)
		return;
	if (!quoted && roll(16))
		put_word(ip + 4, len - 40);
	if (has_tag(ip + 8)) {
		mend_tunnel(ip, len, quoted);
		return;
	}
	next = ip + skip_extensions(ip, len, &protocol, &fragment);
	len -= next - ip;
	if (fragment || len < 8)
		return;
	if (protocol == IPPROTO_IPIP)
		mend4(next, len, quoted);
	if (protocol == IPPROTO_UDP && !quoted && roll(8))
		put_word(next + 4, len);
	if (protocol != IPPROTO_ICMPV6 || quoted)
		return;
	if (is_error(protocol, next[0]))
		mend6(next + 8, len - 8, true);
	mend_checksum(next, len, 2, (checksum(ip + 8, 32, 0) ^ 0xffff) + len + protocol);
}

static void spoil_value(__u8 *at)
{
	/* Protocols, ICMP types, options, header lengths and flags. */
	static const __u8 bytes[] = {
		0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 17, 0x20, 33, 41, 43, 44, 0x40, 0x44, 0x45, 0x46,
		0x4f, 47, 50, 51, 58, 59, 60, 127, 128, 129, 131, 132, 136, 137, 224, 240, 255,
	};
	static const __u16 words[] = {
		0, 1, 7, 8, 19, 20, 28, 40, 68, 576, 1023, 1279, 1280, 1500, 0x1fff, 0x2000,
		0x3fff, 0x7fff, 0x8000, 0xfff8, 0xfff9, 0xffff,
	};

	switch (roll(6)) {
	case 0:
		*at = roll(256);
		break;
	case 1:
		*at = PICK(bytes);
		break;
	case 2:
		put_word(at, PICK(words));
		break;
	case 3:
		put_word(at, word(at) + roll(17) - 8);
		break;
	default:
		*at ^= 1 << roll(8);
	}
}

static void spoil_shape(struct packet *packet, int at, const struct packet *other)
{
	int rest = packet->len - at, step = 4 << roll(2);
	__u8 *here = packet->data + at;

	switch (roll(5)) {
	case 0:
		packet->len = at + 1;
		break;
	case 1:
		step = roll(2) ? LONGEST - roll(300) : packet->len + roll(32);
		for (step = MIN(step, LONGEST); packet->len < step; packet->len++)
			packet->data[packet->len] = packet->len;
		break;
	case 2:
		memmove(here + step, here, rest);
		packet->len += step;
		break;
	case 3:
		step = MIN(step, rest - 1);
		memmove(here, here + step, rest - step);
		packet->len -= step;
		break;
	default:
		if (at < other->len) {
			memcpy(here, other->data + at, other->len - at);
			packet->len = other->len;
		}
	}
}

void mutate(struct packet *packet, const struct packet *other)
{
	/* The kernel itself warns of offloads that point outside the packet. */
	int keep = packet->vnet.flags ? packet->vnet.csum_start - ETH_HLEN : 0;

	for (int n = 1 + roll(3); n; n--) {
		int at = keep + roll(MIN(packet->len, HEADERS) - keep);

		/* Nearly any change to a 4rd address has the packet refused at once. */
		if (packet->flags & PACKET_4RD_U && packet->version == 6 && at >= 8 && at < 40 &&
		    packet->len > 40 && roll(4))
			at = 40 + roll(MIN(packet->len, HEADERS) - 40);
		if (keep || roll(4))
			spoil_value(packet->data + at);
		else
			spoil_shape(packet, at, other);
	}
	if (!keep)
		(packet->version == 4 ? mend4 : mend6)(packet->data, packet->len, false);
}
