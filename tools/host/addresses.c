// SPDX-License-Identifier: GPL-2.0
/*
 * The module takes its packets whether or not their IPv6 address is assigned;
 * that is done only so that the host answers neighbour discovery and ping.
 */
#include "addresses.h"

#include <net/if.h>

#include "core/pref64.h"
#include "netlink/device.h"

/* The same in every namespace. */
#define FRD_LOOPBACK_IFINDEX	1
/* RFC 5737, so that only a default route is likely to match it. */
#define FRD_ANY_IPV4		0xcb007101

int frd_addresses_load(struct frd_addresses *a, struct frd_kernel *k,
		       const struct frd_link *link)
{
	int ret;

	*a = (struct frd_addresses){ .k = k, .link = link };
	ret = frd_link_list(k, false, &a->links) ?: frd_address_list(k, &a->all);
	a->found = a->all.count;
	return ret;
}

void frd_addresses_release(struct frd_addresses *a)
{
	frd_vec_free(&a->links);
	frd_vec_free(&a->subnets);
	frd_vec_free(&a->all);
}

const struct frd_link *frd_addresses_link(const struct frd_addresses *a, u32 ifindex)
{
	const struct frd_link *links = a->links.items;
	static const struct frd_link none;

	for (size_t i = 0; i < a->links.count; i++)
		if (links[i].index == ifindex)
			return &links[i];
	return &none;
}

static u32 frd_vrf_of(const struct frd_addresses *a, u32 ifindex)
{
	return frd_addresses_link(a, ifindex)->vrf;
}

const struct frd_address *frd_addresses_in_pool(const struct frd_addresses *a,
						const struct frd_pools *pools,
						const struct frd_address *last)
{
	const struct frd_address *all = a->all.items;

	if (frd_pools_are_auto(pools))
		return NULL;
	for (size_t i = last ? last - all + 1 : 0; i < a->all.count; i++) {
		const struct frd_address *own = &all[i];

		if (own->family != AF_INET || (own->ours && own->ifindex == a->link->index))
			continue;
		for (u32 n = 0; n < pools->count; n++)
			if ((own->addr.s6_addr32[0] & frd_mask4(pools->items[n].len)) ==
			    pools->items[n].ipv4 && frd_vrf_of(a, own->ifindex) == a->link->vrf)
				return own;
	}
	return NULL;
}

bool frd_addresses_have_lan(const struct frd_addresses *a)
{
	const struct frd_address *own = a->all.items;

	for (size_t i = 0; i < a->all.count; i++, own++)
		if (own->family == AF_INET && own->len < 32 && own->ifindex != a->link->index &&
		    !(frd_addresses_link(a, own->ifindex)->flags & IFF_LOOPBACK))
			return true;
	return false;
}

struct in6_addr frd_remote_address(const struct frd_settings *s)
{
	/* Without a br or pref64 setting, the well-known prefix finds the default route. */
	struct in6_addr addr = { .s6_addr32 = { htonl(0x0064ff9b) } };

	if (frd_given(s, FRD_A_SET_BR))
		return s->br;
	if (s->pref64_len == FRD_4RD_IPV4_AT) {
		addr = s->pref64;
		frd_4rd_set_ipv4(&addr, htonl(FRD_ANY_IPV4));
		return addr;
	}
	frd_pref64_embed(s->pref64_len ? &s->pref64 : &addr, s->pref64_len ?: 96,
			 htonl(FRD_ANY_IPV4), &addr);
	return addr;
}

const struct frd_link *frd_underlay(const struct frd_addresses *a, const struct frd_settings *s)
{
	const struct frd_link *links = a->links.items;
	static const struct frd_link any;

	for (size_t i = 0; i < a->links.count; i++)
		if (!strcmp(links[i].name, s->dev))
			return &links[i];
	return &any;
}

/* Whether @address is @addr, on any interface of @vrf. */
static bool frd_address_in(const struct frd_addresses *a, const struct frd_address *address,
			   const struct in6_addr *addr, u32 vrf)
{
	return address->family == AF_INET6 && frd_addr6_equal(&address->addr, addr) &&
	       frd_vrf_of(a, address->ifindex) == vrf;
}

/* With @foreign, only an address that `up` did not make counts. */
static bool frd_host_has(const struct frd_addresses *a, const struct in6_addr *addr, u32 vrf,
			 bool foreign)
{
	const struct frd_address *all = a->all.items;

	for (size_t i = 0; i < a->all.count; i++)
		if (!(foreign && all[i].ours) && frd_address_in(a, &all[i], addr, vrf))
			return true;
	return false;
}

