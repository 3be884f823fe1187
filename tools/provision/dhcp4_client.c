// SPDX-License-Identifier: GPL-2.0
#include "dhcp4_client.h"

/* RFC 2131 section 4.1: 4 seconds, doubled up to 64, and each give or take one. */
#define FRD_DHCP4_TIMEOUT	4000
#define FRD_DHCP4_DOUBLINGS	4
#define FRD_DHCP4_JITTER	1000
#define FRD_DHCP4_REQUEST_TRIES	4
/* RFC 2131 section 4.4.5, and RFC 8539 section 7.5. */
#define FRD_DHCP4_RETRY_MIN	60000
/* Between the starts of two exchanges, and after a query that could not be sent. */
#define FRD_DHCP4_GAP		1000
#define FRD_DHCP4_NAK_DOUBLINGS	6

static u64 frd_earlier(u64 a, u64 b)
{
	return a < b ? a : b;
}

static void frd_dhcp4_begin(struct frd_dhcp4_client *c, enum frd_dhcp4_state state, u64 when)
{
	c->state = state;
	c->tries = 0;
	c->due = when;
	if (c->started && when < c->started + FRD_DHCP4_GAP)
		c->due = c->started + FRD_DHCP4_GAP;
}

void frd_dhcp4_discover(struct frd_dhcp4_client *c, u64 now)
{
	frd_dhcp4_begin(c, FRD_DHCP4_SELECTING, now);
}

static void frd_dhcp4_lose(struct frd_dhcp4_client *c)
{
	c->changed |= c->held;
	c->held = false;
}

static bool frd_dhcp4_send(const struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops,
			   const struct frd_dhcp4_query *query)
{
	u8 bytes[FRD_DHCP4_QUERY_SIZE];

	return ops->send(bytes, frd_dhcp4_write(&c->id, query, bytes));
}

void frd_dhcp4_release(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops)
{
	/* The server may have granted a request whose answer is still on its way. */
	if (c->held || (c->state == FRD_DHCP4_REQUESTING && c->tries))
		frd_dhcp4_send(c, ops, &(struct frd_dhcp4_query){
			.type = FRD_DHCPRELEASE, .xid = ops->random(), .bound = true,
			.unicast = true, .lease = c->held ? &c->lease : &c->asked,
		});
	frd_dhcp4_lose(c);
	c->state = FRD_DHCP4_INIT;
}

/* RFC 8539 section 7.2.1. */
static void frd_dhcp4_announce(struct frd_dhcp4_client *c, u64 now)
{
	c->urgent = true;
	frd_dhcp4_begin(c, FRD_DHCP4_RENEWING, now);
}

void frd_dhcp4_check_source(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops, u64 now)
{
	struct frd_dhcp4_lease lease = c->asked;

	if (c->state < FRD_DHCP4_BOUND || !ops->place(&lease) ||
	    frd_addr6_equal(&lease.source, &c->asked.source))
		return;
	c->asked = lease;
	frd_dhcp4_announce(c, now);
}

/* RFC 2131 section 4.4.5. Times that are out of order give way to the defaults. */
static void frd_dhcp4_bind(struct frd_dhcp4_client *c, const struct frd_dhcp4_lease *lease,
			   u32 random)
{
	u64 whole = 1000ULL * lease->seconds, t1 = 1000ULL * lease->t1, t2 = 1000ULL * lease->t2;
	/* Up to a 32nd sooner, so that routers that started together drift apart. */
	u32 fuzz = 1024 - random % 33;

	if (!t2 || t2 >= whole)
		t2 = whole * 7 / 8;
	if (!t1 || t1 >= t2)
		t1 = whole / 2 < t2 ? whole / 2 : t2 / 2;
	frd_dhcp4_begin(c, FRD_DHCP4_BOUND, c->sent + t1 * fuzz / 1024);
	c->rebind_at = c->sent + t2 * fuzz / 1024;
	/* Infinity comes to 136 years. */
	c->expires = c->sent + whole;
	c->lease = *lease;
	c->asked = *lease;
	c->naks = 0;
	c->urgent = false;
	c->held = true;
	c->changed = true;
}

/* One report for each query, however many replies it gets. */
static void frd_dhcp4_refuse_reply(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops,
				   const char *why)
{
	if (!c->reported)
		ops->report("a DHCPv4-response is refused", why);
	c->reported = true;
}

static void frd_dhcp4_take_ack(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops,
			       struct frd_dhcp4_lease *lease, u64 now)
{
	struct in6_addr told = c->asked.source;

	/* The whole address would include the neighbours' ports. */
	if (c->asked.ports.len && !lease->has_ports && lease->address == c->asked.address) {
		frd_dhcp4_refuse_reply(c, ops, "it lacks DHCPv4 option 159 for a shared address");
		return;
	}
	/* A server without RFC 8539 does not return the option. */
	if (!frd_addr6_any(&lease->source) && !frd_addr6_equal(&lease->source, &told)) {
		if (!c->reported)
			c->due = now + FRD_DHCP4_RETRY_MIN + ops->random() % FRD_DHCP4_TIMEOUT;
		frd_dhcp4_refuse_reply(c, ops, "DHCPv4 option 109 is not this tunnel's address");
		return;
	}
	if (frd_addr6_any(&lease->br))
		lease->br = c->asked.br;
	if (!lease->hint.len)
		lease->hint = c->asked.hint;
	if (!ops->place(lease))
		return;
	frd_dhcp4_bind(c, lease, ops->random());
	if (!frd_addr6_equal(&lease->source, &told))
		frd_dhcp4_announce(c, now);
}

