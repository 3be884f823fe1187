// SPDX-License-Identifier: GPL-2.0
/* Port allocation for a CE's NAT. */
#include "ce/nat_port.h"

#include <linux/siphash.h>
#include <net/netfilter/nf_conntrack_core.h>
#include <net/netfilter/nf_conntrack_zones.h>
#include <net/netns/hash.h>
#include <net/tcp.h>

/* The most ports that are tried for one connection. */
#define FRD_NAT_PROBES		4096
#define FRD_NAT_HINTS		4096
#define FRD_FIRST_USER_PORT	1024
/* TCP_RST_SET, which is private to nf_conntrack_proto_tcp.c. */
#define FRD_CT_INDEX_RST	4

/* Which conntrack entries may be evicted to free a port. Each level includes those before it. */
enum frd_eviction {
	FRD_EVICT_UNREPLIED,	/* unanswered inbound: a few senders could take all ports */
	FRD_EVICT_OLDER_SEQ,	/* closed TCP, if the server's TIME_WAIT accepts the SYN */
	FRD_EVICT_CLOSED,	/* any closed TCP: the server may ACK, costing a round trip */
};

/* Conntrack may be built without these protocols, and newer kernels lack DCCP and UDP-Lite. */
bool frd_nat_has_ports(const struct nf_conntrack_tuple *tuple)
{
	switch (tuple->dst.protonum) {
	case IPPROTO_TCP:
	case IPPROTO_UDP:
	case IPPROTO_ICMP:
		return true;
	case IPPROTO_SCTP:
		return IS_ENABLED(CONFIG_NF_CT_PROTO_SCTP);
	case IPPROTO_UDPLITE:
		return IS_ENABLED(CONFIG_NF_CT_PROTO_UDPLITE);
	case IPPROTO_DCCP:
		return IS_ENABLED(CONFIG_NF_CT_PROTO_DCCP);
	}
	return false;
}

void frd_nat_set_source(struct nf_conntrack_tuple *reply, const struct nf_conntrack_man *source)
{
	reply->dst.u3.ip = source->u3.ip;
	if (reply->dst.protonum == IPPROTO_ICMP)
		reply->src.u.icmp.id = source->u.icmp.id;
	else if (frd_nat_has_ports(reply))
		reply->dst.u.all = source->u.all;
}

static bool frd_nat_is_closed(const struct ip_ct_tcp *tcp)
{
	u8 state = READ_ONCE(tcp->state);

	/*
	 * After a flowtable, which sets BE_LIBERAL, conntrack's sequence numbers are too old to
	 * match a reset, and it waits five minutes for a challenge ACK (RFC 5961). Only the
	 * inside host's reset is believed, since anyone can forge the server's.
	 */
	if (state == TCP_CONNTRACK_ESTABLISHED)
		return READ_ONCE(tcp->last_index) == FRD_CT_INDEX_RST &&
		       READ_ONCE(tcp->last_dir) == IP_CT_DIR_ORIGINAL &&
		       READ_ONCE(tcp->seen[IP_CT_DIR_ORIGINAL].flags) & IP_CT_TCP_FLAG_BE_LIBERAL;
	return state == TCP_CONNTRACK_TIME_WAIT || state == TCP_CONNTRACK_CLOSE;
}

static bool frd_nat_may_evict(const struct nf_conntrack_tuple_hash *hash,
			      const struct nf_conn *ct, enum frd_eviction eviction)
{
	const struct nf_conn *old = nf_ct_tuplehash_to_ctrack(hash);
	unsigned long status = READ_ONCE(old->status);

	/* Conntrack does not see the replies that a flowtable forwards. */
	if (NF_CT_DIRECTION(hash) == IP_CT_DIR_ORIGINAL)
		return !(status & (IPS_SEEN_REPLY | IPS_OFFLOAD));
	/* A flowtable would go on forwarding to the old host. */
	if (eviction == FRD_EVICT_UNREPLIED || !(status & IPS_SRC_NAT) ||
	    status & (IPS_FIXED_TIMEOUT | IPS_OFFLOAD | IPS_HW_OFFLOAD))
		return false;
	if (!frd_nat_is_closed(&old->proto.tcp))
		return false;
	/* RFC 1122 section 4.2.2.13. */
	return eviction == FRD_EVICT_CLOSED ||
	       after(ct->proto.tcp.seen[IP_CT_DIR_ORIGINAL].td_end,
		     READ_ONCE(old->proto.tcp.seen[IP_CT_DIR_ORIGINAL].td_end));
}

