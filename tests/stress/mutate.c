// SPDX-License-Identifier: GPL-2.0
/*
 * usage: mutate SEED TAP4 TAP6 [COUNT FAMILY IFINDEX]
 *
 * Sends mutations of the packets on standard input into the taps "v4" and "v6",
 * whose descriptors are given. Half are in several buffers, if the taps have
 * IFF_NAPI_FRAGS, and a quarter are cloned. It fails if the device counts a
 * packet other than once, or if a clone is written to. What leaves is described
 * on standard output. COUNT leaves out the fragments that go unchanged beside a
 * mutated one. Without COUNT it only sends, until it is killed.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/genetlink.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/uio.h>
#include <unistd.h>

#include "mutate.h"
#include "uapi/4rd.h"

#define SEEDS_MAX	512
#define PIECES_MAX	4
#define BUFFERS_MAX	4
#define FAILURES_MAX	5
#define ROUND		64
#define CLONE_MARK	3	/* the last byte of the source MAC */

struct frame {
	struct virtio_net_hdr vnet;
	struct ethhdr eth;
	__u8 data[PACKET_MAX];
};

static struct side {
	int tap, clones;
	const struct packet *datagrams[SEEDS_MAX];
	int count;
} sides[2];

/* What was sent since the counters were last read. */
static struct {
	struct packet last;
	bool spoilt;
	__s64 sure, most;
} unsettled;

static int genl, family, ifindex;
static __s64 counters[__FRD_C_MAX];
static long sent, failures;

static struct side *side_of(const struct packet *packet)
{
	return &sides[packet->version == 6];
}

static void read_seeds(void)
{
	static struct packet seeds[SEEDS_MAX];

	for (struct packet *seed = seeds;
	     fread(seed, offsetof(struct packet, data), 1, stdin); seed++) {
		if (seed == seeds + SEEDS_MAX - 1 || seed->len > PACKET_MAX - 64 ||
		    !fread(seed->data, seed->len, 1, stdin))
			errx(2, "too many seeds, or one is too long or cut short");
		if (seed == seeds || !(seed[-1].flags & PACKET_MORE))
			side_of(seed)->datagrams[side_of(seed)->count++] = seed;
	}
	if (!sides[0].count || !sides[1].count)
		errx(2, "each side needs a seed");
}

/* While a packet socket holds a frame, the stack's own buffer is a clone. */
static int open_clones(const char *name)
{
	struct sock_filter marked[] = {
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 2 * ETH_ALEN - 1),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, CLONE_MARK, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, ~0U),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog filter = { sizeof(marked) / sizeof(*marked), marked };
	struct sockaddr_ll link = { .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL),
				    .sll_ifindex = if_nametoindex(name) };
	int sock = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, 0), on = 1;

	if (setsockopt(sock, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) ||
	    setsockopt(sock, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on)) ||
	    bind(sock, (struct sockaddr *)&link, sizeof(link)))
		err(2, "packet socket on %s", name);
	return sock;
}

static void fail(const char *why)
{
	fprintf(stderr, "packet %ld: %s; it began\n", sent, why);
	for (int i = 0; i < MIN(unsettled.last.len, 160); i++)
		fprintf(stderr, "%02x%s", unsettled.last.data[i], i % 4 == 3 ? " " : "");
	fputc('\n', stderr);
	if (++failures == FAILURES_MAX)
		exit(1);
}

static const struct nlattr *after(const struct nlattr *attr)
{
	return (const void *)attr + NLA_ALIGN(attr->nla_len);
}

static void read_counters(__s64 *grown)
{
	struct {
		struct nlmsghdr header;
		struct genlmsghdr genl;
		struct nlattr attr;
		__u32 ifindex;
	} get = { { sizeof(get), family, NLM_F_REQUEST, 0, 0 },
		  { FRD_CMD_GET, FRD_GENL_VERSION, 0 }, { 8, FRD_A_IFINDEX }, ifindex };
	const struct nlattr *nest, *item;
	static __u32 reply[4096];
	int len;

	len = write(genl, &get, sizeof(get)) < 0 ? -1 : read(genl, reply, sizeof(reply));
	if (len < 0 || ((struct nlmsghdr *)reply)->nlmsg_type != family)
		errx(2, "cannot read the counters");
	for (nest = NLMSG_DATA(reply) + GENL_HDRLEN; (void *)nest < (void *)reply + len;
	     nest = after(nest)) {
		if ((nest->nla_type & NLA_TYPE_MASK) != FRD_A_COUNTERS)
			continue;
		for (item = nest + 1; item < after(nest); item = after(item)) {
			__s64 value;

			if (!item->nla_type || item->nla_type >= __FRD_C_MAX)
				continue;
			memcpy(&value, item + 1, sizeof(value));
			grown[item->nla_type] = value - counters[item->nla_type];
			counters[item->nla_type] = value;
		}
	}
}

