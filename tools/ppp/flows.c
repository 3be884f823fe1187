// SPDX-License-Identifier: GPL-2.0
#include "flows.h"

#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>

struct frd_flow_search {
	__be32 addr;
	bool forget, offloaded;
};

static __be32 frd_tuple_destination(const struct nlattr *nest)
{
	const struct nlattr *tuple[CTA_TUPLE_MAX + 1], *ip[CTA_IP_MAX + 1];
	__be32 addr = 0;

	frd_attr_index(nest, tuple, CTA_TUPLE_MAX);
	frd_attr_index(tuple[CTA_TUPLE_IP], ip, CTA_IP_MAX);
	frd_attr_get(ip[CTA_IP_V4_DST], &addr);
	return addr;
}

static u32 frd_flow_status(const struct nlattr *const *tb)
{
	__be32 status = 0;

	frd_attr_get(tb[CTA_STATUS], &status);
	return ntohl(status);
}

bool frd_flow_uses(const struct nlattr *const *tb, __be32 addr)
{
	return frd_flow_status(tb) & IPS_CONFIRMED &&
	       (frd_tuple_destination(tb[CTA_TUPLE_ORIG]) == addr ||
		frd_tuple_destination(tb[CTA_TUPLE_REPLY]) == addr);
}

static struct nlmsghdr *frd_flow_request(struct frd_nl *nl, u8 type)
{
	struct nfgenmsg header = { .nfgen_family = AF_INET };

	nl->protocol = NETLINK_NETFILTER;
	return frd_nl_request(nl, NFNL_SUBSYS_CTNETLINK << 8 | type, 0, &header, sizeof(header));
}

/* On a socket of its own, since the other is in the middle of a dump. */
static int frd_flow_delete(const struct nlattr *const *tb)
{
	const struct nlattr *key[] = { tb[CTA_TUPLE_ORIG], tb[CTA_ZONE] };
	static struct frd_nl nl;
	struct nlmsghdr *nlh;
	int ret;

	/* A request without a tuple would delete every entry. */
	if (!key[0])
		return -EBADMSG;
	nlh = frd_flow_request(&nl, IPCTNL_MSG_CT_DELETE);
	for (u32 i = 0; i < ARRAY_SIZE(key) && key[i]; i++)
		memcpy(mnl_nlmsg_put_extra_header(nlh, key[i]->nla_len), key[i], key[i]->nla_len);
	ret = frd_nl_talk(&nl, NULL, NULL);
	return ret == -ENOENT ? 0 : ret;
}

static int frd_flow_visit(const struct nlmsghdr *nlh, void *data)
{
	struct frd_flow_search *search = data;
	const struct nlattr *tb[CTA_MAX + 1];

	frd_attr_index_message(nlh, sizeof(struct nfgenmsg), tb, CTA_MAX);
	if (!frd_flow_uses(tb, search->addr))
		return 0;
	if (frd_flow_status(tb) & IPS_OFFLOAD)
		search->offloaded = true;
	return search->forget ? frd_flow_delete(tb) : 0;
}

static int frd_flows_search(struct frd_flow_search *search)
{
	static struct frd_nl nl;

	frd_flow_request(&nl, IPCTNL_MSG_CT_GET);
	return frd_nl_dump_once(&nl, frd_flow_visit, search);
}

bool frd_flows_offloaded(__be32 addr)
{
	struct frd_flow_search search = { .addr = addr };

	frd_flows_search(&search);
	return search.offloaded;
}

int frd_flows_forget(__be32 addr)
{
	struct frd_flow_search search = { .addr = addr, .forget = true };

	return frd_flows_search(&search);
}
