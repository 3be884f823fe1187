// SPDX-License-Identifier: GPL-2.0
/*
 * The log as IPFIX (RFC 7011) over UDP, with the NAT events of RFC 8158. A template goes in front
 * of the first record that needs it, and again after an interval. It is not in every message,
 * since nfcapd 1.7.1 leaks memory for each.
 */
#include <unistd.h>

#include "sink.h"
#include "util/clock.h"

#define FRD_IPFIX_VERSION	10
#define FRD_SET_TEMPLATE	2
#define FRD_SET_OPTIONS		3
#define FRD_SET_DATA		256
#define FRD_VARIABLE_LENGTH	0xffff
#define FRD_FIELDS_MAX		11

/* Information Elements, by IANA's names. */
enum {
	FRD_IE_PROTOCOL_IDENTIFIER = 4,
	FRD_IE_SOURCE_TRANSPORT_PORT = 7,
	FRD_IE_SOURCE_IPV4_ADDRESS = 8,
	FRD_IE_SOURCE_IPV6_ADDRESS = 27,
	FRD_IE_SOURCE_IPV6_PREFIX_LENGTH = 29,
	FRD_IE_EXPORTING_PROCESS_ID = 144,
	FRD_IE_FLOW_START_MILLISECONDS = 152,
	FRD_IE_FLOW_END_MILLISECONDS = 153,
	FRD_IE_NOT_SENT_FLOW_TOTAL_COUNT = 166,
	FRD_IE_POST_NAT_SOURCE_IPV4_ADDRESS = 225,
	FRD_IE_POST_NAPT_SOURCE_TRANSPORT_PORT = 227,
	FRD_IE_NAT_EVENT = 230,
	FRD_IE_NAT_POOL_NAME = 284,
	FRD_IE_OBSERVATION_TIME_MILLISECONDS = 323,
	FRD_IE_PORT_RANGE_START = 361,
	FRD_IE_PORT_RANGE_END = 362,
	FRD_IE_NAT_INSTANCE_ID = 463,
};

/* RFC 8158 table 2. The next value is the deletion. */
enum {
	FRD_NAT44_BIB_CREATE = 8,
	FRD_NAT64_BIB_CREATE = 10,
	FRD_PORT_BLOCK_ALLOCATION = 16,
};

enum frd_template_id {
	FRD_TEMPLATE_NAT64 = FRD_SET_DATA,
	FRD_TEMPLATE_DS_LITE,
	FRD_TEMPLATE_BLOCK,
	FRD_TEMPLATE_STATISTICS,
	FRD_TEMPLATE_DETERMINISTIC,
};

struct frd_ipfix_header {
	__be16 version, length;
	__be32 export_time, sequence, domain;
};

/* It may pass FRD_DATAGRAM_MAX by one record and its template, which are then taken back. */
struct frd_ipfix_message {
	u8 bytes[2 * FRD_DATAGRAM_MAX];
	u32 len;
};

/* A record is built together with its template, so that the two cannot disagree. */
struct frd_ipfix_record {
	u16 id, count;
	u16 fields[FRD_FIELDS_MAX][2];
	struct frd_ipfix_message data;
};

static void frd_put_bytes(struct frd_ipfix_message *m, const void *bytes, u32 len)
{
	memcpy(m->bytes + m->len, bytes, len);
	m->len += len;
}

static void frd_put_number(struct frd_ipfix_message *m, u64 value, u32 len)
{
	while (len--)
		m->bytes[m->len++] = value >> 8 * len;
}

static void frd_field(struct frd_ipfix_record *r, u16 element, u16 len)
{
	r->fields[r->count][0] = element;
	r->fields[r->count++][1] = len;
}

static void frd_field_number(struct frd_ipfix_record *r, u16 element, u64 value, u16 len)
{
	frd_field(r, element, len);
	frd_put_number(&r->data, value, len);
}

static void frd_field_time(struct frd_ipfix_record *r, u16 element, u64 ns)
{
	frd_field_number(r, element, ns / (FRD_NS_PER_SECOND / 1000), 8);
}

static void frd_field_ipv6(struct frd_ipfix_record *r, const struct in6_addr *addr)
{
	frd_field(r, FRD_IE_SOURCE_IPV6_ADDRESS, sizeof(*addr));
	frd_put_bytes(&r->data, addr, sizeof(*addr));
}

static void frd_record_start(struct frd_ipfix_record *r, enum frd_template_id id)
{
	r->id = id;
	r->count = 0;
	r->data.len = 0;
}

static void frd_record_start_nat(struct frd_ipfix_record *r, enum frd_template_id id,
				 const struct frd_log_event *event, u8 create)
{
	bool del = event->type == FRD_EVENT_MAPPING_DEL || event->type == FRD_EVENT_BLOCK_DEL;

	frd_record_start(r, id);
	frd_field_time(r, FRD_IE_OBSERVATION_TIME_MILLISECONDS, event->time);
	frd_field_number(r, FRD_IE_NAT_EVENT, create + del, 1);
	frd_field_number(r, FRD_IE_NAT_INSTANCE_ID, event->ifindex, 4);
	/* nfdump selects and sorts by these. */
	frd_field_time(r, FRD_IE_FLOW_START_MILLISECONDS, event->time);
	frd_field_time(r, FRD_IE_FLOW_END_MILLISECONDS, event->time);
}

