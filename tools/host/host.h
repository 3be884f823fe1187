/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The addresses and routes of a device that `up` manages. They are added before
 * the device is changed and deleted after it, so that changing the device is
 * the last step that can be refused, and never has to be undone.
 */
#ifndef FRD_HOST_H
#define FRD_HOST_H

#include "addresses.h"
#include "routes.h"

/*
 * A transaction; all zero has nothing to do. @whole: delete what was not marked as wanted.
 * @proxies: the device's addresses get proxy ARP where they need it.
 */
struct frd_host {
	struct frd_addresses addresses;
	struct frd_routes routes;
	bool whole, proxies;
};

/*
 * These add what a resolved configuration needs (none if @cfg is NULL), or what
 * some more bindings do. They do nothing for a device that `up` does not manage.
 */
int frd_host_prepare(struct frd_host *host, struct frd_kernel *k, const struct frd_link *link,
		     const struct frd_config *cfg);
int frd_host_prepare_bindings(struct frd_host *host, struct frd_kernel *k,
			      const struct frd_link *link, const struct frd_settings *s,
			      const struct frd_bindings *table);

/*
 * Ends the transaction, given the @result so far. A failure deletes what was added, and
 * success deletes what is stale. Returns @result.
 */
int frd_host_finish(struct frd_host *host, int result);

/* Deletes the addresses and ARP proxies of devices that were deleted. */
int frd_host_remove_orphans(struct frd_kernel *k);

/* Whether the host has an IPv4 subnet, whose other hosts might use @link. */
bool frd_host_has_lan(struct frd_kernel *k, const struct frd_link *link);

#endif
