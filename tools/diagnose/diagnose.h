/* SPDX-License-Identifier: GPL-2.0 */
/* Why a device may be passing no traffic. What cannot be read is not reported. */
#ifndef FRD_DIAGNOSE_H
#define FRD_DIAGNOSE_H

#include "finding.h"
#include "netlink/conntrack.h"
#include "netlink/device.h"

/* What a carrier NAT's pools hold. @blocks does not count deterministic ranges. */
struct frd_pool_summary {
	struct frd_deterministic plan;
	u64 blocks;
	u32 hosts;
	bool is_auto;
};

/* The @problems come in the order in which to fix them. @advice stops no traffic. */
struct frd_diagnosis {
	struct frd_port_usage usage;
	struct frd_pool_summary pool;
	struct frd_findings problems, advice;
};

void frd_diagnose(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d);

/* Warns of all those problems that need no traffic. @cfg has the device's tables, or is NULL. */
void frd_warn_problems(struct frd_kernel *k, const struct frd_link *link,
		       const struct frd_config *cfg);

/*
 * Warns only of what a change can get wrong: interfaces, reserved ports and, if `up` manages the
 * device, routes. @cfg is NULL if the change leaves the routes alone.
 */
void frd_warn_mistakes(struct frd_kernel *k, const struct frd_link *link,
		       const struct frd_config *cfg);

/* Warns of those bindings of @added that no route brings in, if `up` manages the device. */
void frd_warn_unrouted(struct frd_kernel *k, const struct frd_link *link,
		       const struct frd_config *added);

/* Warns of what a resolved file shows by itself, without a kernel. */
void frd_warn_file(const struct frd_config *cfg, const char *path);

#endif
