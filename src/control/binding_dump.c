// SPDX-License-Identifier: GPL-2.0
/*
 * A dump of bindings. They are copied when it starts, so it shows one moment
 * however busy the table and however slow the reader. The copy is charged to the
 * reader, and freed as it is sent.
 */
#include "control/binding_dump.h"

#include "control/attr_get.h"
#include "control/attr_put.h"
#include "control/binding.h"
#include "control/dump.h"
#include "control/netlink.h"

#define FRD_PAGE_SIZE SZ_32K

struct frd_page {
	struct frd_page *next;
	u32 count, sent;
	struct frd_binding bindings[];
};

#define FRD_PAGE_BINDINGS \
	((FRD_PAGE_SIZE - sizeof(struct frd_page)) / sizeof(struct frd_binding))

enum { FRD_ARG_PAGES, FRD_ARG_STARTED };

static struct frd_page **frd_pages(struct netlink_callback *cb)
{
	return (struct frd_page **)&cb->args[FRD_ARG_PAGES];
}

static void frd_page_pop(struct frd_page **pages)
{
	struct frd_page *page = *pages;

	*pages = page->next;
	kvfree(page);
}

static int frd_page_add(struct frd_page **pages, const struct frd_binding *binding)
{
	struct frd_page *page = *pages;

	if (!page || page->count == FRD_PAGE_BINDINGS) {
		page = kvmalloc(FRD_PAGE_SIZE, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
		if (!page)
			return -ENOMEM;
		*page = (struct frd_page){ .next = *pages };
		*pages = page;
	}
	page->bindings[page->count++] = *binding;
	return 0;
}

static int frd_snapshot_fill(struct frd_page **pages, struct frd_bindings *table,
			     const struct frd_binding *like, const struct nlattr *port)
{
	struct frd_bindings_cursor cursor = { .only = like->ipv4 };
	struct frd_binding binding;
	int ret = 0;

	frd_bindings_set_clock(table);
	for (u32 n = 1; !ret && table && frd_bindings_next(table, &cursor, &binding); n++) {
		if ((frd_addr6_any(&like->b4) || frd_addr6_equal(&like->b4, &binding.b4)) &&
		    (!port || frd_portset_has(&binding.ports, nla_get_u16(port))))
			ret = frd_page_add(pages, &binding);
		if (!(n % 1024))
			cond_resched();
	}
	return ret;
}

/* Not the family's start(), which in 6.1 has no extack. */
static int frd_snapshot_start(struct netlink_callback *cb)
{
	const struct nlattr *filter = nlmsg_find_attr(cb->nlh, GENL_HDRLEN, FRD_A_BINDING);
	struct frd_binding like = {};
	struct frd_dev *fd;
	int ret;

	ret = filter ? frd_get_binding(filter, true, &like, cb->extack) : 0;
	if (ret)
		return ret;
	if (like.ports.psid || like.ports.len || like.ports.offset || like.lifetime ||
	    !frd_addr6_any(&like.br)) {
		NL_SET_ERR_MSG(cb->extack, "bindings are found only by address, port and b4");
		return -EINVAL;
	}
	fd = frd_dump_device(cb);
	if (IS_ERR(fd))
		return PTR_ERR(fd);

	mutex_lock(&fd->lock);
	ret = frd_snapshot_fill(frd_pages(cb), frd_config(fd)->bindings, &like,
				nlmsg_find_attr(cb->nlh, GENL_HDRLEN, FRD_A_PORT));
	mutex_unlock(&fd->lock);
	dev_put(fd->dev);
	return ret;
}

int frd_dump_bindings(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct frd_page **pages = frd_pages(cb);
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
	while (list && *pages && frd_list_has_room(skb, FRD_BINDING_SIZE)) {
		const struct frd_binding *binding = &(*pages)->bindings[(*pages)->sent++];
		struct frd_binding_counters counters;

		if (counted)
			counters = frd_binding_stats_read(fd, binding);
		frd_put_binding(skb, FRD_A_LIST_ITEM, binding, counted ? &counters : NULL);
		if ((*pages)->sent == (*pages)->count)
			frd_page_pop(pages);
	}
	dev_put(fd->dev);
	return frd_dump_end(skb, cb, header, list);
}

int frd_dump_bindings_done(struct netlink_callback *cb)
{
	while (*frd_pages(cb)) {
		frd_page_pop(frd_pages(cb));
		cond_resched();
	}
	return 0;
}
