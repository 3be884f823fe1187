/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The IPv4 option of draft-chen-intarea-v4-uid-header-option-00. Its number and
 * the widths of its fields are this project's; docs/uid-option.md draws them.
 */
#ifndef FRD_CORE_UID_H
#define FRD_CORE_UID_H

#include "ipopt.h"

#define FRD_UID_TYPE		222	/* RFC 4727: copied, class 2, experiment */

/* The option's header and one entry's: with the address, the most that a NAT adds. */
#define FRD_UID_HEADERS		8

/* What an edit met and did. */
enum frd_uid_outcome {
	FRD_UID_FOUND = 1,	/* there was an option of this type */
	FRD_UID_MALFORMED = 2,	/* and it made no sense */
	FRD_UID_RECORDED = 4,	/* the new entry is in */
	FRD_UID_CHANGED = 8,
};

/*
 * Section 3.3.1: records @source, of 4 or 16 bytes. A malformed option is
 * replaced. With @source NULL, section 3.3.2: only removes the option.
 * Options whose lengths do not add up are left alone. Returns the outcomes.
 */
unsigned int frd_uid_edit(struct frd_ip_options *options, const void *source, u32 size);

bool frd_uid_present(const struct frd_ip_options *options);

/* Section 4: @mtu as a host must hear it whose packets grow by @growth. */
u16 frd_uid_mtu(u16 mtu, u32 growth);

#endif
