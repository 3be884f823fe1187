/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_REASM_H
#define FRD_PACKET_REASM_H

#include "core/decide.h"
#include "dev/stats.h"

enum frd_reasm_kind {
	FRD_REASM_OUTER,
	FRD_REASM_INBOUND,
	FRD_REASM_OUTBOUND,	/* plus an enum frd_origin */
};

/*
 * Identifies the fragments of one datagram. @sender is a hash of the sender that is charged for
 * the memory. Keys are compared as words, so there must be no padding.
 */
struct frd_reasm_key {
	struct in6_addr remote, local;
	__be32 saddr, daddr, id;
	u32 sender, kind, protocol;
} __aligned(sizeof(long));

/**
 * struct frd_frag - one fragment, and on completion the whole datagram
 * @hlen: the length of the headers before the payload
 * @offset: the fragment offset, in bytes
 * @more: the More Fragments flag
 * @few_ids: whether the sender's IDs may be limited to a port set, and so repeat soon
 * @any_skb: whether the datagram may be returned in another fragment's skb, which saves a clone
 * @ecn: the ECN field; on completion, bits to OR into the first fragment's
 * @flags: caller-defined; on completion, those of all fragments ORed together
 * @largest: on completion, the size of the largest fragment
 */
struct frd_frag {
	unsigned int hlen, offset;
	bool more, few_ids, any_skb;
	u8 ecn;
	u16 flags;
	unsigned int largest;
};

struct frd_reasm *frd_reasm_new(struct frd_dev *fd);
void frd_reasm_free(struct frd_reasm *reasm);

/* Drops all queued fragments. Must not run concurrently with frd_reasm_add(). */
void frd_reasm_flush(struct frd_reasm *reasm);

long frd_reasm_bytes(const struct frd_reasm *reasm);
bool frd_reasm_holds(struct frd_reasm *reasm, const struct frd_reasm_key *key);
u32 frd_reasm_sender4(__be32 addr);
u32 frd_reasm_sender6(const struct in6_addr *addr);

/*
 * Queues a fragment whose headers are at skb->data and linear. If that completes a datagram,
 * returns it, with the first fragment's headers: in @skb, unless @frag->any_skb is set. Otherwise
 * returns NULL, and @skb has been queued, or dropped and counted.
 */
struct sk_buff *frd_reasm_add(struct frd_dev *fd, const struct frd_config *cfg,
			      struct sk_buff *skb, const struct frd_reasm_key *key,
			      struct frd_frag *frag);

/*
 * Lets a datagram's fragments pass without queueing them, if its first fragment comes first. That
 * one's ports are in @flow, and are copied to @flow for the others. Returns false for a fragment
 * that needs frd_reasm_add() instead.
 */
bool frd_reasm_pass(struct frd_dev *fd, const struct frd_config *cfg, const struct sk_buff *skb,
		    const struct frd_reasm_key *key, const struct frd_frag *frag,
		    struct frd_flow *flow);

#endif
