// SPDX-License-Identifier: GPL-2.0
#include "sysctl.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

/* Returns the first number, and gives any second one to @second. */
static long frd_sysctl_pair(const char *folder, const char *name, long *second)
{
	char path[128], text[24], *end;
	long value = -1;
	FILE *file;

	snprintf(path, sizeof(path), "/proc/sys/net/%s/%s", folder, name);
	file = fopen(path, "re");
	if (!file)
		return -1;
	if (fgets(text, sizeof(text), file)) {
		value = strtol(text, &end, 10);
		*second = strtol(end, NULL, 10);
	}
	fclose(file);
	return value;
}

long frd_sysctl(const char *folder, const char *name)
{
	long second;

	return frd_sysctl_pair(folder, name, &second);
}

long frd_sysctl_conf(const char *family, const char *ifname, const char *name)
{
	char folder[32];

	snprintf(folder, sizeof(folder), "%s/conf/%s", family, ifname);
	return frd_sysctl(folder, name);
}

long frd_sysctl_conf_max(const char *ifname, const char *name)
{
	long all = frd_sysctl_conf("ipv4", "all", name);
	long own = frd_sysctl_conf("ipv4", ifname, name);

	return MAX(all, own);
}

int frd_sysctl_local_ports(struct frd_port_range *ports)
{
	long last = 0, first = frd_sysctl_pair("ipv4", "ip_local_port_range", &last);

	*ports = (struct frd_port_range){ first, last };
	return first < 0 ? -1 : 0;
}
