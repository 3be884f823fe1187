// SPDX-License-Identifier: GPL-2.0
#include "client.h"

#include <net/if.h>

#include "core/demand.h"
#include "flows.h"
#include "ipcp.h"
#include "nft.h"
#include "queue.h"
#include "route.h"
#include "util/clock.h"

/* pppd calls a plugin for a timer, but not for a socket, so the queue is polled. */
#define FRD_POLL_MS		25
/* A peer that closes IPCP this soon after it has opened is refusing, and gets the back-off. */
#define FRD_PROBATION_MS	1000
/* IPCP has no such code, so RFC 1332 section 2 has the peer reject it. */
#define FRD_PROBE_CODE		ECHOREQ

/**
 * struct frd_client - the state of this pppd
 * @idle_seconds: the option ipv4-on-demand
 * @settle_ms: the option ipv4-settle
 * @wanted: pppd's IPCP options as the session began; a negotiation overwrites some
 * @started: whether this session's IPCP is the plugin's
 * @holding: whether outgoing packets go to @queue
 * @demand: the state machine. It is off until IPV6CP has opened.
 * @doublings: those of @demand before @addr came
 * @addr: the address, while IPCP is open
 * @ready: when the peer is taken to forward packets from @addr
 * @failure: why the current attempt has failed, or ""
 * @answered: whether the peer has sent anything in the current attempt
 * @nft: the table
 * @queue: the packets that wait
 */
static struct frd_client {
	u32 idle_seconds, settle_ms;
	ipcp_options wanted;
	bool started, holding;
	struct frd_demand demand;
	u32 doublings;
	__be32 addr;
	u64 ready;
	char failure[160];
	bool answered;
	struct frd_nft nft;
	struct frd_queue queue;
} frd_client;

static void frd_client_run(void *client);

static void frd_client_wake(struct frd_client *c, u32 ms)
{
	ppp_untimeout(frd_client_run, c);
	ppp_timeout(frd_client_run, c, ms / 1000, ms % 1000 * 1000);
}

/* @tries is how often IPCP sends its request before it gives up. */
static void frd_client_step(struct frd_client *c, enum frd_demand_step step, int tries)
{
	struct frd_error err;

	frd_demand_step(&c->demand, step, frd_ipcp_seconds(tries), frd_now_ms(), &err);
}

static void frd_client_set_address(struct frd_client *c, __be32 addr)
{
	c->addr = addr;
	frd_demand_configure(&c->demand, c->idle_seconds, addr, frd_now_ms());
}

static void frd_client_hold(struct frd_client *c, bool hold)
{
	int ret = hold == c->holding ? 0 : frd_nft_hold(&c->nft, hold);

	if (ret)
		error(FRD_LOG "cannot change the table %s: %s", c->nft.table, strerror(-ret));
	else
		c->holding = hold;
}

static void frd_client_tick(struct frd_client *c)
{
	u64 traffic = c->demand.traffic;

	if (frd_demand_passes(c->demand.state))
		frd_nft_count(&c->nft, &traffic);
	frd_demand_tick(&c->demand, traffic, frd_now_ms());
}

static void frd_client_begin_attempt(struct frd_client *c)
{
	c->failure[0] = '\0';
	c->answered = false;
	frd_demand_packet(&c->demand, frd_now_ms());
	frd_client_step(c, FRD_STEP_ACQUIRE, ipcp_fsm->maxconfreqtransmits);
}

static void frd_client_acquire(struct frd_client *c)
{
	info(FRD_LOG "a packet is waiting; opening IPCP");
	frd_ipcp_reset();
	/* Do not ask for an address that has been given back. */
	ipcp_wantoptions->ouraddr = c->wanted.ouraddr;
	frd_client_begin_attempt(c);
	fsm_open(ipcp_fsm);
}

static bool frd_client_attempt_is_over(const struct frd_client *c)
{
	if (c->addr)
		return frd_now_ms() >= c->ready;
	return c->failure[0] || !frd_fsm_negotiates(ipcp_fsm);
}

static void frd_client_give_up(struct frd_client *c)
{
	const char *why = c->failure;

	if (!*why && c->answered)
		why = "the peer agreed to no address";
	else if (!*why)
		why = "the peer does not answer IPCP";
	warn(FRD_LOG "%s; refusing IPv4 packets for %d s", why,
	     (frd_demand_due(&c->demand, frd_now_ms()) + 500) / 1000);
	/* A peer that has answered may have set an address aside. */
	if (c->answered && frd_fsm_negotiates(ipcp_fsm))
		fsm_close(ipcp_fsm, "No agreement");
	else if (ipcp_fsm->state != CLOSING)
		frd_ipcp_reset();
}

