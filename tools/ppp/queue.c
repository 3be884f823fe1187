// SPDX-License-Identifier: GPL-2.0
#include "queue.h"

#include <fcntl.h>
#include <netinet/ip.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>
#include <linux/netfilter/nfnetlink_queue.h>

#include "core/addr.h"
#include "flows.h"

/* Far from the low numbers that firewalls use. */
#define FRD_QUEUE_FIRST		44000
#define FRD_QUEUE_NUMBERS	256

static struct nlmsghdr *frd_queue_request(struct frd_queue *queue, u8 type)
{
	struct nfgenmsg header = { .res_id = htons(queue->number) };

	return frd_nl_request(&queue->nl, NFNL_SUBSYS_QUEUE << 8 | type, 0, &header,
			      sizeof(header));
}

static int frd_queue_bind(struct frd_queue *queue)
{
	struct nfqnl_msg_config_params params = { htonl(FRD_QUOTE_MAX), NFQNL_COPY_PACKET };
	struct nfqnl_msg_config_cmd bind = { .command = NFQNL_CFG_CMD_BIND };
	struct nlmsghdr *nlh = frd_queue_request(queue, NFQNL_MSG_CONFIG);
	__be32 flags = htonl(NFQA_CFG_F_CONNTRACK | NFQA_CFG_F_GSO);

	mnl_attr_put(nlh, NFQA_CFG_CMD, sizeof(bind), &bind);
	mnl_attr_put(nlh, NFQA_CFG_PARAMS, sizeof(params), &params);
	mnl_attr_put_u32(nlh, NFQA_CFG_QUEUE_MAXLEN, htonl(FRD_DEMAND_PACKETS_MAX));
	mnl_attr_put_u32(nlh, NFQA_CFG_MASK, flags);
	mnl_attr_put_u32(nlh, NFQA_CFG_FLAGS, flags);
	return frd_nl_talk(&queue->nl, NULL, NULL);
}

int frd_queue_open(struct frd_queue *queue)
{
	int fd, ret = -EPERM, room = FRD_DEMAND_PACKETS_MAX * 4096;

	queue->nl.protocol = NETLINK_NETFILTER;
	queue->count = 0;
	queue->bytes = 0;
	/* That is the kernel's error for a number that another socket has. */
	for (u32 i = 0; i < FRD_QUEUE_NUMBERS && ret == -EPERM; i++) {
		queue->number = FRD_QUEUE_FIRST + i;
		ret = frd_queue_bind(queue);
	}
	if (ret)
		return ret;
	fd = mnl_socket_get_fd(queue->nl.socket);
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room));
	return fcntl(fd, F_SETFL, O_NONBLOCK) ? -errno : 0;
}

static void frd_queue_verdict(struct frd_queue *queue, __be32 id, u32 verdict)
{
	struct nlmsghdr *nlh = frd_queue_request(queue, NFQNL_MSG_VERDICT);
	struct nfqnl_msg_verdict_hdr header = { htonl(verdict), id };

	mnl_attr_put(nlh, NFQA_VERDICT_HDR, sizeof(header), &header);
	mnl_socket_sendto(queue->nl.socket, nlh, nlh->nlmsg_len);
}

/* Returns false for a packet that is not to wait: multicast does not ask for an address. */
static bool frd_queue_hold(struct frd_queue *queue, __be32 id, const struct nlattr *const *tb)
{
	u32 len = tb[NFQA_PAYLOAD] ? mnl_attr_get_payload_len(tb[NFQA_PAYLOAD]) : 0;
	struct frd_held *held = &queue->held[queue->count];
	const struct nlattr *flow[CTA_MAX + 1];
	__be32 whole = htonl(len);
	const struct iphdr *ip;

	if (len < sizeof(*ip) || len > FRD_QUOTE_MAX || queue->count == FRD_DEMAND_PACKETS_MAX)
		return false;
	ip = mnl_attr_get_payload(tb[NFQA_PAYLOAD]);
	frd_attr_get(tb[NFQA_CAP_LEN], &whole);
	if (!frd_addr4_unicast(ip->daddr) || ntohl(whole) > FRD_DEMAND_BYTES_MAX - queue->bytes)
		return false;

	frd_attr_index(tb[NFQA_CT], flow, CTA_MAX);
	held->id = id;
	held->stale = frd_flow_uses(flow, queue->old);
	held->len = len;
	memcpy(held->head, ip, len);
	queue->count++;
	queue->bytes += ntohl(whole);
	return true;
}

static int frd_queue_message(const struct nlmsghdr *nlh, void *queue)
{
	const struct nlattr *tb[NFQA_MAX + 1];
	struct nfqnl_msg_packet_hdr header;

	if (nlh->nlmsg_type != (NFNL_SUBSYS_QUEUE << 8 | NFQNL_MSG_PACKET))
		return 0;
	frd_attr_index_message(nlh, sizeof(struct nfgenmsg), tb, NFQA_MAX);
	if (frd_attr_get(tb[NFQA_PACKET_HDR], &header) &&
	    !frd_queue_hold(queue, header.packet_id, tb))
		frd_queue_verdict(queue, header.packet_id, NF_DROP);
	return 0;
}

/* Bounded, so that a flood leaves pppd time for the link. */
void frd_queue_read(struct frd_queue *queue)
{
	for (u32 i = 0; i < FRD_DEMAND_PACKETS_MAX; i++)
		if (frd_nl_listen(&queue->nl, frd_queue_message, queue) == -EAGAIN)
			break;
}

void frd_queue_release(struct frd_queue *queue, __be32 addr)
{
	frd_queue_read(queue);
	/* A stale packet would leave from an address that may be another home's by now. */
	for (u32 i = 0; i < queue->count; i++)
		frd_queue_verdict(queue, queue->held[i].id,
				  queue->held[i].stale && addr != queue->old ? NF_DROP : NF_ACCEPT);
	queue->count = 0;
	queue->bytes = 0;
}

void frd_queue_refuse(struct frd_queue *queue)
{
	for (u32 i = 0; i < queue->count; i++) {
		frd_queue_verdict(queue, queue->held[i].id, NF_DROP);
		frd_unreachable_send(queue->held[i].head, queue->held[i].len);
	}
	queue->count = 0;
	queue->bytes = 0;
}
