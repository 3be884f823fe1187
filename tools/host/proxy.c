// SPDX-License-Identifier: GPL-2.0
/* The kernel answers ARP for a proxy entry whenever forwarding is on, even without proxy_arp. */
#include "proxy.h"

#include <linux/rtnetlink.h>
#include <net/if.h>

#include "routes.h"

/* An entry with @ifindex 0 applies to every interface, and survives their deletion. */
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
static const struct frd_link *frd_proxy_arp_link(const struct frd_addresses *a, struct frd_route to)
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

/* @foreign: the operator's entries. @count: addresses so far. @skipped: routes past the limit. */
struct frd_proxy_batch {
	struct frd_proxy_listing foreign;
	u32 count, skipped;
};

/* Adds an entry for each address of @to, on @link or, if @any, on every interface. */
static int frd_proxy_add_route(struct frd_kernel *k, struct frd_proxy_batch *batch,
			       struct frd_route to, const struct frd_link *link, bool any)
{
	u64 size = BIT_ULL(32 - to.len);
	int ret = 0;

	if (batch->count + size > FRD_PROXIES_MAX) {
		if (link && !batch->skipped++)
			frd_warn("%s: proxy ARP stops at %u addresses; route %s here", link->name,
				 FRD_PROXIES_MAX, frd_prefix4_text(to.ipv4, to.len).s);
		return 0;
	}
	batch->count += size;
	for (u32 n = 0; n < size && !ret; n++) {
		struct frd_proxy proxy = { to.ipv4 | htonl(n), any ? 0 : link->index };

		/* Adding the operator's entry again would mark it as ours. */
		if (!frd_proxy_listed(&batch->foreign.proxies, proxy))
			ret = frd_proxy_talk(k, RTM_NEWNEIGH, NLM_F_CREATE, proxy);
	}
	return ret;
}

int frd_proxies_add(const struct frd_addresses *a, const struct frd_settings *s)
{
	const struct frd_link *dev = frd_underlay(a, s);
	bool dev_missing = s->dev[0] && !dev->index && !a->link->underlay_elsewhere;
	struct frd_proxy_batch batch = {};
	struct frd_vec fibs = {};
	int ret = frd_fib_list(a->k, a->link, &fibs) ?: frd_proxy_list(a->k, &batch.foreign);
	const struct frd_fib *fib = fibs.items;

	/* An entry for `dev` is not tied to it, since `dev` may be deleted and created again. */
	for (size_t i = 0; i < fibs.count && !ret; i++) {
		const struct frd_link *link = frd_proxy_arp_link(a, fib[i].to);

		if (fib[i].ours && link)
			ret = frd_proxy_add_route(a->k, &batch, fib[i].to, link, link == dev);
	}
	/* A `dev` that does not exist yet may come with any subnet. These get the room left. */
	for (size_t i = 0; dev_missing && i < fibs.count && !ret; i++)
		if (fib[i].ours && !frd_proxy_arp_link(a, fib[i].to))
			ret = frd_proxy_add_route(a->k, &batch, fib[i].to, NULL, true);
	if (batch.skipped > 1)
		frd_warn("%s: the same goes for %u more", a->link->name, batch.skipped - 1);
	frd_vec_free(&batch.foreign.proxies);
	frd_vec_free(&fibs);
	return ret;
}

/* Lists our routes that may have entries. A route lookup would miss those without carrier. */
static int frd_proxy_list_routes(const struct frd_addresses *a, struct frd_vec *fibs)
{
	const struct frd_link *link = a->links.items;
	struct frd_fib *fib;
	size_t kept = 0;

	for (size_t i = 0; i < a->links.count; i++, link++)
		if (link->is_4rd && frd_fib_list(a->k, link, fibs))
			return -1;
	fib = fibs->items;
	for (size_t i = 0; i < fibs->count; i++)
		if (fib[i].ours && BIT_ULL(32 - fib[i].to.len) <= FRD_PROXIES_MAX)
			fib[kept++] = fib[i];
	fibs->count = kept;
	return 0;
}

int frd_proxies_prune(const struct frd_addresses *a)
{
	struct frd_proxy_listing listing = { .ours = true };
	int ret = frd_proxy_list(a->k, &listing);
	const struct frd_proxy *proxy = listing.proxies.items;
	struct frd_vec fibs = {};

	if (!ret && listing.proxies.count)
		ret = frd_proxy_list_routes(a, &fibs);
	for (size_t i = 0; i < listing.proxies.count && !ret; i++, proxy++)
		if (!frd_fib_cover(&fibs, frd_addresses_link(a, proxy->ifindex)->table,
				   proxy->ipv4))
			ret = frd_proxy_talk(a->k, RTM_DELNEIGH, 0, *proxy);
	frd_vec_free(&listing.proxies);
	frd_vec_free(&fibs);
	return ret;
}
