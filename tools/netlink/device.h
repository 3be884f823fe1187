/* SPDX-License-Identifier: GPL-2.0 */
/* A 4rd device, through the module's generic netlink family. */
#ifndef FRD_DEVICE_H
#define FRD_DEVICE_H

#include "link.h"
#include "state.h"

/* @cfg is not resolved, and has only the tables that were asked for. */
struct frd_device {
	struct frd_link link;
	struct frd_config cfg;
	struct frd_state state;
	u64 counters[__FRD_C_MAX];
};

static inline enum frd_peers frd_device_peers(const struct frd_device *dev)
{
	return frd_settings_mode(&dev->cfg.settings)->peers;
}

/* up, down or no-carrier. */
const char *frd_device_status(const struct frd_device *dev);

/* Finds the family's numbers. The requests below do so by themselves. */
int frd_family_resolve(struct frd_kernel *k);

/* Takes them from the controller's description of the family. @data is the struct frd_kernel. */
int frd_family_read(const struct nlmsghdr *nlh, void *data);

/* Starts a request; @link is NULL if it names no device. Returns NULL after a failure. */
struct nlmsghdr *frd_device_request(struct frd_kernel *k, enum frd_cmd cmd,
				    const struct frd_link *link);

/* Takes the errno of a request. Returns 0, or prints why it failed and returns -1. */
int frd_device_result(struct frd_kernel *k, const struct frd_link *link, int ret);

/* Starts @dev afresh. Returns -ENODEV, without printing, if @link has gone. */
int frd_device_get(struct frd_kernel *k, const struct frd_link *link, struct frd_device *dev);

/* By name. If there is no such 4rd device, it zeroes @dev and returns -ENODEV without printing. */
int frd_device_lookup(struct frd_kernel *k, const char *name, struct frd_device *dev);

/* The same, where that is a failure. */
int frd_device_find(struct frd_kernel *k, const char *name, struct frd_device *dev);

/* Fills @devices with struct frd_device: the one called @name, or all if it is NULL. */
int frd_device_list(struct frd_kernel *k, const char *name, struct frd_vec *devices);

/* These add a table to @dev->cfg. The rules and records come sorted. */
int frd_device_get_rules(struct frd_kernel *k, struct frd_device *dev);
int frd_device_get_records(struct frd_kernel *k, struct frd_device *dev);
int frd_device_get_bindings(struct frd_kernel *k, struct frd_device *dev);

/* Calls @visit for each binding, in no order. A negative errno from it is a failure. */
int frd_device_each_binding(struct frd_kernel *k, const struct frd_link *link,
			    int (*visit)(const struct frd_binding *binding, void *data),
			    void *data);

/* Fills @bindings with struct frd_binding, in no order. */
int frd_device_list_bindings(struct frd_kernel *k, const struct frd_link *link,
			     struct frd_vec *bindings);

/* The same for those that own @port, or for all with FRD_NO_PORT. */
int frd_device_list_owners(struct frd_kernel *k, const struct frd_link *link, int port,
			   struct frd_vec *bindings);

static inline void frd_device_release(struct frd_device *dev)
{
	frd_config_release(&dev->cfg);
}

int frd_device_set(struct frd_kernel *k, const struct frd_link *link,
		   const struct frd_change *change);

/* Sends a whole configuration, which changes nothing until it is committed. */
int frd_device_stage(struct frd_kernel *k, const struct frd_link *link,
		     const struct frd_config *cfg);

/* Returns -ESTALE, without printing, if @generation is neither 0 nor the device's. */
int frd_device_commit_over(struct frd_kernel *k, const struct frd_link *link, u32 generation);

static inline int frd_device_commit(struct frd_kernel *k, const struct frd_link *link)
{
	return frd_device_commit_over(k, link, 0);
}

#endif
