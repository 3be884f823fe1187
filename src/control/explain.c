// SPDX-License-Identifier: GPL-2.0
/* FRD_CMD_EXPLAIN: runs the data path's decisions on a packet that user space describes. */
#include "control/explain.h"

#include "cgn/napt.h"
#include "control/attr_get.h"
#include "control/attr_put.h"
#include "control/binding.h"
#include "control/netlink.h"
#include "core/xlat.h"
#include "dev/endpoint.h"
#include "packet/route.h"
#include "packet/underlay.h"
#include "path/method.h"

static const struct nla_policy frd_packet_policy[FRD_A_PACKET_MAX + 1] = {
	[FRD_A_PACKET_SADDR]	= { .type = NLA_U32 },
	[FRD_A_PACKET_DADDR]	= { .type = NLA_U32 },
	[FRD_A_PACKET_PROTOCOL]	= { .type = NLA_U8 },
	[FRD_A_PACKET_SPORT]	= { .type = NLA_U16 },
	[FRD_A_PACKET_DPORT]	= { .type = NLA_U16 },
	[FRD_A_PACKET_LENGTH]	= { .type = NLA_U16 },
	[FRD_A_PACKET_DF]	= { .type = NLA_FLAG },
	[FRD_A_PACKET_REMOTE]	= FRD_IN6,
	[FRD_A_PACKET_LOCAL]	= FRD_IN6,
};

/* The rule or binding of the remote subscriber, and what would happen to the packet. */
struct frd_verdict {
	const struct frd_rule *rule;
	struct frd_binding binding;
	struct in6_addr owner;
	char ifname[IFNAMSIZ];
	enum frd_counter reason;
	u32 mtu;
	bool has_ends, fragmented, nat;
};

static int frd_port_of(const struct nlattr *attr)
{
	return attr ? nla_get_u16(attr) : FRD_NO_PORT;
}

static void frd_explain_owner(const struct frd_config *cfg, __be32 addr, int port,
			      struct frd_verdict *verdict)
{
	struct frd_bindings_cursor cursor = { .only = addr };
	const struct frd_rule *rule;
	struct frd_binding binding;
	struct frd_ce ce;

	if (frd_ruleset_find(&cfg->rules, cfg->settings.iid, addr, port, &rule, &ce) ==
	    FRD_OWNER_FOUND) {
		verdict->rule = rule;
		verdict->owner = ce.ipv6;
	}
	frd_bindings_set_clock(cfg->bindings);
	while (addr && cfg->bindings && frd_bindings_next(cfg->bindings, &cursor, &binding))
		if (frd_portset_has(&binding.ports, port)) {
			verdict->binding = binding;
			verdict->owner = binding.b4;
		}
}

static enum frd_counter frd_explain_session(struct frd_packet *pkt, bool from_ipv6)
{
	enum frd_counter reason;

	rcu_read_lock();
	reason = frd_napt_peek(pkt, from_ipv6);
	rcu_read_unlock();
	return reason;
}

static enum frd_counter frd_explain_in(struct frd_packet *pkt, struct nlattr **tb,
				       struct frd_verdict *verdict)
{
	const struct in6_addr *br = &verdict->binding.br;
	enum frd_counter reason;

	frd_explain_owner(pkt->cfg, pkt->flow.saddr, pkt->flow.sport, verdict);
	pkt->ends.remote = nla_get_in6_addr(tb[FRD_A_PACKET_REMOTE]);
	pkt->ends.local = frd_addr6_any(br) ? pkt->cfg->self.ipv6 : *br;
	if (tb[FRD_A_PACKET_LOCAL])
		pkt->ends.local = nla_get_in6_addr(tb[FRD_A_PACKET_LOCAL]);
	verdict->has_ends = true;

	/* A real packet to another IPv6 address would never reach the device. */
	if (!frd_config_is_lwaftr(pkt->cfg) &&
	    !frd_addr6_equal(&pkt->ends.local, &pkt->cfg->self.ipv6))
		return FRD_C_DROP_NOT_FOR_US;
	reason = frd_decide_in(pkt->cfg, &pkt->flow, false, &pkt->ends);
	if (reason || !frd_uses_aftr(pkt->cfg))
		return reason;
	pkt->inner = pkt->flow.saddr;
	return frd_explain_session(pkt, true);
}

