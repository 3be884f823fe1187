/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_LOCAL_IN_H
#define FRD_PATH_LOCAL_IN_H

#include "dev/feature.h"

/* Lets a carrier NAT share an address with the host. */
extern const struct frd_feature_ops frd_local_in_ops;

#endif