static void frd_client_release(struct frd_client *c)
{
	if (frd_flows_offloaded(c->addr)) {
		frd_demand_tick(&c->demand, c->demand.traffic + 1, frd_now_ms());
		return;
	}
	/* Count once more with the way closed, so that no packet leaves as the address goes. */
	frd_client_hold(c, true);
	frd_client_tick(c);
	if (c->demand.state != FRD_DEMAND_IDLE)
		return;
	notice(FRD_LOG "idle for %d s; giving %I back", c->idle_seconds, c->addr);
	frd_client_step(c, FRD_STEP_RELEASE, ipcp_fsm->maxtermtransmits);
	fsm_close(ipcp_fsm, "IPv4 is idle");
}

static void frd_client_pass(struct frd_client *c)
{
	/* Before the way is opened, to keep the order; and after, for those that came meanwhile. */
	frd_queue_release(&c->queue, c->addr);
	if (!c->holding)
		return;
	frd_client_hold(c, false);
	frd_queue_release(&c->queue, c->addr);
}

static void frd_client_act(struct frd_client *c)
{
	switch (c->demand.state) {
	case FRD_DEMAND_DORMANT:
		frd_client_hold(c, true);
		if (c->queue.count)
			frd_demand_packet(&c->demand, frd_now_ms());
		break;
	case FRD_DEMAND_WANTED:
		frd_client_acquire(c);
		break;
	case FRD_DEMAND_ACQUIRING:
		if (frd_client_attempt_is_over(c))
			frd_client_step(c, FRD_STEP_DONE, 0);
		break;
	case FRD_DEMAND_BACKOFF:
		frd_queue_refuse(&c->queue);
		break;
	case FRD_DEMAND_ACTIVE:
		frd_client_pass(c);
		break;
	case FRD_DEMAND_IDLE:
		frd_client_release(c);
		break;
	case FRD_DEMAND_RELEASING:
		if (ipcp_fsm->state != CLOSING)
			frd_client_step(c, FRD_STEP_DONE, 0);
		break;
	case FRD_DEMAND_OFF:
		break;
	}
}

static void frd_client_stop(void)
{
	struct frd_client *c = &frd_client;

	ppp_untimeout(frd_client_run, c);
	frd_nl_close(&c->nft.nl);
	frd_nl_close(&c->queue.nl);
	c->started = false;
	c->demand = (struct frd_demand){};
	ipcp_wantoptions->default_route = c->wanted.default_route;
	ipcp_wantoptions->ouraddr = c->wanted.ouraddr;
}

/* Section 5.2: a plain session is better than none. */
static void frd_client_fall_back(const char *why, int err)
{
	warn(FRD_LOG "%s%s%s; IPv4 stays up for this session", why, err ? ": " : "",
	     err ? strerror(-err) : "");
	frd_client_stop();
	frd_ipcp_hand_back();
}

static void frd_client_run(void *client)
{
	struct frd_client *c = client;
	enum frd_demand_state before = c->demand.state;

	if (before == FRD_DEMAND_OFF) {
		if (frd_fsm_negotiates(ipv6cp_fsm))
			frd_client_wake(c, FRD_POLL_MS);
		else
			frd_client_fall_back("the peer has no IPv6", 0);
		return;
	}
	frd_queue_read(&c->queue);
	frd_client_tick(c);
	do {
		if (c->demand.state == FRD_DEMAND_BACKOFF && before != FRD_DEMAND_BACKOFF)
			frd_client_give_up(c);
		before = c->demand.state;
		frd_client_act(c);
	} while (c->demand.state != before);
	frd_client_wake(c, c->holding ? FRD_POLL_MS : FRD_DEMAND_SAMPLE_MS);
}

/* Again after IPV6CP is renegotiated, which may take the interface down, and its routes away. */
static void frd_client_ipv6_up(void *client, int arg)
{
	u32 ifindex = if_nametoindex(ppp_ifname());
	struct frd_client *c = client;
	int ret;

	if (!c->started)
		return;
	if (c->demand.state == FRD_DEMAND_OFF) {
		ret = frd_queue_open(&c->queue);
		if (ret)
			return frd_client_fall_back("cannot open a netfilter queue", ret);
		ret = frd_nft_open(&c->nft, ppp_ifname(), ifindex, c->queue.number, FRD_PPP_LOCAL);
		if (ret)
			return frd_client_fall_back("cannot add an nftables table", ret);
		c->holding = true;
		frd_client_set_address(c, 0);
	}
	ret = frd_route_add_local(ppp_ifname(), ifindex);
	if (!ret && c->wanted.default_route)
		ret = frd_route_add_default(ifindex, dfl_route_metric > 0 ? dfl_route_metric : 0,
					    c->wanted.replace_default_route);
	if (ret)
		error(FRD_LOG "cannot route IPv4 to %s: %s", ppp_ifname(), strerror(-ret));
	else if (!c->addr)
		notice(FRD_LOG "IPv6 is up; IPCP waits for the first IPv4 packet");
}

