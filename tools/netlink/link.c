// SPDX-License-Identifier: GPL-2.0
#include "link.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <unistd.h>

/* The ifindex is appended, since no two interfaces may share a name. */
static const char *const frd_mark_prefixes[FRD_MARKS] = {
	[FRD_MARK_MADE] = "4rdctl-made-",
	[FRD_MARK_RAISED] = "4rdctl-raised-",
	[FRD_MARK_FOUND] = "4rdctl-found-",
};

static struct nlmsghdr *frd_link_request(struct frd_kernel *k, u16 type, u16 flags, u32 index)
{
	struct ifinfomsg header = { .ifi_index = index };

	return frd_nl_request(&k->route, type, flags, &header, sizeof(header));
}

static void frd_link_put_kind(struct nlmsghdr *nlh)
{
	struct nlattr *info = mnl_attr_nest_start(nlh, IFLA_LINKINFO);

	mnl_attr_put_strz(nlh, IFLA_INFO_KIND, FRD_LINK_KIND);
	mnl_attr_nest_end(nlh, info);
}

static bool frd_kind_is(const struct nlattr *attr, const char *kind)
{
	char found[FRD_IFNAME_SIZE];

	return frd_attr_copy_string(attr, found, sizeof(found)) && !strcmp(found, kind);
}

static void frd_link_read_kind(const struct nlattr **tb, struct frd_link *link)
{
	const struct nlattr *info[IFLA_INFO_MAX + 1], *port[IFLA_VRF_PORT_MAX + 1];

	frd_attr_index(tb[IFLA_LINKINFO], info, IFLA_INFO_MAX);
	link->is_4rd = frd_kind_is(info[IFLA_INFO_KIND], FRD_LINK_KIND);
	link->is_vlan = frd_kind_is(info[IFLA_INFO_KIND], "vlan");
	link->is_bond = frd_kind_is(info[IFLA_INFO_KIND], "bond");
	link->is_vpn = frd_kind_is(info[IFLA_INFO_KIND], "tun") ||
		       frd_kind_is(info[IFLA_INFO_KIND], "wireguard");
	if (frd_kind_is(info[IFLA_INFO_KIND], "vrf"))
		link->vrf = link->index;
	if (frd_kind_is(info[IFLA_INFO_SLAVE_KIND], "vrf")) {
		link->vrf = link->master;
		frd_attr_index(info[IFLA_INFO_SLAVE_DATA], port, IFLA_VRF_PORT_MAX);
		frd_attr_get(port[IFLA_VRF_PORT_TABLE], &link->table);
	}
}

static void frd_link_read_xdp(const struct nlattr *nest, struct frd_link *link)
{
	const struct nlattr *tb[IFLA_XDP_MAX + 1];
	u8 mode = XDP_ATTACHED_NONE;

	frd_attr_index(nest, tb, IFLA_XDP_MAX);
	frd_attr_get(tb[IFLA_XDP_ATTACHED], &mode);
	frd_attr_get(tb[IFLA_XDP_DRV_PROG_ID], &link->native_xdp);
	link->has_xdp = mode != XDP_ATTACHED_NONE;
}

static void frd_link_read_mark(const struct nlattr *properties, struct frd_link *link)
{
	const struct nlattr *attr;

	mnl_attr_for_each_nested(attr, properties) {
		char name[FRD_ALTNAME_SIZE];

		if (mnl_attr_get_type(attr) != IFLA_ALT_IFNAME)
			continue;
		frd_attr_copy_string(attr, name, sizeof(name));
		for (int mark = FRD_MARK_MADE; mark < FRD_MARKS; mark++) {
			const char *prefix = frd_mark_prefixes[mark];

			if (!strncmp(name, prefix, strlen(prefix))) {
				link->mark = mark;
				memcpy(link->mark_name, name, sizeof(name));
			}
		}
	}
}

int frd_link_read(const struct nlmsghdr *nlh, void *data)
{
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[IFLA_MAX + 1];
	struct frd_link *link = data;

	frd_attr_index_message(nlh, sizeof(*header), tb, IFLA_MAX);
	*link = (struct frd_link){
		.index = header->ifi_index,
		.flags = header->ifi_flags,
		.type = header->ifi_type,
		.table = RT_TABLE_MAIN,
		.underlay_elsewhere = tb[IFLA_LINK_NETNSID],
	};
	frd_attr_copy_string(tb[IFLA_IFNAME], link->name, sizeof(link->name));
	frd_attr_get(tb[IFLA_MTU], &link->mtu);
	frd_attr_get(tb[IFLA_MASTER], &link->master);
	frd_attr_get(tb[IFLA_LINK], &link->parent);
	frd_link_read_kind(tb, link);
	frd_link_read_xdp(tb[IFLA_XDP], link);
	if (link->is_4rd && tb[IFLA_PROP_LIST])
		frd_link_read_mark(tb[IFLA_PROP_LIST], link);
	return 0;
}

int frd_link_lookup(struct frd_kernel *k, const char *name, struct frd_link *link)
{
	int ret;

	if (!*name || strlen(name) >= FRD_IFNAME_SIZE)
		return -ENODEV;
	mnl_attr_put_strz(frd_link_request(k, RTM_GETLINK, 0, 0), IFLA_IFNAME, name);
	ret = frd_nl_talk(&k->route, frd_link_read, link);
	return ret && ret != -ENODEV ? frd_nl_fail(&k->route, ret, "%s", name) : ret;
}

