// SPDX-License-Identifier: GPL-2.0
#include "softwire.h"

/* A match with the hint ranks by its length, above any other. A ULA does not leave the site. */
static u32 frd_softwire_rank(const struct frd_prefix *prefix, const struct frd_prefix *hint)
{
	const struct frd_prefix *outer = hint->len < prefix->len ? hint : prefix;

	if (hint->len &&
	    frd_prefix6_has(&outer->addr, outer->len, outer == hint ? &prefix->addr : &hint->addr))
		return 2 + outer->len;
	return (prefix->addr.s6_addr[0] & 0xfe) == 0xfc ? 1 : 2;
}

static void frd_softwire_consider(struct frd_dhcp4_lease *lease, u32 *best,
				  struct frd_prefix prefix)
{
	u32 rank = frd_softwire_rank(&prefix, &lease->hint);

	if (rank <= *best)
		return;
	*best = rank;
	lease->prefix = rank > 2 && lease->hint.len > prefix.len ? lease->hint : prefix;
}

bool frd_softwire_choose_prefix(const struct frd_lease *dhcp6, const struct frd_settings *local,
				const struct frd_delegations *found, struct frd_dhcp4_lease *lease)
{
	const struct frd_delegation *one = found->items;
	u32 best = 0;

	for (u32 i = 0; i < dhcp6->prefix_count; i++)
		frd_softwire_consider(lease, &best, dhcp6->prefixes[i]);
	if (frd_given(local, FRD_A_SET_PREFIX) && !frd_prefix_is_auto(local))
		frd_softwire_consider(lease, &best,
				      (struct frd_prefix){ local->prefix, local->prefix_len });
	for (u32 i = 0; i < found->count; i++)
		frd_softwire_consider(lease, &best,
				      (struct frd_prefix){ one[i].addr, one[i].len });
	return best || (frd_given(local, FRD_A_SET_LOCAL) && !frd_local_is_iid(local));
}

int frd_softwire_configure(const struct frd_offer *offer, const struct frd_dhcp4_lease *lease,
			   struct frd_config *cfg)
{
	/* Not const, which would put its zeros in the file. */
	static struct frd_lease no_prefixes;
	struct frd_service service = {
		.option = FRD_DHCP_4O6, .br = lease->br,
		.bind = {
			.ipv4 = lease->address, .psid = lease->ports.psid,
			.psid_len = lease->ports.len, .offset = lease->ports.offset,
			.ipv6 = lease->prefix.addr, .ipv6_len = lease->prefix.len,
		},
	};

	for (u32 i = 0; i < offer->count && frd_addr6_any(&service.br); i++)
		if (offer->services[i].option == FRD_DHCP_LW)
			service.br = offer->services[i].br;
	if (frd_addr6_any(&service.br))
		service.br = cfg->settings.br;
	if (frd_addr6_any(&service.br))
		return frd_complain("%s has no br: expected option 90, option 96 or br in the file",
				    frd_ipv4_text(lease->address).s);
	return frd_lease_configure(&no_prefixes, &service, &service.br, cfg);
}
