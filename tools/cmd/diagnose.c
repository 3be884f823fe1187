// SPDX-License-Identifier: GPL-2.0
#include "diagnose.h"

#include <net/if.h>

#include "host/host.h"
#include "host/native.h"
#include "host/vlan_offload.h"

#define FRD_WAITS_FOR_DEV	"dev %s does not exist, so %s waits for it without carrier"
/* Fewer unanswered connections may only mean that one server is down. */
#define FRD_UNANSWERED_MIN	3
/* NAT gives up after trying so many ports. */
#define FRD_NAT_PROBES		4096
/* RFC 4787 REQ-5. */
#define FRD_UDP_TIMER_MIN	120

/* Continues the last finding. */
__printf(2, 3)
static void frd_append(struct frd_findings *list, const char *format, ...)
{
	struct frd_finding *finding = &list->items[list->count - 1];
	size_t len = strlen(finding->message);
	va_list args;

	va_start(args, format);
	vsnprintf(finding->message + len, sizeof(finding->message) - len, format, args);
	va_end(args);
}

/* Cannot overflow: FRD_FINDINGS_MAX covers one finding for each check and xdp interface. */
static struct frd_findings *frd_begin(struct frd_findings *list, const char *cause)
{
	list->items[list->count++].cause = cause;
	return list;
}

#define frd_find(d, cause, ...)		frd_append(frd_begin(&(d)->problems, cause), __VA_ARGS__)
#define frd_say(d, ...)			frd_append(&(d)->problems, __VA_ARGS__)
#define frd_advise(d, cause, ...)	frd_append(frd_begin(&(d)->advice, cause), __VA_ARGS__)

static void frd_check_complete(const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct frd_settings *s = &dev->cfg.settings;
	const char *missing = dev->state.missing;

	if (dev->state.missing_kind == FRD_MISSING_DEV) {
		frd_find(d, "incomplete", FRD_WAITS_FOR_DEV, s->dev, dev->link.name);
	} else if (dev->state.missing_kind == FRD_MISSING_RULE) {
		frd_find(d, "no_rule", "no rule matches the prefix");
		if (!frd_addr6_any(&s->prefix))
			frd_say(d, " %s", frd_prefix6_text(&s->prefix, s->prefix_len).s);
		frd_say(d, "\ncompare it with 4rdctl rule list %s", dev->link.name);
	} else if (s->pref64_auto && !s->pref64_len) {
		frd_find(d, "no_pref64",
			 "no NAT64 prefix has been found\n"
			 "run 4rdctl discover %s, or set pref64 IPV6/L", dev->link.name);
	} else if (missing[0]) {
		frd_find(d, "incomplete", "no traffic can pass: %s", missing);
	}
}

/* A running on-demand service acts at once, so these states do not last while there is one. */
static void frd_check_demand(const struct frd_device *dev, struct frd_diagnosis *d)
{
	if (dev->state.demand == FRD_DEMAND_WANTED || dev->state.demand == FRD_DEMAND_IDLE)
		frd_find(d, "no_demand_service", "nothing %s the address\nrun 4rdctl on-demand %s",
			 dev->state.dormant[0] ? "acquires" : "releases", dev->link.name);
	else if (dev->state.demand == FRD_DEMAND_BACKOFF)
		frd_find(d, "acquire_failed",
			 "no address came, so packets are refused for a while\n"
			 "see whether 4rdctl on-demand %s runs, and what it said", dev->link.name);
}

static void frd_check_underlay(struct frd_kernel *k, const struct frd_device *dev,
			       struct frd_diagnosis *d)
{
	const struct frd_settings *s = &dev->cfg.settings;
	struct in6_addr self = frd_host_address(s, &dev->state.self), far = frd_remote_address(s);
	bool translates = frd_settings_translate(&dev->cfg.settings);
	struct frd_link underlay = {};
	u32 found;

	if (frd_config_is_br(&dev->cfg) ||
	    !frd_given(s, translates ? FRD_A_SET_PREF64 : FRD_A_SET_BR) ||
	    dev->link.underlay_elsewhere || (s->dev[0] && frd_link_lookup(k, s->dev, &underlay)))
		return;
	/* Routers often have a default route only for their delegated prefix. */
	found = frd_route_lookup_from(k, AF_INET6, &far, frd_addr6_any(&self) ? NULL : &self,
				      underlay.index);
	/* With a source, the kernel takes the interface only as a hint. */
	if (found && underlay.index != underlay.vrf && found != underlay.index)
		found = frd_route_lookup(k, AF_INET6, &far, underlay.index);
	if (!found)
		frd_find(d, "no_route_to_br",
			 "there is no route to %s %s%s%s\n"
			 "check the IPv6 uplink\n"
			 "a router learns its default route only with accept_ra=2",
			 translates ? "pref64" : "the BR",
			 translates ? frd_prefix6_text(&s->pref64, s->pref64_len).s :
				      frd_ipv6_text(&s->br).s,
			 s->dev[0] ? " through " : "", s->dev);
}

