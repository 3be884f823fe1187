// SPDX-License-Identifier: GPL-2.0
#include "sysctl.h"

#include <stdio.h>
#include <stdlib.h>

long frd_sysctl(const char *folder, const char *name)
{
	char path[128], text[24];
	long value = -1;
	FILE *file;

	snprintf(path, sizeof(path), "/proc/sys/net/%s/%s", folder, name);
	file = fopen(path, "re");
	if (!file)
		return -1;
	if (fgets(text, sizeof(text), file))
		value = strtol(text, NULL, 10);
	fclose(file);
	return value;
}

long frd_sysctl_conf(const char *family, const char *ifname, const char *name)
{
	char folder[32];

	snprintf(folder, sizeof(folder), "%s/conf/%s", family, ifname);
	return frd_sysctl(folder, name);
}
