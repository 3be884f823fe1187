// SPDX-License-Identifier: GPL-2.0
/*
 * Finds or opens the session of a carrier NAT's packet: RFC 6146 sections 3.5 and 3.6, which an
 * AFTR follows too. A packet of an existing session takes no lock.
 */
#include "cgn/napt.h"

#include <linux/icmp.h>
#include <net/tcp.h>

#include "cgn/host.h"
#include "cgn/mapping.h"
#include "cgn/syn.h"
#include "packet/icmp.h"

/* In place of TCP flags, for UDP and ICMP, where any packet opens or refreshes a session. */
#define FRD_NO_FLAGS (-1)

static __always_inline void frd_session_refresh(struct frd_session *session)
{
	u32 now = jiffies;

	if (READ_ONCE(session->stamp) != now)
		WRITE_ONCE(session->stamp, now);
}

/*
 * Runs the TCP state machine. The stamp is written before the state, so that the garbage
 * collector never applies a new, shorter lifetime to an old stamp.
 */
static noinline void frd_session_step(struct frd_session *session, enum frd_side side, u8 flags)
{
	u32 old = READ_ONCE(session->state), new;

	do {
		struct frd_tcp_step step = frd_tcp_step(frd_tcp_state_of(old), side, flags);

		if (step.refresh)
			frd_session_refresh(session);
		new = step.state | (old & FRD_SESSION_FLAGS);
		if (side == FRD_SIDE_IPV4 && step.state != FRD_TCP_V4_INIT &&
		    !(flags & (FRD_TCP_SYN | FRD_TCP_RST)))
			new &= ~FRD_SESSION_UNCONFIRMED;
	} while (new != old && !try_cmpxchg(&session->state, &old, new));
}

static __always_inline void frd_session_touch(struct frd_session *session, enum frd_side side,
					      int flags)
{
	if (flags == FRD_NO_FLAGS ||
	    ((READ_ONCE(session->state) & ~(FRD_SESSION_INBOUND | FRD_SESSION_ANSWERED)) ==
	     FRD_TCP_ESTABLISHED && !(flags & (FRD_TCP_FIN | FRD_TCP_RST))))
		frd_session_refresh(session);
	else
		frd_session_step(session, side, flags);
}

/* Tells the garbage collector that the subscriber still uses the mapping. A RST does not count. */
static __always_inline void frd_session_answered(struct frd_session *session, int flags)
{
	u32 state = READ_ONCE(session->state);

	if (unlikely((state & (FRD_SESSION_INBOUND | FRD_SESSION_ANSWERED)) ==
		     FRD_SESSION_INBOUND) &&
	    session->mapping->kind != FRD_MAPPING_STATIC &&
	    (flags == FRD_NO_FLAGS || !(flags & FRD_TCP_RST)))
		cmpxchg(&session->state, state, state | FRD_SESSION_ANSWERED);
}

/* Gets the device's sessions, and a TCP packet's @flags. */
static __always_inline enum frd_counter frd_napt_begin(const struct sk_buff *skb,
						       const struct frd_packet *pkt,
						       struct frd_cgn **cgn, int *flags)
{
	*cgn = frd_cgn_of(pkt->fd, pkt->cfg);
	*flags = FRD_NO_FLAGS;
	if (unlikely(!*cgn))
		return FRD_C_DROP_UNCONFIGURED;
	if (pkt->flow.protocol != IPPROTO_TCP)
		return FRD_C_NONE;
	if (unlikely(skb_transport_offset(skb) + sizeof(struct tcphdr) > skb_headlen(skb)))
		return FRD_C_DROP_MALFORMED;
	*flags = tcp_flag_byte(tcp_hdr(skb));
	return FRD_C_NONE;
}

static __always_inline u8 frd_session_protocol(const struct frd_flow *flow)
{
	return unlikely(flow->icmp_error) ? flow->quoted_protocol : flow->protocol;
}

/* ICMP errors and TCP segments other than SYN may use a mapping, but never create a session. */
static bool frd_may_open(const struct frd_flow *flow, int flags)
{
	return !flow->icmp_error && (flags == FRD_NO_FLAGS || frd_tcp_is_syn(flags));
}