static void frd_check_default_route(struct frd_kernel *k, const struct frd_device *dev,
				    struct frd_diagnosis *d)
{
	const struct frd_link *link = &dev->link;
	struct frd_vec table = {};

	if (!frd_fib_list_table(k, link->table, &table) &&
	    frd_route_is_shadowed(&table, link, &dev->cfg.settings, &(struct frd_route){}))
		frd_find(d, "other_default_route",
			 "another IPv4 default route wins over %s's\n"
			 "see ip route show default; route 0.0.0.0/0 metric N chooses", link->name);
	frd_vec_free(&table);
}

static void frd_check_routes(struct frd_kernel *k, const struct frd_device *dev,
			     struct frd_diagnosis *d)
{
	const struct frd_link *link = &dev->link;
	struct frd_vec vec = {};
	bool failed = frd_fib_list(k, link, &vec), has_default = false;
	const struct frd_fib *fibs = vec.items;

	for (size_t i = 0; i < vec.count; i++)
		has_default |= !fibs[i].to.len && fibs[i].table == link->table;
	if (!failed && !vec.count)
		frd_find(d, "no_ipv4_route",
			 "no IPv4 route leads into %s\nrun 4rdctl up, or ip route add %s dev %s",
			 link->name, frd_config_is_br(&dev->cfg) ? "IPV4/L" : "default",
			 link->name);
	else if (has_default && !dev->state.missing[0])
		frd_check_default_route(k, dev, d);
	if (vec.count && dev->state.missing[0] && frd_config_is_br(&dev->cfg))
		frd_advise(d, "may_loop",
			   "without carrier, the routes into %s are skipped\n"
			   "unless unreachable routes are behind them, a default route may loop",
			   link->name);
	frd_vec_free(&vec);
}

/* The number in a file under /proc/sys/net, or -1. */
static long frd_read_sysctl(const char *folder, const char *name)
{
	char path[128], text[24];
	long value = -1;
	FILE *file;

	snprintf(path, sizeof(path), "/proc/sys/net/%s/%s", folder, name);
	file = fopen(path, "re");
	if (!file)
		return -1;
	if (fgets(text, sizeof(text), file))
		value = strtol(text, NULL, 10);
	fclose(file);
	return value;
}

bool frd_forwarding_off(const struct frd_link *link)
{
	char folder[sizeof("ipv4/conf/") + FRD_IFNAME_SIZE];

	snprintf(folder, sizeof(folder), "ipv4/conf/%s", link->name);
	return !frd_read_sysctl(folder, "forwarding");
}

static void frd_check_udp_timers(const struct frd_device *dev, struct frd_diagnosis *d)
{
	static const char *const names[] = {
		"nf_conntrack_udp_timeout", "nf_conntrack_udp_timeout_stream",
	};
	bool started = false;

	for (u32 i = 0; dev->state.nat && i < ARRAY_SIZE(names); i++) {
		long seconds = frd_read_sysctl("netfilter", names[i]);

		if (seconds < 0 || seconds >= FRD_UDP_TIMER_MIN)
			continue;
		if (!started)
			frd_advise(d, "udp_timeout",
				   "NAT forgets idle UDP before RFC 4787's two minutes; run");
		started = true;
		frd_append(&d->advice, "\nsysctl net.netfilter.%s=%u", names[i], FRD_UDP_TIMER_MIN);
	}
}

/* An interface in another namespace cannot be looked up. */
static bool frd_fastpath_is_absent(struct frd_kernel *k, const struct frd_device *dev, u32 i)
{
	struct frd_link link;

	return !dev->link.underlay_elsewhere &&
	       frd_link_lookup(k, dev->cfg.settings.fastpath.names[i], &link) == -ENODEV;
}

static void frd_check_fastpaths(struct frd_kernel *k, const struct frd_device *dev,
				struct frd_diagnosis *d)
{
	bool started = false;

	for (u32 i = 0; i < dev->cfg.settings.fastpath.count; i++) {
		if (!frd_fastpath_is_absent(k, dev, i))
			continue;
		if (!started)
			frd_advise(d, "no_fastpath", "these fastpath interfaces do not exist:");
		started = true;
		frd_append(&d->advice, " %s", dev->cfg.settings.fastpath.names[i]);
	}
}

/* Says why the interface @name gives the device no frames. One command cures every cause. */
static void frd_check_xdp_port(struct frd_kernel *k, const struct frd_device *dev, const char *name,
			       struct frd_diagnosis *d)
{
	struct frd_vec cards = {};
	struct frd_link port;
	int ret = frd_link_lookup(k, name, &port);

