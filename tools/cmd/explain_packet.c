// SPDX-License-Identifier: GPL-2.0
#include "explain_packet.h"

#include <netinet/ip.h>
#include <stdint.h>

#include "grammar/parse.h"
#include "netlink/conntrack.h"

enum frd_probe_word {
	FRD_PROBE_PROTO,
	FRD_PROBE_FROM,
	FRD_PROBE_TO,
	FRD_PROBE_ID,
	FRD_PROBE_TUNNEL,
	FRD_PROBE_LOCAL,
	FRD_PROBE_LENGTH,
	FRD_PROBE_DF,
	FRD_PROBE_WORDS
};

static const char *const frd_probe_words[FRD_PROBE_WORDS] = {
	"proto", "from", "to", "id", "tunnel", "local", "length", "df",
};

bool frd_probe_has_ports(const struct frd_probe *probe)
{
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
		if (frd_port_protocols[i].number == probe->protocol)
			return true;
	return false;
}

static bool frd_accept_protocol(struct frd_words *words, u32 *protocol)
{
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++) {
		if (frd_words_accept(words, frd_port_protocols[i].name)) {
			*protocol = frd_port_protocols[i].number;
			return true;
		}
	}
	return false;
}

static int frd_take_some_port(struct frd_words *words, const char *of, int *port)
{
	u16 value;

	if (frd_take_port(words, of, &value))
		return -1;
	*port = value;
	return 0;
}

static int frd_take_end(struct frd_words *words, const char *of, struct frd_end *end)
{
	bool ipv6 = strchr(frd_words_peek(words), ':');

	if (ipv6 ? frd_parse_nonzero_ipv6(words, of, &end->ipv6) :
		   frd_take_ipv4(words, of, &end->addr))
		return -1;
	return frd_words_accept(words, "port") ? frd_take_some_port(words, "port", &end->port) : 0;
}

static int frd_probe_take(struct frd_words *words, enum frd_probe_word word,
			  struct frd_probe *probe, int *id)
{
	const char *of = frd_probe_words[word];

	switch (word) {
	case FRD_PROBE_PROTO:
		if (frd_accept_protocol(words, &probe->protocol))
			return 0;
		return frd_take_number(words, of, 0, UINT8_MAX, &probe->protocol);
	case FRD_PROBE_FROM:
		return frd_take_end(words, of, &probe->from);
	case FRD_PROBE_TO:
		return frd_take_end(words, of, &probe->to);
	case FRD_PROBE_ID:
		return frd_take_some_port(words, of, id);
	case FRD_PROBE_TUNNEL:
		return frd_parse_nonzero_ipv6(words, of, &probe->remote);
	case FRD_PROBE_LOCAL:
		return frd_parse_nonzero_ipv6(words, of, &probe->local);
	case FRD_PROBE_LENGTH:
		return frd_take_number(words, of, sizeof(struct iphdr), UINT16_MAX, &probe->length);
	default:
		probe->df = true;
		return 0;
	}
}

/* Steps over a keyword and returns it, or -1. A protocol's name implies its keyword. */
static int frd_probe_next(struct frd_words *words)
{
	for (int word = 0; word < FRD_PROBE_WORDS; word++)
		if (frd_words_accept(words, frd_probe_words[word]))
			return word;
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
		if (frd_word_is(*words->next, frd_port_protocols[i].name))
			return FRD_PROBE_PROTO;
	return frd_words_refuse(words, "a packet's word",
				"a protocol, proto, from, to, id, tunnel, local, length or df");
}

static int frd_probe_settle_ports(struct frd_words *words, struct frd_probe *probe, int id)
{
	const int ports[] = { probe->from.port, probe->to.port };

	if (id != FRD_NO_PORT && probe->protocol != IPPROTO_ICMP)
		return frd_words_fail(words, "only icmp has an id; use port");
	for (u32 i = 0; i < ARRAY_SIZE(ports); i++) {
		if (ports[i] == FRD_NO_PORT)
			continue;
		if (!frd_probe_has_ports(probe))
			return frd_words_fail(words, "proto %u has no ports; leave them out",
					      probe->protocol);
		if (probe->protocol == IPPROTO_ICMP && id != FRD_NO_PORT && id != ports[i])
			return frd_words_fail(words, "an echo has one ID; give only id N");
		id = ports[i];
	}
	if (probe->protocol == IPPROTO_ICMP) {
		probe->from.port = id;
		probe->to.port = id;
	}
	return 0;
}

int frd_probe_parse(struct frd_words *words, struct frd_probe *probe)
{
	int id = FRD_NO_PORT;
	u64 seen = 0;

	*probe = (struct frd_probe){
		.from.port = FRD_NO_PORT, .to.port = FRD_NO_PORT, .protocol = IPPROTO_UDP,
	};
	while (frd_words_left(words)) {
		int word = frd_probe_next(words);

		if (word < 0)
			return -1;
		if (seen & BIT_ULL(word))
			return frd_words_fail(words, "the packet has %s twice; give it once",
					      frd_probe_words[word]);
		seen |= BIT_ULL(word);
		if (frd_probe_take(words, word, probe, &id))
			return -1;
	}
	if (!(seen & BIT_ULL(FRD_PROBE_FROM)) || !(seen & BIT_ULL(FRD_PROBE_TO)))
		return frd_words_fail(words, "the packet needs both from IPV4 and to IPV4");
	if (seen & BIT_ULL(FRD_PROBE_LOCAL) && !frd_probe_tunneled(probe))
		return frd_words_fail(words, "local is where a tunnel ends; add tunnel IPV6");
	probe->ipv6 = !frd_addr6_any(&probe->from.ipv6);
	if (probe->ipv6 == frd_addr6_any(&probe->to.ipv6) ||
	    (probe->ipv6 && frd_probe_tunneled(probe)))
		return frd_words_fail(words, "an IPv6 packet is from IPV6 to IPV6, with no tunnel");
	if (probe->ipv6) {
		probe->remote = probe->from.ipv6;
		probe->local = probe->to.ipv6;
	}
	return frd_probe_settle_ports(words, probe, id);
}

void frd_probe_put(struct nlmsghdr *nlh, const struct frd_probe *probe)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, FRD_A_PACKET);

	mnl_attr_put_u32(nlh, FRD_A_PACKET_SADDR, probe->from.addr);
	mnl_attr_put_u32(nlh, FRD_A_PACKET_DADDR, probe->to.addr);
	mnl_attr_put_u8(nlh, FRD_A_PACKET_PROTOCOL, probe->protocol);
	if (probe->from.port != FRD_NO_PORT)
		mnl_attr_put_u16(nlh, FRD_A_PACKET_SPORT, probe->from.port);
	if (probe->to.port != FRD_NO_PORT)
		mnl_attr_put_u16(nlh, FRD_A_PACKET_DPORT, probe->to.port);
	if (probe->length)
		mnl_attr_put_u16(nlh, FRD_A_PACKET_LENGTH, probe->length);
	if (probe->df)
		mnl_attr_put(nlh, FRD_A_PACKET_DF, 0, "");
	if (frd_probe_tunneled(probe))
		mnl_attr_put(nlh, FRD_A_PACKET_REMOTE, sizeof(probe->remote), &probe->remote);
	if (!frd_addr6_any(&probe->local))
		mnl_attr_put(nlh, FRD_A_PACKET_LOCAL, sizeof(probe->local), &probe->local);
	mnl_attr_nest_end(nlh, nest);
}
