/* SPDX-License-Identifier: GPL-2.0 */
/* What a load would change in a device. */
#ifndef FRD_DIFF_H
#define FRD_DIFF_H

#include "grammar/loss.h"
#include "netlink/device.h"

/* In the order of save. Each kind of record is a part, from FRD_PART_RECORDS on. */
enum frd_part {
	FRD_PART_SETTINGS,
	FRD_PART_RULES,
	FRD_PART_RECORDS,
	FRD_PART_BINDINGS = FRD_PART_RECORDS + FRD_RECORD_KINDS,
	FRD_PARTS
};

enum frd_verb {
	FRD_ADDED,
	FRD_CHANGED,
	FRD_REMOVED,
	FRD_VERBS
};

/**
 * struct frd_diff - a comparison; all zero is empty
 * @dev: the device, with all but its bindings
 * @loss: its subscribers, and how many would be lost
 * @counts: how many entries differ
 * @old: the device's entries, sorted; bindings only if they differ, and only with @listing
 * @new: the same for the configuration
 * @listing: the entries will be printed
 */
struct frd_diff {
	struct frd_device dev;
	struct frd_loss loss;
	u32 counts[FRD_PARTS][FRD_VERBS];
	struct frd_vec old[FRD_PARTS], new[FRD_PARTS];
	bool listing;
};

/* Starts @diff afresh. It sets the pool's hosts in @cfg, and with @listing its bindings' tags. */
int frd_diff_make(struct frd_diff *diff, struct frd_kernel *k, const struct frd_link *link,
		  struct frd_config *cfg, bool listing);

/* The entries if it is a listing, and then the counts on one line; or one JSON object. */
void frd_diff_print(struct frd_diff *diff, bool json);

void frd_diff_release(struct frd_diff *diff);

#endif