	if (ret == -ENODEV)
		frd_find(d, "xdp_absent", "xdp %s does not exist\nwhen it does, ", name);
	else if (ret)
		return;
	else if (!port.has_xdp)
		frd_find(d, "xdp_not_attached", "xdp %s has no program\n", name);
	else if (port.native_xdp && !frd_vlan_offload_list(k, &port, &cards) && cards.count)
		frd_find(d, "xdp_vlan_offload", "xdp %s is idle: %s has rx-vlan-offload on\n",
			 name, ((struct frd_vlan_offload *)cards.items)->name);
	else
		frd_find(d, "xdp_not_attached",
			 "xdp %s has a program that %s does not hold\n"
			 "if that is another XDP program, remove it; then ", name, dev->link.name);
	frd_say(d, "run 4rdctl set %s xdp %s", dev->link.name, name);
	frd_vec_free(&cards);
}

static void frd_check_xdp(struct frd_kernel *k, const struct frd_device *dev,
			  struct frd_diagnosis *d)
{
	const struct frd_ifnames *list = &dev->cfg.settings.xdp;

	if (!list->count || !(dev->link.flags & IFF_UP))
		return;
	if (dev->link.underlay_elsewhere) {
		frd_find(d, "xdp_other_netns",
			 "xdp needs the device and its underlay in one namespace\nuse fastpath");
		return;
	}
	for (u32 i = 0; i < list->count; i++)
		if (!(dev->state.xdp_active >> i & 1))
			frd_check_xdp_port(k, dev, list->names[i], d);
}

void frd_warn_absent(struct frd_kernel *k, const struct frd_link *link)
{
	const struct frd_settings *s;
	struct frd_device dev;
	struct frd_link port;

	if (frd_device_get(k, link, &dev))
		return;
	s = &dev.cfg.settings;
	if (dev.state.missing_kind == FRD_MISSING_DEV)
		frd_warn(FRD_WAITS_FOR_DEV, s->dev, link->name);
	for (u32 i = 0; i < s->fastpath.count; i++)
		if (frd_fastpath_is_absent(k, &dev, i))
			frd_warn("fastpath %s does not exist; %s uses it when it appears",
				 s->fastpath.names[i], link->name);
	for (u32 i = 0; i < s->xdp.count; i++)
		if (frd_link_lookup(k, s->xdp.names[i], &port) == -ENODEV)
			frd_warn("xdp %s does not exist; when it does, run 4rdctl set %s xdp %s",
				 s->xdp.names[i], link->name, s->xdp.names[i]);
}

static void frd_check_pools(struct frd_kernel *k, const struct frd_device *dev,
			    struct frd_diagnosis *d)
{
	struct frd_addresses addresses = {};
	const struct frd_address *own = NULL;
	struct frd_device copy = *dev;

	if (!dev->state.records[FRD_RECORD_POOL])
		return;
	if (!frd_device_get_records(k, &copy) && !frd_addresses_load(&addresses, k, &dev->link))
		own = frd_addresses_in_pool(&addresses, &copy.cfg.pools);
	if (own)
		frd_find(d, "pool_assigned",
			 "the pool's address %s is assigned to %s, so this host keeps the replies\n"
			 "remove it there, or from the pool",
			 frd_ipv4_text(own->addr.s6_addr32[0]).s,
			 frd_addresses_link(&addresses, own->ifindex)->name);
	frd_addresses_release(&addresses);
	frd_device_release(&copy);
}

/* A few bogons are normal, so they are a problem only if nothing else gets through. */
static void frd_check_bogons(const struct frd_device *dev, struct frd_diagnosis *d)
{
	const u64 *counters = dev->counters;

	if (!counters[FRD_C_DROP_BOGON] || counters[FRD_C_TX_PACKETS] || counters[FRD_C_RX_PACKETS])
		return;
	frd_find(d, "bogons",
		 "nothing has passed, and %s had the wrong kind of IPv4 address\n"
		 "64:ff9b::/96 cannot hold a private one; use another pref64",
		 frd_count_text(counters[FRD_C_DROP_BOGON], "packet").s);
	if (frd_device_peers(dev) == FRD_PEERS_SESSIONS && !frd_config_is_br(&dev->cfg))
		frd_say(d, "\nbogon-filter wants a private LAN and a global far side");
}