static int frd_addresses_ensure(struct frd_addresses *a, struct frd_address address)
{
	struct frd_address *all = a->all.items;
	int ret;

	for (size_t i = 0; i < a->all.count; i++) {
		if (all[i].family == address.family && all[i].ifindex == address.ifindex &&
		    frd_addr6_equal(&all[i].addr, &address.addr)) {
			all[i].wanted = true;
			all[i].rescope = all[i].ours && all[i].host_scope != address.host_scope;
			all[i].host_scope = address.host_scope;
			return 0;
		}
	}
	address.ours = true;
	address.wanted = true;
	if (frd_vec_add(&a->all, &address))
		return frd_complain("out of memory");
	ret = frd_address_add(a->k, &address);
	if (ret)
		a->all.count--;
	return ret == -EEXIST ? 0 : ret;
}

/*
 * The interface towards the ISP on which @addr is on-link, or 0. A CE's address
 * is often on-link on its LAN too, where nobody will ask for it.
 */
static u32 frd_onlink_uplink(const struct frd_addresses *a, const struct frd_settings *s,
			     const struct in6_addr *addr)
{
	const struct frd_subnet *subnet = a->subnets.items, *best = NULL;
	const struct frd_link *underlay = frd_underlay(a, s);
	u32 only = underlay->index == underlay->vrf ? 0 : underlay->index;

	/* Once `dev` exists, the module answers neighbour solicitations there for a CE. */
	if (s->dev[0] && !underlay->index)
		return 0;
	if (!only && s->role == FRD_ROLE_CE) {
		struct in6_addr far = frd_remote_address(s);

		only = frd_route_lookup(a->k, AF_INET6, &far, underlay->vrf);
		if (!only)
			return 0;
	}
	for (size_t i = 0; i < a->subnets.count; i++, subnet++)
		if ((!only || subnet->ifindex == only) && (!best || subnet->len > best->len) &&
		    frd_prefix6_has(&subnet->prefix, subnet->len, addr) &&
		    frd_vrf_of(a, subnet->ifindex) == underlay->vrf)
			best = subnet;
	return best ? best->ifindex : 0;
}

static int frd_addresses_add_ipv6(struct frd_addresses *a, const struct frd_settings *s,
				  const struct in6_addr *addr)
{
	struct frd_address address = { .addr = *addr, .family = AF_INET6 };
	u32 vrf = frd_underlay(a, s)->vrf;

	if (a->link->underlay_elsewhere || frd_addr6_any(addr) || frd_host_has(a, addr, vrf, true))
		return 0;
	if (!a->subnets_known && frd_subnet_list(a->k, 0, &a->subnets))
		return -1;
	a->subnets_known = true;
	address.ifindex = frd_onlink_uplink(a, s, addr) ?: vrf ?: FRD_LOOPBACK_IFINDEX;
	return frd_addresses_ensure(a, address);
}

/* A shared address is never assigned: a neighbour's packets would become ours. */
static __be32 frd_inner_address(const struct frd_addresses *a, const struct frd_config *cfg)
{
	if (frd_config_is_aftr(cfg))
		return htonl(FRD_AFTR_IPV4);
	/* Even loose rp_filter drops a source of the host's on a device that has no address. */
	if (frd_pools_are_auto(&cfg->pools) || frd_addresses_in_pool(a, &cfg->pools, NULL))
		return htonl(FRD_AFTR_IPV4);
	if (cfg->mode->peers == FRD_PEERS_BR_ONLY)
		return htonl(FRD_B4_IPV4);
	if (frd_config_is_clat(cfg))
		return cfg->settings.ipv4 ?: htonl(FRD_CLAT_IPV4);
	if (!cfg->settings.nat)
		return 0;
	/* A socket that waits for an address has chosen its source already. */
	if (cfg->settings.on_demand)
		return htonl(FRD_B4_IPV4);
	return cfg->self.ports.len || cfg->waiting ? htonl(FRD_B4_IPV4) : cfg->self.ipv4;
}

/* The next br address that a binding names, from slot *@i on, or NULL. */
static const struct in6_addr *frd_next_br(const struct frd_bindings *table, u32 *i)
{
	while (table && *i < table->br_slots)
		if (table->brs[(*i)++].users)
			return &table->brs[*i - 1].addr;
	return NULL;
}

int frd_addresses_add_brs(struct frd_addresses *a, const struct frd_settings *s,
			  const struct frd_bindings *table)
{
	const struct in6_addr *br;
	int ret = 0;

	for (u32 i = 0; !ret && (br = frd_next_br(table, &i));)
		if (!frd_host_has(a, br, frd_underlay(a, s)->vrf, false))
			ret = frd_addresses_add_ipv6(a, s, br);
	return ret;
}

