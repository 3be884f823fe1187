/* SPDX-License-Identifier: GPL-2.0 */
/* The counters' names, which are part of the interface. */
#ifndef FRD_CORE_COUNTERS_H
#define FRD_CORE_COUNTERS_H

#include "env.h"

#define FRD_COUNTER_NAMES(X) \
	X(RX_PACKETS, "rx_packets") \
	X(RX_BYTES, "rx_bytes") \
	X(RX_DROPPED, "rx_dropped") \
	X(TX_PACKETS, "tx_packets") \
	X(TX_BYTES, "tx_bytes") \
	X(TX_DROPPED, "tx_dropped") \
	X(HAIRPINNED, "hairpinned") \
	X(FRAGMENTED, "fragmented") \
	X(FRAGMENTS_TAKEN, "fragments_taken") \
	X(REASSEMBLED, "reassembled") \
	X(ICMP_SENT, "icmp_sent") \
	X(ICMP_SUPPRESSED, "icmp_suppressed") \
	X(TUNNEL_ERRORS, "tunnel_errors") \
	X(NAT_MAPPINGS, "nat_mappings") \
	X(DROP_UNCONFIGURED, "drop_unconfigured") \
	X(DROP_NOT_IPV4, "drop_not_ipv4") \
	X(DROP_MALFORMED, "drop_malformed") \
	X(DROP_CHECKSUM, "drop_checksum") \
	X(DROP_NOT_UNICAST, "drop_not_unicast") \
	X(DROP_NO_PORT, "drop_no_port") \
	X(DROP_NO_OWNER, "drop_no_owner") \
	X(DROP_SOURCE_UNOWNED, "drop_source_unowned") \
	X(DROP_SOURCE_SPOOFED, "drop_source_spoofed") \
	X(DROP_SOURCE_INSIDE, "drop_source_inside") \
	X(DROP_WRONG_BR, "drop_wrong_br") \
	X(DROP_NOT_FOR_US, "drop_not_for_us") \
	X(DROP_NOT_FROM_US, "drop_not_from_us") \
	X(DROP_LOOP, "drop_loop") \
	X(DROP_ICMP_MISMATCH, "drop_icmp_mismatch") \
	X(DROP_ICMP_POLICY, "drop_icmp_policy") \
	X(DROP_TOO_BIG, "drop_too_big") \
	X(DROP_NO_ROUTE, "drop_no_route") \
	X(DROP_UNDERLAY, "drop_underlay") \
	X(DROP_IPSEC_POLICY, "drop_ipsec_policy") \
	X(DROP_ECN, "drop_ecn") \
	X(DROP_NO_MEMORY, "drop_no_memory") \
	X(DROP_FRAG_INVALID, "drop_frag_invalid") \
	X(DROP_FRAG_DUPLICATE, "drop_frag_duplicate") \
	X(DROP_FRAG_OVERLAP, "drop_frag_overlap") \
	X(DROP_FRAG_TIMEOUT, "drop_frag_timeout") \
	X(DROP_FRAG_MEMORY, "drop_frag_memory") \
	X(DROP_FRAG_PIECES, "drop_frag_pieces") \
	X(DROP_NAT_EXHAUSTED, "drop_nat_exhausted") \
	X(DROP_NAT_UNSOLICITED, "drop_nat_unsolicited")

/* Indexed by enum frd_counter, from 1. */
extern const char *const frd_counter_names[__FRD_C_MAX];

static inline bool frd_counter_is_drop(enum frd_counter counter)
{
	return !strncmp(frd_counter_names[counter], "drop_", 5);
}

#endif
