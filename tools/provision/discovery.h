/* SPDX-License-Identifier: GPL-2.0 */
/* NAT64 prefix discovery for `pref64 auto`. Routers win over DNS (RFC 8781 section 5.1). */
#ifndef FRD_DISCOVERY_H
#define FRD_DISCOVERY_H

#include <poll.h>

#include "events.h"
#include "ra_socket.h"
#include "resolver.h"

/* After this many in one search, unusable prefixes are skipped without a warning. */
#define FRD_REFUSED_MAX 16

/**
 * struct frd_discovery - a search
 * @ra: router advertisements
 * @dns: DNS queries, which stop while a router gives a prefix
 * @started: when the search last started
 * @due: when frd_discovery_run() must next be called
 * @complete: whether the initial wait is over, so that @found is a result
 * @found: the prefix, or none
 * @source: "ra" or "dns", if there is a prefix
 * @why_none: the reason to print if there is no prefix
 * @advertised: whether a router gives @found
 * @keep_until: until when the device may keep its prefix without any reply
 * @no_reply: there is no prefix, but no negative answer or expiry either
 * @settings: the device's, during frd_discovery_run()
 * @refused: the prefixes that have been warned of
 * @refusals: how many there are
 */
struct frd_discovery {
	struct frd_ra_socket ra;
	struct frd_resolver dns;
	u64 started, due;
	bool complete;
	struct frd_pref64 found;
	const char *source;
	struct frd_text why_none;
	bool advertised;
	u64 keep_until;
	bool no_reply;
	const struct frd_settings *settings;
	struct frd_pref64 refused[FRD_REFUSED_MAX];
	u32 refusals;
};

/* The one interface whose advertisements count: dev, or that of the default route. */
int frd_discovery_uplink(struct frd_kernel *k, const struct frd_settings *s,
			 struct frd_link *uplink);

void frd_discovery_open(struct frd_discovery *d);
void frd_discovery_close(struct frd_discovery *d);

/*
 * Starts afresh at the first call, after SIGHUP, and if the host has moved. There is then a
 * result within five seconds.
 */
void frd_discovery_follow(struct frd_discovery *d, struct frd_events *e,
			  const struct frd_link *uplink);

/* Handles replies and timers. Prefixes that conflict with @s are skipped. */
void frd_discovery_run(struct frd_discovery *d, const struct frd_settings *s);

/* Waits until there is work, or one of the caller's two @others is ready. */
void frd_discovery_wait(const struct frd_discovery *d, const struct pollfd *others);

/* Opens, runs until there is a result, and closes. */
int frd_discovery_once(struct frd_discovery *d, struct frd_kernel *k, const struct frd_settings *s);

/* Sets `pref64 auto` in @s, with this prefix or none. */
void frd_settings_set_pref64_auto(struct frd_settings *s, const struct frd_pref64 *found);

static inline struct frd_pref64 frd_settings_pref64(const struct frd_settings *s)
{
	return (struct frd_pref64){ .prefix = s->pref64, .len = s->pref64_len };
}

#endif
