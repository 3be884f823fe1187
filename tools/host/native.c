// SPDX-License-Identifier: GPL-2.0
#include "native.h"

#include <net/if_arp.h>

#include "routes.h"

/* A DHCP client that gets no lease may route everything from a 169.254 address (RFC 3927). */
static bool frd_only_link_local(const struct frd_addresses *a, u32 ifindex)
{
	const struct frd_address *own = a->all.items;
	bool any = false;

	for (size_t i = 0; i < a->all.count; i++, own++) {
		if (own->family != AF_INET || own->ifindex != ifindex)
			continue;
		if (!frd_addr4_link_local(own->addr.s6_addr32[0]))
			return false;
		any = true;
	}
	return any;
}

int frd_native_find(struct frd_kernel *k, const struct frd_link *link, u32 uplink,
		    struct frd_native *native)
{
	struct frd_vec table = {};
	struct frd_addresses a;
	int ret = frd_addresses_load(&a, k, link) ?: frd_fib_list_table(k, link->table, &table);
	const struct frd_fib *fib = table.items;

	*native = (struct frd_native){ .metric = FRD_FALLBACK_METRIC + 1 };
	for (size_t i = 0; i < table.count && !ret && !native->found; i++, fib++) {
		const struct frd_link *out = frd_addresses_link(&a, fib->ifindex);

		if (fib->to.len || fib->dead || fib->broken ||
		    (link->index && out->index == link->index))
			continue;
		/* A VPN, whose own packets may need the CLAT. */
		if (out->type == ARPHRD_NONE && !out->is_4rd && out->index != uplink)
			continue;
		if (!frd_only_link_local(&a, out->index)) {
			native->found = true;
			memcpy(native->through, out->name, sizeof(native->through));
		} else if (fib->to.metric && fib->to.metric <= native->metric) {
			native->metric = fib->to.metric - 1;
		}
	}
	frd_vec_free(&table);
	frd_addresses_release(&a);
	return ret;
}

int frd_uplink_under_vpn(struct frd_kernel *k, struct frd_link *uplink)
{
	struct frd_vec table = {};
	int ret = uplink->is_vpn ? frd_fib6_list_main(k, &table) : 0;
	const struct frd_fib *fib = table.items;
	struct frd_link out;

	for (size_t i = 0; i < table.count && !ret; i++, fib++) {
		if (!fib->to.len && !fib->dead && !fib->broken &&
		    !frd_link_get(k, fib->ifindex, &out) && !out.is_vpn) {
			*uplink = out;
			break;
		}
	}
	frd_vec_free(&table);
	return ret;
}

bool frd_clat_beside_128(struct frd_kernel *k, const struct frd_link *link,
			 const struct frd_settings *s, const struct in6_addr *self,
			 struct in6_addr *host)
{
	const struct frd_address *own;
	const struct frd_subnet *subnet;
	struct frd_addresses a = {};
	bool beside = false;
	u32 uplink;

	/* The derivation is its own inverse. */
	frd_clat_address(self, host);
	if (s->mode == FRD_MODE_464XLAT && frd_prefix_is_auto(s) && !link->underlay_elsewhere &&
	    !frd_addresses_load(&a, k, link) && !frd_subnet_list(k, 0, &a.subnets)) {
		uplink = frd_underlay(&a, s)->index;
		own = a.all.items;
		for (size_t i = 0; i < a.all.count; i++, own++)
			beside |= own->ifindex == uplink && own->len == 128 &&
				  frd_addr6_equal(&own->addr, host);
		subnet = a.subnets.items;
		for (size_t i = 0; i < a.subnets.count; i++, subnet++)
			beside &= subnet->ifindex != uplink ||
				  !frd_prefix6_has(&subnet->prefix, subnet->len, self);
	}
	frd_addresses_release(&a);
	return beside;
}
