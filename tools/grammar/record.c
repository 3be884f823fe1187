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
	if (!frd_words_accept(words, "auto")) {
		if (frd_take_net4(words, "pool", &pool->ipv4, &pool->len))
			return -1;
		if (frd_pool_is_auto(pool))
			return frd_words_fail(words, "pool cannot be /0; expected %s",
					      "/16 to /32, or auto");
	}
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

/* Netlink would take 0.0.0.0 for auto, or for no address. */
static int frd_parse_nonzero_ipv4(struct frd_words *words, const char *of, __be32 *addr)
{
	if (frd_take_ipv4(words, of, addr))
		return -1;
	if (*addr)
		return 0;
	words->next--;
	return frd_words_refuse(words, of, "a unicast address");
}

static int frd_parse_public_end(struct frd_words *words, struct frd_static *fixed)
{
	if (!frd_words_accept(words, "auto") &&
	    frd_parse_nonzero_ipv4(words, "the static's IPv4 address", &fixed->ipv4))
		return -1;
	return frd_take_port(words, "the static's IPv4 port", &fixed->port4);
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
	if (!(partial && frd_word_is(frd_words_peek(words), "inner")) &&
	    frd_parse_public_end(words, fixed))
		return -1;
	return frd_words_accept(words, "inner") ?
	       frd_parse_nonzero_ipv4(words, "inner", &fixed->inner) : 0;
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

struct frd_text frd_pool_text(const struct frd_pool *pool)
{
	return frd_pool_is_auto(pool) ? (struct frd_text){ "auto" } :
					frd_prefix4_text(pool->ipv4, pool->len);
}

struct frd_text frd_static_ipv4_text(const struct frd_static *fixed)
{
	return fixed->ipv4 ? frd_ipv4_text(fixed->ipv4) : (struct frd_text){ "auto" };
}

struct frd_text frd_static_text(const struct frd_static *fixed)
{
	struct frd_text text;

	sprintf(text.s, "%s %.46s %u %.16s %u%s%.16s", frd_static_protocol(fixed),
		frd_ipv6_text(&fixed->ipv6).s, fixed->port6, frd_static_ipv4_text(fixed).s,
		fixed->port4, fixed->inner ? " inner " : "",
		fixed->inner ? frd_ipv4_text(fixed->inner).s : "");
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
		sprintf(text.s, "static %.110s", frd_static_text(fixed).s);
	else if (pool->has_ports)
		sprintf(text.s, "pool %.20s ports %u-%u", frd_pool_text(pool).s, pool->ports.first,
			pool->ports.last);
	else
		sprintf(text.s, "pool %.20s", frd_pool_text(pool).s);
	return text;
}

bool frd_has_records(const struct frd_settings *s, enum frd_record_kind kind)
{
	if (kind != FRD_RECORD_EAM)
		return frd_settings_are_cgn(s);
	return s->role == FRD_ROLE_BR && frd_settings_mode(s)->peers == FRD_PEERS_EAMS;
}
