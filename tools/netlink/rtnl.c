// SPDX-License-Identifier: GPL-2.0
#include "rtnl.h"

#include <linux/rtnetlink.h>
#include <stdint.h>

#define FRD_FOREVER UINT32_MAX

struct frd_route_filter {
	struct frd_vec *vec;
	u32 ifindex;
};

/* A route as the kernel dumped it, to be sent back unread. */
struct frd_saved_route {
	struct rtmsg header;
	u16 len;
	char attrs[256];
};

static size_t frd_family_size(int family)
{
	return family == AF_INET ? sizeof(struct in_addr) : sizeof(struct in6_addr);
}

static struct frd_text frd_address_text(const struct frd_address *address)
{
	if (address->family == AF_INET)
		return frd_ipv4_text(address->addr.s6_addr32[0]);
	return frd_ipv6_text(&address->addr);
}

/* Fills @tb, and returns the interface of a unicast route with one next hop, or 0. */
static u32 frd_route_index(const struct nlmsghdr *nlh, const struct nlattr **tb)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	u32 oif = 0;

	frd_attr_index_message(nlh, sizeof(*header), tb, RTA_MAX);
	if (header->rtm_type == RTN_UNICAST)
		frd_attr_get(tb[RTA_OIF], &oif);
	return oif;
}

/* Dumps routes of every type from one @table, or if that is 0 unicast routes from all. */
static int frd_route_dump(struct frd_kernel *k, int family, u32 ifindex, u32 table,
			  frd_nl_reader *reader, struct frd_vec *vec)
{
	struct rtmsg header = { .rtm_family = family, .rtm_type = table ? 0 : RTN_UNICAST };
	struct frd_route_filter filter = { vec, ifindex };
	struct nlmsghdr *nlh;
	int ret;

	nlh = frd_nl_request(&k->route, RTM_GETROUTE, 0, &header, sizeof(header));
	if (ifindex)
		mnl_attr_put_u32(nlh, RTA_OIF, ifindex);
	if (table)
		mnl_attr_put_u32(nlh, RTA_TABLE, table);
	ret = frd_nl_dump(&k->route, reader, &filter, vec);
	return ret ? frd_nl_fail(&k->route, ret, "cannot list the routes") : 0;
}

static int frd_fib_collect(const struct nlmsghdr *nlh, void *data)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_route_filter *filter = data;
	const struct nlattr *tb[RTA_MAX + 1];
	struct frd_fib fib = {
		.to.len = header->rtm_dst_len,
		.ifindex = frd_route_index(nlh, tb),
		.ours = header->rtm_protocol == FRD_PROTOCOL,
		.dead = header->rtm_flags & RTNH_F_DEAD,
		.broken = header->rtm_flags & RTNH_F_LINKDOWN || header->rtm_type != RTN_UNICAST,
	};

	/* A cloned route is only a remembered path MTU. */
	if ((filter->ifindex && fib.ifindex != filter->ifindex) || header->rtm_tos ||
	    header->rtm_flags & RTM_F_CLONED)
		return 0;
	frd_attr_get(tb[RTA_DST], &fib.to.ipv4);
	frd_attr_get(tb[RTA_TABLE], &fib.table);
	frd_attr_get(tb[RTA_PRIORITY], &fib.to.metric);
	return frd_vec_add(filter->vec, &fib);
}

int frd_fib_list(struct frd_kernel *k, const struct frd_link *link, struct frd_vec *fibs)
{
	return frd_route_dump(k, AF_INET, link->index, 0, frd_fib_collect, fibs);
}

int frd_fib_list_table(struct frd_kernel *k, u32 table, struct frd_vec *fibs)
{
	return frd_route_dump(k, AF_INET, 0, table, frd_fib_collect, fibs);
}

int frd_fib6_list_main(struct frd_kernel *k, struct frd_vec *fibs)
{
	return frd_route_dump(k, AF_INET6, 0, RT_TABLE_MAIN, frd_fib_collect, fibs);
}

static int frd_subnet_collect(const struct nlmsghdr *nlh, void *data)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_route_filter *filter = data;
	const struct nlattr *tb[RTA_MAX + 1];
	struct frd_subnet subnet = {
		.len = header->rtm_dst_len,
		.ours = header->rtm_protocol == FRD_PROTOCOL,
	};

	subnet.ifindex = frd_route_index(nlh, tb);
	if (!subnet.ifindex || tb[RTA_GATEWAY] || !frd_attr_get(tb[RTA_DST], &subnet.prefix))
		return 0;
	return frd_vec_add(filter->vec, &subnet);
}

int frd_subnet_list(struct frd_kernel *k, u32 ifindex, struct frd_vec *subnets)
{
	return frd_route_dump(k, AF_INET6, ifindex, 0, frd_subnet_collect, subnets);
}

