/* SPDX-License-Identifier: GPL-2.0 */
/* A PLAT's mapping, as sessions and monitor show it. */
#ifndef FRD_MAPPING_H
#define FRD_MAPPING_H

#include "netlink/attr.h"

/*
 * Prints the mapping among @fields, the attributes of an FRD_A_SESSION: as keys of
 * an open object, or as the words of a static, with no newline.
 */
void frd_mapping_print(const struct nlattr *const *fields, bool json);

#endif