/* Explains the IPv6 packet that would be translated into the described IPv4 packet. */
static enum frd_counter frd_explain_translated_in(struct frd_packet *pkt, struct nlattr **tb,
						  struct frd_verdict *verdict)
{
	const struct frd_flow *flow = &pkt->flow;
	const struct frd_flow reply = {
		.saddr = flow->daddr, .daddr = flow->saddr, .sport = flow->dport,
		.dport = flow->sport, .protocol = flow->protocol,
	};
	bool reversible = frd_is_reversible(pkt->cfg->mode);
	enum frd_counter reason;

	frd_explain_owner(pkt->cfg, flow->saddr, flow->sport, verdict);
	if (reversible)
		frd_reversible_local(pkt->cfg, flow->daddr, &pkt->ends.local);
	else
		frd_xlat_out(pkt->cfg, &reply, false, FRD_FROM_HOST, &pkt->ends);
	pkt->ends.remote = nla_get_in6_addr(tb[FRD_A_PACKET_REMOTE]);
	if (tb[FRD_A_PACKET_LOCAL])
		pkt->ends.local = nla_get_in6_addr(tb[FRD_A_PACKET_LOCAL]);
	verdict->has_ends = true;

	reason = reversible ? frd_reversible_in(pkt->cfg, &pkt->flow, FRD_NO_ID, true, &pkt->ends) :
			      frd_xlat_in(pkt->cfg, &pkt->flow, false, &pkt->ends);
	if (reason)
		return reason;
	if (frd_uses_cgn(pkt->cfg))
		return frd_explain_session(pkt, true);
	return flow->saddr == reply.daddr ? FRD_C_NONE : FRD_C_DROP_SOURCE_SPOOFED;
}

static enum frd_counter frd_explain_xmit(struct frd_packet *pkt, u16 len, bool df,
					 struct frd_verdict *verdict)
{
	u32 mtu = READ_ONCE(pkt->fd->dev->mtu);
	const struct dst_entry *dst;

	frd_underlay_label(pkt, 0);
	dst = frd_route(pkt, frd_underlay_protocol(pkt));
	if (IS_ERR(dst))
		return FRD_C_DROP_NO_ROUTE;
	strscpy(verdict->ifname, dst->dev->name, sizeof(verdict->ifname));
	if (dst->dev == pkt->fd->dev)
		return frd_route_loop_reason(pkt);
	verdict->mtu = frd_method_mtu(pkt, dst, df);
	/* In every mode, the stack checks a packet with DF against the device's own MTU. */
	if (df && len > mtu && (mtu < verdict->mtu || frd_may_fragment(pkt, df))) {
		verdict->mtu = mtu;
		return FRD_C_DROP_TOO_BIG;
	}
	if (len > verdict->mtu && !frd_may_fragment(pkt, df))
		return FRD_C_DROP_TOO_BIG;
	verdict->fragmented = len > verdict->mtu;
	return FRD_C_NONE;
}

static enum frd_counter frd_explain_out(struct frd_packet *pkt, struct nlattr **tb,
					struct frd_verdict *verdict)
{
	const struct nlattr *length = tb[FRD_A_PACKET_LENGTH];
	const struct frd_portset *ports = &pkt->cfg->self.ports;
	struct frd_flow *flow = &pkt->flow;
	enum frd_counter reason;

	/* Any port of the port set gives the same result, so NAT's choice does not matter. */
	verdict->nat = pkt->cfg->settings.nat &&
		       (pkt->cfg->self.ipv4_len == 32 ||
			!frd_config_serves(pkt->cfg, flow->saddr));
	if (verdict->nat) {
		flow->saddr = pkt->cfg->self.ipv4;
		if (flow->sport != FRD_NO_PORT && !frd_portset_has(ports, flow->sport))
			flow->sport = frd_portset_port(ports, frd_portset_size(ports) - 1);
		if (flow->protocol == IPPROTO_ICMP)
			flow->dport = flow->sport;
	}

	frd_explain_owner(pkt->cfg, flow->daddr, flow->dport, verdict);
	reason = frd_decide_out(pkt->cfg, flow, false, FRD_FROM_OUTSIDE, &pkt->ends);
	if (!reason && frd_uses_cgn(pkt->cfg))
		reason = frd_explain_session(pkt, false);
	if (reason)
		return reason;
	verdict->has_ends = true;
	if (frd_addr6_equal(&pkt->ends.remote, &pkt->ends.local))
		return frd_config_is_br(pkt->cfg) ? FRD_C_DROP_LOOP : FRD_C_NONE;

	rcu_read_lock();
	local_bh_disable();
	reason = frd_explain_xmit(pkt, length ? nla_get_u16(length) : 0,
				  !!tb[FRD_A_PACKET_DF], verdict);
	local_bh_enable();
	rcu_read_unlock();
	return reason;
}