static int frd_reject_collect(const struct nlmsghdr *nlh, void *vec)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_subnet subnet = { .len = header->rtm_dst_len };
	const struct nlattr *tb[RTA_MAX + 1];

	frd_route_index(nlh, tb);
	if (header->rtm_type < RTN_BLACKHOLE || header->rtm_type > RTN_PROHIBIT ||
	    !frd_attr_get(tb[RTA_DST], &subnet.prefix))
		return 0;
	return frd_vec_add(vec, &subnet);
}

int frd_dhcp_reject_list(struct frd_kernel *k, struct frd_vec *subnets)
{
	struct rtmsg header = { .rtm_family = AF_INET6, .rtm_protocol = RTPROT_DHCP };
	int ret;

	frd_nl_request(&k->route, RTM_GETROUTE, 0, &header, sizeof(header));
	ret = frd_nl_dump(&k->route, frd_reject_collect, subnets, subnets);
	return ret ? frd_nl_fail(&k->route, ret, "cannot list the routes") : 0;
}

static int frd_subnet_talk(struct frd_kernel *k, u16 type, u16 flags, const struct frd_link *link,
			   const struct frd_subnet *subnet)
{
	struct rtmsg header = {
		.rtm_family = AF_INET6,
		.rtm_dst_len = subnet->len,
		.rtm_protocol = FRD_PROTOCOL,
		.rtm_type = RTN_UNICAST,
	};
	struct nlmsghdr *nlh = frd_nl_request(&k->route, type, flags, &header, sizeof(header));
	int ret;

	mnl_attr_put(nlh, RTA_DST, sizeof(subnet->prefix), &subnet->prefix);
	mnl_attr_put_u32(nlh, RTA_OIF, link->index);
	mnl_attr_put_u32(nlh, RTA_TABLE, link->table);
	ret = frd_nl_talk(&k->route, NULL, NULL);
	if (!ret || ret == -EEXIST || ret == -ESRCH)
		return ret == -ESRCH ? 0 : ret;
	return frd_nl_fail(&k->route, ret, "%s: cannot %s the route to %s", link->name,
			   type == RTM_NEWROUTE ? "add" : "delete",
			   frd_prefix6_text(&subnet->prefix, subnet->len).s);
}

int frd_subnet_add(struct frd_kernel *k, const struct frd_link *link,
		   const struct frd_subnet *subnet)
{
	return frd_subnet_talk(k, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL, link, subnet);
}

int frd_subnet_del(struct frd_kernel *k, const struct frd_link *link,
		   const struct frd_subnet *subnet)
{
	return frd_subnet_talk(k, RTM_DELROUTE, 0, link, subnet);
}

static int frd_fib_talk(struct frd_kernel *k, u16 type, u16 flags, const struct frd_link *link,
			const struct frd_fib *fib)
{
	struct rtmsg header = {
		.rtm_family = AF_INET,
		.rtm_dst_len = fib->to.len,
		.rtm_protocol = FRD_PROTOCOL,
		.rtm_scope = RT_SCOPE_LINK,
		.rtm_type = RTN_UNICAST,
	};
	struct nlmsghdr *nlh = frd_nl_request(&k->route, type, flags, &header, sizeof(header));

	mnl_attr_put_u32(nlh, RTA_DST, fib->to.ipv4);
	mnl_attr_put_u32(nlh, RTA_OIF, link->index);
	mnl_attr_put_u32(nlh, RTA_TABLE, fib->table);
	mnl_attr_put_u32(nlh, RTA_PRIORITY, fib->to.metric);
	return frd_nl_talk(&k->route, NULL, NULL);
}

int frd_fib_add(struct frd_kernel *k, const struct frd_link *link, const struct frd_fib *fib,
		bool behind)
{
	u16 flags = NLM_F_CREATE | (behind ? NLM_F_APPEND : NLM_F_EXCL);
	int ret = frd_fib_talk(k, RTM_NEWROUTE, flags, link, fib);

	if (!ret || ret == -EEXIST)
		return ret;
	return frd_nl_fail(&k->route, ret, "%s: cannot add the route to %s", link->name,
			   frd_prefix4_text(fib->to.ipv4, fib->to.len).s);
}

int frd_fib_del(struct frd_kernel *k, const struct frd_link *link, const struct frd_fib *fib)
{
	int ret = frd_fib_talk(k, RTM_DELROUTE, 0, link, fib);

	if (!ret || ret == -ESRCH)
		return 0;
	return frd_nl_fail(&k->route, ret, "%s: cannot delete the route to %s", link->name,
			   frd_prefix4_text(fib->to.ipv4, fib->to.len).s);
}

static int frd_route_save(const struct nlmsghdr *nlh, void *data)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_saved_route saved = { .header = *header };
	struct frd_route_filter *filter = data;
	const struct nlattr *tb[RTA_MAX + 1];

	saved.len = mnl_nlmsg_get_payload_len(nlh) - sizeof(*header);
	if (frd_route_index(nlh, tb) != filter->ifindex || saved.len > sizeof(saved.attrs) ||
	    header->rtm_protocol == RTPROT_KERNEL || header->rtm_flags & RTM_F_CLONED)
		return 0;
	saved.header.rtm_flags &= RTNH_F_ONLINK;
	memcpy(saved.attrs, header + 1, saved.len);
	return frd_vec_add(filter->vec, &saved);
}

