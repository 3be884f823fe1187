// SPDX-License-Identifier: GPL-2.0
/* IPv4 reassembly, refragmentation and Identification values. */
#include "packet/frag4.h"

#include <linux/jhash.h>
#include <net/inet_ecn.h>

#include "core/xlat.h"
#include "packet/frag_list.h"
#include "packet/reasm.h"

#define FRD_ID_COUNTERS 256

static bool frd_is_from_br(const struct frd_packet *pkt)
{
	if (frd_is_reversible(pkt->cfg->mode))
		return !frd_config_is_br(pkt->cfg) && frd_in_pref64(pkt->cfg, &pkt->ends.remote);
	return frd_addr6_equal(&pkt->ends.remote, &pkt->cfg->br);
}

static void frd_frag4_key(struct frd_reasm_key *key, const struct iphdr *iph)
{
	key->saddr = iph->saddr;
	key->daddr = iph->daddr;
	key->id = htonl(ntohs(iph->id));
	key->protocol = iph->protocol;
}

static enum frd_counter frd_defrag4(struct sk_buff **pskb,
				    struct frd_packet *pkt,
				    struct frd_reasm_key *key)
{
	struct sk_buff *skb = *pskb;
	struct iphdr *iph = ip_hdr(skb);
	u16 frag_off = ntohs(iph->frag_off);
	struct frd_frag frag = {
		.hlen = iph->ihl * 4,
		.offset = (frag_off & IP_OFFSET) * 8,
		.more = frag_off & IP_MF,
		.few_ids = key->kind == FRD_REASM_INBOUND && !frd_is_from_br(pkt),
		.any_skb = key->kind >= FRD_REASM_OUTBOUND,
		.ecn = iph->tos & INET_ECN_MASK,
		.flags = frag_off & (IP_DF | FRD_IP_RESERVED),
	};

	/* The header checksum is recomputed below, so the stack could not detect a bad one. */
	if (ip_fast_csum(iph, iph->ihl))
		return FRD_C_DROP_CHECKSUM;
	frd_frag4_key(key, iph);
	skb = frd_reasm_add(pkt->fd, pkt->cfg, skb, key, &frag);
	if (!skb)
		return FRD_CONSUMED;
	*pskb = skb;

	if (skb->len > IP_MAX_MTU)
		return FRD_C_DROP_FRAG_INVALID;
	iph = ip_hdr(skb);
	iph->tot_len = htons(skb->len);
	iph->frag_off = htons(frag.flags);
	iph->tos |= frag.ecn;
	ip_send_check(iph);

	/*
	 * A transparent device keeps fragments as they were. Otherwise, no later hop may fragment
	 * a datagram with DF set, so this device must do it.
	 */
	if (frd_config_is_transparent(pkt->cfg))
		pkt->refrag_size = frag.largest;
	else if (frag.flags & IP_DF)
		pkt->refrag_size = max_t(unsigned int, frag.largest, IPV4_MIN_MTU);
	return frd_parse(skb, pkt);
}

/*
 * Identifies the sender to charge for reassembly memory. The BR relays the whole Internet, so
 * its packets are charged by IPv4 source; any other peer's, by IPv6 source.
 */
static u32 frd_frag4_sender(const struct frd_packet *pkt)
{
	return frd_is_from_br(pkt) ? frd_reasm_sender4(pkt->flow.saddr) :
				     frd_reasm_sender6(&pkt->ends.remote);
}

enum frd_counter frd_defrag4_rx(struct sk_buff *skb, struct frd_packet *pkt)
{
	struct frd_reasm_key key = {
		.kind = FRD_REASM_INBOUND,
		.remote = pkt->ends.remote,
		.local = pkt->ends.local,
		.sender = frd_frag4_sender(pkt),
	};

	return frd_defrag4(&skb, pkt, &key);
}

/*
 * Subscribers who share an address can send identical IPv4 headers. After decapsulation, only
 * skb->hash tells their fragments apart.
 */
void frd_frag4_mark_sender(struct sk_buff *skb, const struct frd_packet *pkt)
{
	__skb_set_sw_hash(skb, frd_frag4_sender(pkt) ?: 1, false);
}

static struct frd_reasm_key frd_frag4_key_tx(const struct sk_buff *skb, enum frd_origin origin)
{
	return (struct frd_reasm_key){
		.kind = FRD_REASM_OUTBOUND + origin,
		.sender = origin == FRD_FROM_TUNNEL ? skb_get_hash_raw(skb) :
						      frd_reasm_sender4(ip_hdr(skb)->saddr),
	};
}

enum frd_counter frd_defrag4_tx(struct sk_buff **pskb, struct frd_packet *pkt,
				enum frd_origin origin)
{
	struct frd_reasm_key key = frd_frag4_key_tx(*pskb, origin);

	return frd_defrag4(pskb, pkt, &key);
}

