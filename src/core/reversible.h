/* SPDX-License-Identifier: GPL-2.0 */
/* RFC 7600's addresses and flow label, and the decisions of mode 4rd-u. */
#ifndef FRD_CORE_REVERSIBLE_H
#define FRD_CORE_REVERSIBLE_H

#include "decide.h"

/* The ID of a packet that has no Fragment header. */
#define FRD_NO_ID (-1)

/* Addr_Prot_Cksm, the flow label of every tunnel packet: section 4.3, note 1. */
static inline u16 frd_addr_prot_cksm(__be32 saddr, __be32 daddr, u8 protocol)
{
	u32 from = ntohl(saddr), to = ntohl(daddr);

	return (from >> 16) + from + (to >> 16) + to + protocol;
}

/* A domain has one topology, so all its rules agree. */
static inline bool frd_config_is_mesh(const struct frd_config *cfg)
{
	return !cfg->rules.count || cfg->rules.rules[0].mesh;
}

/* The address that the BR mapping rule gives @addr. */
static inline void frd_br_rule_address(const struct frd_config *cfg, __be32 addr,
				       struct in6_addr *to)
{
	*to = cfg->br_rule;
	frd_4rd_set_ipv4(to, addr);
}

/* The address at which this device receives packets for the IPv4 address @addr. */
static inline void frd_reversible_local(const struct frd_config *cfg, __be32 addr,
					struct in6_addr *to)
{
	*to = frd_config_is_br(cfg) ? cfg->br_rule : cfg->self.ipv6;
	frd_4rd_set_ipv4(to, addr);
}

/* Whether @addr is one of this CE's, apart from its CNP. */
static inline bool frd_reversible_is_own(const struct frd_config *cfg, const struct in6_addr *addr)
{
	return frd_prefix6_has(&cfg->self.ipv6, FRD_4RD_IPV4_AT + cfg->self.ipv4_len, addr);
}

/*
 * Decides on a tunnel packet. @id is its IPv4_ID, or FRD_NO_ID. @first is false for a fragment
 * that is not the first, and so has no ports. Fills in the addresses of @flow and returns
 * FRD_C_NONE, or returns the drop reason.
 */
enum frd_counter frd_reversible_in(const struct frd_config *cfg, struct frd_flow *flow,
				   int id, bool first, const struct frd_ends *ends);

#endif
