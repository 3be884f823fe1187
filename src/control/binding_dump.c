// SPDX-License-Identifier: GPL-2.0
/*
 * The netlink dump of bindings. The bindings are copied when the dump starts, so it is a
 * consistent snapshot however busy the table and however slow the reader. The copy is charged to
 * the reader's cgroup, and freed as it is sent.
 */
#include "control/binding_dump.h"

#include "control/attr_get.h"
#include "control/attr_put.h"
#include "control/binding.h"
#include "control/dump.h"
#include "control/netlink.h"

#define FRD_CHUNK_SIZE SZ_32K

struct frd_chunk {
	struct frd_chunk *next;
	u32 count, sent;
	struct frd_binding bindings[];
};

#define FRD_CHUNK_BINDINGS \
	((FRD_CHUNK_SIZE - sizeof(struct frd_chunk)) / sizeof(struct frd_binding))

enum { FRD_ARG_CHUNKS, FRD_ARG_STARTED };

static struct frd_chunk **frd_chunks(struct netlink_callback *cb)
{
	return (struct frd_chunk **)&cb->args[FRD_ARG_CHUNKS];
}

static void frd_chunk_pop(struct frd_chunk **chunks)
{
	struct frd_chunk *chunk = *chunks;

	*chunks = chunk->next;
	kvfree(chunk);
}

static int frd_chunk_add(struct frd_chunk **chunks, const struct frd_binding *binding)
{
	struct frd_chunk *chunk = *chunks;

	if (!chunk || chunk->count == FRD_CHUNK_BINDINGS) {
		chunk = kvmalloc(FRD_CHUNK_SIZE, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
		if (!chunk)
			return -ENOMEM;
		*chunk = (struct frd_chunk){ .next = *chunks };
		*chunks = chunk;
	}
	chunk->bindings[chunk->count++] = *binding;
	return 0;
}

static int frd_snapshot_fill(struct frd_chunk **chunks, struct frd_bindings *table,
			     const struct frd_binding *match, const struct nlattr *port)
{
	struct frd_bindings_cursor cursor = { .only = match->ipv4 };
	struct frd_binding binding;
	int ret = 0;

	frd_bindings_set_clock(table);
	for (u32 n = 1; !ret && table && frd_bindings_next(table, &cursor, &binding); n++) {
		if ((frd_addr6_any(&match->b4) || frd_addr6_equal(&match->b4, &binding.b4)) &&
		    (!port || frd_portset_has(&binding.ports, nla_get_u16(port))))
			ret = frd_chunk_add(chunks, &binding);
		if (!(n % 1024))
			cond_resched();
	}
	return ret;
}

/* Called from the first dumpit(), since in Linux 6.1 the start() callback has no extack. */
static int frd_snapshot_start(struct netlink_callback *cb)
{
	const struct nlattr *filter = nlmsg_find_attr(cb->nlh, GENL_HDRLEN, FRD_A_BINDING);
	struct frd_binding match = {};
	struct frd_dev *fd;
	int ret;

	ret = filter ? frd_get_binding(filter, true, &match, cb->extack) : 0;
	if (ret)
		return ret;
	if (match.ports.psid || match.ports.len || match.ports.offset || match.lifetime ||
	    !frd_addr6_any(&match.br)) {
		NL_SET_ERR_MSG(cb->extack, "bindings can be filtered only by address, port and b4");
		return -EINVAL;
	}
	fd = frd_dump_device(cb);
	if (IS_ERR(fd))
		return PTR_ERR(fd);

	mutex_lock(&fd->lock);
	ret = frd_snapshot_fill(frd_chunks(cb), frd_config(fd)->bindings, &match,
				nlmsg_find_attr(cb->nlh, GENL_HDRLEN, FRD_A_PORT));
	mutex_unlock(&fd->lock);
	dev_put(fd->dev);
	return ret;
}

int frd_dump_bindings(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct frd_chunk **chunks = frd_chunks(cb);
	struct nlattr *list;
	struct frd_dev *fd;
	void *header;
	bool counted;
	int ret;

	if (!cb->args[FRD_ARG_STARTED]) {
		ret = frd_snapshot_start(cb);
		if (ret)
			return ret;
		cb->args[FRD_ARG_STARTED] = true;
	}
	fd = frd_dump_device(cb);
	if (IS_ERR(fd))
		return PTR_ERR(fd);
	rcu_read_lock();
	counted = frd_config(fd)->settings.binding_counters;
	rcu_read_unlock();
	list = frd_dump_begin(skb, cb, fd, FRD_A_BINDINGS, &header);
	while (list && *chunks && frd_list_has_room(skb, FRD_BINDING_SIZE)) {
		const struct frd_binding *binding = &(*chunks)->bindings[(*chunks)->sent++];
		struct frd_binding_counters counters;

		if (counted)
			counters = frd_binding_stats_read(fd, binding);
		frd_put_binding(skb, FRD_A_LIST_ITEM, binding, counted ? &counters : NULL);
		if ((*chunks)->sent == (*chunks)->count)
			frd_chunk_pop(chunks);
	}
	dev_put(fd->dev);
	return frd_dump_end(skb, cb, header, list);
}

int frd_dump_bindings_done(struct netlink_callback *cb)
{
	while (*frd_chunks(cb)) {
		frd_chunk_pop(frd_chunks(cb));
		cond_resched();
	}
	return 0;
}
