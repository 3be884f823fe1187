// SPDX-License-Identifier: GPL-2.0
/* Checks of a CE's ports and NAT. */
#include "checks.h"
#include "host/sysctl.h"

/* NAT gives up after trying so many ports. */
#define FRD_NAT_PROBES		4096
/* RFC 4787 REQ-5. */
#define FRD_UDP_TIMER_MIN	120

/* The first range of @ports that does not end below @port, or else the last. */
static struct frd_port_range frd_range_from(const struct frd_portset *ports, u16 port)
{
	u32 i = 0;

	while (i + 1 < frd_portset_ranges(ports) && frd_portset_range(ports, i).last < port)
		i++;
	return frd_portset_range(ports, i);
}

static void frd_say_range(struct frd_findings *list, struct frd_port_range range)
{
	frd_say(list, " %u", range.first);
	if (range.last != range.first)
		frd_say(list, "-%u", range.last);
}

/* A range may be wider than the CE's share of it. */
void frd_check_reserves(const struct frd_settings *s, const struct frd_ce *self,
			struct frd_findings *list)
{
	const struct frd_port_range *first = NULL;

	for (u32 i = 0; self->ipv4_len && self->ports.len && i < s->reserve_count; i++) {
		struct frd_port_range own = frd_range_from(&self->ports, s->reserves[i].first);

		if (own.first <= s->reserves[i].last && own.last >= s->reserves[i].first)
			continue;
		if (first)
			frd_say(list, ",");
		else
			frd_find(list, "reserve_not_ours", "reserve");
		first = first ?: &s->reserves[i];
		frd_say_range(list, s->reserves[i]);
	}
	if (!first)
		return;
	frd_say(list, " is outside this CE's ports, so nothing arrives there\nits ports include");
	frd_say_range(list, frd_range_from(&self->ports, first->first));
}

/* Refusals stay in the counter, so they are a problem only while many ports are taken. */
void frd_check_ports(const struct frd_device *dev, struct frd_diagnosis *d)
{
	const struct frd_portset *ports = &dev->state.self.ports;
	u64 refused = dev->counters[FRD_C_DROP_NAT_EXHAUSTED];
	struct frd_findings *list = &d->problems;
	bool busy = !d->usage.known;
	u32 usable = 0;

	if (!refused || !dev->state.nat || !dev->state.self.ipv4_len)
		return;
	for (u32 i = 0; i < frd_portset_size(ports); i++)
		usable += !frd_settings_reserved(&dev->cfg.settings, frd_portset_port(ports, i));
	for (u32 i = 0; i < FRD_PORT_PROTOCOLS; i++)
		busy |= 2 * d->usage.ports[i] >= usable || d->usage.ports[i] >= FRD_NAT_PROBES;
	if (busy)
		frd_find(list, "ports_exhausted",
			 "the ports are exhausted: NAT has %s for each destination\n"
			 "it has refused %s; conntrack -L shows who holds the ports",
			 frd_count_text(usable, "port").s, frd_count_text(refused, "packet").s);
}

void frd_check_udp_timers(const struct frd_device *dev, struct frd_diagnosis *d)
{
	static const char *const names[] = {
		"nf_conntrack_udp_timeout", "nf_conntrack_udp_timeout_stream",
	};
	bool started = false;

	for (u32 i = 0; dev->state.nat && i < ARRAY_SIZE(names); i++) {
		long seconds = frd_sysctl("netfilter", names[i]);

		if (seconds < 0 || seconds >= FRD_UDP_TIMER_MIN)
			continue;
		if (!started)
			frd_find(&d->advice, "udp_timeout",
				 "NAT forgets idle UDP before RFC 4787's two minutes; run");
		started = true;
		frd_say(&d->advice, "\nsysctl net.netfilter.%s=%u", names[i], FRD_UDP_TIMER_MIN);
	}
}
