/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A slow, independent reference for the specifications' arithmetic, using strings of '0' and
 * '1' and the formulas of RFC 7597 appendix B. It calls nothing in the core.
 */
#ifndef FRD_NAIVE_H
#define FRD_NAIVE_H

#include "unit.h"

#define PORTS 65536

struct bits {
	char s[136];
};

struct bits bits_of(u64 value, unsigned int len);
struct bits bits_of_ipv4(__be32 addr);
struct bits bits_of_ipv6(const struct in6_addr *addr);
struct bits bits_join(struct bits a, struct bits b);

/* These four read zeros past the end of the string. */
struct bits bits_cut(struct bits bits, unsigned int from, unsigned int len);
u64 bits_value(struct bits bits, unsigned int from, unsigned int len);
__be32 bits_to_ipv4(struct bits bits);
struct in6_addr bits_to_ipv6(struct bits bits);

struct bits random_string(unsigned int len);
bool bits_start_with(const struct bits *bits, const struct bits *prefix);

/* The PSID that owns @port, or -1. */
int naive_psid(int port, unsigned int len, unsigned int offset);

/* Lists a set's ports in ascending order, and returns how many there are. */
u32 naive_ports(const struct frd_portset *set, u16 ports[PORTS]);

struct in6_addr naive_address(struct bits prefix, enum frd_iid iid, __be32 ipv4, u16 psid);

unsigned int naive_offset(const struct frd_rule *rule, enum frd_mode_id mode);
struct frd_ce naive_ce(const struct frd_rule *rule, enum frd_mode_id mode, enum frd_iid iid,
		       struct bits ea);
bool naive_ce_of_port(const struct frd_rule *rule, enum frd_mode_id mode, enum frd_iid iid,
		      __be32 addr, int port, struct frd_ce *ce);

bool same_ce(const struct frd_ce *a, const struct frd_ce *b);

#endif
