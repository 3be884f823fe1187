// SPDX-License-Identifier: GPL-2.0
#include "order.h"

#include "core/array.h"
#include "core/config.h"

int frd_range_order(const void *a, const void *b)
{
	const struct frd_port_range *x = a, *y = b;

	return frd_compare(x->first, y->first) ?: frd_compare(x->last, y->last);
}

int frd_route_order(const void *a, const void *b)
{
	const struct frd_route *x = a, *y = b;

	return frd_compare(ntohl(x->ipv4), ntohl(y->ipv4)) ?: frd_compare(x->len, y->len);
}

int frd_rule_order(const void *a, const void *b)
{
	const struct frd_rule *x = a, *y = b;

	return memcmp(&x->ipv6, &y->ipv6, sizeof(x->ipv6)) ?:
	       frd_compare(x->ipv6_len, y->ipv6_len);
}

int frd_binding_order(const void *a, const void *b)
{
	const struct frd_binding *x = a, *y = b;

	return frd_compare(ntohl(x->ipv4), ntohl(y->ipv4)) ?:
	       frd_compare(x->ports.offset, y->ports.offset) ?:
	       frd_compare(x->ports.len, y->ports.len) ?:
	       frd_compare(x->ports.psid, y->ports.psid);
}
