/* SPDX-License-Identifier: GPL-2.0 */
/* Why a device may be passing no traffic. */
#ifndef FRD_DIAGNOSE_H
#define FRD_DIAGNOSE_H

#include "netlink/conntrack.h"
#include "netlink/device.h"

#define FRD_FINDINGS_MAX (12 + FRD_FASTPATHS_MAX)

/* @cause is a word for programs, and part of the interface. @message may have several lines. */
struct frd_finding {
	const char *cause;
	char message[640];
};

struct frd_findings {
	u32 count;
	struct frd_finding items[FRD_FINDINGS_MAX];
};

/* The @problems come in the order in which to fix them. @advice stops no traffic. */
struct frd_diagnosis {
	struct frd_port_usage usage;
	struct frd_findings problems, advice;
};

/* What cannot be read is not reported. */
void frd_diagnose(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d);

bool frd_forwarding_off(const struct frd_link *link);

/* Warns of each interface that the device names and that does not exist. */
void frd_warn_absent(struct frd_kernel *k, const struct frd_link *link);

#endif
