// SPDX-License-Identifier: GPL-2.0
#include "inform_socket.h"

#include <net/if.h>
#include <unistd.h>

#include "dhcp6_socket.h"

/* RFC 8415 section 7.6. */
#define FRD_INF_MAX_DELAY_MS	1000
/* Between the starts of two exchanges: the rate limit of section 14.1. */
#define FRD_EXCHANGE_GAP_MS	2000
/* A new link has no address to send from until duplicate address detection ends. */
#define FRD_SEND_RETRY_MS	500

int frd_inform_open(struct frd_inform_socket *s)
{
	s->fd = frd_dhcp6_open();
	return s->fd < 0 ? -1 : 0;
}

void frd_inform_close(struct frd_inform_socket *s)
{
	if (s->fd >= 0)
		close(s->fd);
}

void frd_inform_ask_by(struct frd_inform_socket *s, u64 when)
{
	if (s->started && when < s->started + FRD_EXCHANGE_GAP_MS)
		when = s->started + FRD_EXCHANGE_GAP_MS;
	when += frd_random() % FRD_INF_MAX_DELAY_MS;
	if (when >= s->due || !(s->link.flags & IFF_RUNNING))
		return;
	s->due = when;
	s->rt = 0;
}

void frd_inform_restart(struct frd_inform_socket *s, const struct frd_link *link, u64 now)
{
	s->link = *link;
	s->max_rt = FRD_INF_MAX_RT * 1000;
	s->due = UINT64_MAX;
	s->rt = 0;
	s->len = 0;
	s->status = 0;
	s->error = 0;
	/* If the link has just gone, so that this fails, nothing can be sent either. */
	frd_dhcp6_bind(s->fd, link->index);
	if (!s->duid_given)
		s->inform.duid_len = frd_dhcp6_make_duid(s->fd, link, s->inform.duid);
	frd_inform_ask_by(s, now);
}

static void frd_inform_send(struct frd_inform_socket *s, u64 now)
{
	u8 message[FRD_INFORM_SIZE];
	u32 id = frd_random();

	if (!s->rt) {
		memcpy(s->inform.id, &id, sizeof(s->inform.id));
		s->started = now;
	}
	s->error = frd_dhcp6_send(s->fd, s->link.index, &frd_dhcp6_all_servers, message,
				  frd_inform_write(&s->inform, now - s->started, message));
	if (!s->error)
		s->rt = frd_inform_timeout(s->rt, s->max_rt, frd_random());
	s->due = now + (s->error ? FRD_SEND_RETRY_MS : s->rt);
}

/* Returns whether @bytes end the exchange. */
static bool frd_inform_receive(struct frd_inform_socket *s, const u8 *bytes, size_t len, u64 now)
{
	struct frd_reply reply;
	enum frd_reply_kind kind = frd_reply_read(&s->inform, bytes, len, &reply);

	/* The other client's renewal is when a hook would learn of new options. */
	if (kind == FRD_REPLY_LEASE)
		frd_inform_ask_by(s, now);
	if (kind == FRD_REPLY_INVALID || kind == FRD_REPLY_LEASE || !s->rt)
		return false;
	if (reply.max_rt)
		s->max_rt = reply.max_rt * 1000;
	s->status = reply.status;
	if (kind == FRD_REPLY_FAILURE)
		return false;
	memcpy(s->message, bytes, len);
	s->len = len;
	s->rt = 0;
	/* Infinity comes to 136 years. */
	s->due = UINT64_MAX;
	frd_inform_ask_by(s, now + 1000ULL * reply.refresh);
	return true;
}

bool frd_inform_run(struct frd_inform_socket *s, u64 now)
{
	struct frd_bytes message;
	bool answered = false;

	for (u32 i = 0; i < FRD_DHCP6_BUDGET && frd_dhcp6_receive(s->fd, &message); i++)
		answered |= frd_inform_receive(s, message.at, message.left, now);
	if (now >= s->due)
		frd_inform_send(s, now);
	return answered;
}
