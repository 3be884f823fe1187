/* SPDX-License-Identifier: GPL-2.0 */
/* A lease from a client that has no hook: our own request's options, and that client's prefix. */
#ifndef FRD_REQUEST_H
#define FRD_REQUEST_H

#include "delegation.h"
#include "inform.h"

/**
 * struct frd_request - what to ask for, and what to do with it
 * @iface: the uplink
 * @inform: has the user's DUID, if there is one
 * @follow: run until SIGINT or SIGTERM
 * @apply: is given a Reply that has been validated, or a @len of 0 once none holds; @found is
 *	then NULL if that is because the command is ending
 * @data: for @apply
 */
struct frd_request {
	const char *iface;
	struct frd_inform inform;
	bool follow;
	int (*apply)(void *data, const u8 *reply, size_t len, const struct frd_delegations *found);
	void *data;
};

int frd_request_run(struct frd_kernel *k, const struct frd_request *request);

#endif