/* The counters cover the device's whole life; conntrack shows what has stopped since. */
static void frd_check_replies(const struct frd_device *dev, struct frd_diagnosis *d)
{
	struct in6_addr self = frd_host_address(&dev->cfg.settings, &dev->state.self);
	const u64 *counters = dev->counters;

	if (frd_config_is_br(&dev->cfg) || !counters[FRD_C_TX_PACKETS] ||
	    (counters[FRD_C_RX_PACKETS] &&
	     (d->usage.answered || d->usage.unanswered < FRD_UNANSWERED_MIN)))
		return;
	frd_find(d, "no_replies", "packets go out but none come back; likely causes:\n");
	if (frd_settings_translate(&dev->cfg.settings))
		frd_say(d, "- pref64 is wrong, or the ISP's translator is down\n"
			   "- the firewall drops the replies\n");
	else
		frd_say(d, "- the firewall's IPv6 INPUT chain drops protocol 4\n"
			   "- br is wrong, or the BR is down\n");
	frd_say(d, "- the ISP does not route %s here", frd_ipv6_text(&self).s);
	if (frd_device_peers(dev) == FRD_PEERS_BINDINGS)
		frd_say(d, "\n- ipv4, psid, offset or the tunnel address is not the ISP's");
	else if (frd_device_peers(dev) == FRD_PEERS_RULES)
		frd_say(d, "\n- the rule, its offset or iid is not the ISP's");
	if (counters[FRD_C_TUNNEL_ERRORS])
		frd_say(d, "\nthe network has sent %s about %s packets",
			frd_count_text(counters[FRD_C_TUNNEL_ERRORS], "ICMPv6 error").s,
			frd_settings_translate(&dev->cfg.settings) ? "translated" : "tunnel");
	if (counters[FRD_C_RX_DROPPED])
		frd_say(d, "\nthis device has dropped %s that came in; see drops",
			frd_count_text(counters[FRD_C_RX_DROPPED], "packet").s);
}

/* Refusals stay in the counter, so they are a problem only while many ports are taken. */
static void frd_check_ports(const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct frd_portset *ports = &dev->state.self.ports;
	u64 refused = dev->counters[FRD_C_DROP_NAT_EXHAUSTED];
	bool busy = !d->usage.known;
	u32 usable = 0;

	if (!refused || !dev->state.nat || !dev->state.self.ipv4_len)
		return;
	for (u32 i = 0; i < frd_portset_size(ports); i++)
		usable += !frd_settings_reserved(&dev->cfg.settings, frd_portset_port(ports, i));
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
		busy |= 2 * d->usage.ports[i] >= usable || d->usage.ports[i] >= FRD_NAT_PROBES;
	if (busy)
		frd_find(d, "ports_exhausted",
			 "the ports are exhausted: NAT has %s for each destination\n"
			 "it has refused %s; conntrack -L shows who holds the ports",
			 frd_count_text(usable, "port").s, frd_count_text(refused, "packet").s);
}

static void frd_check_128(struct frd_kernel *k, const struct frd_device *dev,
			  struct frd_diagnosis *d)
{
	const struct in6_addr *self = &dev->state.self.ipv6;
	struct in6_addr host;

	if (frd_clat_beside_128(k, &dev->link, &dev->cfg.settings, self, &host))
		frd_advise(d, "only_128",
			   FRD_ONLY_128 "\n"
			   "if nothing comes back, set local to a second address that is routed here\n"
			   "without DNS64, local may be the host's own address",
			   dev->cfg.settings.dev, frd_ipv6_text(&host).s, frd_ipv6_text(self).s);
}

void frd_diagnose(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct frd_link *link = &dev->link;

	memset(d, 0, sizeof(*d));
	/* Without NAT, a dump would load conntrack on a host that may not want it. */
	if (dev->state.nat && dev->state.self.ipv4_len)
		frd_port_usage_read(&dev->state.self, &d->usage);

	frd_check_complete(dev, d);
	frd_check_pools(k, dev, d);
	if (link->flags & IFF_UP)
		frd_check_routes(k, dev, d);
	else
		frd_find(d, "device_down", "%s is down\nrun 4rdctl up, or ip link set %s up",
			 link->name, link->name);
	frd_check_underlay(k, dev, d);
	/* Any problem above already explains a lack of replies. */
	if (!d->problems.count)
		frd_check_replies(dev, d);
	frd_check_bogons(dev, d);
	/* A CLAT may serve only its own host. */
	if (frd_forwarding_off(link) && (frd_device_peers(dev) != FRD_PEERS_SESSIONS ||
					 frd_config_is_br(&dev->cfg) || frd_host_has_lan(k, link)))
		frd_find(d, "forwarding_off",
			 "IPv4 forwarding is off, so only this host can use %s\n"
			 "run sysctl net.ipv4.ip_forward=1", link->name);
	frd_check_ports(dev, d);
	frd_check_demand(dev, d);
	frd_check_xdp(k, dev, d);
	frd_check_fastpaths(k, dev, d);
	frd_check_udp_timers(dev, d);
	frd_check_128(k, dev, d);
}