/*
 * Compares what was sent with what the device counted on that side: as passed,
 * dropped, acted on or held. Returns whether it counted anything, on either.
 */
static bool settle(void)
{
	__s64 grown[__FRD_C_MAX] = {}, counted, most = unsettled.most;
	static __s64 timeouts;
	char why[128];

	read_counters(grown);
	counted = grown[FRD_C_FRAGMENTS_TAKEN] - grown[FRD_C_REASSEMBLED];
	if (unsettled.last.version == 4) {
		counted += grown[FRD_C_TX_PACKETS] + grown[FRD_C_TX_DROPPED];
		/* An error for a source behind the device is one more packet. */
		most += grown[FRD_C_ICMP_SENT];
		/* So is what comes of a packet that a CE sent to itself. */
		most += 2 * grown[FRD_C_RX_PACKETS];
	} else {
		counted += grown[FRD_C_RX_PACKETS] + grown[FRD_C_RX_DROPPED] +
			   grown[FRD_C_TUNNEL_ERRORS];
		/* So is a fragment that passes, and is held as it hairpins. */
		most += MIN(grown[FRD_C_RX_PACKETS], grown[FRD_C_FRAGMENTS_TAKEN]);
		/* And one that is received, and then kept from the host's services. */
		if (unsettled.last.flags & PACKET_OWN)
			most += MIN(grown[FRD_C_RX_PACKETS], grown[FRD_C_DROP_SOURCE_INSIDE]);
	}
	/* Fragments that came earlier meet their end, or are cut anew. */
	most += grown[FRD_C_DROP_FRAG_OVERLAP] + grown[FRD_C_DROP_FRAG_TIMEOUT] +
		grown[FRD_C_DROP_FRAG_MEMORY] + grown[FRD_C_DROP_FRAG_PIECES] +
		(grown[FRD_C_FRAGMENTS_TAKEN] ? grown[FRD_C_DROP_ECN] : 0) +
		grown[FRD_C_REASSEMBLED] * PIECES_MAX;
	/* The timer may have run on another CPU in the middle of the last reading. */
	most += timeouts;
	timeouts = grown[FRD_C_DROP_FRAG_TIMEOUT];

	if (counted < unsettled.sure || counted > most) {
		for (int i = 1; i < __FRD_C_MAX; i++)
			if (grown[i])
				fprintf(stderr, "counter %d grew by %ld\n", i, (long)grown[i]);
		snprintf(why, sizeof(why), "%ld counted instead of %ld to %ld", (long)counted,
			 (long)unsettled.sure, (long)most);
		fail(why);
	}
	unsettled.sure = 0;
	unsettled.most = 0;
	return grown[FRD_C_TX_PACKETS] || grown[FRD_C_RX_PACKETS] || counted;
}

/* Most sightings are repeats, and Python is slow. */
static void report(const struct sighting *seen)
{
	static struct sighting recent[1 << 12];
	__u32 hash = 0;

	for (size_t i = 0; i < sizeof(*seen); i++)
		hash = (hash + ((const __u8 *)seen)[i]) * 0x9e3779b1;
	if (memcmp(&recent[hash >> 20], seen, sizeof(*seen)))
		fwrite(seen, sizeof(*seen), 1, stdout);
	recent[hash >> 20] = *seen;
}

static void drain(int tap, bool uncounted)
{
	struct sighting seen;
	struct frame frame;
	int len;

	while ((len = read(tap, &frame, sizeof(frame))) > 0) {
		if (frame.eth.h_dest[0] & 1 || frame.eth.h_proto == htons(ETH_P_ARP))
			continue;
		describe(&seen, &unsettled.last, frame.data, len - offsetof(struct frame, data));
		seen.uncounted = uncounted;
		report(&seen);
	}
}

/* Native XDP has no clones and no offloads. A tap runs generic XDP for a write that may block. */
static ssize_t write_to_stack(int tap, const struct iovec *buffers, int count)
{
	ssize_t written;

	fcntl(tap, F_SETFL, 0);
	written = writev(tap, buffers, count);
	fcntl(tap, F_SETFL, O_NONBLOCK);
	return written;
}

