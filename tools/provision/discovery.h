/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the prefix of `pref64 auto`. Routers come before DNS (RFC 8781 section 5.1). */
#ifndef FRD_DISCOVERY_H
#define FRD_DISCOVERY_H

#include <poll.h>

#include "ra_socket.h"
#include "resolver.h"

/* Past so many in one search, prefixes are skipped without a warning. */
#define FRD_REFUSED_MAX 16

/**
 * struct frd_discovery - a search
 * @ra: the routers' side
 * @dns: the name servers' side, which rests while a router gives a prefix
 * @started: when it began, or began again
 * @due: when it next has work
 * @settled: whether @found is a result, and not just all that is known so far
 * @found: the prefix, or none
 * @source: "ra" or "dns", if there is a prefix
 * @why_none: what it met, in case it found none
 * @advertised: whether a router gives @found
 * @trusted_until: till when mere silence says nothing against the device's prefix
 * @silent: there is no prefix, but none has been denied or has expired either
 * @settings: the device's, during frd_discovery_run()
 * @refused: the prefixes that have been warned of
 * @refusals: how many there are
 */
struct frd_discovery {
	struct frd_adverts ra;
	struct frd_resolver dns;
	u64 started, due;
	bool settled;
	struct frd_found found;
	const char *source;
	struct frd_text why_none;
	bool advertised;
	u64 trusted_until;
	bool silent;
	const struct frd_settings *settings;
	struct frd_found refused[FRD_REFUSED_MAX];
	u32 refusals;
};

/* The one interface whose routers are believed: dev, or that of the default route. */
int frd_discovery_uplink(struct frd_kernel *k, const struct frd_settings *s,
			 struct frd_link *uplink);

void frd_discovery_open(struct frd_discovery *d);
void frd_discovery_close(struct frd_discovery *d);

/* Forgets all but @d->trusted_until, and starts on @uplink. It is settled within five seconds. */
void frd_discovery_restart(struct frd_discovery *d, const struct frd_link *uplink);

/* Does what is due. Prefixes that do not fit @s are skipped. */
void frd_discovery_run(struct frd_discovery *d, const struct frd_settings *s);

/* Waits until there is work, or one of the caller's two @others is ready. */
void frd_discovery_wait(const struct frd_discovery *d, const struct pollfd *others);

/* All of that, until it is settled. */
int frd_discovery_once(struct frd_discovery *d, struct frd_kernel *k, const struct frd_settings *s);

/* Makes @s say `pref64 auto`, with this prefix or none. */
void frd_settings_give_found(struct frd_settings *s, const struct frd_found *found);

static inline struct frd_found frd_settings_found(const struct frd_settings *s)
{
	return (struct frd_found){ .prefix = s->pref64, .len = s->pref64_len };
}

#endif
