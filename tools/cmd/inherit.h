/* SPDX-License-Identifier: GPL-2.0 */
/* Reading a file for a device, which keeps the settings that the format cannot express. */
#ifndef FRD_INHERIT_H
#define FRD_INHERIT_H

#include "commands.h"

/*
 * Reads @path into @call->draft and resolves it for the device called @name,
 * which need not exist. The file's problems are left for the caller to report.
 * If the device was consulted, the lock is held from then on.
 */
int frd_read_for_device(const struct frd_call *call, const char *path, const char *name);

#endif
