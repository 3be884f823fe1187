// SPDX-License-Identifier: GPL-2.0
#include "calc_cgn.h"

#include "grammar/describe.h"
#include "grammar/record.h"

#define FRD_ASK_THE_LOG "only 4rdctl sessions and the log know"

static const u8 frd_mapped_protocols[] = { IPPROTO_TCP, IPPROTO_UDP, IPPROTO_ICMP };

/* @ports are a subscriber's range, or an overflow block, or only the port of the @statics. */
struct frd_pool_answer {
	__be32 ipv4;
	struct frd_port_range ports;
	struct in6_addr subscriber;
	bool has_subscriber, overflow;
	u32 static_count;
	struct frd_record statics[ARRAY_SIZE(frd_mapped_protocols)];
};

static void frd_answer_print(const struct frd_config *cfg, const struct frd_pool_answer *a,
			     bool json)
{
	struct frd_text prefix = frd_prefix6_text(&a->subscriber, cfg->settings.quota_prefix);

	if (!json) {
		printf("ipv4 %s\nports %u-%u\n", frd_ipv4_text(a->ipv4).s, a->ports.first,
		       a->ports.last);
		if (a->has_subscriber)
			printf("subscriber %s\n", prefix.s);
		if (a->overflow)
			puts("overflow block: see the log");
		for (u32 i = 0; i < a->static_count; i++)
			puts(frd_record_text(&a->statics[i]).s);
		return;
	}
	frd_json_object(NULL);
	frd_json_string("ipv4", frd_ipv4_text(a->ipv4).s);
	frd_json_array("ports");
	frd_describe_range(NULL, a->ports);
	frd_json_array_end();
	if (a->has_subscriber)
		frd_json_string("subscriber", prefix.s);
	frd_json_bool("overflow", a->overflow);
	frd_json_array("statics");
	for (u32 i = 0; i < a->static_count; i++)
		frd_describe_record(NULL, &a->statics[i]);
	frd_json_array_end();
	frd_json_object_end();
}

int frd_calc_range(const struct frd_config *cfg, const struct in6_addr *addr, u8 len, bool json)
{
	const struct frd_settings *s = &cfg->settings;
	struct frd_pool_answer a = { .has_subscriber = true };

	if (!s->deterministic)
		return frd_complain("deterministic is off, so " FRD_ASK_THE_LOG " the ports of %s",
				    frd_ipv6_text(addr).s);
	if (!cfg->pools.count)
		return frd_complain("there are no ports to divide; add pool IPV4/L");
	if (len < s->quota_prefix)
		return frd_complain("%s holds several subscribers; expected an address, or a /%u",
				    frd_prefix6_text(addr, len).s, s->quota_prefix);
	if (!frd_deterministic_range(cfg, addr, &a.ipv4, &a.ports))
		return frd_complain("%s is outside subscribers, so it has no ports",
				    frd_ipv6_text(addr).s);
	frd_deterministic_owner(cfg, a.ipv4, a.ports.first, &a.subscriber);
	frd_answer_print(cfg, &a, json);
	return 0;
}

static void frd_answer_find_block(const struct frd_config *cfg, u16 port, struct frd_pool_answer *a)
{
	u32 size = cfg->settings.port_block, start = cfg->deterministic.overflow, first;

	if (!cfg->settings.deterministic || !size || port < start)
		return;
	first = port - (port - start) % size;
	a->overflow = first + size - 1 <= cfg->pools.items->ports.last;
	if (a->overflow)
		a->ports = (struct frd_port_range){ first, first + size - 1 };
}

int frd_calc_pool_owner(const struct frd_config *cfg, __be32 addr, int port, bool json)
{
	struct frd_pool_answer a = { .ipv4 = addr, .ports = { port, port } };
	bool deterministic = cfg->settings.deterministic;
	struct frd_text text = frd_ipv4_text(addr);

	if (!frd_pools_first(&cfg->pools, addr))
		return frd_complain("%s belongs to nobody: %s", text.s,
				    frd_pools_are_auto(&cfg->pools) ?
				    "only a live device knows the address of pool auto" :
				    "no pool holds it");
	if (port == FRD_NO_PORT && deterministic)
		return frd_complain("%s is shared; add port N", text.s);
	for (u32 i = 0; port != FRD_NO_PORT && i < ARRAY_SIZE(frd_mapped_protocols); i++) {
		const struct frd_static *fixed;

		fixed = frd_static_by4(&cfg->pools, frd_mapped_protocols[i], addr, port);
		if (fixed)
			a.statics[a.static_count++] =
				(struct frd_record){ .kind = FRD_RECORD_STATIC, .fixed = *fixed };
	}
	a.has_subscriber = deterministic && frd_deterministic_owner(cfg, addr, port, &a.subscriber);
	if (a.has_subscriber)
		frd_deterministic_range(cfg, &a.subscriber, &a.ipv4, &a.ports);
	frd_answer_find_block(cfg, port, &a);

	if (!a.static_count && !deterministic)
		return frd_complain("%s is in a pool, so " FRD_ASK_THE_LOG " whose it is", text.s);
	if (!a.static_count && !a.has_subscriber && !a.overflow)
		return frd_complain("port %d of %s belongs to nobody", port, text.s);
	frd_answer_print(cfg, &a, json);
	return 0;
}
