/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Asking the host's name servers for ipv4only.arpa, again and again. The C
 * library would block, and hide the TTL. Times are in milliseconds.
 */
#ifndef FRD_RESOLVER_H
#define FRD_RESOLVER_H

#include <sys/stat.h>

#include "dns64.h"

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
 * @begun: whether there has been a round
 * @file: resolv.conf as the last round met it; all zero if there was none
 */
struct frd_resolver {
	int fds[FRD_SERVERS_MAX];
	u32 count, step;
	u16 id;
	u64 due;
	u32 failures;
	bool answered;
	struct frd_found found;
	bool begun;
	struct stat file;
};

/* Closes the sockets and forgets all. */
void frd_resolver_reset(struct frd_resolver *dns);

/* Whether resolv.conf has changed since the servers were asked. */
bool frd_resolver_outdated(const struct frd_resolver *dns);

/* Reads what has come, and asks if it is time, in @vrf if not 0. Returns when it next has work. */
u64 frd_resolver_run(struct frd_resolver *dns, const struct frd_wish *wish, u32 vrf, u64 now);

#endif
