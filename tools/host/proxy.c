// SPDX-License-Identifier: GPL-2.0
/* The kernel answers for an entry while it forwards, and needs no proxy_arp for that. */
#include "proxy.h"

#include <linux/rtnetlink.h>
#include <net/if.h>

/* With @ifindex 0 it is for every interface, and outlives each. */
struct frd_proxy {
	__be32 ipv4;
	u32 ifindex;
};

static int frd_proxy_talk(struct frd_kernel *k, u16 type, u16 flags, struct frd_proxy proxy)
{
	struct ndmsg header = {
		.ndm_family = AF_INET,
		.ndm_ifindex = proxy.ifindex,
		.ndm_flags = NTF_PROXY,
	};
	struct nlmsghdr *nlh = frd_nl_request(&k->route, type, flags, &header, sizeof(header));
	int ret;

	mnl_attr_put_u32(nlh, NDA_DST, proxy.ipv4);
	mnl_attr_put_u8(nlh, NDA_PROTOCOL, FRD_PROTOCOL);
	ret = frd_nl_talk(&k->route, NULL, NULL);
	if (!ret || ret == -ENOENT || ret == -ENODEV)
		return 0;
	return frd_nl_fail(&k->route, ret, "cannot %s proxy ARP for %s",
			   type == RTM_NEWNEIGH ? "add" : "delete", frd_ipv4_text(proxy.ipv4).s);
}

struct frd_proxy_listing {
	struct frd_vec proxies;
	bool ours;
};

static int frd_proxy_collect(const struct nlmsghdr *nlh, void *data)
{
	const struct ndmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_proxy proxy = { .ifindex = header->ndm_ifindex };
	struct frd_proxy_listing *listing = data;
	const struct nlattr *tb[NDA_MAX + 1];
	u8 protocol = 0;
	bool ours;

	frd_attr_index_message(nlh, sizeof(*header), tb, NDA_MAX);
	frd_attr_get(tb[NDA_PROTOCOL], &protocol);
	ours = protocol == FRD_PROTOCOL;
	if (ours != listing->ours || !frd_attr_get(tb[NDA_DST], &proxy.ipv4))
		return 0;
	return frd_vec_add(&listing->proxies, &proxy);
}

static int frd_proxy_list(struct frd_kernel *k, struct frd_proxy_listing *listing)
{
	struct ndmsg header = { .ndm_family = AF_INET, .ndm_flags = NTF_PROXY };
	int ret;

	frd_nl_request(&k->route, RTM_GETNEIGH, 0, &header, sizeof(header));
	ret = frd_nl_dump(&k->route, frd_proxy_collect, listing, &listing->proxies);
	return ret ? frd_nl_fail(&k->route, ret, "cannot list the ARP proxies") : 0;
}

static bool frd_proxy_listed(const struct frd_vec *proxies, struct frd_proxy proxy)
{
	const struct frd_proxy *item = proxies->items;

	for (size_t i = 0; i < proxies->count; i++)
		if (item[i].ipv4 == proxy.ipv4 && item[i].ifindex == proxy.ifindex)
			return true;
	return false;
}

/* The interface whose neighbours would ask for @to by ARP, or NULL. */
static const struct frd_link *frd_asking_link(const struct frd_addresses *a, struct frd_route to)
{
	const struct frd_address *own = a->all.items;

	for (size_t i = 0; i < a->all.count; i++, own++) {
		const struct frd_link *link;

		if (own->family != AF_INET || own->len >= to.len ||
		    (own->addr.s6_addr32[0] ^ to.ipv4) & frd_mask4(own->len))
			continue;
		link = frd_addresses_link(a, own->ifindex);
		if (link->vrf == a->link->vrf && !(link->flags & (IFF_NOARP | IFF_LOOPBACK)))
			return link;
	}
	return NULL;
}

int frd_proxies_add(const struct frd_addresses *a, const struct frd_settings *s)
{
	const struct frd_link *dev = frd_underlay(a, s);
	bool awaited = s->dev[0] && !dev->index && !a->link->underlay_elsewhere;
	struct frd_proxy_listing foreign = {};
	struct frd_vec paths = {};
	int ret = frd_path_list(a->k, a->link, &paths) ?: frd_proxy_list(a->k, &foreign);
	u32 count = 0, left_out = 0;

	/* First those that a known subnet needs, then those that an awaited one may. */
	for (size_t i = 0; i < (1 + awaited) * paths.count && !ret; i++) {
		const struct frd_path *path = (struct frd_path *)paths.items + i % paths.count;
		const struct frd_link *link = frd_asking_link(a, path->to);
		u64 size = BIT_ULL(32 - path->to.len);
		/* `dev` may be made anew, or be yet to come with a subnet that is not known. */
		u32 ifindex = link && link != dev ? link->index : 0;

		if (!path->ours || (i < paths.count ? !link : !!link))
			continue;
		if (count + size > FRD_PROXIES_MAX) {
			if (link && !left_out++)
				frd_warn("%s: proxy ARP stops at %u addresses; route %s here",
					 link->name, FRD_PROXIES_MAX,
					 frd_prefix4_text(path->to.ipv4, path->to.len).s);
			continue;
		}
		count += size;
		for (u32 n = 0; n < size && !ret; n++) {
			struct frd_proxy proxy = { path->to.ipv4 | htonl(n), ifindex };

			/* To add it again would make the operator's entry ours. */
			if (!frd_proxy_listed(&foreign.proxies, proxy))
				ret = frd_proxy_talk(a->k, RTM_NEWNEIGH, NLM_F_CREATE, proxy);
		}
	}
	if (left_out > 1)
		frd_warn("%s: the same goes for %u more", a->link->name, left_out - 1);
	frd_vec_free(&foreign.proxies);
	frd_vec_free(&paths);
	return ret;
}

/* Whether one of @paths could have brought @proxy. A look-up would miss those without carrier. */
static bool frd_proxy_is_routed(const struct frd_addresses *a, const struct frd_vec *paths,
				struct frd_proxy proxy)
{
	const struct frd_link *link = frd_addresses_link(a, proxy.ifindex);
	const struct frd_path *path = paths->items;

	for (size_t i = 0; i < paths->count; i++, path++)
		if ((proxy.ipv4 & frd_mask4(path->to.len)) == path->to.ipv4 && path->ours &&
		    BIT_ULL(32 - path->to.len) <= FRD_PROXIES_MAX &&
		    (!link->index || link->vrf == frd_addresses_link(a, path->ifindex)->vrf))
			return true;
	return false;
}

int frd_proxies_prune(const struct frd_addresses *a)
{
	struct frd_proxy_listing listing = { .ours = true };
	int ret = frd_proxy_list(a->k, &listing);
	const struct frd_proxy *proxy = listing.proxies.items;
	const struct frd_link *link = a->links.items;
	struct frd_vec paths = {};

	for (size_t i = 0; i < a->links.count && listing.proxies.count && !ret; i++, link++)
		if (link->is_4rd)
			ret = frd_path_list(a->k, link, &paths);
	for (size_t i = 0; i < listing.proxies.count && !ret; i++, proxy++)
		if (!frd_proxy_is_routed(a, &paths, *proxy))
			ret = frd_proxy_talk(a->k, RTM_DELNEIGH, 0, *proxy);
	frd_vec_free(&listing.proxies);
	frd_vec_free(&paths);
	return ret;
}
