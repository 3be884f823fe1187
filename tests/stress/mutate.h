/* SPDX-License-Identifier: GPL-2.0 */
#ifndef MUTATE_H
#define MUTATE_H

#include <linux/types.h>
#include <linux/virtio_net.h>
#include <netinet/in.h>
#include <stdbool.h>

#define PACKET_MAX	4096
#define NO_PORT		(-1)
#define UNSEEN_PORT	(-2)	/* it is in another fragment */

enum {
	PACKET_SURE = 1,	/* unchanged, it reaches the device */
	PACKET_MORE = 2,	/* the next one is a fragment of the same datagram */
	PACKET_NAT = 4,		/* conntrack sees it first */
	PACKET_4RD_U = 8,	/* its device follows RFC 7600 */
	PACKET_OWN = 16,	/* its device's pool is the host's own address */
};

/* Standard input is a series of these, each with only @len bytes of @data. */
struct packet {
	__u16 len;
	__u8 version, flags;
	struct virtio_net_hdr vnet;
	__u8 data[PACKET_MAX];
};

/* Standard output is a series of these: a packet that left, and the one that caused it. */
struct sighting {
	__u8 cause_src[16], cause_dst[16], src6[16], dst6[16], src4[4], dst4[4];
	__s32 sport, dport;
	__u16 cause_label, label;	/* the low bits, for 4rd-u */
	__u8 cause_version, version, protocol;
	bool tunnelled, icmp_error, uncounted, pad[2];
};

static inline unsigned int word(const __u8 *at)
{
	return at[0] << 8 | at[1];
}

/* RFC 7600, R-9. */
static inline bool has_tag(const __u8 *address)
{
	return word(address + 8) == 0x0300;
}

/* headers.c */
unsigned int checksum(const __u8 *data, int len, unsigned int sum);
int skip_extensions(const __u8 *ip, int len, __u8 *protocol, unsigned int *fragment);
int tunnel_payload(const __u8 *ip, int len, __u8 *protocol, unsigned int *fragment);
bool is_error(__u8 protocol, __u8 type);
bool reaches_device(const struct packet *packet, const struct packet *seed);
void describe(struct sighting *seen, const struct packet *cause, const __u8 *ip, int len);

/* mutation.c */
void seed_dice(__u64 seed);
unsigned int roll(unsigned int sides);
void mutate(struct packet *packet, const struct packet *other);

#endif
