// SPDX-License-Identifier: GPL-2.0
/* Checks of what has become of the device's packets. */
#include "checks.h"

/* Fewer unanswered connections may only mean that one server is down. */
#define FRD_UNANSWERED_MIN 3

/* The counters cover the device's whole life; conntrack shows what has stopped since. */
void frd_check_replies(const struct frd_device *dev, struct frd_diagnosis *d)
{
	struct in6_addr self = frd_host_address(&dev->cfg.settings, &dev->state.self);
	bool reversible = frd_settings_are_reversible(&dev->cfg.settings);
	struct frd_findings *list = &d->problems;
	const u64 *counters = dev->counters;

	if (frd_config_is_br(&dev->cfg) || !counters[FRD_C_TX_PACKETS] ||
	    (counters[FRD_C_RX_PACKETS] &&
	     (d->usage.answered || d->usage.unanswered < FRD_UNANSWERED_MIN)))
		return;
	frd_find(list, "no_replies", "packets go out but none come back; likely causes:\n");
	if (reversible)
		frd_say(list, "- pref64 is wrong, or the BR is down\n"
			      "- something on the way rewrites flow labels, or drops fragments\n");
	else if (frd_settings_translate(&dev->cfg.settings))
		frd_say(list, "- pref64 is wrong, or the ISP's translator is down\n"
			      "- the firewall drops the replies\n");
	else
		frd_say(list, "- the firewall's IPv6 INPUT chain drops protocol 4\n"
			      "- br is wrong, or the BR is down\n");
	frd_say(list, "- the ISP does not route %s here", frd_ipv6_text(&self).s);
	if (frd_device_peers(dev) == FRD_PEERS_BINDINGS)
		frd_say(list, "\n- ipv4, psid, offset or the tunnel address is not the ISP's");
	else if (frd_device_peers(dev) == FRD_PEERS_RULES)
		frd_say(list, "\n- the rule, its offset or %s is not the ISP's",
			reversible ? "mesh" : "iid");
	if (counters[FRD_C_TUNNEL_ERRORS])
		frd_say(list, "\nthe network has sent %s about %s packets",
			frd_count_text(counters[FRD_C_TUNNEL_ERRORS], "ICMPv6 error").s,
			frd_settings_translate(&dev->cfg.settings) ? "translated" : "tunnel");
	if (counters[FRD_C_RX_DROPPED])
		frd_say(list, "\nthis device has dropped %s that came in; see drops",
			frd_count_text(counters[FRD_C_RX_DROPPED], "packet").s);
}

/* RFC 7600's checksum is in the flow label. Corruption is rare, but a rewritten label is not. */
void frd_check_flow_labels(const struct frd_device *dev, struct frd_diagnosis *d)
{
	u64 dropped = dev->counters[FRD_C_DROP_CHECKSUM], passed = dev->counters[FRD_C_RX_PACKETS];

	if (frd_settings_are_reversible(&dev->cfg.settings) && dropped > passed)
		frd_find(&d->problems, "flow_labels",
			 "%s came with a wrong flow label or CNP, and %llu passed\n"
			 "a router or firewall on the way may rewrite flow labels\n"
			 "or the other end is not in mode 4rd-u",
			 frd_count_text(dropped, "packet").s, (unsigned long long)passed);
}

/* A few bogons are normal, so they are a problem only if nothing else gets through. */
void frd_check_bogons(const struct frd_device *dev, struct frd_diagnosis *d)
{
	struct frd_findings *list = &d->problems;
	const u64 *counters = dev->counters;

	if (!counters[FRD_C_DROP_BOGON] || counters[FRD_C_TX_PACKETS] || counters[FRD_C_RX_PACKETS])
		return;
	frd_find(list, "bogons",
		 "nothing has passed, and %s had the wrong kind of IPv4 address\n"
		 "64:ff9b::/96 cannot hold a private one; use another pref64",
		 frd_count_text(counters[FRD_C_DROP_BOGON], "packet").s);
	if (frd_device_peers(dev) == FRD_PEERS_SESSIONS && !frd_config_is_br(&dev->cfg))
		frd_say(list, "\nbogon-filter wants a private LAN and a global far side");
}

/* A running on-demand service acts at once, so these states do not last while there is one. */
void frd_check_demand(const struct frd_device *dev, struct frd_diagnosis *d)
{
	struct frd_findings *list = &d->problems;

	if (dev->state.demand == FRD_DEMAND_WANTED || dev->state.demand == FRD_DEMAND_IDLE)
		frd_find(list, "no_demand_service",
			 "nothing %s the address\nrun 4rdctl on-demand %s",
			 dev->state.dormant[0] ? "acquires" : "releases", dev->link.name);
	else if (dev->state.demand == FRD_DEMAND_BACKOFF)
		frd_find(list, "acquire_failed",
			 "no address came, so packets are refused for a while\n"
			 "see whether 4rdctl on-demand %s runs, and what it said", dev->link.name);
}
