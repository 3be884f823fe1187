/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Requests and replies on a netlink socket. These return a negative errno and
 * print nothing; the layers above print their own failures and return -1.
 */
#ifndef FRD_SOCKET_H
#define FRD_SOCKET_H

#include "attr.h"
#include "util/text.h"
#include "util/vec.h"

/* The kernel fills at most 32 KiB of a dump, but one link may need more. */
#define FRD_REPLY_SIZE (256 << 10)

/* All zero but for @protocol; the socket is opened by the first request. */
struct frd_nl {
	int protocol;
	struct mnl_socket *socket;
	u32 seq;
	char reason[FRD_MESSAGE_SIZE];	/* the last extended ack */
	struct frd_refusal refusal;	/* and the setting that it names, if any */
	u32 request[FRD_REQUEST_SIZE / sizeof(u32)];
	u32 reply[FRD_REPLY_SIZE / sizeof(u32)];
};

/*
 * @family, @events and @mappings are the module's numbers, or 0 until they are needed.
 * @parts counts the messages of the load that is under way, and @source is its file, or NULL.
 */
struct frd_kernel {
	struct frd_nl route, generic;
	u16 family;
	u32 events, mappings, parts;
	const struct frd_draft *source;
};

/* Reads one reply. A negative errno becomes the result of the request. */
typedef int frd_nl_reader(const struct nlmsghdr *nlh, void *data);

/* Starts the next request, with its family's @header. */
struct nlmsghdr *frd_nl_request(struct frd_nl *nl, u16 type, u16 flags, const void *header,
				size_t size);

/* Sends the request and waits for its end. @reader may be NULL. */
int frd_nl_talk(struct frd_nl *nl, frd_nl_reader *reader, void *data);

/* The same for a dump that is never marked NLM_F_DUMP_INTR. */
int frd_nl_dump_once(struct frd_nl *nl, frd_nl_reader *reader, void *data);

/*
 * The same for a dump that @reader adds to @vec. After NLM_F_DUMP_INTR it is
 * taken off @vec and retried; -EINTR means that every try was interrupted.
 */
int frd_nl_dump(struct frd_nl *nl, frd_nl_reader *reader, void *data, struct frd_vec *vec);

int frd_nl_join(struct frd_nl *nl, u32 group);

/* Waits for one batch of multicast messages. */
int frd_nl_listen(struct frd_nl *nl, frd_nl_reader *reader, void *data);

/* Why the last request ended in @err. */
const char *frd_nl_reason(const struct frd_nl *nl, int err);

/* Prints the caller's words and that reason. Returns -1. */
__printf(3, 4)
int frd_nl_fail(const struct frd_nl *nl, int err, const char *format, ...);

void frd_nl_close(struct frd_nl *nl);

#endif
