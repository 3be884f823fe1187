// SPDX-License-Identifier: GPL-2.0
/* binding list. */
#include <linux/genetlink.h>

#include "commands.h"
#include "grammar/describe.h"
#include "grammar/order.h"
#include "grammar/write.h"
#include "util/lock.h"

/* In the order of FRD_A_BINDING_RX_PACKETS and the three after it. */
static const char *const frd_usage_names[] = { "rx_packets", "rx_bytes", "tx_packets", "tx_bytes" };

struct frd_row {
	struct frd_binding binding;
	u64 usage[ARRAY_SIZE(frd_usage_names)];
};

/* Unless @counted, each of the @rows ends before its usage: there may be millions. */
struct frd_listing {
	struct frd_binding like;
	struct frd_vec rows;
	bool has_port, counted;
	u16 port;
};

static size_t frd_row_size(const struct frd_listing *listing)
{
	return listing->counted ? sizeof(struct frd_row) : offsetof(struct frd_row, usage);
}

static int frd_listing_parse(struct frd_listing *listing, struct frd_words *words)
{
	if (frd_words_left(words) && !frd_word_is(*words->next, "b4")) {
		if (frd_take_ipv4(words, "the binding's address", &listing->like.ipv4))
			return -1;
		/* To the kernel it means any address. */
		if (!listing->like.ipv4)
			return frd_words_fail(words, "no binding has 0.0.0.0; leave it out");
		listing->has_port = frd_words_accept(words, "port");
		if (listing->has_port && frd_take_port(words, "port", &listing->port))
			return -1;
	}
	if (frd_words_accept(words, "b4") &&
	    frd_parse_binding_address(words, "b4", &listing->like.b4))
		return -1;
	if (!frd_words_left(words))
		return 0;
	return frd_words_refuse(words, "a filter's word", "[IPV4 [port N]] [b4 IPV6]");
}

static int frd_listing_collect(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *fields[__FRD_A_BINDING_MAX], *item = NULL;
	struct frd_listing *listing = data;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	while ((item = frd_attr_next_item(tb[FRD_A_BINDINGS], item))) {
		struct frd_row row = {};

		frd_attr_get_binding(item, &row.binding);
		frd_attr_index(listing->counted ? item : NULL, fields, FRD_A_BINDING_MAX);
		for (u32 i = 0; i < ARRAY_SIZE(row.usage); i++)
			frd_attr_get(fields[FRD_A_BINDING_RX_PACKETS + i], &row.usage[i]);
		if (frd_vec_append(&listing->rows, &row, frd_row_size(listing)))
			return -ENOMEM;
	}
	return 0;
}

static int frd_listing_fetch(struct frd_listing *listing, struct frd_kernel *k, const char *name)
{
	struct frd_device dev;
	struct nlmsghdr *nlh;

	if (frd_device_find(k, name, &dev))
		return -1;
	listing->counted = dev.cfg.settings.binding_counters;
	nlh = frd_device_request(k, FRD_CMD_BINDING_GET, &dev.link);
	frd_attr_put_binding(nlh, FRD_A_BINDING, &listing->like);
	if (listing->has_port)
		mnl_attr_put_u16(nlh, FRD_A_PORT, listing->port);
	return frd_device_result(k, &dev.link,
				 frd_nl_dump_once(&k->generic, frd_listing_collect, listing));
}

static void frd_row_json(const struct frd_row *row, bool counted)
{
	frd_json_object(NULL);
	frd_describe_subscriber(&row->binding);
	for (u32 i = 0; counted && i < ARRAY_SIZE(row->usage); i++)
		frd_json_number(frd_usage_names[i], row->usage[i]);
	frd_json_object_end();
}

/* The usage is a comment, so that a listing can be read back. */
static void frd_row_text(const struct frd_row *row, bool counted)
{
	frd_write_binding(stdout, &row->binding, counted ? ' ' : '\n');
	if (!counted)
		return;
	putchar('#');
	for (u32 i = 0; i < ARRAY_SIZE(row->usage); i++)
		printf(" %s %llu", frd_usage_names[i], (unsigned long long)row->usage[i]);
	putchar('\n');
}

static void frd_listing_print(struct frd_listing *listing, bool json)
{
	size_t size = frd_row_size(listing);

	frd_vec_sort(&listing->rows, size, frd_binding_order);
	if (json)
		frd_json_array(NULL);
	for (size_t i = 0; i < listing->rows.count && !ferror(stdout); i++) {
		const struct frd_row *row = listing->rows.items + i * size;

		if (json)
			frd_row_json(row, listing->counted);
		else
			frd_row_text(row, listing->counted);
	}
	if (json)
		frd_json_array_end();
}

int frd_cmd_binding_list(const struct frd_call *call)
{
	struct frd_listing listing = {};
	struct frd_words words;
	int ret;

	frd_words_init(&words, call->count - 1, call->args + 1);
	if (frd_listing_parse(&listing, &words))
		return frd_complain("%s", words.message);
	/* The kernel shows one moment, and this keeps it from being the middle of a batch. */
	frd_lock();
	ret = frd_listing_fetch(&listing, call->k, call->args[0]);
	frd_unlock();
	if (!ret)
		frd_listing_print(&listing, call->json);
	/* Like grep, a search that finds nothing says so by its status alone. */
	if (call->count > 1 && !listing.rows.count)
		ret = -1;
	frd_vec_free(&listing.rows);
	return ret;
}
