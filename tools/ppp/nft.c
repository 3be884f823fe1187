// SPDX-License-Identifier: GPL-2.0
#include "nft.h"

#include <endian.h>
#include <fcntl.h>
#include <netinet/ip.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#define FRD_NFT_COUNTER		"traffic"
#define FRD_NFT_RAW		(-300)
#define FRD_NFT_SRCNAT		100
#define FRD_NFT_TYPE(type)	(NFNL_SUBSYS_NFTABLES << 8 | (type))

/* A transaction in the socket's request buffer. @nlh is its last message so far. */
struct frd_batch {
	struct frd_nft *nft;
	struct nlmsghdr *nlh;
	struct nlattr *expressions;
};

static void frd_batch_put(struct frd_batch *b, u16 type, u16 flags)
{
	void *at = b->nlh ? mnl_nlmsg_get_payload_tail(b->nlh) : b->nft->nl.request;
	struct nfgenmsg *header;

	b->nlh = mnl_nlmsg_put_header(at);
	b->nlh->nlmsg_type = type;
	b->nlh->nlmsg_flags = NLM_F_REQUEST | flags;
	header = mnl_nlmsg_put_extra_header(b->nlh, sizeof(*header));
	header->nfgen_family = NFPROTO_IPV4;
	header->res_id = htons(NFNL_SUBSYS_NFTABLES);
}

/* The table's name is the first attribute of a table, chain, rule and object alike. */
static void frd_batch_add(struct frd_batch *b, u8 type, u16 flags)
{
	if (!b->nlh)
		frd_batch_put(b, NFNL_MSG_BATCH_BEGIN, 0);
	frd_batch_put(b, FRD_NFT_TYPE(type), flags);
	mnl_attr_put_strz(b->nlh, NFTA_TABLE_NAME, b->nft->table);
}

static void frd_batch_u32(struct frd_batch *b, u16 type, u32 value)
{
	mnl_attr_put_u32(b->nlh, type, htonl(value));
}

static int frd_batch_error(const struct nlmsghdr *nlh, void *data)
{
	const struct nlmsgerr *ack = mnl_nlmsg_get_payload(nlh);
	int *first = data;

	if (nlh->nlmsg_type == NLMSG_ERROR && !*first)
		*first = ack->error;
	return 0;
}

/* The kernel has queued any errors by the time that the send returns. */
static int frd_batch_commit(struct frd_batch *b)
{
	struct frd_nl *nl = &b->nft->nl;
	int ret = 0;

	frd_batch_put(b, NFNL_MSG_BATCH_END, 0);
	if (mnl_socket_sendto(nl->socket, nl->request,
			      (char *)mnl_nlmsg_get_payload_tail(b->nlh) - (char *)nl->request) < 0)
		return -errno;
	while (!frd_nl_listen(nl, frd_batch_error, &ret))
		;
	return ret;
}

static void frd_batch_chain(struct frd_batch *b, const char *name, const char *type, u32 hook,
			    int priority)
{
	struct nlattr *nest;

	frd_batch_add(b, NFT_MSG_NEWCHAIN, NLM_F_CREATE);
	mnl_attr_put_strz(b->nlh, NFTA_CHAIN_NAME, name);
	mnl_attr_put_strz(b->nlh, NFTA_CHAIN_TYPE, type);
	nest = mnl_attr_nest_start(b->nlh, NFTA_CHAIN_HOOK);
	frd_batch_u32(b, NFTA_HOOK_HOOKNUM, hook);
	frd_batch_u32(b, NFTA_HOOK_PRIORITY, priority);
	mnl_attr_nest_end(b->nlh, nest);
}

/* The two nests of an expression. Its attributes go between the start and the end. */
struct frd_expr {
	struct nlattr *item, *data;
};

static struct frd_expr frd_expr_start(struct frd_batch *b, const char *name)
{
	struct frd_expr expr = { .item = mnl_attr_nest_start(b->nlh, NFTA_LIST_ELEM) };

	mnl_attr_put_strz(b->nlh, NFTA_EXPR_NAME, name);
	expr.data = mnl_attr_nest_start(b->nlh, NFTA_EXPR_DATA);
	return expr;
}

