/* SPDX-License-Identifier: GPL-2.0 */
/* What dhcp shares with its DHCP 4o6 client. The caller holds frd_lock(), unless it only prints. */
#ifndef FRD_DHCP_H
#define FRD_DHCP_H

#include "commands.h"
#include "provision/lease.h"

enum frd_dhcp_action {
	FRD_DHCP_APPLY,
	FRD_DHCP_APPLY_IF_BOUND,
	FRD_DHCP_STOP,
	FRD_DHCP_WAIT,
};

/**
 * struct frd_dhcp - one run
 * @call: the command
 * @name: DEV
 * @state: STATE, or NULL
 * @options: --options, or NULL
 * @dev: --dev, or NULL
 * @config: --config, or NULL
 * @request: --request, or NULL
 * @duid: --duid, or NULL
 * @settle: --settle, in milliseconds
 * @print: --print
 * @inferred: the prefixes come from the host's routes and addresses
 * @action: what @state asks for
 * @lease: what the client holds
 * @running: the device as it was found, if `up` manages it; otherwise all zero
 */
struct frd_dhcp {
	const struct frd_call *call;
	const char *name, *state, *options, *dev, *config, *request, *duid;
	u32 settle;
	bool print, inferred;
	enum frd_dhcp_action action;
	struct frd_lease lease;
	struct frd_device running;
};

/* Fills @d->running, which is all zero. */
int frd_dhcp_find_device(struct frd_kernel *k, struct frd_dhcp *d);

/* Gives @draft, which is empty, what DHCP does not carry. */
int frd_dhcp_read_local(const struct frd_dhcp *d, struct frd_draft *draft);

int frd_dhcp_start(struct frd_kernel *k, struct frd_dhcp *d, const struct frd_config *cfg);

/* Brings the device up with @local, which has on-demand, and without a lease's settings. */
int frd_dhcp_go_dormant(struct frd_kernel *k, struct frd_dhcp *d, const struct frd_settings *local);

/* Takes the device down, or with on-demand only its address. */
int frd_dhcp_withdraw(struct frd_kernel *k, struct frd_dhcp *d, const char *why);

/*
 * Leaves a background process that keeps an IPv4 lease for the device. It takes over the lease of
 * an earlier one. @d's offer has option 88. Returns 1, having said why and changed nothing, if
 * there is no uplink or no DUID.
 */
int frd_dhcp4o6_start(struct frd_dhcp *d);

/* Ends that process, if there is one, and gives its lease back. */
void frd_dhcp4o6_stop(const struct frd_dhcp *d);

#endif
