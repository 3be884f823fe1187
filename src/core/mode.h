/* SPDX-License-Identifier: GPL-2.0 */
/* The properties in which the modes differ. */
#ifndef FRD_CORE_MODE_H
#define FRD_CORE_MODE_H

#include "env.h"

/* How the remote IPv6 address is found for an IPv4 packet. */
enum frd_peers {
	FRD_PEERS_RULES,
	FRD_PEERS_BINDINGS,
	FRD_PEERS_BR_ONLY,	/* at a B4; the AFTR has sessions */
	FRD_PEERS_SESSIONS,	/* at the PLAT; a CLAT uses only pref64 */
	FRD_PEERS_EAMS,
};

/* How a packet crosses IPv6. */
enum frd_method {
	FRD_METHOD_ENCAPSULATION,	/* RFC 2473, in tunnel/ */
	FRD_METHOD_TRANSLATION,		/* RFC 7915, in xlat/ */
	FRD_METHOD_REVERSIBLE,		/* RFC 7600, in xlat/reversible* */
};

/**
 * struct frd_mode - the properties of one mode
 * @name: the keyword that selects the mode in a configuration
 * @peers: how the remote IPv6 address is found
 * @method: how a packet crosses IPv6
 * @draft_format: the 4rd draft's four-range port sets and all-zero interface
 *	ID, in place of RFC 7597's
 * @mesh: whether a rule is a forwarding rule unless it says otherwise
 * @strict_sources: a source inside the domain may come only from its own CE,
 *	never from the IPv4 side or the BR (4rd sections 6.2.1 and 6.2.4)
 * @report_refusals: the BR answers a bad source with ICMPv6 (RFC 7596
 *	section 6.2, RFC 7599 section 8.3), where RFC 7597 drops it silently
 * @hide_mtu: fragment the tunnel packet whatever the inner DF says (RFC 6333
 *	erratum 5847)
 */
struct frd_mode {
	const char *name;
	enum frd_peers peers;
	enum frd_method method;
	bool draft_format;
	bool mesh;
	bool strict_sources;
	bool report_refusals;
	bool hide_mtu;
};

extern const struct frd_mode frd_modes[__FRD_MODE_MAX];

/* Whether the IPv6 header replaces the IPv4 one, reversibly or not. */
static inline bool frd_translates(const struct frd_mode *mode)
{
	return mode->method != FRD_METHOD_ENCAPSULATION;
}

static inline bool frd_is_reversible(const struct frd_mode *mode)
{
	return mode->method == FRD_METHOD_REVERSIBLE;
}

#endif
