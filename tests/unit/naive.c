// SPDX-License-Identifier: GPL-2.0
#include "naive.h"

struct bits bits_of(u64 value, unsigned int len)
{
	struct bits bits = {};

	for (; len; value /= 2)
		bits.s[--len] = '0' + value % 2;
	return bits;
}

static struct bits bits_of_bytes(const u8 *bytes, unsigned int count)
{
	struct bits bits = {};

	for (unsigned int i = 0; i < count; i++)
		memcpy(bits.s + 8 * i, bits_of(bytes[i], 8).s, 8);
	return bits;
}

struct bits bits_of_ipv4(__be32 addr)
{
	return bits_of_bytes((const u8 *)&addr, 4);
}

struct bits bits_of_ipv6(const struct in6_addr *addr)
{
	return bits_of_bytes(addr->s6_addr, 16);
}

struct bits bits_join(struct bits a, struct bits b)
{
	strcat(a.s, b.s);
	return a;
}

struct bits bits_cut(struct bits bits, unsigned int from, unsigned int len)
{
	struct bits cut = {};

	for (unsigned int i = 0; i < len; i++)
		cut.s[i] = bits.s[from + i] ?: '0';
	return cut;
}

u64 bits_value(struct bits bits, unsigned int from, unsigned int len)
{
	u64 value = 0;

	for (unsigned int i = from; i < from + len; i++)
		value = 2 * value + (bits.s[i] == '1');
	return value;
}

__be32 bits_to_ipv4(struct bits bits)
{
	return htonl(bits_value(bits, 0, 32));
}

struct in6_addr bits_to_ipv6(struct bits bits)
{
	struct in6_addr addr;

	for (unsigned int i = 0; i < 16; i++)
		addr.s6_addr[i] = bits_value(bits, 8 * i, 8);
	return addr;
}

struct bits random_string(unsigned int len)
{
	struct bits high = bits_of(random_bits(64), 64);

	return bits_cut(bits_join(high, bits_of(random_bits(64), 64)), 0, len);
}

bool bits_start_with(const struct bits *bits, const struct bits *prefix)
{
	for (unsigned int i = 0; prefix->s[i]; i++)
		if (bits->s[i] != prefix->s[i])
			return false;
	return true;
}

/* 4rd section 4.3. */
static int naive_4rd_psid(int port, unsigned int len)
{
	static const struct bits heads[] = { { "1" }, { "01" }, { "001" }, { "0001" } };
	struct bits bits = bits_of(port, 16);

	for (unsigned int i = 0; i < ARRAY_SIZE(heads); i++)
		if (bits_start_with(&bits, &heads[i]) && i + 1 + len <= 16)
			return bits_value(bits, i + 1, len);
	return -1;
}

int naive_psid(int port, unsigned int len, unsigned int offset)
{
	int block, contiguous;

	if (!len)
		return 0;
	if (port == FRD_NO_PORT)
		return -1;
	if (offset == FRD_OFFSET_4RD)
		return naive_4rd_psid(port, len);

	/* Formula (2), where R * M is @block and M is @contiguous. */
	block = PORTS >> offset;
	contiguous = block >> len;
	return offset && port < block ? -1 : port % block / contiguous;
}

u32 naive_ports(const struct frd_portset *set, u16 ports[PORTS])
{
	u32 offset = set->len ? set->offset : 0, count = 0, block, contiguous;

	if (offset == FRD_OFFSET_4RD) {
		for (int head = 4; head >= 1; head--) {
			int tail = 16 - head - set->len;
			struct bits prefix = bits_join(bits_of(1, head),
						       bits_of(set->psid, set->len));
			u32 first = bits_value(prefix, 0, 16);

			for (int j = 0; tail >= 0 && j < 1 << tail; j++)
				ports[count++] = first + j;
		}
		return count;
	}

	/* Formula (1). */
	block = PORTS >> offset;
	contiguous = block >> set->len;
	for (u32 i = offset ? 1 : 0; i < PORTS / block; i++)
		for (u32 j = 0; j < contiguous; j++)
			ports[count++] = block * i + contiguous * set->psid + j;
	return count;
}

