/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_REASM_H
#define FRD_PACKET_REASM_H

#include "dev/stats.h"

enum frd_reasm_kind {
	FRD_REASM_OUTER,
	FRD_REASM_INBOUND,
	FRD_REASM_OUTBOUND,	/* plus an enum frd_origin */
};

/*
 * What fragments must share to be combined. @sender is a hash of who is charged
 * for the memory. There is no padding.
 */
struct frd_reasm_key {
	struct in6_addr remote, local;
	__be32 saddr, daddr, id;
	u32 sender;
	u16 kind, protocol;
};

/**
 * struct frd_frag - one fragment, and on completion the whole datagram
 * @hlen: the bytes before its payload
 * @offset: where its payload belongs
 * @more: whether it is not the last
 * @few_ids: whether its sender may have only a port set's worth of IDs
 * @ecn: its ECN field; on completion, bits to OR into the first piece's
 * @flags: the caller's; on completion, those of all pieces ORed together
 * @largest: on completion, the size of the largest piece
 */
struct frd_frag {
	unsigned int hlen, offset;
	bool more, few_ids;
	u8 ecn;
	u16 flags;
	unsigned int largest;
};

struct frd_reasm *frd_reasm_new(struct frd_dev *fd);
void frd_reasm_free(struct frd_reasm *reasm);

/* Drops everything. No packet may be on its way in. */
void frd_reasm_flush(struct frd_reasm *reasm);

long frd_reasm_bytes(const struct frd_reasm *reasm);
bool frd_reasm_holds(struct frd_reasm *reasm, const struct frd_reasm_key *key);
u32 frd_reasm_sender4(__be32 addr);
u32 frd_reasm_sender6(const struct in6_addr *addr);

/*
 * Takes a fragment whose headers are at skb->data and linear. Returns true if
 * that completed a datagram: @skb is then the whole of it, behind the headers of
 * its first piece. Otherwise @skb is held, or has been dropped and counted.
 */
bool frd_reasm_add(struct frd_dev *fd, const struct frd_config *cfg,
		   struct sk_buff *skb, const struct frd_reasm_key *key,
		   struct frd_frag *piece);

#endif
