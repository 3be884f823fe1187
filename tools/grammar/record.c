// SPDX-License-Identifier: GPL-2.0
#include "record.h"

#include "change.h"

static const char *const frd_static_protocols[] = {
	[IPPROTO_ICMP] = "icmp", [IPPROTO_TCP] = "tcp", [IPPROTO_UDP] = "udp",
};

const char *frd_static_protocol(const struct frd_static *fixed)
{
	u8 number = fixed->protocol;

	return (number < ARRAY_SIZE(frd_static_protocols) ? frd_static_protocols[number] : NULL) ?:
	       "unknown";
}

static int frd_parse_eam(struct frd_words *words, bool partial, struct frd_eam *eam)
{
	if (frd_take_net4(words, "the eam's IPv4 prefix", &eam->ipv4, &eam->ipv4_len))
		return -1;
	if (partial && !frd_words_left(words))
		return 0;
	return frd_take_net6(words, "the eam's IPv6 prefix", &eam->ipv6, &eam->ipv6_len);
}

static int frd_parse_pool(struct frd_words *words, struct frd_pool *pool)
{
	if (frd_take_net4(words, "pool", &pool->ipv4, &pool->len))
		return -1;
	pool->has_ports = frd_words_accept(words, "ports");
	return pool->has_ports ? frd_take_ports(words, "ports", &pool->ports) : 0;
}

u8 frd_accept_static_protocol(struct frd_words *words)
{
	for (u32 i = 0; i < ARRAY_SIZE(frd_static_protocols); i++)
		if (frd_static_protocols[i] && frd_words_accept(words, frd_static_protocols[i]))
			return i;
	return 0;
}

static int frd_parse_static(struct frd_words *words, bool partial, struct frd_static *fixed)
{
	fixed->protocol = frd_accept_static_protocol(words);
	if (!fixed->protocol)
		return frd_words_refuse(words, "the static's protocol", "tcp, udp or icmp");
	if (frd_take_ipv6(words, "the static's IPv6 address", &fixed->ipv6) ||
	    frd_take_port(words, "the static's IPv6 port", &fixed->port6))
		return -1;
	if (partial && !frd_words_left(words))
		return 0;
	return frd_take_ipv4(words, "the static's IPv4 address", &fixed->ipv4) ?:
	       frd_take_port(words, "the static's IPv4 port", &fixed->port4);
}

int frd_parse_record(struct frd_words *words, enum frd_record_kind kind, bool partial,
		     struct frd_record *record)
{
	*record = frd_record_blank(kind);
	if (kind == FRD_RECORD_EAM)
		return frd_parse_eam(words, partial, &record->eam);
	if (kind == FRD_RECORD_POOL)
		return frd_parse_pool(words, &record->pool);
	return frd_parse_static(words, partial, &record->fixed);
}

struct frd_text frd_static_text(const struct frd_static *fixed)
{
	struct frd_text text;

	sprintf(text.s, "%s %.46s %u %.16s %u", frd_static_protocol(fixed),
		frd_ipv6_text(&fixed->ipv6).s, fixed->port6, frd_ipv4_text(fixed->ipv4).s,
		fixed->port4);
	return text;
}

struct frd_text frd_record_text(const struct frd_record *record)
{
	const struct frd_static *fixed = &record->fixed;
	const struct frd_pool *pool = &record->pool;
	const struct frd_eam *eam = &record->eam;
	struct frd_text text;

	if (record->kind == FRD_RECORD_EAM)
		sprintf(text.s, "eam %.20s %.50s", frd_prefix4_text(eam->ipv4, eam->ipv4_len).s,
			frd_prefix6_text(&eam->ipv6, eam->ipv6_len).s);
	else if (record->kind == FRD_RECORD_STATIC)
		sprintf(text.s, "static %.100s", frd_static_text(fixed).s);
	else if (pool->has_ports)
		sprintf(text.s, "pool %.20s ports %u-%u", frd_prefix4_text(pool->ipv4, pool->len).s,
			pool->ports.first, pool->ports.last);
	else
		sprintf(text.s, "pool %.20s", frd_prefix4_text(pool->ipv4, pool->len).s);
	return text;
}

bool frd_has_records(const struct frd_settings *s, enum frd_record_kind kind)
{
	enum frd_peers peers = kind == FRD_RECORD_EAM ? FRD_PEERS_EAMS : FRD_PEERS_SESSIONS;

	return s->role == FRD_ROLE_BR && frd_settings_mode(s)->peers == peers;
}
