// SPDX-License-Identifier: GPL-2.0
#include "route_get.h"

struct frd_destination_walk {
	frd_destination_reader *reader;
	void *data;
	int family;
};

static int frd_route_read_answer(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[RTA_MAX + 1], *metrics[RTAX_MTU + 1];
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_route_answer *answer = data;

	frd_attr_index_message(nlh, sizeof(*header), tb, RTA_MAX);
	frd_attr_index(tb[RTA_METRICS], metrics, RTAX_MTU);
	answer->type = header->rtm_type;
	answer->len = header->rtm_dst_len;
	frd_attr_get(tb[RTA_OIF], &answer->oif);
	frd_attr_get(metrics[RTAX_MTU], &answer->mtu);
	if (header->rtm_family == AF_INET)
		frd_attr_get(tb[RTA_GATEWAY], &answer->gateway);
	return 0;
}

int frd_route_get(struct frd_kernel *k, const struct frd_route_query *q,
		  struct frd_route_answer *answer)
{
	size_t size = q->family == AF_INET ? sizeof(struct in_addr) : sizeof(struct in6_addr);
	struct rtmsg header = {
		.rtm_family = q->family,
		.rtm_dst_len = 8 * size,
		.rtm_src_len = q->from ? 8 * size : 0,
		.rtm_flags = q->fib_match ? RTM_F_FIB_MATCH : 0,
	};
	struct nlmsghdr *nlh = frd_nl_request(&k->route, RTM_GETROUTE, 0, &header, sizeof(header));

	mnl_attr_put(nlh, RTA_DST, size, q->to);
	if (q->from)
		mnl_attr_put(nlh, RTA_SRC, size, q->from);
	if (q->iif)
		mnl_attr_put_u32(nlh, RTA_IIF, q->iif);
	if (q->oif)
		mnl_attr_put_u32(nlh, RTA_OIF, q->oif);
	if (q->protocol == IPPROTO_ICMP) {
		mnl_attr_put_u8(nlh, RTA_IP_PROTO,
				q->family == AF_INET ? IPPROTO_ICMP : IPPROTO_ICMPV6);
	} else if (q->protocol) {
		mnl_attr_put_u8(nlh, RTA_IP_PROTO,
				q->protocol == IPPROTO_TCP ? IPPROTO_TCP : IPPROTO_UDP);
		mnl_attr_put_u16(nlh, RTA_SPORT, htons(q->sport));
		mnl_attr_put_u16(nlh, RTA_DPORT, htons(q->dport));
	}
	*answer = (struct frd_route_answer){};
	return frd_nl_talk(&k->route, frd_route_read_answer, answer);
}

int frd_route_get4(struct frd_kernel *k, __be32 to, u32 vrf, struct frd_route_answer *answer)
{
	struct frd_route_query query = { .family = AF_INET, .to = &to, .oif = vrf };

	return frd_route_get(k, &query, answer);
}

u32 frd_route_lookup_from(struct frd_kernel *k, int family, const void *addr, const void *from,
			  u32 oif)
{
	struct frd_route_query query = {
		.family = family, .to = addr, .from = from, .oif = oif,
		/* Told an interface, IPv4 otherwise makes up a route through it. */
		.fib_match = family == AF_INET,
	};
	struct frd_route_answer answer;

	frd_route_get(k, &query, &answer);
	return answer.type == RTN_UNICAST ? answer.oif : 0;
}

/* A rule's header, FRA_DST and FRA_TABLE are laid out as a route's. */
static int frd_destination_read(const struct nlmsghdr *nlh, void *data)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_destination to = { .len = header->rtm_dst_len, .type = header->rtm_type };
	const struct frd_destination_walk *walk = data;
	const struct nlattr *tb[RTA_TABLE + 1];

	frd_attr_index_message(nlh, sizeof(*header), tb, RTA_TABLE);
	frd_attr_copy(tb[RTA_DST], &to.prefix,
		      walk->family == AF_INET ? sizeof(struct in_addr) : sizeof(to.prefix));
	frd_attr_get(tb[RTA_TABLE], &to.table);
	return walk->reader(&to, walk->data);
}

int frd_destinations_read(struct frd_kernel *k, u16 request, int family,
			  frd_destination_reader *reader, void *data)
{
	struct frd_destination_walk walk = { reader, data, family };
	struct rtmsg header = { .rtm_family = family };
	int ret;

	frd_nl_request(&k->route, request, 0, &header, sizeof(header));
	ret = frd_nl_dump_once(&k->route, frd_destination_read, &walk);
	/* A table that BGP feeds never stands still, and a kernel may be built without rules. */
	return ret == -EINTR || ret == -EOPNOTSUPP || ret == -EAFNOSUPPORT ? 0 : ret;
}
