// SPDX-License-Identifier: GPL-2.0
#include "route.h"

#include <linux/rtnetlink.h>
#include <net/if.h>

#include "netlink/socket.h"

static struct frd_nl frd_rtnl;

static int frd_route_talk(void)
{
	int ret;

	frd_rtnl.protocol = NETLINK_ROUTE;
	ret = frd_nl_talk(&frd_rtnl, NULL, NULL);
	frd_nl_close(&frd_rtnl);
	return ret == -EEXIST ? 0 : ret;
}

int frd_route_add_local(const char *name, u32 ifindex)
{
	/* Masquerade does not choose an address of host scope. */
	struct ifaddrmsg header = {
		.ifa_family = AF_INET,
		.ifa_prefixlen = 32,
		.ifa_scope = RT_SCOPE_HOST,
		.ifa_index = ifindex,
	};
	char label[IF_NAMESIZE];
	struct nlmsghdr *nlh;

	/* pppd overwrites the address whose label is the interface's name. */
	snprintf(label, sizeof(label), "%.12s:od", name);
	nlh = frd_nl_request(&frd_rtnl, RTM_NEWADDR, NLM_F_CREATE, &header, sizeof(header));
	mnl_attr_put_u32(nlh, IFA_LOCAL, FRD_PPP_LOCAL);
	mnl_attr_put_strz(nlh, IFA_LABEL, label);
	return frd_route_talk();
}

int frd_route_add_default(u32 ifindex, u32 metric, bool first)
{
	struct rtmsg header = {
		.rtm_family = AF_INET,
		.rtm_table = RT_TABLE_MAIN,
		.rtm_protocol = RTPROT_BOOT,
		.rtm_scope = RT_SCOPE_LINK,
		.rtm_type = RTN_UNICAST,
	};
	u16 flags = NLM_F_CREATE | (first ? 0 : NLM_F_APPEND);
	struct nlmsghdr *nlh;

	nlh = frd_nl_request(&frd_rtnl, RTM_NEWROUTE, flags, &header, sizeof(header));
	mnl_attr_put_u32(nlh, RTA_OIF, ifindex);
	mnl_attr_put_u32(nlh, RTA_PRIORITY, metric);
	mnl_attr_put_u32(nlh, RTA_PREFSRC, FRD_PPP_LOCAL);
	return frd_route_talk();
}
