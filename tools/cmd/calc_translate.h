/* SPDX-License-Identifier: GPL-2.0 */
/* The two forms of an address, by a resolved configuration's eams and RFC 6052 prefixes. */
#ifndef FRD_FORMS_H
#define FRD_FORMS_H

#include "core/config.h"

/* Both return false if nothing holds the address. A CLAT's prefix is for private ones. */
bool frd_form_to6(const struct frd_config *cfg, __be32 addr, struct in6_addr *to);
bool frd_form_to4(const struct frd_config *cfg, const struct in6_addr *addr, __be32 *to);

#endif
