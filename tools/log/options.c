// SPDX-License-Identifier: GPL-2.0
#include "options.h"

#include "grammar/words.h"

#define FRD_SYSLOG_PATH		"/dev/log"
#define FRD_BUFFER_MIN		1024
#define FRD_BUFFER_DEFAULT	1048576
#define FRD_BUFFER_MAX		16777216
#define FRD_RATE_MIN		100
#define FRD_RATE_DEFAULT	200000
#define FRD_RATE_MAX		10000000
#define FRD_TEMPLATE_SECONDS_MAX 3600

static int frd_add_collector(struct frd_queue *q, const struct frd_sink_ops *ops,
			     const char *option, const char *address)
{
	struct frd_sink *sink = &q->readers[q->count].sink;

	if (q->count == FRD_SINKS_MAX)
		return frd_complain("too many collectors; expected at most %u", FRD_COLLECTORS_MAX);
	sink->ops = ops;
	if (frd_sink_set_address(sink, option, address))
		return -1;
	for (u32 i = 1; i < q->count; i++)
		if (!memcmp(&q->readers[i].sink.addr, &sink->addr, sizeof(sink->addr)))
			return frd_complain("%s: that collector is given twice", sink->name.s);
	q->count++;
	return 0;
}

/* Steps to the option's value, unless that follows an equals sign. */
static int frd_take_option(char *const **arg, struct frd_queue *q)
{
	const struct {
		const char *name;
		const struct frd_sink_ops *ops;
		u32 *number, min, max;
	} options[] = {
		{ "--ipfix", .ops = &frd_sink_ipfix },
		{ "--syslog-to", .ops = &frd_sink_syslog },
		{ "--domain", NULL, &q->style.domain, 1, 0xffffffff },
		{ "--templates", NULL, &q->style.template_seconds, 0, FRD_TEMPLATE_SECONDS_MAX },
		{ "--buffer", NULL, &q->size, FRD_BUFFER_MIN, FRD_BUFFER_MAX },
		{ "--rate", NULL, &q->rate, FRD_RATE_MIN, FRD_RATE_MAX },
	}, *o = options;
	char *word = **arg, *value;
	size_t len = strcspn(word, "=");
	struct frd_words words;

	while (strlen(o->name) != len || strncmp(word, o->name, len))
		if (++o == options + ARRAY_SIZE(options))
			return frd_complain("unknown option %s; try --help", frd_quote(word).s);
	value = word[len] ? word + len + 1 : *++*arg;
	if (!value)
		return frd_complain("%s has no value", o->name);
	if (o->ops)
		return frd_add_collector(q, o->ops, o->name, value);
	frd_words_init(&words, 1, &value);
	if (frd_take_number(&words, o->name, o->min, o->max, o->number))
		return frd_complain("%s", words.message);
	return 0;
}

int frd_log_take_options(char *const *args, struct frd_queue *q, const char **dev)
{
	int count = 0, ret = 0;

	q->count = 1;
	q->size = FRD_BUFFER_DEFAULT;
	q->rate = FRD_RATE_DEFAULT;
	q->style.domain = 1;
	q->style.template_seconds = 1;
	*dev = NULL;
	for (; !ret && *args; args++) {
		bool option = **args == '-';

		count += option;
		if (!strcmp(*args, "--quiet"))
			q->style.quiet = true;
		else if (!strcmp(*args, "--syslog"))
			ret = frd_add_collector(q, &frd_sink_syslog, *args, FRD_SYSLOG_PATH);
		else if (option)
			ret = frd_take_option(&args, q);
		else if (*dev)
			ret = frd_complain("unexpected %s; usage: 4rdctl monitor [DEV] [OPTION...]",
					   frd_quote(*args).s);
		else
			*dev = *args;
	}
	return ret ?: count;
}
