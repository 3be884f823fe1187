// SPDX-License-Identifier: GPL-2.0
#include "conntrack.h"

#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>

#include "socket.h"

const struct frd_port_protocol frd_port_protocols[FRD_PORT_PROTOCOLS] = {
	{ "tcp", IPPROTO_TCP, true },
	{ "udp", IPPROTO_UDP, true },
	{ "icmp", IPPROTO_ICMP, true },
	{ "sctp", IPPROTO_SCTP, false },
	{ "dccp", IPPROTO_DCCP, false },
	{ "udplite", IPPROTO_UDPLITE, false },
};

struct frd_port_count {
	const struct frd_ce *ce;
	struct frd_port_usage usage;
	u64 seen[FRD_PORT_PROTOCOLS][(1 << 16) / 64];
};

/* A port serves many destinations at once, and counts once. */
static void frd_port_count_add(struct frd_port_count *count, u8 protocol, u16 port)
{
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++) {
		u64 *word = &count->seen[i][port / 64];

		if (frd_port_protocols[i].number != protocol || *word & BIT_ULL(port % 64))
			continue;
		*word |= BIT_ULL(port % 64);
		count->usage.ports[i]++;
	}
}

static int frd_port_count_read(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[CTA_MAX + 1], *reply[CTA_TUPLE_MAX + 1];
	const struct nlattr *ip[CTA_IP_MAX + 1], *proto[CTA_PROTO_MAX + 1];
	struct frd_port_count *count = data;
	__be32 addr, status = 0;
	__be16 port;
	u8 protocol;

	frd_attr_index_message(nlh, sizeof(struct nfgenmsg), tb, CTA_MAX);
	frd_attr_index(tb[CTA_TUPLE_REPLY], reply, CTA_TUPLE_MAX);
	frd_attr_index(reply[CTA_TUPLE_IP], ip, CTA_IP_MAX);
	frd_attr_index(reply[CTA_TUPLE_PROTO], proto, CTA_PROTO_MAX);
	if (!frd_attr_get(ip[CTA_IP_V4_DST], &addr) || addr != count->ce->ipv4 ||
	    !frd_attr_get(proto[CTA_PROTO_NUM], &protocol) ||
	    !frd_attr_get(proto[CTA_PROTO_DST_PORT] ?: proto[CTA_PROTO_ICMP_ID], &port))
		return 0;
	/* A neighbour who shares the address has connected to this CE. */
	if (!frd_portset_has(&count->ce->ports, ntohs(port)))
		return 0;

	frd_port_count_add(count, protocol, ntohs(port));
	frd_attr_get(tb[CTA_STATUS], &status);
	if (ntohl(status) & IPS_SEEN_REPLY)
		count->usage.answered++;
	else
		count->usage.unanswered++;
	return 0;
}

void frd_port_usage_read(const struct frd_ce *ce, struct frd_port_usage *usage)
{
	struct nfgenmsg header = { .nfgen_family = AF_INET, .version = NFNETLINK_V0 };
	struct frd_port_count count = { .ce = ce, .usage.known = true };
	static struct frd_nl nl;

	nl.protocol = NETLINK_NETFILTER;
	frd_nl_request(&nl, NFNL_SUBSYS_CTNETLINK << 8 | IPCTNL_MSG_CT_GET, 0, &header,
		       sizeof(header));
	if (frd_nl_dump_once(&nl, frd_port_count_read, &count))
		*usage = (struct frd_port_usage){};
	else
		*usage = count.usage;
	frd_nl_close(&nl);
}
