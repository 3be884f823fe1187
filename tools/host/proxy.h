/* SPDX-License-Identifier: GPL-2.0 */
/* Proxy ARP for a translator's IPv4 addresses that are on-link elsewhere. */
#ifndef FRD_PROXY_H
#define FRD_PROXY_H

#include "addresses.h"

#define FRD_PROXIES_MAX 1024

/* Adds an entry for each such address among the routes that `up` made into @a->link. */
int frd_proxies_add(const struct frd_addresses *a, const struct frd_settings *s);

/* Deletes those whose address no longer leads into a 4rd device. */
int frd_proxies_prune(const struct frd_addresses *a);

#endif