/* The pause grows, or a server that offers what it then refuses would be asked without end. */
static void frd_dhcp4_take_nak(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops,
			       const char *text, u64 now)
{
	u32 pause = c->naks ? FRD_DHCP4_GAP << frd_earlier(c->naks, FRD_DHCP4_NAK_DOUBLINGS) : 0;

	ops->report("the server refuses the address with a DHCPNAK", text);
	frd_dhcp4_lose(c);
	c->naks++;
	frd_dhcp4_discover(c, now + pause + ops->random() % FRD_DHCP4_JITTER);
}

void frd_dhcp4_receive(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops,
		       const u8 *bytes, size_t len, u64 now)
{
	bool selecting = c->state == FRD_DHCP4_SELECTING;
	struct frd_dhcp4_reply reply;
	int ret;

	if (c->state == FRD_DHCP4_INIT || !c->tries)
		return;
	ret = frd_dhcp4_read(&c->id, c->xid, bytes, len, &reply);
	if (ret < 0)
		frd_dhcp4_refuse_reply(c, ops, reply.text.s);
	if (ret <= 0 || (reply.type == FRD_DHCPOFFER ? !selecting : selecting))
		return;
	if (selecting) {
		if (!ops->place(&reply.lease))
			return;
		c->asked = reply.lease;
		c->state = FRD_DHCP4_REQUESTING;
		c->tries = 0;
		c->due = now;
		return;
	}
	/* Every server gets every query, but only when rebinding is it meant for all. */
	if (c->state != FRD_DHCP4_REBINDING && reply.lease.server != c->asked.server)
		return;
	if (reply.type == FRD_DHCPNAK)
		frd_dhcp4_take_nak(c, ops, reply.text.s, now);
	else
		frd_dhcp4_take_ack(c, ops, &reply.lease, now);
}

static u64 frd_dhcp4_timeout(const struct frd_dhcp4_client *c, u32 random, u64 now)
{
	u64 end = c->state == FRD_DHCP4_RENEWING ? c->rebind_at : c->expires;

	if (c->state < FRD_DHCP4_BOUND || c->urgent)
		return (FRD_DHCP4_TIMEOUT << frd_earlier(c->tries, FRD_DHCP4_DOUBLINGS)) -
		       FRD_DHCP4_JITTER + random % (2 * FRD_DHCP4_JITTER + 1);
	return (end - now) / 2 > FRD_DHCP4_RETRY_MIN ? (end - now) / 2 : FRD_DHCP4_RETRY_MIN;
}

static void frd_dhcp4_ask(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops, u64 now)
{
	bool selecting = c->state == FRD_DHCP4_SELECTING, bound = c->state > FRD_DHCP4_BOUND;
	struct frd_dhcp4_query query = {
		.type = selecting ? FRD_DHCPDISCOVER : FRD_DHCPREQUEST,
		.bound = bound, .unicast = c->state == FRD_DHCP4_RENEWING,
		.lease = !selecting ? &c->asked : c->held ? &c->lease : NULL,
	};

	/* A lease runs from its request, so each try to extend one is a transaction of its own. */
	if (bound || !c->tries)
		c->sent = now;
	if (bound || (selecting && !c->tries))
		c->xid = ops->random();
	/* The request for an offer has the ID and the seconds of its DHCPDISCOVER. */
	if (c->state != FRD_DHCP4_REQUESTING) {
		c->started = c->tries ? c->started : now;
		c->secs = frd_earlier((now - c->started) / 1000, UINT16_MAX);
	}
	query.xid = c->xid;
	query.secs = c->secs;
	c->due = now + FRD_DHCP4_GAP;
	if (!frd_dhcp4_send(c, ops, &query))
		return;
	c->due = now + frd_dhcp4_timeout(c, ops->random(), now);
	c->reported = false;
	c->tries++;
}

u64 frd_dhcp4_tick(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops, u64 now)
{
	u64 next;

	if (c->state == FRD_DHCP4_INIT)
		return UINT64_MAX;
	if (c->held && now >= c->expires) {
		ops->report("the lease has expired", "");
		frd_dhcp4_lose(c);
		if (c->state >= FRD_DHCP4_BOUND)
			frd_dhcp4_discover(c, now);
	}
	if (c->state == FRD_DHCP4_BOUND && now >= c->due)
		frd_dhcp4_begin(c, FRD_DHCP4_RENEWING, now);
	if (c->state == FRD_DHCP4_RENEWING && now >= c->rebind_at)
		frd_dhcp4_begin(c, FRD_DHCP4_REBINDING, now);
	if (c->state == FRD_DHCP4_REQUESTING && now >= c->due &&
	    c->tries == FRD_DHCP4_REQUEST_TRIES)
		frd_dhcp4_discover(c, now);
	if (now >= c->due)
		frd_dhcp4_ask(c, ops, now);
	next = c->state == FRD_DHCP4_RENEWING ? frd_earlier(c->due, c->rebind_at) : c->due;
	return c->held ? frd_earlier(next, c->expires) : next;
}
