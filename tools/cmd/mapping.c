// SPDX-License-Identifier: GPL-2.0
#include "mapping.h"

#include "grammar/record.h"

void frd_mapping_print(const struct nlattr *const *fields, bool json)
{
	struct frd_static m = {};

	frd_attr_get(fields[FRD_A_SESSION_PROTOCOL], &m.protocol);
	frd_attr_get(fields[FRD_A_SESSION_IPV6], &m.ipv6);
	frd_attr_get(fields[FRD_A_SESSION_PORT6], &m.port6);
	frd_attr_get(fields[FRD_A_SESSION_IPV4], &m.ipv4);
	frd_attr_get(fields[FRD_A_SESSION_PORT4], &m.port4);
	if (json)
		frd_describe_static(&m);
	else
		fputs(frd_static_text(&m).s, stdout);
}
