/* SPDX-License-Identifier: GPL-2.0 */
/* What a DHCPv6 server offers for IPv4, whichever client it came through. */
#ifndef FRD_OFFER_H
#define FRD_OFFER_H

#include "core/ruleset.h"
#include "util/text.h"

#define FRD_SERVICES_MAX	16
#define FRD_DNS_SERVERS_MAX	3
#define FRD_AFTR_NAME_SIZE	254
#define FRD_4O6_SERVERS_MAX	8
/* RFC 8415 section 11.1, with the type code. */
#define FRD_DUID_MIN		3
#define FRD_DUID_MAX		130

/* RFC 3646, RFC 6334, RFC 7341, RFC 7598, RFC 7600, RFC 8026 and RFC 8415. */
enum frd_dhcp_option {
	FRD_DHCP_CLIENTID = 1,
	FRD_DHCP_ORO = 6,
	FRD_DHCP_DNS_SERVERS = 23,
	FRD_DHCP_AFTR_NAME = 64,
	FRD_DHCP_4O6 = 88,
	FRD_DHCP_RULE = 89,
	FRD_DHCP_BR = 90,
	FRD_DHCP_DMR = 91,
	FRD_DHCP_V4V6BIND = 92,
	FRD_DHCP_PORTPARAMS = 93,
	FRD_DHCP_MAPE = 94,
	FRD_DHCP_MAPT = 95,
	FRD_DHCP_LW = 96,
	FRD_DHCP_4RD = 97,
	FRD_DHCP_MAP_RULE = 98,
	FRD_DHCP_NON_MAP_RULE = 99,
	FRD_DHCP_PRIORITY = 111,
};

static inline bool frd_dhcp_has_rules(unsigned int container)
{
	return container == FRD_DHCP_MAPE || container == FRD_DHCP_MAPT ||
	       container == FRD_DHCP_4RD;
}

/* An offer has one AFTR name, one list of DHCP 4o6 servers, and four kinds of container. */
#define FRD_MECHANISMS 6

/**
 * struct frd_service - one container, the AFTR name, or DHCP 4o6
 * @option: which of them
 * @br: its first BR address
 * @rules: MAP's or 4rd's rules, each with the port parameters that came with it
 * @bind: lw4o6's binding, as a rule for one address, if @has_bind
 * @dmr: MAP-T's default mapping rule or 4rd's BR mapping rule, if @has_dmr
 * @dmr_len: its length
 * @has_bind: see @bind
 * @has_dmr: see @dmr
 * @path_mtu: 4rd's Domain PMTU, or 0
 * @tclass: 4rd's Tunnel Traffic Class, if @has_tclass
 * @has_tclass: see @tclass
 * @hub_and_spoke: 4rd's topology
 * @has_nat64: 4rd has a NAT64+ mapping rule, which is not kept
 */
struct frd_service {
	enum frd_dhcp_option option;
	struct in6_addr br;
	struct frd_ruleset rules;
	struct frd_rule bind;
	struct in6_addr dmr;
	u8 dmr_len;
	bool has_bind, has_dmr;
	u16 path_mtu;
	u8 tclass;
	bool has_tclass, hub_and_spoke, has_nat64;
};

/**
 * struct frd_offer - the options of one reply; all zero is none
 * @services: in the order in which they came
 * @count: how many there are
 * @priority: the known mechanisms that the server ranks, best first
 * @ranked: how many there are
 * @has_priority: whether the server ranks any, known or not
 * @aftr_name: letters, digits, hyphens, underscores and dots
 * @dns: the first name servers, which are asked for @aftr_name
 * @dns_count: how many there are
 * @dhcp4o6: the first DHCP 4o6 servers, if @has_dhcp4o6
 * @dhcp4o6_count: how many there are; with none, queries go to all servers on the link
 * @has_dhcp4o6: see @dhcp4o6
 * @duid: the client's own
 * @duid_len: its length, or 0 if it is not known
 * @ignored: what was wrong with the last container that was left out, if any was
 * @ignored_option: which container that was
 * @stray: the first option that cannot be in a reply's list of options, if @has_stray
 * @has_stray: see @stray
 * @message: why the last call failed
 */
struct frd_offer {
	struct frd_service services[FRD_SERVICES_MAX];
	u32 count;
	u16 priority[FRD_MECHANISMS];
	u32 ranked;
	bool has_priority;
	char aftr_name[FRD_AFTR_NAME_SIZE];
	struct in6_addr dns[FRD_DNS_SERVERS_MAX];
	u32 dns_count;
	struct in6_addr dhcp4o6[FRD_4O6_SERVERS_MAX];
	u32 dhcp4o6_count;
	bool has_dhcp4o6;
	u8 duid[FRD_DUID_MAX], duid_len;
	char ignored[FRD_MESSAGE_SIZE];
	u16 ignored_option, stray;
	bool has_stray;
	char message[FRD_MESSAGE_SIZE];
};

/* Whether the IPv4 address must come from DHCP 4o6: RFC 7598 section 5.3. */
static inline bool frd_service_is_4o6(const struct frd_service *service)
{
	return service->option == FRD_DHCP_4O6 ||
	       (service->option == FRD_DHCP_LW && !service->has_bind);
}

void frd_offer_release(struct frd_offer *offer);

/* "option 89 (S46_RULE)". */
struct frd_text frd_dhcp_option_text(unsigned int option);

/* Writes what is wrong with @option into @offer->message. Returns -1. */
__printf(3, 4)
int frd_offer_refuse(struct frd_offer *offer, unsigned int option, const char *format, ...);

/*
 * The readers build an offer with these, which validate and return 0 or -1. The
 * parts go to the service that was begun last.
 */
int frd_offer_begin(struct frd_offer *offer, enum frd_dhcp_option option);
int frd_offer_add_br(struct frd_offer *offer, const struct in6_addr *br);
int frd_offer_add_dmr(struct frd_offer *offer, const struct in6_addr *prefix, u8 len);
int frd_offer_add_rule(struct frd_offer *offer, struct frd_rule rule);
int frd_offer_add_bind(struct frd_offer *offer, struct frd_rule bind);
int frd_offer_end(struct frd_offer *offer);

/*
 * Leaves out a MAP-T or 4rd @container that was refused, so that the others can serve
 * (RFC 7598 section 8). @count is how many services came before it.
 */
void frd_offer_ignore(struct frd_offer *offer, enum frd_dhcp_option container, u32 count);

/* Checks the prefixes of @rule, which came in @option, and clears the bits past their lengths. */
int frd_offer_mask(struct frd_offer *offer, unsigned int option, struct frd_rule *rule);

/* @psid is aligned left, as on the wire. */
int frd_offer_set_ports(struct frd_offer *offer, struct frd_rule *rule, u8 offset, u8 psid_len,
			u16 psid);

/*
 * The rule to give to a device. An explicit PSID counts only after exactly one
 * address (RFC 7598 section 4.5); after more, the EA bits hold it already.
 */
static inline struct frd_rule frd_offer_device_rule(struct frd_rule rule)
{
	if (rule.ipv4_len + rule.ea_len != 32) {
		rule.psid = 0;
		rule.psid_len = 0;
	}
	return rule;
}

/* Skips an address that no server of the ISP can have, such as ::1. */
void frd_offer_add_dns(struct frd_offer *offer, const struct in6_addr *server);

/* Appends to the AFTR name. */
int frd_offer_add_label(struct frd_offer *offer, const char *label, size_t len);

#endif