static void frd_record_mapping(struct frd_ipfix_record *r, const struct frd_log_event *event)
{
	const struct frd_static *mapping = &event->mapping;

	if (mapping->inner) {
		frd_record_start_nat(r, FRD_TEMPLATE_DS_LITE, event, FRD_NAT44_BIB_CREATE);
		/* Before the B4, since nfdump 1.7.1 keeps only the later of two sources. */
		frd_field_number(r, FRD_IE_SOURCE_IPV4_ADDRESS, ntohl(mapping->inner), 4);
	} else {
		frd_record_start_nat(r, FRD_TEMPLATE_NAT64, event, FRD_NAT64_BIB_CREATE);
	}
	frd_field_ipv6(r, &mapping->ipv6);
	frd_field_number(r, FRD_IE_POST_NAT_SOURCE_IPV4_ADDRESS, ntohl(mapping->ipv4), 4);
	frd_field_number(r, FRD_IE_PROTOCOL_IDENTIFIER, mapping->protocol, 1);
	frd_field_number(r, FRD_IE_SOURCE_TRANSPORT_PORT, mapping->port6, 2);
	frd_field_number(r, FRD_IE_POST_NAPT_SOURCE_TRANSPORT_PORT, mapping->port4, 2);
}

static void frd_record_block(struct frd_ipfix_record *r, const struct frd_log_event *event)
{
	const struct frd_log_block *block = &event->block;

	frd_record_start_nat(r, FRD_TEMPLATE_BLOCK, event, FRD_PORT_BLOCK_ALLOCATION);
	frd_field_ipv6(r, &block->subscriber.addr);
	frd_field_number(r, FRD_IE_SOURCE_IPV6_PREFIX_LENGTH, block->subscriber.len, 1);
	frd_field_number(r, FRD_IE_POST_NAT_SOURCE_IPV4_ADDRESS, ntohl(block->ipv4), 4);
	frd_field_number(r, FRD_IE_PORT_RANGE_START, block->ports.first, 2);
	frd_field_number(r, FRD_IE_PORT_RANGE_END, block->ports.last, 2);
	/* nfdump 1.7.1 discards the two before. */
	frd_field_number(r, FRD_IE_POST_NAPT_SOURCE_TRANSPORT_PORT, block->ports.first, 2);
}

/* RFC 7011 section 4.3. An event has no packets or octets to count. */
static void frd_record_statistics(struct frd_ipfix_record *r, const struct frd_sink *sink)
{
	frd_record_start(r, FRD_TEMPLATE_STATISTICS);
	frd_field_number(r, FRD_IE_EXPORTING_PROCESS_ID, getpid(), 4);
	frd_field_number(r, FRD_IE_NOT_SENT_FLOW_TOTAL_COUNT, sink->lost, 8);
	frd_field_time(r, FRD_IE_OBSERVATION_TIME_MILLISECONDS, sink->first_lost);
	frd_field_time(r, FRD_IE_OBSERVATION_TIME_MILLISECONDS, sink->last_lost);
}

/* No RFC has elements for these statements, so they are the pool's name. */
static void frd_record_deterministic(struct frd_ipfix_record *r, const struct frd_log_event *event)
{
	char text[FRD_LOG_WORDS_MAX + 32];
	u32 len = 0;

	if (event->words.parts > 1)
		len = sprintf(text, "part %u/%u: ", event->words.part, event->words.parts);
	len += sprintf(text + len, "%s", event->words.text);
	frd_record_start(r, FRD_TEMPLATE_DETERMINISTIC);
	frd_field_number(r, FRD_IE_NAT_INSTANCE_ID, event->ifindex, 4);
	frd_field_time(r, FRD_IE_OBSERVATION_TIME_MILLISECONDS, event->time);
	frd_field(r, FRD_IE_NAT_POOL_NAME, FRD_VARIABLE_LENGTH);
	/* Section 7: the length, in its long form. */
	frd_put_number(&r->data, 0xff0000 | len, 3);
	frd_put_bytes(&r->data, text, len);
}

/* An Options Template's first field is its scope. */
static void frd_put_template(struct frd_ipfix_message *m, const struct frd_ipfix_record *r)
{
	bool options = r->id >= FRD_TEMPLATE_STATISTICS;

	frd_put_number(m, options ? FRD_SET_OPTIONS : FRD_SET_TEMPLATE, 2);
	frd_put_number(m, (options ? 10 : 8) + sizeof(r->fields[0]) * r->count, 2);
	frd_put_number(m, r->id, 2);
	frd_put_number(m, r->count, 2);
	if (options)
		frd_put_number(m, 1, 2);
	for (u32 i = 0; i < r->count; i++) {
		frd_put_number(m, r->fields[i][0], 2);
		frd_put_number(m, r->fields[i][1], 2);
	}
}