/* RFC 7597 section 6. Draft 03 has 8 zero bits before the two fields and 8 after. */
struct in6_addr naive_address(struct bits prefix, enum frd_iid iid, __be32 ipv4, u16 psid)
{
	struct bits bits = bits_cut(bits_of(0, 0), 0, iid == FRD_IID_DRAFT03 ? 72 : 80);

	bits = bits_join(bits, bits_join(bits_of_ipv4(ipv4), bits_of(psid, 16)));
	bits = bits_cut(bits, 0, 128);
	memcpy(bits.s, prefix.s, strlen(prefix.s));
	return bits_to_ipv6(bits);
}

unsigned int naive_offset(const struct frd_rule *rule, enum frd_mode_id mode)
{
	if (mode == FRD_MODE_4RD)
		return FRD_OFFSET_4RD;
	return rule->has_offset ? rule->offset : 6;
}

/* 4rd figures 1 and 4; RFC 7597 figures 3 to 6. */
struct frd_ce naive_ce(const struct frd_rule *rule, enum frd_mode_id mode, enum frd_iid iid,
		       struct bits ea)
{
	struct bits prefix = bits_join(bits_cut(bits_of_ipv6(&rule->ipv6), 0, rule->ipv6_len), ea);
	struct bits owned = bits_cut(bits_of_ipv4(rule->ipv4), 0, rule->ipv4_len);
	struct bits psid = bits_of(rule->psid, rule->psid_len);
	struct frd_ce ce = { .ports.offset = naive_offset(rule, mode) };
	unsigned int len;

	/* A PSID given in the rule comes after the IPv4 address bits. */
	owned = bits_join(owned, rule->ipv4_len == 32 ? bits_join(psid, ea) : bits_join(ea, psid));
	len = strlen(owned.s);
	ce.ipv4 = bits_to_ipv4(owned);
	ce.ipv4_len = len > 32 ? 32 : len;
	ce.ports.len = len - ce.ipv4_len;
	ce.ports.psid = bits_value(owned, 32, ce.ports.len);
	if (mode == FRD_MODE_4RD)
		ce.ipv6 = bits_to_ipv6(bits_join(prefix, bits_of(rule->suffix, rule->suffix_len)));
	else
		ce.ipv6 = naive_address(prefix, iid, ce.ipv4, ce.ports.psid);
	return ce;
}

/* 4rd section 4.4; RFC 7597 figure 7. */
bool naive_ce_of_port(const struct frd_rule *rule, enum frd_mode_id mode, enum frd_iid iid,
		      __be32 addr, int port, struct frd_ce *ce)
{
	unsigned int len = rule->ipv4_len + rule->psid_len + rule->ea_len;
	unsigned int psid_len = len > 32 ? len - 32 : 0;
	unsigned int ea_from = rule->ipv4_len == 32 ? 32 + rule->psid_len : rule->ipv4_len;
	int psid = naive_psid(port, psid_len, naive_offset(rule, mode));
	struct bits owned;

	if (psid < 0)
		return false;
	owned = bits_join(bits_of_ipv4(addr), bits_of(psid, psid_len));
	if (bits_value(owned, 32, rule->psid_len) != rule->psid)
		return false;
	*ce = naive_ce(rule, mode, iid, bits_cut(owned, ea_from, rule->ea_len));
	return true;
}

bool same_ce(const struct frd_ce *a, const struct frd_ce *b)
{
	return IN6_ARE_ADDR_EQUAL(&a->ipv6, &b->ipv6) &&
	       a->ipv4 == b->ipv4 && a->ipv4_len == b->ipv4_len &&
	       a->ports.psid == b->ports.psid && a->ports.len == b->ports.len &&
	       a->ports.offset == b->ports.offset;
}
