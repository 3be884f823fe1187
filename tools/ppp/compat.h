/* SPDX-License-Identifier: GPL-2.0 */
/* pppd's headers, and every difference between 2.4.9 and 2.5. The plugin uses 2.5's names. */
#ifndef FRD_PPP_COMPAT_H
#define FRD_PPP_COMPAT_H

#include <linux/ppp_defs.h>
#include <stdbool.h>

#if __has_include("pppd/pppdconf.h")

#include <pppd/pppd.h>
#include <pppd/options.h>

/* pppd exports these, but its installed headers leave them out. */
extern bool demand;
extern char **script_env;
int sifnpmode(int unit, int protocol, int mode);

#else

/* This version defines a bool of its own, of the same size. */
#pragma push_macro("bool")
#undef bool
#define bool pppd_bool
#define INET6
#include <pppd/pppd.h>
#pragma pop_macro("bool")

#define PPPD_VERSION		VERSION
#define NF_IP_UP		(&ip_up_notifier)
#define NF_IP_DOWN		(&ip_down_notifier)
#define NF_IPV6_UP		(&ipv6_up_notifier)
#define NF_IPV6_DOWN		(&ipv6_down_notifier)
#define ppp_add_notify		add_notifier
#define ppp_add_options		add_options
#define ppp_option_error	option_error
#define ppp_safe_fork		safe_fork
#define ppp_timeout		timeout
#define ppp_untimeout		untimeout
#define ppp_ifname()		ifname

#endif

#include <pppd/eui64.h>
#include <pppd/fsm.h>
#include <pppd/ipcp.h>
#include <pppd/ipv6cp.h>
#include <pppd/lcp.h>

/* defaultroute-metric, or -1. */
extern int dfl_route_metric;

#endif