int frd_link_get(struct frd_kernel *k, u32 index, struct frd_link *link)
{
	int ret;

	if (!index)
		return -ENODEV;
	frd_link_request(k, RTM_GETLINK, 0, index);
	ret = frd_nl_talk(&k->route, frd_link_read, link);
	return ret && ret != -ENODEV ? frd_nl_fail(&k->route, ret, "interface %u", index) : ret;
}

/* Through sysfs, since a netlink request would load the module. */
static bool frd_module_absent(void)
{
	return !access("/sys/module", F_OK) && access("/sys/module/" FRD_LINK_KIND, F_OK);
}

int frd_link_find(struct frd_kernel *k, const char *name, struct frd_link *link)
{
	int ret = frd_link_lookup(k, name, link);

	if (ret == -ENODEV)
		return frd_complain("%s: no such device%s", frd_word_text(name).s,
				    frd_module_absent() ? "; the 4rd module is not loaded" : "");
	if (!ret && !link->is_4rd)
		return frd_complain("%s: not a 4rd device", name);
	return ret;
}

struct frd_link_filter {
	struct frd_vec *links;
	bool only_4rd;
};

static int frd_link_collect(const struct nlmsghdr *nlh, void *data)
{
	struct frd_link_filter *filter = data;
	struct frd_link link;

	frd_link_read(nlh, &link);
	/* The kernel ignores a filter for a kind that it does not know. */
	if (filter->only_4rd && !link.is_4rd)
		return 0;
	return frd_vec_add(filter->links, &link);
}

static int frd_link_order(const void *a, const void *b)
{
	const struct frd_link *x = a, *y = b;

	return strcmp(x->name, y->name);
}

int frd_link_list(struct frd_kernel *k, bool only_4rd, struct frd_vec *links)
{
	struct nlmsghdr *nlh = frd_link_request(k, RTM_GETLINK, 0, 0);
	struct frd_link_filter filter = { links, only_4rd };
	int ret;

	mnl_attr_put_u32(nlh, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	if (only_4rd)
		frd_link_put_kind(nlh);
	ret = frd_nl_dump(&k->route, frd_link_collect, &filter, links);
	if (ret)
		return frd_nl_fail(&k->route, ret, "cannot list the interfaces");
	frd_vec_sort(links, sizeof(struct frd_link), frd_link_order);
	return 0;
}

int frd_link_create(struct frd_kernel *k, const char *name, struct frd_link *link)
{
	struct nlmsghdr *nlh = frd_link_request(k, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, 0);
	int ret;

	mnl_attr_put_strz(nlh, IFLA_IFNAME, name);
	frd_link_put_kind(nlh);
	ret = frd_nl_talk(&k->route, NULL, NULL);
	if (ret == -EOPNOTSUPP)
		return frd_complain("%s: the 4rd module is not loaded; is it installed?",
				    name);
	if (ret)
		return frd_nl_fail(&k->route, ret, "cannot create %s", name);
	return frd_link_find(k, name, link);
}

int frd_link_delete(struct frd_kernel *k, const struct frd_link *link)
{
	int ret;

	frd_link_request(k, RTM_DELLINK, 0, link->index);
	ret = frd_nl_talk(&k->route, NULL, NULL);
	return ret ? frd_nl_fail(&k->route, ret, "cannot delete %s", link->name) : 0;
}

int frd_link_set_up(struct frd_kernel *k, struct frd_link *link, bool up)
{
	struct ifinfomsg header = {
		.ifi_index = link->index,
		.ifi_flags = up ? IFF_UP : 0,
		.ifi_change = IFF_UP,
	};
	int ret;

	if ((link->flags & IFF_UP) == header.ifi_flags)
		return 0;
	frd_nl_request(&k->route, RTM_SETLINK, 0, &header, sizeof(header));
	ret = frd_nl_talk(&k->route, NULL, NULL);
	if (ret)
		return frd_nl_fail(&k->route, ret, "cannot set %s %s", link->name,
				   up ? "up" : "down");
	link->flags ^= IFF_UP;
	return 0;
}

int frd_link_set_mark(struct frd_kernel *k, struct frd_link *link, enum frd_mark mark)
{
	struct nlmsghdr *nlh;
	struct nlattr *list;
	int ret;

	if (mark == link->mark)
		return 0;
	if (mark)
		snprintf(link->mark_name, sizeof(link->mark_name), "%s%u",
			 frd_mark_prefixes[mark], link->index);
	nlh = frd_link_request(k, mark ? RTM_NEWLINKPROP : RTM_DELLINKPROP, 0, link->index);
	list = mnl_attr_nest_start(nlh, IFLA_PROP_LIST);
	mnl_attr_put_strz(nlh, IFLA_ALT_IFNAME, link->mark_name);
	mnl_attr_nest_end(nlh, list);
	ret = frd_nl_talk(&k->route, NULL, NULL);
	if (ret)
		return frd_nl_fail(&k->route, ret, "%s: cannot %s the altname %s", link->name,
				   mark ? "add" : "delete", link->mark_name);
	link->mark = mark;
	return 0;
}