/* Opens a session. If @skb is NULL, only checks whether that would succeed. */
static enum frd_counter frd_napt_open(struct frd_cgn *cgn, const struct sk_buff *skb,
				      const struct frd_packet *pkt, struct frd_new_session *req,
				      int flags)
{
	if (!skb)
		return frd_session_may_open(cgn, pkt->cfg, req);
	if (flags != FRD_NO_FLAGS)
		req->state = frd_tcp_step(FRD_TCP_CLOSED, req->side, flags).state;
	req->unconfirmed = flags != FRD_NO_FLAGS;
	return frd_session_open(cgn, pkt->cfg, req);
}

/* Fills in @tuple, except for the outside address and port. */
static __always_inline void frd_tuple_from_ipv6(struct frd_tuple *tuple,
						const struct frd_packet *pkt)
{
	const struct frd_flow *flow = &pkt->flow;
	u8 protocol = frd_session_protocol(flow);

	tuple->inside.addr = unlikely(flow->icmp_error) ? pkt->ends.quoted : pkt->ends.remote;
	tuple->inside.inner = pkt->inner;
	tuple->inside.port = flow->sport;
	tuple->inside.protocol = protocol;
	tuple->v4.outside.protocol = protocol;
	tuple->v4.remote = flow->daddr;
	tuple->v4.remote_port = protocol == IPPROTO_ICMP ? 0 : flow->dport;
}

static __always_inline void frd_tuple_from_ipv4(struct frd_tuple4 *tuple,
						const struct frd_flow *flow)
{
	u8 protocol = frd_session_protocol(flow);

	tuple->outside = (struct frd_outside){ flow->daddr, flow->dport, protocol };
	tuple->remote = unlikely(flow->icmp_error) ? flow->quoted_daddr : flow->saddr;
	tuple->remote_port = protocol == IPPROTO_ICMP ? 0 : flow->sport;
}

static const struct frd_mapping *frd_unless_held(const struct frd_mapping *mapping)
{
	return mapping && !READ_ONCE(mapping->held) ? mapping : NULL;
}

/* The slow path, for ICMP errors and packets with no session. A NULL @skb means a dry run. */
static noinline enum frd_counter frd_napt_slow6(struct frd_cgn *cgn, const struct sk_buff *skb,
						struct frd_packet *pkt, int flags)
{
	struct frd_new_session req = { .side = FRD_SIDE_IPV6 };
	struct frd_outside *outside = &req.tuple.v4.outside;
	const struct frd_inside *inside = &req.tuple.inside;
	enum frd_counter reason = FRD_C_NONE;
	const struct frd_mapping *mapping = NULL;
	const struct frd_static *entry;

	frd_tuple_from_ipv6(&req.tuple, pkt);
	entry = frd_static_of_inside(pkt->cfg, inside);
	/* Opening a session finds its mapping anyway. */
	if (entry || !skb || !frd_may_open(&pkt->flow, flags))
		mapping = frd_unless_held(frd_mapping_of_inside(cgn, inside));
	if (mapping)
		*outside = mapping->outside;
	else if (entry)
		*outside = (struct frd_outside){ frd_static_ipv4(&pkt->cfg->pools, entry),
						 entry->port4, entry->protocol };
	else if (!pkt->flow.icmp_error && !frd_inside_allowed(pkt->cfg, inside))
		return FRD_C_DROP_SOURCE_UNOWNED;
	req.mapped = mapping || entry;
	req.is_static = entry && (!mapping || mapping->kind == FRD_MAPPING_STATIC);

