// SPDX-License-Identifier: GPL-2.0
/* Linked in place of program.c by `make WITH_BPF=n`. */
#include "program.h"

bool frd_program_is_built(void)
{
	return false;
}

int frd_program_load(void)
{
	return -EOPNOTSUPP;
}

int frd_program_open(u32 id, u32 *holder)
{
	return -EOPNOTSUPP;
}

int frd_program_replace(u32 ifindex, int from, int to, struct frd_message *reason)
{
	reason->s[0] = '\0';
	return -EOPNOTSUPP;
}
