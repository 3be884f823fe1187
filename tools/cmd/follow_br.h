/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps a CE's br at an address that the relay's name has. */
#ifndef FRD_FOLLOW_BR_H
#define FRD_FOLLOW_BR_H

#include "commands.h"
#include "provision/aftr.h"

/* Sets @aftr's interfaces from the one called @dev, which may be "" or absent. */
void frd_aftr_set_uplink(struct frd_kernel *k, struct frd_aftr *aftr, const char *dev);

/*
 * Under `br NAME`, gives @s an address, preferably the one that the device called @name has.
 * Finding none is only a warning: the device waits, or keeps its address.
 */
void frd_br_name_ask(struct frd_kernel *k, const char *name, struct frd_settings *s);

/* The same for a resolved configuration, which is resolved again. */
int frd_br_name_resolve(struct frd_kernel *k, const char *name, struct frd_config *cfg);

/* discover, for a device with `br NAME`. */
int frd_br_name_discover(const struct frd_call *call, struct frd_device *dev);

/*
 * Follows a lease's AFTR name in a process of its own, which replaces the device's last one and
 * ends when the device is deleted or given another br. The caller holds frd_lock().
 */
void frd_br_follow_detached(const struct frd_link *link, struct frd_aftr *aftr,
			    const struct in6_addr *br);

#endif