	/* Require a session, since a forged error would be sent from the mapping's address. */
	if (pkt->flow.icmp_error && !(mapping && frd_session_find(cgn, &req.tuple.v4)))
		return FRD_C_DROP_NAT_NO_MAPPING;
	if (!frd_may_open(&pkt->flow, flags))
		reason = req.mapped ? FRD_C_NONE : FRD_C_DROP_NAT_NO_MAPPING;
	else if (skb || !mapping || !frd_session_find(cgn, &req.tuple.v4))
		reason = frd_napt_open(cgn, skb, pkt, &req, flags);
	if (reason)
		return reason;
	pkt->flow.saddr = outside->addr;
	pkt->flow.quoted_daddr = outside->addr;
	pkt->mapped_port = skb || req.mapped ? outside->port : FRD_NO_PORT;
	return FRD_C_NONE;
}

/* Returns false, having changed nothing, unless the packet is the next one of a session. */
static __always_inline bool frd_napt_fast6(struct frd_cgn *cgn, struct frd_packet *pkt, int flags)
{
	struct frd_tuple tuple;
	const struct frd_mapping *mapping;
	struct frd_session *session;

	frd_tuple_from_ipv6(&tuple, pkt);
	mapping = frd_mapping_of_inside(cgn, &tuple.inside);
	if (unlikely(!mapping || pkt->flow.icmp_error))
		return false;
	tuple.v4.outside = mapping->outside;
	session = frd_session_find(cgn, &tuple.v4);
	if (unlikely(!session || session->mapping != mapping))
		return false;

	frd_session_touch(session, FRD_SIDE_IPV6, flags);
	frd_session_answered(session, flags);
	pkt->flow.saddr = mapping->outside.addr;
	pkt->mapped_port = mapping->outside.port;
	return true;
}

enum frd_counter frd_napt_from_ipv6(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason;
	struct frd_cgn *cgn;
	int flags;

	reason = frd_napt_begin(skb, pkt, &cgn, &flags);
	if (unlikely(reason) || likely(frd_napt_fast6(cgn, pkt, flags)))
		return reason;
	return frd_napt_slow6(cgn, skb, pkt, flags);
}

/* Handles an IPv4 packet that has no mapping or is filtered, as @reason says. */
static enum frd_counter frd_napt_reject(struct frd_cgn *cgn, const struct sk_buff *skb,
					const struct frd_packet *pkt,
					const struct frd_tuple4 *tuple, int flags,
					enum frd_counter reason)
{
	if (!frd_may_open(&pkt->flow, flags))
		return reason == FRD_C_DROP_NAT_FILTERED ? reason : FRD_C_DROP_NAT_NO_MAPPING;
	if (flags != FRD_NO_FLAGS)
		return skb ? frd_syn_hold(cgn, skb, tuple) : FRD_C_DROP_NAT_SYN_HELD;
	if (skb && reason == FRD_C_DROP_NAT_FILTERED)
		frd_icmp4_send(pkt, skb, 0, ICMP_PKT_FILTERED, 0);
	return reason;
}

/* The slow path, for packets that match no session. A NULL @skb means a dry run. */
static noinline enum frd_counter frd_napt_slow4(struct frd_cgn *cgn, const struct sk_buff *skb,
						struct frd_packet *pkt, int flags)
{
	struct frd_new_session req = { .side = FRD_SIDE_IPV4, .mapped = true };
	const struct frd_pools *pools = &pkt->cfg->pools;
	struct frd_tuple4 *tuple = &req.tuple.v4;
	const struct frd_outside *outside = &tuple->outside;
	struct frd_inside *inside = &req.tuple.inside;
	enum frd_counter reason = FRD_C_NONE;
	const struct frd_mapping *mapping;
	const struct frd_static *entry;

	frd_tuple_from_ipv4(tuple, &pkt->flow);
	if (!frd_pools_first(pools, outside->addr))
		return FRD_C_DROP_NO_OWNER;

	mapping = frd_unless_held(frd_mapping_of_outside(cgn, outside));
	entry = frd_static_by4(pools, outside->protocol, outside->addr, outside->port);
	if (mapping)
		*inside = mapping->inside;
	else if (entry)
		*inside = (struct frd_inside){ entry->ipv6, entry->inner, entry->port6,
					       entry->protocol };
	else
		return frd_napt_reject(cgn, skb, pkt, tuple, flags, FRD_C_DROP_NAT_UNSOLICITED);
	req.is_static = entry && (!mapping || mapping->kind == FRD_MAPPING_STATIC);

