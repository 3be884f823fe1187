// SPDX-License-Identifier: GPL-2.0
/*
 * usage: log-feed [-j] [OPTION...]
 *
 * monitor's queue and sinks without a kernel. Standard input is a socket of netlink messages, and
 * its end stands for SIGTERM. NLMSG_OVERRUN with a u32 stands for so many dropped by the kernel.
 */
#include <signal.h>
#include <unistd.h>

#include "log/options.h"

static bool feed(struct frd_queue *q)
{
	u32 buffer[256];
	const struct nlmsghdr *nlh = (const struct nlmsghdr *)buffer;
	struct frd_log_loss loss = { .nat = true };
	struct frd_log_event event;

	for (int i = 0; i < 256; i++) {
		ssize_t len = recv(STDIN_FILENO, buffer, sizeof(buffer), MSG_DONTWAIT);

		if (len <= 0)
			return len < 0;
		if (nlh->nlmsg_type == NLMSG_OVERRUN) {
			loss.count = *(const u32 *)mnl_nlmsg_get_payload(nlh);
			frd_queue_add_loss(q, loss);
		} else if (frd_log_event_read(nlh, &event)) {
			frd_queue_add(q, &event);
		}
	}
	return true;
}

int main(int argc, char **argv)
{
	struct pollfd fds[1 + FRD_SINKS_MAX] = { { STDIN_FILENO, POLLIN, 0 } };
	struct frd_log_event start = frd_log_event_make(FRD_LOG_START);
	static struct frd_queue q;
	const char *dev;

	signal(SIGPIPE, SIG_IGN);
	q.style.json = argc > 1 && !strcmp(argv[1], "-j");
	if (frd_log_take_options(argv + 1 + q.style.json, &q, &dev) < 0 || frd_queue_open(&q))
		return 2;
	frd_queue_add(&q, &start);
	do
		frd_queue_wait(fds, 1 + q.count, frd_queue_write(&q, fds + 1));
	while (!frd_queue_stdout_failed(&q) && feed(&q));
	return frd_queue_close(&q, true) ? 1 : 0;
}
