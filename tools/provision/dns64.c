// SPDX-License-Identifier: GPL-2.0
#include "dns64.h"

#include <arpa/nameser.h>

/* 192.0.0.170 and 192.0.0.171. */
#define FRD_WELL_KNOWN_FIRST	0xc00000aa
#define FRD_WELL_KNOWN_LAST	0xc00000ab

/*
 * RFC 7050 section 3. The prefix may itself contain a well-known address. Only zeros follow
 * the embedded one (RFC 6052 section 2.2), so the last match is the right one. If the suffix
 * is not zero, the address must match in exactly one place.
 */
static bool frd_dns64_locate(const struct in6_addr *addr, struct frd_pref64 *found)
{
	u32 places = 0;

	for (u32 len = 96; len >= 32; len -= len == 96 ? 32 : 8) {
		struct frd_pref64 candidate = { .prefix = *addr, .len = len };
		__be32 ipv4 = frd_pref64_extract(addr, len);
		struct in6_addr plain;

		if (ntohl(ipv4) < FRD_WELL_KNOWN_FIRST || ntohl(ipv4) > FRD_WELL_KNOWN_LAST ||
		    !frd_pref64_normalize(&candidate))
			continue;
		*found = candidate;
		frd_pref64_embed(&candidate.prefix, len, ipv4, &plain);
		if (frd_addr6_equal(&plain, addr))
			return true;
		places++;
	}
	return places == 1;
}

/* RFC 2181 section 8. */
static u32 frd_dns_ttl(const ns_rr *record)
{
	return ns_rr_ttl(*record) >> 31 ? 0 : ns_rr_ttl(*record);
}

static bool frd_dns64_read_record(const ns_rr *record, struct frd_pref64 *found)
{
	struct in6_addr addr;

	if (ns_rr_type(*record) != ns_t_aaaa || ns_rr_class(*record) != ns_c_in ||
	    ns_rr_rdlen(*record) != sizeof(addr))
		return false;
	memcpy(&addr, ns_rr_rdata(*record), sizeof(addr));
	if (!frd_dns64_locate(&addr, found))
		return false;
	found->lifetime = frd_dns_ttl(record);
	return true;
}

/* RFC 2308 section 5: the lesser of the SOA's TTL and MINIMUM, its last field. */
static u32 frd_dns_negative_ttl(ns_msg *msg)
{
	ns_rr record;
	u32 minimum;

	for (int i = 0; !ns_parserr(msg, ns_s_ns, i, &record); i++) {
		if (ns_rr_type(record) != ns_t_soa || ns_rr_rdlen(record) < NS_INT32SZ)
			continue;
		minimum = ns_get32(ns_rr_rdata(record) + ns_rr_rdlen(record) - NS_INT32SZ);
		return minimum < frd_dns_ttl(&record) ? minimum : frd_dns_ttl(&record);
	}
	return FRD_DNS64_NEGATIVE_TTL;
}

/* libresolv parses the reply, because c-ares 1.18 gives no access to the authority section. */
bool frd_dns64_read(const u8 *bytes, size_t len, const struct frd_pref64_filter *filter,
		    struct frd_pref64 *found)
{
	struct frd_pref64 best = {}, next;
	ns_rr record;
	ns_msg msg;
	int rcode;

	if (ns_initparse(bytes, len, &msg))
		return false;
	rcode = ns_msg_getflag(msg, ns_f_rcode);
	if (rcode != ns_r_noerror && rcode != ns_r_nxdomain)
		return false;
	for (int i = 0; rcode == ns_r_noerror && i < ns_msg_count(msg, ns_s_an); i++) {
		if (ns_parserr(&msg, ns_s_an, i, &record))
			return false;
		if (frd_dns64_read_record(&record, &next) &&
		    (!best.len || frd_pref64_equal(&next, &filter->current)) &&
		    (!filter->accepts || filter->accepts(filter->data, &next)))
			best = next;
	}
	if (!best.len)
		best.lifetime = frd_dns_negative_ttl(&msg);
	*found = best;
	return true;
}
