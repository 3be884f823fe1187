// SPDX-License-Identifier: GPL-2.0
/* binding list. */
#include <linux/genetlink.h>

#include "commands.h"
#include "grammar/describe.h"
#include "grammar/order.h"
#include "grammar/write.h"
#include "util/lock.h"

/* In the order of FRD_A_BINDING_RX_PACKETS and the three after it. */
static const char *const frd_stat_names[] = { "rx_packets", "rx_bytes", "tx_packets", "tx_bytes" };

struct frd_row {
	struct frd_binding binding;
	u64 stats[ARRAY_SIZE(frd_stat_names)];
};

/* Unless @has_stats, each of the @rows ends before its stats: there may be millions. */
struct frd_binding_dump {
	struct frd_binding filter;
	struct frd_vec rows;
	bool has_port, has_stats;
	u16 port;
};

static size_t frd_row_size(const struct frd_binding_dump *dump)
{
	return dump->has_stats ? sizeof(struct frd_row) : offsetof(struct frd_row, stats);
}

static int frd_dump_parse(struct frd_binding_dump *dump, struct frd_words *words)
{
	if (frd_words_left(words) && !frd_word_is(*words->next, "b4")) {
		if (frd_take_ipv4(words, "the binding's address", &dump->filter.ipv4))
			return -1;
		/* To the kernel 0.0.0.0 means any address. */
		if (!dump->filter.ipv4)
			return frd_words_fail(words, "no binding has 0.0.0.0; leave it out");
		dump->has_port = frd_words_accept(words, "port");
		if (dump->has_port && frd_take_port(words, "port", &dump->port))
			return -1;
	}
	if (frd_words_accept(words, "b4") &&
	    frd_parse_nonzero_ipv6(words, "b4", &dump->filter.b4))
		return -1;
	if (!frd_words_left(words))
		return 0;
	return frd_words_refuse(words, "a filter's word", "[IPV4 [port N]] [b4 IPV6]");
}

static int frd_dump_collect(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *fields[__FRD_A_BINDING_MAX], *item = NULL;
	struct frd_binding_dump *dump = data;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	while ((item = frd_attr_next_item(tb[FRD_A_BINDINGS], item))) {
		struct frd_row row = {};

		frd_attr_get_binding(item, &row.binding);
		frd_attr_index(dump->has_stats ? item : NULL, fields, FRD_A_BINDING_MAX);
		for (u32 i = 0; i < ARRAY_SIZE(row.stats); i++)
			frd_attr_get(fields[FRD_A_BINDING_RX_PACKETS + i], &row.stats[i]);
		if (frd_vec_append(&dump->rows, &row, frd_row_size(dump)))
			return -ENOMEM;
	}
	return 0;
}

static int frd_dump_fetch(struct frd_binding_dump *dump, struct frd_kernel *k, const char *name)
{
	struct frd_device dev;
	struct nlmsghdr *nlh;

	if (frd_device_find(k, name, &dev))
		return -1;
	dump->has_stats = dev.cfg.settings.binding_counters;
	nlh = frd_device_request(k, FRD_CMD_BINDING_GET, &dev.link);
	frd_attr_put_binding(nlh, FRD_A_BINDING, &dump->filter);
	if (dump->has_port)
		mnl_attr_put_u16(nlh, FRD_A_PORT, dump->port);
	return frd_device_result(k, &dev.link,
				 frd_nl_dump_once(&k->generic, frd_dump_collect, dump));
}

static void frd_row_json(const struct frd_row *row, bool has_stats)
{
	frd_json_object(NULL);
	frd_describe_binding_keys(&row->binding);
	for (u32 i = 0; has_stats && i < ARRAY_SIZE(row->stats); i++)
		frd_json_number(frd_stat_names[i], row->stats[i]);
	frd_json_object_end();
}

/* The counters are a comment, so that a listing can be read back. */
static void frd_row_text(const struct frd_row *row, bool has_stats)
{
	frd_write_binding(stdout, &row->binding, has_stats ? ' ' : '\n');
	if (!has_stats)
		return;
	putchar('#');
	for (u32 i = 0; i < ARRAY_SIZE(row->stats); i++)
		printf(" %s %llu", frd_stat_names[i], (unsigned long long)row->stats[i]);
	putchar('\n');
}

static void frd_dump_print(struct frd_binding_dump *dump, bool json)
{
	size_t size = frd_row_size(dump);

	frd_vec_sort(&dump->rows, size, frd_binding_order);
	if (json)
		frd_json_array(NULL);
	for (size_t i = 0; i < dump->rows.count && !ferror(stdout); i++) {
		const struct frd_row *row = dump->rows.items + i * size;

		if (json)
			frd_row_json(row, dump->has_stats);
		else
			frd_row_text(row, dump->has_stats);
	}
	if (json)
		frd_json_array_end();
}

int frd_cmd_binding_list(const struct frd_call *call)
{
	struct frd_binding_dump dump = {};
	struct frd_words words;
	int ret;

	frd_words_init(&words, call->count - 1, call->args + 1);
	if (frd_dump_parse(&dump, &words))
		return frd_complain("%s", words.message);
	/* The dump is a snapshot; the lock keeps it from showing half of a batch. */
	frd_lock();
	ret = frd_dump_fetch(&dump, call->k, call->args[0]);
	frd_unlock();
	if (!ret)
		frd_dump_print(&dump, call->json);
	/* Like grep, a search that finds nothing says so by its status alone. */
	if (call->count > 1 && !dump.rows.count)
		ret = -1;
	frd_vec_free(&dump.rows);
	return ret;
}