bool frd_defrag4_pending(const struct sk_buff *skb, const struct frd_packet *pkt,
			 enum frd_origin origin)
{
	struct frd_reasm_key key;

	if (!frd_reasm_bytes(pkt->fd->reasm))
		return false;
	key = frd_frag4_key_tx(skb, origin);
	frd_frag4_key(&key, ip_hdr(skb));
	return frd_reasm_holds(pkt->fd->reasm, &key);
}

bool frd_frag4_find_ports(const struct sk_buff *skb, struct frd_packet *pkt,
			  enum frd_origin origin)
{
	struct frd_reasm_key key = frd_frag4_key_tx(skb, origin);
	const struct iphdr *iph = ip_hdr(skb);
	struct frd_frag frag = {
		.hlen = iph->ihl * 4,
		.offset = (ntohs(iph->frag_off) & IP_OFFSET) * 8,
		.more = iph->frag_off & htons(IP_MF),
	};

	frd_frag4_key(&key, iph);
	if (!frag.offset)
		frd_read_any_ports(skb, frag.hlen, &pkt->flow);
	return (frag.offset || pkt->flow.sport != FRD_NO_PORT) &&
	       frd_reasm_pass(pkt->fd, pkt->cfg, skb, &key, &frag, &pkt->flow);
}

/* RFC 791: only options with the copied flag appear in non-first fragments. */
static void frd_frag4_blank_options(struct iphdr *iph)
{
	u8 *opt = (u8 *)(iph + 1), *end = (u8 *)iph + iph->ihl * 4;

	for (int len; (len = frd_option_len(opt, end)) > 0; opt += len)
		if (!IPOPT_COPIED(*opt))
			memset(opt, IPOPT_NOOP, len);
}

struct sk_buff *frd_frag4_split(struct sk_buff *skb, unsigned int size)
{
	struct sk_buff *list = NULL, **tail = &list;
	unsigned int hlen = ip_hdrlen(skb);
	__be16 flags = ip_hdr(skb)->frag_off;
	struct ip_frag_state state;

	if (size < hlen + 8 ||
	    (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_help(skb)))
		return NULL;
	ip_frag_init(skb, hlen, LL_MAX_HEADER + sizeof(struct ipv6hdr),
		     size - hlen, flags & htons(IP_DF), &state);

	while (state.left) {
		struct sk_buff *frag = ip_frag_next(skb, &state);
		struct iphdr *iph;

		if (IS_ERR(frag)) {
			kfree_skb_list(list);
			return NULL;
		}
		iph = ip_hdr(frag);
		iph->frag_off |= flags & htons(FRD_IP_RESERVED);
		if (list)
			frd_frag4_blank_options(iph);
		ip_send_check(iph);
		*tail = frag;
		tail = &frag->next;
	}
	return list;
}

bool frd_frag4_split_in_place(struct sk_buff *skb, unsigned int size, unsigned int headroom)
{
	unsigned int hlen = sizeof(struct iphdr);
	struct ip_fraglist_iter iter;

	if (ip_hdrlen(skb) != hlen || ip_is_fragment(ip_hdr(skb)) ||
	    skb->ip_summed == CHECKSUM_PARTIAL ||
	    !frd_frag_list_resize(skb, hlen, size - hlen, headroom))
		return false;

	ip_fraglist_init(skb, ip_hdr(skb), hlen, &iter);
	skb->next = iter.frag;
	for (struct sk_buff *prev = skb; prev->next; prev = prev->next) {
		iter.frag = prev->next;
		ip_fraglist_prepare(prev, &iter);
		skb->truesize -= iter.frag->truesize;
	}
	return true;
}

/*
 * RFC 6864 section 5.3.1. A port set may be small, so each destination and protocol cycles
 * through the whole set before an ID is reused.
 */
enum frd_counter frd_frag4_set_id(struct sk_buff *skb,
				  const struct frd_packet *pkt)
{
	struct frd_portset ports = pkt->cfg->self.ports;
	static atomic_t counters[FRD_ID_COUNTERS];
	static u32 secret;
	struct iphdr *iph;
	u32 hash, seq;
	__be16 id;

	if (skb_ensure_writable(skb, sizeof(*iph)))
		return FRD_C_DROP_NO_MEMORY;
	iph = ip_hdr(skb);

	/* RFC 7600's R-18 has the PSID in the top bits, wherever it is in a port. */
	if (frd_is_reversible(pkt->cfg->mode))
		ports.offset = 0;
	net_get_random_once(&secret, sizeof(secret));
	hash = jhash_3words(ntohl(iph->daddr), ntohl(iph->saddr),
			    iph->protocol << 16 | ports.psid, secret);
	seq = atomic_inc_return(&counters[hash % FRD_ID_COUNTERS]) + (hash >> 8);
	id = htons(frd_portset_port(&ports, seq % frd_portset_size(&ports)));

	csum_replace2(&iph->check, iph->id, id);
	iph->id = id;
	return FRD_C_NONE;
}
