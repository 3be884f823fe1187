/* SPDX-License-Identifier: GPL-2.0 */
/* What an interface may be called. */
#ifndef FRD_IFNAME_H
#define FRD_IFNAME_H

#include "core/settings.h"

#define FRD_IFNAME_EXPECTED "an interface's name, of 1 to 15 bytes with no space, / or :"

/* The kernel's test, in which byte 0xa0 is a space and % asks for a number. */
static inline bool frd_ifname_valid(const char *name)
{
	return *name && strlen(name) < FRD_IFNAME_SIZE &&
	       !strpbrk(name, "/:% \t\n\v\f\r\xa0") &&
	       strcmp(name, ".") && strcmp(name, "..") &&
	       strcmp(name, "all") && strcmp(name, "default");
}

#endif
