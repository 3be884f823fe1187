/* SPDX-License-Identifier: GPL-2.0 */
#ifndef MUTATE_H
#define MUTATE_H

#include <linux/virtio_net.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#define PACKET_MAX	4096
#define NO_PORT		(-1)
#define UNSEEN_PORT	(-2)	/* it is in another fragment */

enum {
	PACKET_SURE = 1,	/* unchanged, it reaches the device */
	PACKET_MORE = 2,	/* the next one is a fragment of the same datagram */
	PACKET_NAT = 4,		/* conntrack sees it first */
};

/* Standard input is a series of these, each with only @len bytes of @data. */
struct packet {
	uint16_t len;
	uint8_t version, flags;
	struct virtio_net_hdr vnet;
	uint8_t data[PACKET_MAX];
};

/* Standard output is a series of these: a packet that left, and the one that caused it. */
struct sighting {
	uint8_t cause_src[16], cause_dst[16], src6[16], dst6[16], src4[4], dst4[4];
	int32_t sport, dport;
	uint8_t cause_version, version, protocol;
	bool tunnelled, icmp_error, uncounted, pad[2];
};

static inline unsigned int word(const uint8_t *at)
{
	return at[0] << 8 | at[1];
}

/* headers.c */
unsigned int checksum(const uint8_t *data, int len, unsigned int sum);
int skip_extensions(const uint8_t *ip, int len, uint8_t *protocol, unsigned int *fragment);
bool is_error(uint8_t protocol, uint8_t type);
bool reaches_device(const struct packet *packet, const struct packet *seed);
void describe(struct sighting *seen, const struct packet *cause, const uint8_t *ip, int len);

/* mutation.c */
void seed_dice(uint64_t seed);
unsigned int roll(unsigned int sides);
void mutate(struct packet *packet, const struct packet *other);

#endif