/* Errors are expected for routes that still exist, or that needed the address. */
static void frd_routes_restore(struct frd_kernel *k, const struct frd_vec *routes)
{
	const struct frd_saved_route *saved = routes->items;

	for (size_t i = 0; i < routes->count; i++, saved++) {
		struct nlmsghdr *nlh;

		nlh = frd_nl_request(&k->route, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_APPEND,
				     &saved->header, sizeof(saved->header));
		memcpy(mnl_nlmsg_put_extra_header(nlh, saved->len), saved->attrs, saved->len);
		frd_nl_talk(&k->route, NULL, NULL);
	}
}

static int frd_address_collect(const struct nlmsghdr *nlh, void *vec)
{
	const struct ifaddrmsg *header = mnl_nlmsg_get_payload(nlh);
	struct frd_address address = { .ifindex = header->ifa_index, .family = header->ifa_family };
	const struct nlattr *tb[IFA_MAX + 1];
	u8 protocol = 0;

	frd_attr_index_message(nlh, sizeof(*header), tb, IFA_MAX);
	if ((address.family != AF_INET && address.family != AF_INET6) ||
	    !frd_attr_copy(tb[IFA_LOCAL] ?: tb[IFA_ADDRESS], &address.addr,
			   frd_family_size(address.family)))
		return 0;
	frd_attr_get(tb[IFA_PROTO], &protocol);
	address.len = header->ifa_prefixlen;
	address.deprecated = header->ifa_flags & IFA_F_DEPRECATED;
	address.host_scope = address.family == AF_INET && header->ifa_scope == RT_SCOPE_HOST;
	address.ours = protocol == FRD_PROTOCOL;
	return frd_vec_add(vec, &address);
}

int frd_address_list(struct frd_kernel *k, struct frd_vec *addresses)
{
	static const u8 families[] = { AF_INET, AF_INET6 };

	for (u32 i = 0; i < ARRAY_SIZE(families); i++) {
		struct ifaddrmsg header = { .ifa_family = families[i] };
		int ret;

		frd_nl_request(&k->route, RTM_GETADDR, 0, &header, sizeof(header));
		ret = frd_nl_dump(&k->route, frd_address_collect, addresses, addresses);
		if (ret)
			return frd_nl_fail(&k->route, ret, "cannot list the addresses");
	}
	return 0;
}

static struct nlmsghdr *frd_address_request(struct frd_kernel *k, u16 type, u16 flags,
					    const struct frd_address *address)
{
	size_t size = frd_family_size(address->family);
	struct ifaddrmsg header = {
		.ifa_family = address->family,
		.ifa_prefixlen = 8 * size,
		.ifa_scope = address->host_scope ? RT_SCOPE_HOST : RT_SCOPE_UNIVERSE,
		.ifa_index = address->ifindex,
	};
	struct nlmsghdr *nlh = frd_nl_request(&k->route, type, flags, &header, sizeof(header));

	mnl_attr_put(nlh, IFA_LOCAL, size, &address->addr);
	return nlh;
}

int frd_address_add(struct frd_kernel *k, const struct frd_address *address)
{
	/* With no preferred lifetime, it is never chosen as a source. */
	struct ifa_cacheinfo lifetimes = { .ifa_valid = FRD_FOREVER };
	struct nlmsghdr *nlh;
	int ret;

	nlh = frd_address_request(k, RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, address);
	mnl_attr_put_u8(nlh, IFA_PROTO, FRD_PROTOCOL);
	if (address->family == AF_INET6) {
		mnl_attr_put_u32(nlh, IFA_FLAGS, IFA_F_NODAD | IFA_F_NOPREFIXROUTE);
		mnl_attr_put(nlh, IFA_CACHEINFO, sizeof(lifetimes), &lifetimes);
	}
	ret = frd_nl_talk(&k->route, NULL, NULL);
	if (!ret || ret == -EEXIST)
		return ret;
	return frd_nl_fail(&k->route, ret, "cannot add the address %s",
			   frd_address_text(address).s);
}

int frd_address_del(struct frd_kernel *k, const struct frd_address *address)
{
	struct frd_vec routes = {};
	int ret = 0;

	/* An interface that loses its last IPv4 address loses all its routes too. */
	if (address->family == AF_INET)
		ret = frd_route_dump(k, AF_INET, address->ifindex, 0, frd_route_save, &routes);
	if (!ret) {
		frd_address_request(k, RTM_DELADDR, 0, address);
		ret = frd_nl_talk(&k->route, NULL, NULL);
		if (ret == -EADDRNOTAVAIL || ret == -ENODEV)
			ret = 0;
		if (ret)
			ret = frd_nl_fail(&k->route, ret, "cannot delete the address %s",
					  frd_address_text(address).s);
		frd_routes_restore(k, &routes);
	}
	frd_vec_free(&routes);
	return ret;
}
