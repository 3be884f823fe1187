// SPDX-License-Identifier: GPL-2.0
#include "dns64.h"

#include <arpa/nameser.h>

#include "util/bytes.h"
#include "util/text.h"

#define FRD_DNS_RESPONSE	0x8000
#define FRD_DNS_OPCODE		0x7800
#define FRD_DNS_TRUNCATED	0x0200
#define FRD_DNS_RECURSE		0x0100
#define FRD_DNS_RCODE		0x000f

/* 192.0.0.170 and 192.0.0.171. */
#define FRD_WELL_KNOWN_FIRST	0xc00000aa
#define FRD_WELL_KNOWN_LAST	0xc00000ab

/* ipv4only.arpa, AAAA, IN. */
static const u8 frd_dns64_question[] = {
	8, 'i', 'p', 'v', '4', 'o', 'n', 'l', 'y', 4, 'a', 'r', 'p', 'a', 0,
	0, ns_t_aaaa, 0, ns_c_in,
};

struct frd_dns_header {
	__be16 id, flags, questions, answers, authorities, additionals;
};

struct frd_dns_record {
	struct frd_bytes data;
	u32 ttl;
	u16 type, class;
};

static_assert(sizeof(struct frd_dns_header) + sizeof(frd_dns64_question) == FRD_DNS64_QUERY_SIZE,
	      "a query is a header and the question");

/* Checking Disabled stays clear, or a DNS64 would not synthesize. */
void frd_dns64_query(u8 *bytes, u16 id)
{
	struct frd_dns_header header = {
		.id = htons(id), .flags = htons(FRD_DNS_RECURSE), .questions = htons(1),
	};

	memcpy(bytes, &header, sizeof(header));
	memcpy(bytes + sizeof(header), frd_dns64_question, sizeof(frd_dns64_question));
}

static bool frd_dns_take_question(struct frd_bytes *rest)
{
	char byte;

	for (u32 i = 0; i < sizeof(frd_dns64_question); i++)
		if (!frd_bytes_take(rest, &byte, 1) || frd_lower(byte) != frd_dns64_question[i])
			return false;
	return true;
}

/* A pointer ends a name, and is never followed. */
static bool frd_dns_skip_name(struct frd_bytes *rest)
{
	u8 len;

	while (frd_bytes_take(rest, &len, 1)) {
		if (len >= NS_CMPRSFLGS)
			return frd_bytes_take(rest, NULL, 1);
		if (!len)
			return true;
		if (len > NS_MAXLABEL || !frd_bytes_take(rest, NULL, len))
			break;
	}
	return false;
}

/* RFC 2181 section 8. */
static u32 frd_dns_ttl(u32 field)
{
	return field >> 31 ? 0 : field;
}

static bool frd_dns_take_record(struct frd_bytes *rest, struct frd_dns_record *record)
{
	u16 len;

	if (!frd_dns_skip_name(rest) || !frd_bytes_take_u16(rest, &record->type) ||
	    !frd_bytes_take_u16(rest, &record->class) || !frd_bytes_take_u32(rest, &record->ttl) ||
	    !frd_bytes_take_u16(rest, &len))
		return false;
	record->ttl = frd_dns_ttl(record->ttl);
	record->data = (struct frd_bytes){ rest->at, len };
	return frd_bytes_take(rest, NULL, len);
}

/*
 * Section 3. The prefix may itself hold a well-known address. But only zeros
 * follow the embedded one (RFC 6052 section 2.2), so that is the last; and a
 * suffix that is not zero leaves the search to an address that is there once.
 */
static bool frd_dns64_locate(const struct in6_addr *addr, struct frd_found *found)
{
	u32 places = 0;

	for (u32 len = 96; len >= 32; len -= len == 96 ? 32 : 8) {
		struct frd_found candidate = { .prefix = *addr, .len = len };
		__be32 ipv4 = frd_pref64_extract(addr, len);
		struct in6_addr plain;

		if (ntohl(ipv4) < FRD_WELL_KNOWN_FIRST || ntohl(ipv4) > FRD_WELL_KNOWN_LAST ||
		    !frd_found_trim(&candidate))
			continue;
		*found = candidate;
		frd_pref64_embed(&candidate.prefix, len, ipv4, &plain);
		if (frd_addr6_equal(&plain, addr))
			return true;
		places++;
	}
	return places == 1;
}

static bool frd_dns64_prefix_of(struct frd_dns_record record, struct frd_found *found)
{
	struct in6_addr addr;

	return record.type == ns_t_aaaa && record.class == ns_c_in &&
	       frd_bytes_take(&record.data, &addr, sizeof(addr)) && !record.data.left &&
	       frd_dns64_locate(&addr, found);
}

/* RFC 2308 section 5: the less of the SOA's TTL and its last field. */
static u32 frd_dns_negative_ttl(struct frd_bytes rest, u16 authorities)
{
	struct frd_dns_record record;
	u32 minimum;

	while (authorities-- && frd_dns_take_record(&rest, &record))
		if (record.type == ns_t_soa && record.data.left >= sizeof(minimum) &&
		    frd_bytes_take(&record.data, NULL, record.data.left - sizeof(minimum)) &&
		    frd_bytes_take_u32(&record.data, &minimum))
			return minimum < record.ttl ? minimum : record.ttl;
	return FRD_DNS64_NEGATIVE_TTL;
}

enum frd_dns64_result frd_dns64_read(const u8 *bytes, size_t len, u16 id,
				     const struct frd_wish *wish, struct frd_found *found)
{
	struct frd_bytes rest = { bytes, len };
	struct frd_dns_header header;
	struct frd_dns_record record;
	u16 flags, rcode, left;

	if (!frd_bytes_take(&rest, &header, sizeof(header)) || ntohs(header.id) != id)
		return FRD_DNS64_STRAY;
	flags = ntohs(header.flags);
	rcode = flags & FRD_DNS_RCODE;
	if ((flags & (FRD_DNS_RESPONSE | FRD_DNS_OPCODE)) != FRD_DNS_RESPONSE)
		return FRD_DNS64_STRAY;
	/* A refusal often leaves the question out. */
	if (rcode != ns_r_noerror && rcode != ns_r_nxdomain)
		return FRD_DNS64_FAILED;
	if (ntohs(header.questions) != 1 || !frd_dns_take_question(&rest))
		return FRD_DNS64_STRAY;

	found->len = 0;
	for (left = ntohs(header.answers); left && frd_dns_take_record(&rest, &record); left--) {
		struct frd_found next;

		if (rcode != ns_r_noerror || !frd_dns64_prefix_of(record, &next))
			continue;
		next.lifetime = record.ttl;
		if (found->len && !frd_found_same(&next, &wish->current))
			continue;
		if (frd_wish_takes(wish, &next))
			*found = next;
	}
	if (found->len)
		return FRD_DNS64_ANSWERED;
	if (left || flags & FRD_DNS_TRUNCATED)
		return FRD_DNS64_FAILED;
	*found = (struct frd_found){
		.lifetime = frd_dns_negative_ttl(rest, ntohs(header.authorities)),
	};
	return FRD_DNS64_ANSWERED;
}