static void frd_expr_end(struct frd_batch *b, struct frd_expr expr)
{
	mnl_attr_nest_end(b->nlh, expr.data);
	mnl_attr_nest_end(b->nlh, expr.item);
	mnl_attr_nest_end(b->nlh, b->expressions);
}

/* Ends an expression that loads the register, and compares that with @value. */
static void frd_expr_compare(struct frd_batch *b, struct frd_expr load, u32 op, u32 value)
{
	struct frd_expr expr;
	struct nlattr *nest;

	frd_expr_end(b, load);
	expr = frd_expr_start(b, "cmp");
	frd_batch_u32(b, NFTA_CMP_SREG, NFT_REG_1);
	frd_batch_u32(b, NFTA_CMP_OP, op);
	nest = mnl_attr_nest_start(b->nlh, NFTA_CMP_DATA);
	mnl_attr_put_u32(b->nlh, NFTA_DATA_VALUE, value);
	mnl_attr_nest_end(b->nlh, nest);
	frd_expr_end(b, expr);
}

/* Starts a rule for the PPP interface. @direction is NFT_META_IIF or NFT_META_OIF. */
static void frd_batch_rule(struct frd_batch *b, const char *chain, u32 direction)
{
	struct frd_expr expr;

	frd_batch_add(b, NFT_MSG_NEWRULE, NLM_F_CREATE);
	mnl_attr_put_strz(b->nlh, NFTA_RULE_CHAIN, chain);
	b->expressions = mnl_attr_nest_start(b->nlh, NFTA_RULE_EXPRESSIONS);
	expr = frd_expr_start(b, "meta");
	frd_batch_u32(b, NFTA_META_KEY, direction);
	frd_batch_u32(b, NFTA_META_DREG, NFT_REG_1);
	frd_expr_compare(b, expr, NFT_CMP_EQ, b->nft->ifindex);
}

static void frd_batch_count(struct frd_batch *b, const char *chain, u32 direction)
{
	struct frd_expr expr;

	frd_batch_rule(b, chain, direction);
	expr = frd_expr_start(b, "objref");
	frd_batch_u32(b, NFTA_OBJREF_IMM_TYPE, NFT_OBJECT_COUNTER);
	mnl_attr_put_strz(b->nlh, NFTA_OBJREF_IMM_NAME, FRD_NFT_COUNTER);
	frd_expr_end(b, expr);
}

static void frd_batch_masquerade(struct frd_batch *b, const char *chain, __be32 source)
{
	struct frd_expr expr;

	frd_batch_rule(b, chain, NFT_META_OIF);
	expr = frd_expr_start(b, "payload");
	frd_batch_u32(b, NFTA_PAYLOAD_BASE, NFT_PAYLOAD_NETWORK_HEADER);
	frd_batch_u32(b, NFTA_PAYLOAD_OFFSET, offsetof(struct iphdr, saddr));
	frd_batch_u32(b, NFTA_PAYLOAD_LEN, sizeof(source));
	frd_batch_u32(b, NFTA_PAYLOAD_DREG, NFT_REG_1);
	frd_expr_compare(b, expr, NFT_CMP_EQ, source);
	frd_expr_end(b, frd_expr_start(b, "masq"));
}

/* An invalid packet, such as a late one of a forgotten connection, is not worth an address. */
static void frd_batch_queue(struct frd_batch *b, const char *chain)
{
	struct frd_expr expr;

	frd_batch_rule(b, chain, NFT_META_OIF);
	expr = frd_expr_start(b, "ct");
	frd_batch_u32(b, NFTA_CT_KEY, NFT_CT_STATE);
	frd_batch_u32(b, NFTA_CT_DREG, NFT_REG_1);
	frd_expr_compare(b, expr, NFT_CMP_NEQ, NF_CT_STATE_INVALID_BIT);
	expr = frd_expr_start(b, "queue");
	mnl_attr_put_u16(b->nlh, NFTA_QUEUE_NUM, htons(b->nft->queue));
	frd_expr_end(b, expr);
}