static int frd_put_verdict(struct sk_buff *skb, const struct frd_packet *pkt,
			   const struct frd_verdict *v)
{
	struct nlattr *nest = nla_nest_start(skb, FRD_A_VERDICT);

	if (!nest || nla_put_u32(skb, FRD_A_VERDICT_REASON, v->reason) ||
	    (v->has_ends && (nla_put_in6_addr(skb, FRD_A_VERDICT_LOCAL, &pkt->ends.local) ||
			     nla_put_in6_addr(skb, FRD_A_VERDICT_REMOTE, &pkt->ends.remote))) ||
	    (!frd_addr6_any(&v->owner) && nla_put_in6_addr(skb, FRD_A_VERDICT_OWNER, &v->owner)) ||
	    (v->ifname[0] && nla_put_string(skb, FRD_A_VERDICT_IFNAME, v->ifname)) ||
	    (v->mtu && nla_put_u32(skb, FRD_A_VERDICT_MTU, v->mtu)) ||
	    (v->fragmented && nla_put_flag(skb, FRD_A_VERDICT_FRAGMENTED)) ||
	    (v->nat && nla_put_flag(skb, FRD_A_VERDICT_NAT)))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);

	if (v->binding.ipv4)
		return frd_put_binding(skb, FRD_A_BINDING, &v->binding, NULL);
	if (!v->rule)
		return 0;
	nest = nla_nest_start(skb, FRD_A_RULES);
	if (!nest || frd_put_rule(skb, v->rule))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

/* Needs the device's lock, which keeps fd->running and the tables from changing. */
static int frd_explain(struct sk_buff *reply, struct frd_dev *fd, struct nlattr **tb)
{
	struct frd_verdict verdict = {};
	struct frd_packet pkt = {
		.flow.saddr = nla_get_in_addr(tb[FRD_A_PACKET_SADDR]),
		.flow.daddr = nla_get_in_addr(tb[FRD_A_PACKET_DADDR]),
		.flow.protocol = nla_get_u8(tb[FRD_A_PACKET_PROTOCOL]),
		.flow.sport = frd_port_of(tb[FRD_A_PACKET_SPORT]),
		.flow.dport = frd_port_of(tb[FRD_A_PACKET_DPORT]),
		.mapped_port = FRD_NO_PORT,
		.icmp6_type = ICMPV6_ECHO_REQUEST,
	};

	frd_packet_init(&pkt, fd);
	if (!fd->running || pkt.cfg->missing.what)
		verdict.reason = FRD_C_DROP_UNCONFIGURED;
	else if (tb[FRD_A_PACKET_REMOTE] && frd_translates(pkt.cfg->mode))
		verdict.reason = frd_explain_translated_in(&pkt, tb, &verdict);
	else if (tb[FRD_A_PACKET_REMOTE])
		verdict.reason = frd_explain_in(&pkt, tb, &verdict);
	else
		verdict.reason = frd_explain_out(&pkt, tb, &verdict);
	return frd_put_verdict(reply, &pkt, &verdict);
}

int frd_cmd_explain(struct sk_buff *skb, struct genl_info *info)
{
	struct nlattr *tb[FRD_A_PACKET_MAX + 1];
	struct sk_buff *reply;
	void *header = NULL;
	struct frd_dev *fd;
	int ret;

	if (!info->attrs[FRD_A_PACKET]) {
		GENL_SET_ERR_MSG(info, "the packet is missing");
		return -EINVAL;
	}
	ret = frd_get_nest(tb, FRD_A_PACKET_MAX, FRD_A_PACKET_PROTOCOL,
			   info->attrs[FRD_A_PACKET], frd_packet_policy, info->extack);
	if (ret)
		return ret;
	fd = frd_device_get(genl_info_net(info), info->attrs[FRD_A_IFINDEX], info->extack);
	if (IS_ERR(fd))
		return PTR_ERR(fd);

	reply = genlmsg_new(NLMSG_DEFAULT_SIZE, GFP_KERNEL);
	if (reply)
		header = frd_message_start(reply, fd, info->snd_portid, info->snd_seq, 0,
					   FRD_CMD_EXPLAIN);
	mutex_lock(&fd->lock);
	ret = header ? frd_explain(reply, fd, tb) : -ENOMEM;
	mutex_unlock(&fd->lock);
	dev_put(fd->dev);
	if (ret) {
		nlmsg_free(reply);
		return ret;
	}
	genlmsg_end(reply, header);
	return genlmsg_reply(reply, info);
}
