/* SPDX-License-Identifier: GPL-2.0 */
/* Resolving the name of DS-Lite's AFTR. */
#ifndef FRD_AFTR_H
#define FRD_AFTR_H

#include "core/env.h"

/*
 * Finds the address of the AFTR called @name. *@addr stays if it is among the
 * answers, since another AFTR would know none of the connections.
 */
int frd_aftr_resolve(const char *name, struct in6_addr *addr);

#endif