static void frd_nft_name_counter(struct nlmsghdr *nlh)
{
	mnl_attr_put_strz(nlh, NFTA_OBJ_NAME, FRD_NFT_COUNTER);
	mnl_attr_put_u32(nlh, NFTA_OBJ_TYPE, htonl(NFT_OBJECT_COUNTER));
}

static struct nlmsghdr *frd_nft_request(struct frd_nft *nft, u8 type)
{
	struct nfgenmsg header = { .nfgen_family = NFPROTO_IPV4 };

	return frd_nl_request(&nft->nl, FRD_NFT_TYPE(type), 0, &header, sizeof(header));
}

int frd_nft_open(struct frd_nft *nft, const char *name, u32 ifindex, u16 queue, __be32 local)
{
	struct frd_batch b = { .nft = nft };
	int ret;

	snprintf(nft->table, sizeof(nft->table), "ipv4-on-demand-%s", name);
	nft->ifindex = ifindex;
	nft->queue = queue;
	nft->nl.protocol = NETLINK_NETFILTER;
	frd_nft_request(nft, NFT_MSG_GETGEN);
	ret = frd_nl_talk(&nft->nl, NULL, NULL);
	if (ret)
		return ret;
	fcntl(mnl_socket_get_fd(nft->nl.socket), F_SETFL, O_NONBLOCK);

	frd_batch_add(&b, NFT_MSG_NEWTABLE, NLM_F_CREATE | NLM_F_EXCL);
	frd_batch_u32(&b, NFTA_TABLE_FLAGS, NFT_TABLE_F_OWNER);
	frd_batch_add(&b, NFT_MSG_NEWOBJ, NLM_F_CREATE);
	frd_nft_name_counter(b.nlh);
	mnl_attr_nest_end(b.nlh, mnl_attr_nest_start(b.nlh, NFTA_OBJ_DATA));

	frd_batch_chain(&b, "incoming", "filter", NF_INET_PRE_ROUTING, FRD_NFT_RAW);
	frd_batch_count(&b, "incoming", NFT_META_IIF);
	frd_batch_chain(&b, "outgoing", "filter", NF_INET_POST_ROUTING, FRD_NFT_SRCNAT - 2);
	frd_batch_count(&b, "outgoing", NFT_META_OIF);
	/* The chain stays when its rule goes, since removing a hook drops every queued packet. */
	frd_batch_chain(&b, "hold", "filter", NF_INET_POST_ROUTING, FRD_NFT_SRCNAT - 1);
	frd_batch_queue(&b, "hold");
	/* After the owner's NAT rules. */
	frd_batch_chain(&b, "router", "nat", NF_INET_POST_ROUTING, 2 * FRD_NFT_SRCNAT);
	frd_batch_masquerade(&b, "router", local);
	return frd_batch_commit(&b);
}

int frd_nft_hold(struct frd_nft *nft, bool hold)
{
	struct frd_batch b = { .nft = nft };

	frd_batch_add(&b, NFT_MSG_DELRULE, 0);
	mnl_attr_put_strz(b.nlh, NFTA_RULE_CHAIN, "hold");
	if (hold)
		frd_batch_queue(&b, "hold");
	return frd_batch_commit(&b);
}

static int frd_nft_read_counter(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[NFTA_OBJ_MAX + 1], *counter[NFTA_COUNTER_MAX + 1];
	u64 *packets = data;

	frd_attr_index_message(nlh, sizeof(struct nfgenmsg), tb, NFTA_OBJ_MAX);
	frd_attr_index(tb[NFTA_OBJ_DATA], counter, NFTA_COUNTER_MAX);
	if (!frd_attr_get(counter[NFTA_COUNTER_PACKETS], packets))
		return -EBADMSG;
	*packets = be64toh(*packets);
	return 0;
}

int frd_nft_count(struct frd_nft *nft, u64 *packets)
{
	struct nlmsghdr *nlh = frd_nft_request(nft, NFT_MSG_GETOBJ);

	mnl_attr_put_strz(nlh, NFTA_OBJ_TABLE, nft->table);
	frd_nft_name_counter(nlh);
	return frd_nl_talk(&nft->nl, frd_nft_read_counter, packets);
}
