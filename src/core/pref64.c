// SPDX-License-Identifier: GPL-2.0
/* Which prefixes and IPv4 addresses RFC 6052 allows. */
#include "pref64.h"

int frd_pref64_check(const struct in6_addr *prefix, unsigned int len,
		     struct frd_error *err)
{
	if (!frd_pref64_length_ok(len))
		return frd_fail(err, "pref64 has a length that RFC 6052 does not allow",
				"expected /32, /40, /48, /56, /64 or /96");
	if (!frd_addr6_usable(prefix))
		return frd_fail(err, "pref64 is not routable",
				"expected 64:ff9b::/96 or a global unicast prefix");
	if (!frd_prefix6_masked(prefix, len))
		return frd_fail(err, "pref64 has bits set past its length",
				"clear all but the first %u bits", len);
	if (prefix->s6_addr[8])
		return frd_fail(err, "pref64 has some of bits 64 to 71 set",
				"RFC 6052 requires them to be clear");
	return 0;
}

int frd_br_rule_check(const struct in6_addr *prefix, unsigned int len, struct frd_error *err)
{
	if (!frd_is_br_rule(prefix, len))
		return frd_fail(err, "in mode 4rd-u, pref64 is a /80 that ends in the 4rd tag",
				"expected a /64 and then 300, as in 2001:db8:0:1:300::/80");
	if (!frd_addr6_usable(prefix) || !(prefix->s6_addr32[0] | prefix->s6_addr32[1]))
		return frd_fail(err, "pref64 is not routable", "expected a global unicast prefix");
	if (!frd_prefix6_masked(prefix, len))
		return frd_fail(err, "pref64 has bits set past its length",
				"clear all but the first %u bits", len);
	return 0;
}

bool frd_addr4_private(__be32 addr)
{
	u32 n = ntohl(addr);

	return n >> 24 == 10 || n >> 20 == 0xac1 || n >> 16 == 0xc0a8 ||
	       n >> 16 == 0xa9fe || n >> 22 == 0x64400000 >> 22 || n >> 8 == 0xc00000;
}
