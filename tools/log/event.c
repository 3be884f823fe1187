// SPDX-License-Identifier: GPL-2.0
#include "event.h"

#include <linux/genetlink.h>

#include "grammar/describe.h"
#include "grammar/record.h"
#include "grammar/write.h"
#include "util/clock.h"
#include "util/relay.h"

static const char *const frd_event_names[] = {
	[FRD_EVENT_CONFIG] = "config",
	[FRD_EVENT_BINDING_ADD] = "binding-add",
	[FRD_EVENT_BINDING_DEL] = "binding-del",
	[FRD_EVENT_REFUSED] = "refused",
	[FRD_EVENT_BINDING_REFRESH] = "binding-refresh",
	[FRD_EVENT_BINDING_EXPIRE] = "binding-expire",
	[FRD_EVENT_MAPPING_ADD] = "mapping-add",
	[FRD_EVENT_MAPPING_DEL] = "mapping-del",
	[FRD_EVENT_DEMAND] = "demand",
	[FRD_EVENT_DEMAND_FAILED] = "demand-failed",
	[FRD_EVENT_IDLE] = "idle",
	[FRD_LOG_LOST] = "lost",
#if FRD_WITH_RELAY
	[FRD_EVENT_BLOCK_ADD] = "block-add",
	[FRD_EVENT_BLOCK_DEL] = "block-del",
	[FRD_LOG_DETERMINISTIC] = "deterministic",
	[FRD_LOG_START] = "start",
	[FRD_LOG_STOP] = "stop",
	[FRD_LOG_MARK] = "mark",
#endif
};

const char *frd_log_event_name(const struct frd_log_event *event)
{
	return frd_event_names[event->type];
}

struct frd_log_event frd_log_event_make(u8 type)
{
	return (struct frd_log_event){ .time = frd_clock_ns(CLOCK_REALTIME), .type = type };
}

static void frd_block_read(const struct nlattr *const *fields, struct frd_log_block *block)
{
	block->subscriber.len = 128;
	frd_attr_get(fields[FRD_A_SESSION_IPV6], &block->subscriber.addr);
	frd_attr_get(fields[FRD_A_SESSION_IPV6_LEN], &block->subscriber.len);
	frd_attr_get(fields[FRD_A_SESSION_IPV4], &block->ipv4);
	frd_attr_get(fields[FRD_A_SESSION_PORT4], &block->ports.first);
	frd_attr_get(fields[FRD_A_SESSION_PORT4_LAST], &block->ports.last);
}

bool frd_log_event_read(const struct nlmsghdr *nlh, struct frd_log_event *event)
{
	const struct genlmsghdr *header = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[__FRD_A_MAX], *fields[__FRD_A_SESSION_MAX];
	u32 type = 0;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	frd_attr_get(tb[FRD_A_EVENT], &type);
	if (header->cmd != FRD_CMD_EVENT || type >= FRD_LOG_LOST || !frd_event_names[type])
		return false;
	*event = (struct frd_log_event){ .type = type };
	event->kernel_time = frd_attr_get(tb[FRD_A_TIME], &event->time);
	if (!event->kernel_time)
		event->time = frd_clock_ns(CLOCK_REALTIME);
	frd_attr_get(tb[FRD_A_IFINDEX], &event->ifindex);
	frd_attr_copy_string(tb[FRD_A_IFNAME], event->ifname, sizeof(event->ifname));
	frd_attr_index(tb[FRD_A_SESSION], fields, FRD_A_SESSION_MAX);
	if (tb[FRD_A_BINDING]) {
		event->body = FRD_BODY_BINDING;
		frd_attr_get_binding(tb[FRD_A_BINDING], &event->binding);
	} else if (FRD_WITH_RELAY && fields[FRD_A_SESSION_PORT4_LAST]) {
		event->body = FRD_BODY_BLOCK;
		frd_block_read(fields, &event->block);
	} else if (tb[FRD_A_SESSION]) {
		event->body = FRD_BODY_MAPPING;
		event->mapping = frd_attr_get_mapping(fields);
	}
	return true;
}

static struct frd_text frd_subscriber_text(const struct frd_log_block *block)
{
	return frd_prefix6_text(&block->subscriber.addr, block->subscriber.len);
}

static void frd_relay_body_write(FILE *out, const struct frd_log_event *event)
{
	const struct frd_log_block *block = &event->block;
	const struct frd_log_words *words = &event->words;
	const struct frd_log_loss *loss = &event->loss;

	if (event->body == FRD_BODY_BLOCK)
		fprintf(out, "%s %s %u-%u", frd_subscriber_text(block).s,
			frd_ipv4_text(block->ipv4).s, block->ports.first, block->ports.last);
	else if (event->body == FRD_BODY_LOSS)
		fprintf(out, "%s%s%s%s, %llu in all", loss->inexact ? "at least " : "",
			frd_count_text(loss->count, "event").s, loss->sink ? " for " : "",
			loss->sink ?: "", (unsigned long long)loss->total);
	else if (event->body == FRD_BODY_WORDS && words->parts > 1)
		fprintf(out, "part %u/%u: %s", words->part, words->parts, words->text);
	else if (event->body == FRD_BODY_WORDS)
		fputs(words->text, out);
}

void frd_log_event_write(FILE *out, const struct frd_log_event *event)
{
	fprintf(out, "%s %s %s%s", frd_time_text(event->time).s,
		event->ifname[0] ? event->ifname : "*", frd_log_event_name(event),
		event->body ? ": " : "");
	if (event->body == FRD_BODY_BINDING) {
		frd_write_binding(out, &event->binding, '\n');
		return;
	}
	if (event->body == FRD_BODY_MAPPING)
		fputs(frd_static_text(&event->mapping).s, out);
	else if (FRD_WITH_RELAY)
		frd_relay_body_write(out, event);
	putc('\n', out);
}

static void frd_relay_body_describe(const struct frd_log_event *event)
{
	if (event->body == FRD_BODY_BLOCK) {
		frd_json_object("block");
		frd_json_string("subscriber", frd_subscriber_text(&event->block).s);
		frd_json_string("ipv4", frd_ipv4_text(event->block.ipv4).s);
		frd_describe_range("ports", event->block.ports);
		frd_json_object_end();
	} else if (event->body == FRD_BODY_LOSS) {
		frd_json_number("count", event->loss.count);
		frd_json_bool("exact", !event->loss.inexact);
		frd_json_number("total", event->loss.total);
		if (event->loss.sink)
			frd_json_string("collector", event->loss.sink);
	} else if (event->body == FRD_BODY_WORDS) {
		frd_json_number("part", event->words.part);
		frd_json_number("parts", event->words.parts);
		frd_json_string("words", event->words.text);
	}
}

void frd_log_event_describe(const struct frd_log_event *event)
{
	frd_json_object(NULL);
	frd_json_string("time", frd_time_text(event->time).s);
	if (event->kernel_time)
		frd_json_number("time_ns", event->time);
	if (event->ifname[0])
		frd_json_string("ifname", event->ifname);
	frd_json_string("event", frd_log_event_name(event));
	if (event->body == FRD_BODY_BINDING) {
		frd_describe_binding("binding", &event->binding);
	} else if (event->body == FRD_BODY_MAPPING) {
		frd_json_object("mapping");
		frd_describe_static(&event->mapping);
		frd_json_object_end();
	} else if (FRD_WITH_RELAY) {
		frd_relay_body_describe(event);
	}
	frd_json_object_end();
}
