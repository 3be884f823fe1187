// SPDX-License-Identifier: GPL-2.0
#include "unreachable.h"

#include <linux/rtnetlink.h>

#include "core/array.h"

static size_t frd_prefix_size(const struct frd_unreachable *route)
{
	return route->family == AF_INET ? sizeof(__be32) : sizeof(route->prefix);
}

static int frd_unreachable_talk(struct frd_kernel *k, u16 type, u16 flags,
				const struct frd_unreachable *route)
{
	struct rtmsg header = {
		.rtm_family = route->family,
		.rtm_dst_len = route->len,
		.rtm_protocol = FRD_PROTOCOL,
		.rtm_type = RTN_UNREACHABLE,
	};
	struct nlmsghdr *nlh = frd_nl_request(&k->route, type, flags, &header, sizeof(header));
	struct frd_text text;
	int ret;

	mnl_attr_put(nlh, RTA_DST, frd_prefix_size(route), &route->prefix);
	mnl_attr_put_u32(nlh, RTA_TABLE, route->table);
	mnl_attr_put_u32(nlh, RTA_PRIORITY, route->metric);
	ret = frd_nl_talk(&k->route, NULL, NULL);
	if (!ret || ret == -EEXIST || ret == -ESRCH)
		return 0;
	text = route->family == AF_INET ? frd_prefix4_text(route->prefix.s6_addr32[0], route->len) :
					  frd_prefix6_text(&route->prefix, route->len);
	return frd_nl_fail(&k->route, ret, "cannot %s the unreachable route to %s",
			   type == RTM_NEWROUTE ? "add" : "delete", text.s);
}

int frd_unreachables_add(struct frd_kernel *k, const struct frd_link *link, struct frd_vec *routes)
{
	struct frd_unreachable *route = routes->items;
	int ret = 0;

	for (size_t i = 0; i < routes->count; i++, route++) {
		route->table = link->table;
		route->metric = FRD_UNREACHABLE_METRIC + link->index;
		if (!ret)
			ret = frd_unreachable_talk(k, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL,
						   route);
	}
	return ret;
}

static int frd_unreachable_collect(const struct nlmsghdr *nlh, void *vec)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_unreachable route = { .family = header->rtm_family, .len = header->rtm_dst_len };
	const struct nlattr *tb[RTA_MAX + 1];

	frd_attr_index_message(nlh, sizeof(*header), tb, RTA_MAX);
	frd_attr_copy(tb[RTA_DST], &route.prefix, frd_prefix_size(&route));
	frd_attr_get(tb[RTA_TABLE], &route.table);
	frd_attr_get(tb[RTA_PRIORITY], &route.metric);
	if (header->rtm_protocol != FRD_PROTOCOL || header->rtm_type != RTN_UNREACHABLE ||
	    route.metric <= FRD_UNREACHABLE_METRIC)
		return 0;
	return frd_vec_add(vec, &route);
}

static int frd_unreachable_list(struct frd_kernel *k, u8 family, struct frd_vec *routes)
{
	struct rtmsg header = {
		.rtm_family = family,
		.rtm_protocol = FRD_PROTOCOL,
		.rtm_type = RTN_UNREACHABLE,
	};
	int ret;

	frd_nl_request(&k->route, RTM_GETROUTE, 0, &header, sizeof(header));
	ret = frd_nl_dump(&k->route, frd_unreachable_collect, routes, routes);
	return ret ? frd_nl_fail(&k->route, ret, "cannot list the routes") : 0;
}

static int frd_unreachable_order(const void *a, const void *b)
{
	const struct frd_unreachable *x = a, *y = b;

	return memcmp(&x->prefix, &y->prefix, sizeof(x->prefix)) ?: frd_compare(x->len, y->len) ?:
	       frd_compare(x->family, y->family) ?: frd_compare(x->table, y->table);
}

static bool frd_unreachable_is_wanted(const struct frd_addresses *a, const struct frd_vec *wanted,
				      const struct frd_unreachable *route)
{
	u32 owner = route->metric - FRD_UNREACHABLE_METRIC;

	if (owner != a->link->index)
		return frd_addresses_link(a, owner)->mark;
	return wanted->count &&
	       bsearch(route, wanted->items, wanted->count, sizeof(*route), frd_unreachable_order);
}

int frd_unreachables_prune(const struct frd_addresses *a, struct frd_vec *wanted)
{
	struct frd_vec found = {};
	int ret = frd_unreachable_list(a->k, AF_INET, &found) ?:
		  frd_unreachable_list(a->k, AF_INET6, &found);
	const struct frd_unreachable *route = found.items;

	frd_vec_sort(wanted, sizeof(*route), frd_unreachable_order);
	for (size_t i = 0; i < found.count && !ret; i++, route++)
		if (!frd_unreachable_is_wanted(a, wanted, route))
			ret = frd_unreachable_talk(a->k, RTM_DELROUTE, 0, route);
	frd_vec_free(&found);
	return ret;
}