/* Returns false if the tap itself refuses the frame. */
static bool transmit(const struct packet *packet, bool cloned)
{
	static struct frame frame = { .eth = { { 2, 0, 0, 0, 0, 1 }, { 2, 0, 0, 0, 0, 2 }, 0 } };
	int at = 0, count = 1, len = offsetof(struct frame, data) + packet->len;
	struct iovec buffers[BUFFERS_MAX] = { { &frame, len } };
	ssize_t written;

	frame.vnet = packet->vnet;
	frame.eth.h_source[ETH_ALEN - 1] = cloned ? CLONE_MARK : 2;
	frame.eth.h_proto = htons(packet->version == 4 ? ETH_P_IP : ETH_P_IPV6);
	memcpy(frame.data, packet->data, packet->len);
	for (int cuts = roll(2) ? 0 : 1 + roll(BUFFERS_MAX - 1); cuts; cuts--) {
		at += (count > 1) + roll(64);
		if (at >= packet->len)
			break;
		buffers[count] = (struct iovec){ frame.data + at, packet->len - at };
		buffers[count - 1].iov_len -= buffers[count].iov_len;
		count++;
	}
	if (cloned || packet->vnet.flags)
		written = write_to_stack(side_of(packet)->tap, buffers, count);
	else
		written = writev(side_of(packet)->tap, buffers, count);
	if (written == len)
		return true;
	if (errno != EINVAL && ifindex)
		err(2, "writing to a tap");
	return false;
}

static void check_clone(const struct packet *packet)
{
	__u8 frame[ETH_HLEN + PACKET_MAX];

	if (read(side_of(packet)->clones, frame, sizeof(frame)) != ETH_HLEN + packet->len)
		fail("its clone is missing");
	if (memcmp(frame + ETH_HLEN, packet->data, packet->len))
		fail("its clone was written to");
}

/* @alone has the counters read for this packet by itself. */
static void send_one(const struct packet *seed, bool alone)
{
	const struct packet *packet = &unsettled.last;
	bool sure = reaches_device(packet, seed), cloned = !roll(4), uncounted;

	if (!transmit(packet, cloned) || !ifindex)
		return;
	sent += unsettled.spoilt;
	if (cloned)
		check_clone(packet);
	unsettled.sure += sure;
	unsettled.most += 1 + (packet->vnet.gso_size ? packet->len / packet->vnet.gso_size : 0);
	/* The stack may answer, and route its answer into the device. */
	if (!sure && packet->version == 4 && memcmp(packet->data + 12, seed->data + 12, 4))
		unsettled.most++;
	/* It cuts anew what conntrack has reassembled. */
	if (seed->flags & PACKET_NAT && packet->version == 4 && word(packet->data + 6) & 0x3fff)
		unsettled.most += PIECES_MAX;
	uncounted = alone && !settle();
	drain(sides[0].tap, uncounted);
	drain(sides[1].tap, uncounted);
}

static void prepare(const struct packet *seed, bool spoilt)
{
	const struct side *side = side_of(seed);

	memcpy(&unsettled.last, seed, offsetof(struct packet, data) + seed->len);
	unsettled.spoilt = spoilt;
	if (spoilt)
		mutate(&unsettled.last, side->datagrams[roll(side->count)]);
}

/* Whether the prepared packet is sure to be counted exactly once. */
static bool is_plain(const struct packet *seed)
{
	return !(seed->flags & PACKET_MORE) && !seed->vnet.gso_size &&
	       reaches_device(&unsettled.last, seed);
}

/* Any other packet, or the fragments of a datagram in any rotation and with some left whole. */
static void send_wild(const struct packet *seed)
{
	int pieces = 1, first;

	while (seed[pieces - 1].flags & PACKET_MORE)
		pieces++;
	first = roll(pieces);
	for (int i = 0; i < pieces; i++) {
		prepare(&seed[(first + i) % pieces], !roll(ifindex ? pieces : 2 * pieces));
		if (!ifindex || !is_plain(seed))
			send_one(&seed[(first + i) % pieces], true);
	}
}

/* Reading the counters costs more than a packet, so the plain ones share a reading. */
static void send_round(const struct side *side, long limit)
{
	bool wild = !ifindex || !roll(5);

	/* A short run still gives each side rounds of both kinds. */
	for (int i = 0; i < ROUND && i <= limit / 24 && sent < limit; i++) {
		const struct packet *seed = side->datagrams[roll(side->count)];

		if (wild) {
			send_wild(seed);
		} else {
			prepare(seed, true);
			if (is_plain(seed))
				send_one(seed, false);
		}
	}
	if (!wild)
		settle();
}

int main(int argc, char **argv)
{
	__s64 before[__FRD_C_MAX];
	long count = 1;

	if (argc != 4 && argc != 7)
		errx(2, "usage: mutate SEED TAP4 TAP6 [COUNT FAMILY IFINDEX]");
	seed_dice(strtoull(argv[1], NULL, 0));
	sides[0].tap = atoi(argv[2]);
	sides[1].tap = atoi(argv[3]);
	read_seeds();
	if (argc == 7) {
		count = atol(argv[4]);
		family = atoi(argv[5]);
		ifindex = atoi(argv[6]);
		sides[0].clones = open_clones("v4");
		sides[1].clones = open_clones("v6");
		genl = socket(AF_NETLINK, SOCK_RAW, NETLINK_GENERIC);
		read_counters(before);
	}
	for (int round = 0; sent < count; round++)
		send_round(&sides[round % 2], count);
	return !!failures;
}
