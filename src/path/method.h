/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Dispatches on a mode's method, to tunnel/ or xlat/. These are switches, since a table of
 * functions would cost each packet an indirect call. They have no default case, so the compiler
 * warns about each one that lacks a new method.
 */
#ifndef FRD_PATH_METHOD_H
#define FRD_PATH_METHOD_H

#include "packet/frag4.h"
#include "packet/underlay.h"
#include "tunnel/encap.h"
#include "xlat/reversible.h"
#include "xlat/to_ipv6.h"

/* Sends a parsed IPv4 packet, whose IPv6 addresses are known, across IPv6. */
static inline enum frd_counter frd_method_xmit(struct sk_buff *skb, struct frd_packet *pkt)
{
	switch (pkt->cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		break;
	case FRD_METHOD_TRANSLATION:
		return frd_xlat_xmit(skb, pkt);
	case FRD_METHOD_REVERSIBLE:
		return frd_reversible_xmit(skb, pkt);
	}
	return frd_tunnel_xmit(skb, pkt);
}

/* Whether a fragment must be reassembled even though its remote address is known. */
static inline bool frd_method_needs_defrag(const struct sk_buff *skb, const struct frd_packet *pkt,
					   enum frd_origin origin)
{
	switch (pkt->cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		break;
	case FRD_METHOD_TRANSLATION:
		return frd_xlat_needs_defrag(skb, pkt, origin);
	case FRD_METHOD_REVERSIBLE:
		return frd_frag4_sets_ids(pkt->cfg);
	}
	return false;
}

/* Whether a fragment that lacks ports may go with those of its first fragment. */
static inline bool frd_method_passes_fragments(const struct frd_packet *pkt)
{
	return frd_is_reversible(pkt->cfg->mode) && !frd_frag4_sets_ids(pkt->cfg);
}

/* The size of the largest IPv4 packet, without options, that fits @dst unfragmented. */
static inline unsigned int frd_method_mtu(const struct frd_packet *pkt,
					  const struct dst_entry *dst, bool df)
{
	switch (pkt->cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		break;
	case FRD_METHOD_TRANSLATION:
		return frd_xlat_mtu4(pkt, dst, df);
	case FRD_METHOD_REVERSIBLE:
		return frd_entry_mtu(frd_underlay_mtu(pkt, dst),
				     !df || frd_config_has_tunnel_class(pkt->cfg));
	}
	return frd_underlay_mtu(pkt, dst) - sizeof(struct ipv6hdr);
}

#endif