/*
 * The peer has acknowledged the address, but drops IPv4 until it has read the last Configure-Ack
 * and set its interface up. Its Code-Reject of a packet sent after that Ack shows that it has.
 * An LCP Echo-Request would not do, since pppd reads LCP ahead of IPCP.
 */
static void frd_client_ip_up(void *client, int arg)
{
	struct frd_client *c = client;

	if (c->demand.state == FRD_DEMAND_OFF)
		return;
	c->doublings = c->demand.doublings;
	frd_client_set_address(c, ipcp_gotoptions->ouraddr);
	frd_client_step(c, FRD_STEP_ACQUIRE, ipcp_fsm->maxconfreqtransmits);
	c->ready = frd_now_ms() + (c->settle_ms ?: ipcp_fsm->timeouttime * 1000ULL);
	if (!c->settle_ms)
		fsm_sdata(ipcp_fsm, FRD_PROBE_CODE, ++ipcp_fsm->id, NULL, 0);
}

/* pppd is about to remove the address. */
static void frd_client_ip_down(void *client, int arg)
{
	struct frd_client *c = client;
	bool early = frd_now_ms() < c->ready + FRD_PROBATION_MS;
	int ret;

	if (!c->addr)
		return;
	frd_client_hold(c, true);
	/* Masquerade forgets a point-to-point link's connections only when the link goes down. */
	ret = frd_flows_forget(c->addr);
	if (ret)
		error(FRD_LOG "cannot delete the connections of %I: %s", c->addr, strerror(-ret));
	c->queue.old = c->addr;
	frd_client_set_address(c, 0);
	if (c->demand.state == FRD_DEMAND_RELEASING)
		return;
	if (early)
		c->demand.doublings = c->doublings;
	/* Still Opened, unless the peer has sent a Terminate-Request: it is negotiating again. */
	if (c->demand.state == FRD_DEMAND_DORMANT && (early || ipcp_fsm->state == OPENED)) {
		frd_demand_packet(&c->demand, frd_now_ms());
		frd_client_step(c, FRD_STEP_ACQUIRE, ipcp_fsm->maxconfreqtransmits);
	}
}

static bool frd_client_receive(const struct frd_control *packet)
{
	struct frd_client *c = &frd_client;

	if (packet->code == CODEREJ && packet->len && packet->data[0] == FRD_PROBE_CODE) {
		if (c->demand.state == FRD_DEMAND_ACQUIRING)
			c->ready = frd_now_ms();
		frd_client_wake(c, 0);
		return false;
	}
	c->answered = true;
	if (frd_ipcp_peer_is_closed(packet))
		slprintf(c->failure, sizeof(c->failure), "the peer refuses IPCP%s%0.*v",
			 packet->len ? ": " : "", packet->len, packet->data);
	return true;
}

static void frd_client_rejected(void)
{
	snprintf(frd_client.failure, sizeof(frd_client.failure),
		 "the peer has no IPv4 for this session (Protocol-Reject)");
}

static void frd_client_changed(void)
{
	/* In the Stopped state, pppd would let the peer open IPCP. */
	if (ipcp_fsm->state == STOPPING || ipcp_fsm->state == STOPPED)
		frd_ipcp_reset();
	frd_client_wake(&frd_client, 0);
}

static void frd_client_start(void)
{
	struct frd_client *c = &frd_client;

	c->started = true;
	c->wanted = *ipcp_wantoptions;
	/* pppd's default route would come and go with the address. */
	ipcp_wantoptions->default_route = false;
	frd_client_wake(c, FRD_POLL_MS);
}

void frd_client_init(u32 idle_seconds, u32 settle_ms)
{
	static const struct frd_ipcp_ops ops = {
		.start		= frd_client_start,
		.stop		= frd_client_stop,
		.receive	= frd_client_receive,
		.rejected	= frd_client_rejected,
		.changed	= frd_client_changed,
	};
	struct frd_client *c = &frd_client;

	c->idle_seconds = idle_seconds;
	c->settle_ms = settle_ms;
	ppp_add_notify(NF_IPV6_UP, frd_client_ipv6_up, c);
	ppp_add_notify(NF_IP_UP, frd_client_ip_up, c);
	ppp_add_notify(NF_IP_DOWN, frd_client_ip_down, c);
	frd_ipcp_take_over(&ops);
}
