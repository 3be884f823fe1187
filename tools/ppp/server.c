// SPDX-License-Identifier: GPL-2.0
#include "server.h"

#include "ipcp.h"
#include "script.h"
#include "util/clock.h"

/* How often a peer's requests may search the pool, which runs the script and writes to the log. */
#define FRD_SEARCH_INTERVAL_MS	1000
#define FRD_SEARCH_BURST	5

/**
 * struct frd_server - the state of this pppd
 * @pool: the option ipv4-pool
 * @script: the option ipv4-pool-script
 * @choose: another plugin's ip_choose_hook, such as RADIUS's, or NULL
 * @fixed: the peer's address in the secrets file, or 0
 * @lent: the address that it has from @pool or @script, or 0
 * @next_search: the time before which requests are refused without a search
 * @empty: whether the last search failed
 * @expiring: whether frd_server_expire() is due
 */
static struct frd_server {
	struct frd_pool *pool;
	char *script;
	void (*choose)(u32 *addr);
	__be32 fixed, lent;
	u64 next_search;
	bool empty, expiring;
} frd_server;

static void frd_server_expire(void *server);

static void frd_server_set_deadline(struct frd_server *s, bool on)
{
	if (!on)
		ppp_untimeout(frd_server_expire, s);
	else if (!s->expiring)
		ppp_timeout(frd_server_expire, s,
			    frd_ipcp_seconds(ipcp_fsm->maxconfreqtransmits), 0);
	s->expiring = on;
}

/* A token bucket, which a failure empties. */
static void frd_server_count_search(struct frd_server *s)
{
	u64 now = frd_now_ms(), credit = (FRD_SEARCH_BURST - 1) * FRD_SEARCH_INTERVAL_MS;

	s->empty = !s->lent;
	if (s->empty)
		s->next_search = now;
	else if (s->next_search + credit < now)
		s->next_search = now - credit;
	s->next_search += FRD_SEARCH_INTERVAL_MS;
}

static __be32 frd_server_borrow(struct frd_server *s)
{
	int ret = 0;

	if (frd_now_ms() < s->next_search)
		return 0;
	if (s->script)
		s->lent = frd_script_acquire(s->script);
	else
		ret = frd_pool_take(s->pool, &s->lent);
	frd_server_count_search(s);
	if (s->lent) {
		notice(FRD_LOG "took %I from the pool", s->lent);
		return s->lent;
	}
	if (ret && ret != -EBUSY)
		error(FRD_LOG "cannot lock a file in " FRD_POOL_DIR ": %s", strerror(-ret));
	warn(FRD_LOG "refusing IPCP, since the pool has no free address");
	return 0;
}

static void frd_server_return(struct frd_server *s)
{
	if (!s->lent)
		return;
	frd_server_set_deadline(s, false);
	if (s->script)
		frd_script_release(s->script, s->lent);
	else
		frd_pool_return(s->pool);
	notice(FRD_LOG "returned %I to the pool", s->lent);
	s->lent = 0;
}

/* pppd's own count of retransmissions starts again at each Configure-Ack. */
static void frd_server_expire(void *server)
{
	struct frd_server *s = server;

	warn(FRD_LOG "the peer has not agreed to %I in time", s->lent);
	fsm_close(ipcp_fsm, "No agreement");
	frd_ipcp_reset();
	frd_server_return(s);
}

static bool frd_server_open(struct frd_server *s)
{
	u32 addr = s->fixed;

	if (s->choose)
		s->choose(&addr);
	addr = addr ?: frd_server_borrow(s);
	if (!addr)
		return false;
	ipcp_wantoptions->hisaddr = addr;
	ipcp_wantoptions->accept_remote = false;
	/* Section 3.2: the server never speaks first. */
	ipcp_fsm->flags |= OPT_SILENT;
	fsm_open(ipcp_fsm);
	return true;
}

static bool frd_server_receive(const struct frd_control *packet)
{
	struct frd_server *s = &frd_server;

	if (packet->code == CONFREQ && ipcp_fsm->state == CLOSED && !frd_server_open(s)) {
		char *why = s->empty ? "No IPv4 address is free" : "Too many requests";

		/* The Closed state's answer. A Protocol-Reject would stop the peer for good. */
		fsm_sdata(ipcp_fsm, TERMACK, packet->id, (u8 *)why, strlen(why));
		return false;
	}
	/* pppd would go on asking, and keep the address. */
	if (frd_fsm_negotiates(ipcp_fsm) && frd_ipcp_peer_is_closed(packet))
		frd_ipcp_reset();
	return true;
}

/* The reset also spares the peer the Stopping state, which ignores requests for some seconds. */
static void frd_server_changed(void)
{
	frd_server_set_deadline(&frd_server, frd_server.lent && ipcp_fsm->state != OPENED);
	if (ipcp_fsm->state == OPENED || ipcp_fsm->state == CLOSING || frd_fsm_negotiates(ipcp_fsm))
		return;
	frd_ipcp_reset();
	frd_server_return(&frd_server);
}

static void frd_server_start(void)
{
	frd_server.fixed = ipcp_wantoptions->hisaddr;
}

static void frd_server_stop(void)
{
	frd_server_return(&frd_server);
	ipcp_wantoptions->hisaddr = 0;
}

void frd_server_init(struct frd_pool *pool, char *script)
{
	static const struct frd_ipcp_ops ops = {
		.start		= frd_server_start,
		.stop		= frd_server_stop,
		.receive	= frd_server_receive,
		.changed	= frd_server_changed,
	};

	frd_server.pool = pool;
	frd_server.script = script;
	frd_server.choose = ip_choose_hook;
	ip_choose_hook = NULL;
	/* pppoe-server names a remote address for every session, from a range of its own. */
	ipcp_wantoptions->hisaddr = 0;
	frd_ipcp_take_over(&ops);
}
