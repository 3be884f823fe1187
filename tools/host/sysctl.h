/* SPDX-License-Identifier: GPL-2.0 */
/* The host's network sysctls. Each function returns -1 if there is no such number. */
#ifndef FRD_SYSCTL_H
#define FRD_SYSCTL_H

#include "core/portset.h"

/* /proc/sys/net/@folder/@name. */
long frd_sysctl(const char *folder, const char *name);

/* An interface's own. @family is "ipv4" or "ipv6". */
long frd_sysctl_conf(const char *family, const char *ifname, const char *name);

/* The higher of an interface's IPv4 setting and that of "all", which is what counts. */
long frd_sysctl_conf_max(const char *ifname, const char *name);

/* ip_local_port_range. */
int frd_sysctl_local_ports(struct frd_port_range *ports);

#endif