	if (pkt->cfg->settings.filtering == FRD_FILTERING_ADDRESS &&
	    !frd_mapping_has_peer(cgn, &req.tuple))
		return frd_napt_reject(cgn, skb, pkt, tuple, flags, FRD_C_DROP_NAT_FILTERED);
	if (frd_may_open(&pkt->flow, flags) && (skb || !frd_session_find(cgn, tuple)))
		reason = frd_napt_open(cgn, skb, pkt, &req, flags);
	pkt->ends.remote = inside->addr;
	pkt->inner = inside->inner;
	pkt->mapped_port = inside->port;
	return reason;
}

/* Returns false, having changed nothing, unless the packet has a session. */
static __always_inline bool frd_napt_fast4(struct frd_cgn *cgn, struct frd_packet *pkt, int flags)
{
	struct frd_tuple4 tuple;
	struct frd_session *session;

	frd_tuple_from_ipv4(&tuple, &pkt->flow);
	session = frd_session_find(cgn, &tuple);
	if (unlikely(!session))
		return false;

	if (likely(!pkt->flow.icmp_error))
		frd_session_touch(session, FRD_SIDE_IPV4, flags);
	pkt->ends.remote = session->mapping->inside.addr;
	pkt->inner = session->mapping->inside.inner;
	pkt->mapped_port = session->mapping->inside.port;
	return true;
}

enum frd_counter frd_napt_from_ipv4(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason;
	struct frd_cgn *cgn;
	int flags;

	reason = frd_napt_begin(skb, pkt, &cgn, &flags);
	if (unlikely(reason) || likely(frd_napt_fast4(cgn, pkt, flags)))
		return reason;
	return frd_napt_slow4(cgn, skb, pkt, flags);
}

bool frd_napt_existing(struct frd_packet *pkt, const void *transport, bool from_ipv6)
{
	int flags = pkt->flow.protocol == IPPROTO_TCP ? tcp_flag_byte(transport) : FRD_NO_FLAGS;
	struct frd_cgn *cgn = frd_cgn_of(pkt->fd, pkt->cfg);

	if (unlikely(!cgn))
		return false;
	return from_ipv6 ? frd_napt_fast6(cgn, pkt, flags) : frd_napt_fast4(cgn, pkt, flags);
}

enum frd_counter frd_napt_peek(struct frd_packet *pkt, bool from_ipv6)
{
	int flags = pkt->flow.protocol == IPPROTO_TCP ? FRD_TCP_SYN : FRD_NO_FLAGS;
	struct frd_cgn *cgn = frd_cgn_of(pkt->fd, pkt->cfg);

	if (!cgn)
		return FRD_C_DROP_UNCONFIGURED;
	return from_ipv6 ? frd_napt_slow6(cgn, NULL, pkt, flags) :
			   frd_napt_slow4(cgn, NULL, pkt, flags);
}

bool frd_napt_owns(const struct frd_packet *pkt, const void *transport, int ifindex)
{
	struct frd_tuple4 tuple;
	struct frd_cgn *cgn = frd_cgn_of(pkt->fd, pkt->cfg);
	const struct frd_pools *pools = &pkt->cfg->pools;
	const struct frd_outside *outside = &tuple.outside;
	const struct frd_flow *flow = &pkt->flow;

	if (!cgn || frd_cgn_check_flow(flow))
		return false;
	frd_tuple_from_ipv4(&tuple, flow);
	if (flow->icmp_error)
		return frd_session_find(cgn, &tuple);
	if (frd_static_by4(pools, outside->protocol, outside->addr, outside->port))
		return true;
	if (!frd_pools_find(pools, outside->addr, outside->port))
		return false;
	if (flow->protocol == IPPROTO_ICMP)
		return ((const struct icmphdr *)transport)->type == ICMP_ECHOREPLY &&
		       frd_session_find(cgn, &tuple);
	return !frd_host_has_socket(pkt->fd, &tuple, ifindex);
}
