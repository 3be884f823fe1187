/* SPDX-License-Identifier: GPL-2.0 */
/* The order of listings, as comparisons for qsort(). */
#ifndef FRD_ORDER_H
#define FRD_ORDER_H

int frd_range_order(const void *a, const void *b);
int frd_route_order(const void *a, const void *b);
int frd_rule_order(const void *a, const void *b);
int frd_binding_order(const void *a, const void *b);

#endif
