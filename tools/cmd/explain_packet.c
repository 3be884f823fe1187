// SPDX-License-Identifier: GPL-2.0
#include "explain_packet.h"

#include <netinet/ip.h>
#include <stdint.h>

#include "grammar/parse.h"
#include "netlink/conntrack.h"
#include "util/ifname.h"

enum frd_packet_word {
	FRD_WORD_PROTO,
	FRD_WORD_FROM,
	FRD_WORD_TO,
	FRD_WORD_ID,
	FRD_WORD_TUNNEL,
	FRD_WORD_LOCAL,
	FRD_WORD_LENGTH,
	FRD_WORD_DF,
	FRD_WORD_IIF,
	FRD_WORDS
};

static const char *const frd_packet_words[FRD_WORDS] = {
	"proto", "from", "to", "id", "tunnel", "local", "length", "df", "iif",
};

bool frd_packet_has_ports(const struct frd_packet *pkt)
{
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
		if (frd_port_protocols[i].number == pkt->protocol)
			return true;
	return false;
}

static int frd_take_int_port(struct frd_words *words, const char *of, int *port)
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
	return frd_words_accept(words, "port") ? frd_take_int_port(words, "port", &end->port) : 0;
}

static int frd_packet_take(struct frd_words *words, enum frd_packet_word word,
			   struct frd_packet *pkt, int *id)
{
	const char *of = frd_packet_words[word];

	switch (word) {
	case FRD_WORD_PROTO:
		for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++) {
			pkt->protocol = frd_port_protocols[i].number;
			if (frd_words_accept(words, frd_port_protocols[i].name))
				return 0;
		}
		return frd_take_number(words, of, 0, UINT8_MAX, &pkt->protocol);
	case FRD_WORD_FROM:
		return frd_take_end(words, of, &pkt->from);
	case FRD_WORD_TO:
		return frd_take_end(words, of, &pkt->to);
	case FRD_WORD_ID:
		return frd_take_int_port(words, of, id);
	case FRD_WORD_TUNNEL:
		return frd_parse_nonzero_ipv6(words, of, &pkt->remote);
	case FRD_WORD_LOCAL:
		return frd_parse_nonzero_ipv6(words, of, &pkt->local);
	case FRD_WORD_LENGTH:
		return frd_take_number(words, of, sizeof(struct iphdr), UINT16_MAX, &pkt->length);
	case FRD_WORD_IIF:
		if (!frd_ifname_valid(frd_words_peek(words)))
			return frd_words_refuse(words, of, FRD_IFNAME_EXPECTED);
		pkt->iif = *words->next++;
		return 0;
	default:
		pkt->df = true;
		return 0;
	}
}

/* Steps over a keyword and returns it, or -1. A protocol's name implies its keyword. */
static int frd_packet_next(struct frd_words *words)
{
	for (int word = 0; word < FRD_WORDS; word++)
		if (frd_words_accept(words, frd_packet_words[word]))
			return word;
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
		if (frd_word_is(*words->next, frd_port_protocols[i].name))
			return FRD_WORD_PROTO;
	return frd_words_refuse(words, "a packet's word",
				"a protocol, proto, from, to, id, tunnel, local, length, df or iif");
}

static int frd_packet_check_ports(struct frd_words *words, struct frd_packet *pkt, int id)
{
	const int ports[] = { pkt->from.port, pkt->to.port };

	if (id != FRD_NO_PORT && pkt->protocol != IPPROTO_ICMP)
		return frd_words_fail(words, "only icmp has an id; use port");
	for (u32 i = 0; i < ARRAY_SIZE(ports); i++) {
		if (ports[i] == FRD_NO_PORT)
			continue;
		if (!frd_packet_has_ports(pkt))
			return frd_words_fail(words, "proto %u has no ports; leave them out",
					      pkt->protocol);
		if (pkt->protocol == IPPROTO_ICMP && id != FRD_NO_PORT && id != ports[i])
			return frd_words_fail(words, "an echo has one ID; give only id N");
		id = ports[i];
	}
	if (pkt->protocol == IPPROTO_ICMP) {
		pkt->from.port = id;
		pkt->to.port = id;
	}
	return 0;
}

int frd_packet_parse(struct frd_words *words, struct frd_packet *pkt)
{
	int id = FRD_NO_PORT;
	u64 seen = 0;

	*pkt = (struct frd_packet){
		.from.port = FRD_NO_PORT, .to.port = FRD_NO_PORT, .protocol = IPPROTO_UDP,
	};
	while (frd_words_left(words)) {
		int word = frd_packet_next(words);

		if (word < 0)
			return -1;
		if (seen & BIT_ULL(word))
			return frd_words_fail(words, "the packet has %s twice; give it once",
					      frd_packet_words[word]);
		seen |= BIT_ULL(word);
		if (frd_packet_take(words, word, pkt, &id))
			return -1;
	}
	if (!(seen & BIT_ULL(FRD_WORD_FROM)) || !(seen & BIT_ULL(FRD_WORD_TO)))
		return frd_words_fail(words, "the packet needs both from IPV4 and to IPV4");
	if (seen & BIT_ULL(FRD_WORD_LOCAL) && !frd_packet_tunneled(pkt))
		return frd_words_fail(words, "local is where a tunnel ends; add tunnel IPV6");
	pkt->ipv6 = !frd_addr6_any(&pkt->from.ipv6);
	if (pkt->ipv6 == frd_addr6_any(&pkt->to.ipv6) ||
	    (pkt->ipv6 && frd_packet_tunneled(pkt)))
		return frd_words_fail(words, "an IPv6 packet is from IPV6 to IPV6, with no tunnel");
	if (pkt->ipv6) {
		pkt->remote = pkt->from.ipv6;
		pkt->local = pkt->to.ipv6;
	}
	return frd_packet_check_ports(words, pkt, id);
}

void frd_packet_put(struct nlmsghdr *nlh, const struct frd_packet *pkt)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, FRD_A_PACKET);

	mnl_attr_put_u32(nlh, FRD_A_PACKET_SADDR, pkt->from.addr);
	mnl_attr_put_u32(nlh, FRD_A_PACKET_DADDR, pkt->to.addr);
	mnl_attr_put_u8(nlh, FRD_A_PACKET_PROTOCOL, pkt->protocol);
	if (pkt->from.port != FRD_NO_PORT)
		mnl_attr_put_u16(nlh, FRD_A_PACKET_SPORT, pkt->from.port);
	if (pkt->to.port != FRD_NO_PORT)
		mnl_attr_put_u16(nlh, FRD_A_PACKET_DPORT, pkt->to.port);
	if (pkt->length)
		mnl_attr_put_u16(nlh, FRD_A_PACKET_LENGTH, pkt->length);
	if (pkt->df)
		mnl_attr_put(nlh, FRD_A_PACKET_DF, 0, "");
	if (frd_packet_tunneled(pkt))
		mnl_attr_put(nlh, FRD_A_PACKET_REMOTE, sizeof(pkt->remote), &pkt->remote);
	if (!frd_addr6_any(&pkt->local))
		mnl_attr_put(nlh, FRD_A_PACKET_LOCAL, sizeof(pkt->local), &pkt->local);
	mnl_attr_nest_end(nlh, nest);
}