/* Whether @port is free towards @ct's destination, after evicting its user if allowed. */
static bool frd_nat_claim(const struct frd_config *cfg, const struct nf_conn *ct, u16 port,
			  enum frd_eviction eviction)
{
	struct nf_conntrack_man source = { .u3.ip = cfg->self.ipv4, .u.all = htons(port) };
	struct nf_conntrack_tuple reply = ct->tuplehash[IP_CT_DIR_REPLY].tuple;
	struct nf_conntrack_tuple_hash *hash;
	bool evicted;

	frd_nat_set_source(&reply, &source);
	if (!nf_conntrack_tuple_taken(&reply, ct))
		return true;
	hash = nf_conntrack_find_get(nf_ct_net(ct), nf_ct_zone(ct), &reply);
	if (!hash)
		return true;
	evicted = frd_nat_may_evict(hash, ct, eviction) &&
		  nf_ct_kill(nf_ct_tuplehash_to_ctrack(hash));
	nf_ct_put(nf_ct_tuplehash_to_ctrack(hash));
	return evicted;
}

static bool frd_nat_claim_unreserved(const struct frd_config *cfg, const struct nf_conn *ct,
				     u16 port, enum frd_eviction eviction)
{
	return port && !frd_settings_reserved(&cfg->settings, port) &&
	       frd_nat_claim(cfg, ct, port, eviction);
}

/* Searches the port set linearly, from an offset given by @hash. Returns 0 if no port is free. */
static u16 frd_nat_walk(const struct frd_config *cfg, const struct nf_conn *ct, u32 hash,
			enum frd_eviction eviction)
{
	const struct frd_portset *ports = &cfg->self.ports;
	u32 skip = ports->len ? 0 : FRD_FIRST_USER_PORT;
	u32 size = frd_portset_size(ports) - skip, at = hash % size;

	for (u32 left = min_t(u32, size, FRD_NAT_PROBES); left; left--) {
		u16 port = frd_portset_port(ports, skip + at);

		if (frd_nat_claim_unreserved(cfg, ct, port, eviction))
			return port;
		if (++at == size)
			at = 0;
	}
	return 0;
}

static u16 frd_nat_search(const struct frd_config *cfg, const struct nf_conn *ct, u32 hash)
{
	u16 port = frd_nat_walk(cfg, ct, hash, FRD_EVICT_UNREPLIED);

	if (port || nf_ct_protonum(ct) != IPPROTO_TCP ||
	    ct->proto.tcp.state != TCP_CONNTRACK_SYN_SENT)
		return port;
	return frd_nat_walk(cfg, ct, hash, FRD_EVICT_OLDER_SEQ) ?:
	       frd_nat_walk(cfg, ct, hash, FRD_EVICT_CLOSED);
}

/*
 * RFC 4787 REQ-1: an inside endpoint keeps the same outside port while that port is free. The
 * search always starts at the same port for one endpoint. Since that port may have been taken,
 * the result is also cached in hints[], tagged with part of the endpoint's hash, until another
 * endpoint overwrites the slot.
 */
u16 frd_nat_pick_port(const struct frd_config *cfg, const struct nf_conn *ct, bool local)
{
	const struct nf_conntrack_tuple *inside = &ct->tuplehash[IP_CT_DIR_ORIGINAL].tuple;
	const struct frd_portset *ports = &cfg->self.ports;
	u16 port = ntohs(inside->src.u.all), tag;
	bool in_set = frd_portset_has(ports, port);
	bool public = in_set && inside->src.u3.ip == cfg->self.ipv4;
	static u32 hints[FRD_NAT_HINTS];
	static siphash_aligned_key_t secret;
	u32 *slot, hint;
	u64 hash;

	/* A server on a reserved port keeps that port for its outgoing connections too. */
	if (frd_settings_reserved(&cfg->settings, port) &&
	    (public || (local && in_set && frd_nat_claim(cfg, ct, port, FRD_EVICT_UNREPLIED))))
		return port;

	net_get_random_once(&secret, sizeof(secret));
	hash = siphash_4u32(ntohl(inside->src.u3.ip), inside->dst.protonum << 16 | port,
			    ntohl(cfg->self.ipv4) + ports->psid,
			    net_hash_mix(nf_ct_net(ct)), &secret);
	slot = &hints[(hash >> 32) % FRD_NAT_HINTS];
	tag = hash >> 48;
	hint = READ_ONCE(*slot);
	if (hint >> 16 != tag || !frd_portset_has(ports, (u16)hint))
		hint = 0;
	if (frd_nat_claim_unreserved(cfg, ct, hint, FRD_EVICT_UNREPLIED))
		return hint;

	if ((ports->len && !public) ||
	    !frd_nat_claim_unreserved(cfg, ct, port, FRD_EVICT_UNREPLIED))
		port = frd_nat_search(cfg, ct, hash);
	if (port && !hint)
		WRITE_ONCE(*slot, (u32)tag << 16 | port);
	return port;
}