/* Of a CE's prefix, only this host's own address can be assigned. */
static int frd_addresses_add_self(struct frd_addresses *a, const struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;
	struct in6_addr self = frd_host_address(s, &cfg->self);
	u32 uplink;

	if (frd_addresses_add_ipv6(a, s, &self))
		return -1;
	if (!frd_config_is_stateless_clat(cfg) || !a->subnets_known || !frd_addresses_have_lan(a))
		return 0;
	uplink = frd_onlink_uplink(a, s, &self);
	if (uplink)
		frd_warn("%s: prefix is on-link on %s, where only this host's address is answered for; a LAN needs a routed prefix, or local IPV6",
			 a->link->name, frd_addresses_link(a, uplink)->name);
	return 0;
}

int frd_addresses_add(struct frd_addresses *a, const struct frd_config *cfg)
{
	struct frd_address inner = {
		.ifindex = a->link->index, .family = AF_INET, .host_scope = frd_config_is_plat(cfg),
	};
	int ret = frd_addresses_add_self(a, cfg);
	const struct in6_addr *br;

	for (u32 i = 0; !ret && (br = frd_next_br(cfg->bindings, &i));)
		ret = frd_addresses_add_ipv6(a, &cfg->settings, br);
	inner.addr.s6_addr32[0] = frd_inner_address(a, cfg);
	if (!ret && inner.addr.s6_addr32[0])
		ret = frd_addresses_ensure(a, inner);
	return ret;
}

void frd_addresses_undo(struct frd_addresses *a)
{
	const struct frd_address *all = a->all.items;

	while (a->all.count > a->found)
		frd_address_del(a->k, &all[--a->all.count]);
}

static bool frd_address_stale(const struct frd_address *address, int family)
{
	return address->ours && !address->wanted && address->family == family;
}

static bool frd_any_stale_ipv6(const struct frd_addresses *a)
{
	const struct frd_address *all = a->all.items;

	for (size_t i = 0; i < a->all.count; i++)
		if (frd_address_stale(&all[i], AF_INET6))
			return true;
	return false;
}

static void frd_addresses_keep(struct frd_addresses *a, const struct in6_addr *addr, u32 vrf)
{
	struct frd_address *all = a->all.items;

	for (size_t i = 0; i < a->all.count; i++)
		if (frd_address_in(a, &all[i], addr, vrf))
			all[i].wanted = true;
}

/* Devices may share a BR address, which then stays until the last one goes. */
static int frd_addresses_keep_device(struct frd_addresses *a, const struct frd_link *link,
				     bool with_bindings)
{
	const struct in6_addr *br;
	struct frd_device other;
	int ret = frd_device_get(a->k, link, &other);
	struct in6_addr self = frd_host_address(&other.cfg.settings, &other.state.self);
	u32 vrf = frd_underlay(a, &other.cfg.settings)->vrf;

	if (!ret && with_bindings && other.state.bindings)
		ret = frd_device_get_bindings(a->k, &other);
	frd_addresses_keep(a, &self, vrf);
	for (u32 i = 0; (br = frd_next_br(other.cfg.bindings, &i));)
		frd_addresses_keep(a, br, vrf);
	frd_device_release(&other);
	return ret == -ENODEV ? 0 : ret;
}

static int frd_addresses_keep_shared(struct frd_addresses *a, bool with_bindings)
{
	const struct frd_link *link = a->links.items;

	for (size_t i = 0; i < a->links.count; i++, link++)
		if (link->mark && link->index != a->link->index && !link->underlay_elsewhere &&
		    frd_any_stale_ipv6(a) && frd_addresses_keep_device(a, link, with_bindings))
			return -1;
	return 0;
}

int frd_addresses_prune(struct frd_addresses *a)
{
	const struct frd_address *address = a->all.items;
	int ret = 0;

	/* Binding tables may be large, so are read only if stale addresses remain. */
	if (frd_addresses_keep_shared(a, false) || frd_addresses_keep_shared(a, true))
		return -1;
	for (size_t i = 0; i < a->all.count; i++, address++)
		if (address->rescope)
			ret |= frd_address_del(a->k, address) ?: frd_address_add(a->k, address);
		else if (frd_address_stale(address, AF_INET6) ||
			 (frd_address_stale(address, AF_INET) &&
			  address->ifindex == a->link->index))
			ret |= frd_address_del(a->k, address);
	return ret;
}