/* @set is where the last Data Set starts, and @templates has a bit for each that has been put. */
struct frd_ipfix_builder {
	struct frd_ipfix_message m;
	u32 set, set_id, templates;
};

static void frd_builder_start(struct frd_ipfix_builder *b, u32 templates)
{
	b->m.len = sizeof(struct frd_ipfix_header);
	b->set_id = 0;
	b->templates = templates;
}

/* Returns false if there is no room; the message is then as it was, and can only be sent. */
static bool frd_builder_add(struct frd_ipfix_builder *b, const struct frd_ipfix_record *r)
{
	u32 bit = 1 << (r->id - FRD_SET_DATA), before = b->m.len;
	__be16 set_len;

	if (!(b->templates & bit))
		frd_put_template(&b->m, r);
	if (b->set_id != r->id) {
		b->set_id = r->id;
		b->set = b->m.len;
		frd_put_number(&b->m, r->id << 16, 4);
	}
	frd_put_bytes(&b->m, r->data.bytes, r->data.len);
	if (b->m.len > FRD_DATAGRAM_MAX) {
		b->m.len = before;
		return false;
	}
	b->templates |= bit;
	set_len = htons(b->m.len - b->set);
	memcpy(b->m.bytes + b->set + 2, &set_len, sizeof(set_len));
	return true;
}

static int frd_ipfix_send(const struct frd_sink *sink, struct frd_ipfix_message *m, u32 domain)
{
	struct frd_ipfix_header header = {
		.version = htons(FRD_IPFIX_VERSION),
		.length = htons(m->len),
		.export_time = htonl(frd_clock_ns(CLOCK_REALTIME) / FRD_NS_PER_SECOND),
		.sequence = htonl(domain ? sink->sequence : sink->options_sequence),
		.domain = htonl(domain),
	};

	memcpy(m->bytes, &header, sizeof(header));
	return send(sink->fd, m->bytes, m->len, 0) < 0 ? -errno : 0;
}

/*
 * Options go to domain 0, as section 3.1 has it for statistics. In the NAT's domain they would be
 * sequence errors to nfdump, which does not count them.
 */
static int frd_ipfix_write_options(struct frd_sink *sink, const struct frd_log_event *event)
{
	struct frd_ipfix_builder b;
	struct frd_ipfix_record r;
	int ret;

	if (event->body == FRD_BODY_WORDS) {
		frd_record_deterministic(&r, event);
	} else {
		/* A message without records shows a gap in the NAT's sequence at once. */
		frd_builder_start(&b, 0);
		frd_record_block(&r, &(struct frd_log_event){});
		frd_put_template(&b.m, &r);
		ret = frd_ipfix_send(sink, &b.m, sink->style->domain);
		if (ret)
			return ret;
		frd_record_statistics(&r, sink);
	}
	frd_builder_start(&b, 0);
	frd_builder_add(&b, &r);
	ret = frd_ipfix_send(sink, &b.m, 0);
	sink->options_sequence += !ret;
	return ret ?: 1;
}

static int frd_ipfix_write(struct frd_sink *sink, const struct frd_log_event *const *events,
			   u32 count)
{
	struct frd_ipfix_builder b;
	struct frd_ipfix_record r;
	u64 now = frd_now_ms();
	int done = 0, ret;

	if (!frd_log_event_is_nat(events[0]))
		return frd_ipfix_write_options(sink, events[0]);
	if (now >= sink->templates_due) {
		sink->templates = 0;
		sink->templates_due = now + sink->style->template_seconds * 1000ULL;
	}
	frd_builder_start(&b, sink->templates);
	for (; count--; done++) {
		if (events[done]->body == FRD_BODY_BLOCK)
			frd_record_block(&r, events[done]);
		else
			frd_record_mapping(&r, events[done]);
		if (!frd_builder_add(&b, &r))
			break;
	}
	ret = frd_ipfix_send(sink, &b.m, sink->style->domain);
	if (ret)
		return ret;
	sink->sequence += done;
	sink->templates = b.templates;
	return done;
}

static bool frd_ipfix_takes(const struct frd_sink *sink, const struct frd_log_event *event)
{
	if (event->body == FRD_BODY_LOSS)
		return event->loss.nat && !event->loss.sink;
	return frd_log_event_is_nat(event) || event->type > FRD_LOG_LOST;
}

static u32 frd_ipfix_sent_since(const struct frd_sink *sink, const char *quote, size_t len)
{
	struct frd_ipfix_header header;

	if (len < sizeof(header))
		return 1;
	memcpy(&header, quote, sizeof(header));
	return header.domain ? (u32)sink->sequence - ntohl(header.sequence) : 0;
}

const struct frd_sink_ops frd_sink_ipfix = {
	.name = "ipfix",
	.port = "4739",
	.takes = frd_ipfix_takes,
	.write = frd_ipfix_write,
	.sent_since = frd_ipfix_sent_since,
};
