/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration of Snabb's lwAFTR: the model snabb-softwire-v3. */
#ifndef FRD_SNABB_H
#define FRD_SNABB_H

#include "file.h"

void frd_snabb_read(struct frd_draft *draft, struct frd_reader *reader);

#endif
