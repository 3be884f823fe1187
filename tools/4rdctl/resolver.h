/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Asking the host's name servers for ipv4only.arpa, again and again. The C
 * library would block, and hide the TTL. Times are in milliseconds.
 */
#ifndef FRD_RESOLVER_H
#define FRD_RESOLVER_H

#include "discover/dns64.h"

/* As many as the C library uses. */
#define FRD_SERVERS_MAX 3

/**
 * struct frd_resolver - the question's state; all zero is about to ask
 * @fds: during a round, a socket for each server, or -1 once it has failed
 * @count: how many @fds there are; 0 between rounds
 * @step: how many of the round's turns have passed
 * @id: the round's query ID
 * @due: when the next turn or round is
 * @failures: rounds since the last answer
 * @answered: whether there has been an answer
 * @found: the last one, which stands for as long as the servers are silent
 */
struct frd_resolver {
	int fds[FRD_SERVERS_MAX];
	u32 count, step;
	u16 id;
	u64 due;
	u32 failures;
	bool answered;
	struct frd_found found;
};

/* Closes the sockets and forgets all. */
void frd_resolver_reset(struct frd_resolver *dns);

/* Reads what has come, and asks if it is time. Returns when it next has work. */
u64 frd_resolver_run(struct frd_resolver *dns, u64 now);

#endif
