// SPDX-License-Identifier: GPL-2.0
#include "dns64.h"

#include <resolv.h>

#include "util/bytes.h"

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

static bool frd_dns_skip_name(struct frd_bytes *rest)
{
	int len = dn_skipname(rest->at, rest->at + rest->left);

	return len > 0 && frd_bytes_take(rest, NULL, len);
}

static bool frd_dns_take_record(struct frd_bytes *rest, ns_rr *record)
{
	__be32 ttl;

	if (!frd_dns_skip_name(rest) || !frd_bytes_take_u16(rest, &record->type) ||
	    !frd_bytes_take_u16(rest, &record->rr_class) ||
	    !frd_bytes_take(rest, &ttl, sizeof(ttl)) ||
	    !frd_bytes_take_u16(rest, &record->rdlength))
		return false;
	/* RFC 2181 section 8. */
	record->ttl = ntohl(ttl) >> 31 ? 0 : ntohl(ttl);
	record->rdata = rest->at;
	return frd_bytes_take(rest, NULL, record->rdlength);
}

static bool frd_dns64_read_record(const ns_rr *record, struct frd_pref64 *found)
{
	struct in6_addr addr;

	if (record->type != ns_t_aaaa || record->rr_class != ns_c_in ||
	    record->rdlength != sizeof(addr))
		return false;
	memcpy(&addr, record->rdata, sizeof(addr));
	if (!frd_dns64_locate(&addr, found))
		return false;
	found->lifetime = record->ttl;
	return true;
}

/* RFC 2308 section 5: the lesser of the SOA's TTL and MINIMUM, its last field. */
static u32 frd_dns_negative_ttl(struct frd_bytes *rest, u32 count)
{
	__be32 minimum;
	ns_rr record;

	while (count-- && frd_dns_take_record(rest, &record)) {
		if (record.type != ns_t_soa || record.rdlength < sizeof(minimum))
			continue;
		memcpy(&minimum, rest->at - sizeof(minimum), sizeof(minimum));
		return ntohl(minimum) < record.ttl ? ntohl(minimum) : record.ttl;
	}
	return FRD_DNS64_NEGATIVE_TTL;
}

bool frd_dns_truncated(const u8 *bytes, size_t len)
{
	HEADER header;

	return frd_bytes_take(&(struct frd_bytes){ bytes, len }, &header, sizeof(header)) &&
	       header.tc;
}

/*
 * c-ares 1.18 gives no access to the authority section, and ns_initparse() refuses a whole reply
 * for one byte too many or too few. So the records are read here.
 */
bool frd_dns64_read(const u8 *bytes, size_t len, const struct frd_pref64_filter *filter,
		    struct frd_pref64 *found)
{
	struct frd_bytes rest = { bytes, len };
	struct frd_pref64 best = {}, next;
	HEADER header;
	ns_rr record;
	u32 left;

	if (!frd_bytes_take(&rest, &header, sizeof(header)) ||
	    (header.rcode != ns_r_noerror && header.rcode != ns_r_nxdomain) ||
	    ntohs(header.qdcount) != 1 || !frd_dns_skip_name(&rest) ||
	    !frd_bytes_take(&rest, NULL, NS_QFIXEDSZ))
		return false;
	for (left = ntohs(header.ancount); left && frd_dns_take_record(&rest, &record); left--)
		if (header.rcode == ns_r_noerror && frd_dns64_read_record(&record, &next) &&
		    (!best.len || frd_pref64_equal(&next, &filter->current)) &&
		    (!filter->accepts || filter->accepts(filter->data, &next)))
			best = next;
	if (!best.len && (left || header.tc))
		return false;
	if (!best.len)
		best.lifetime = frd_dns_negative_ttl(&rest, ntohs(header.nscount));
	*found = best;
	return true;
}
