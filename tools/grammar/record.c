// SPDX-License-Identifier: GPL-2.0
#include "record.h"

#include "describe.h"
#include "netlink/attr.h"

static const char *const frd_static_protocols[] = {
	[IPPROTO_ICMP] = "icmp", [IPPROTO_TCP] = "tcp", [IPPROTO_UDP] = "udp",
};

static const char *frd_static_protocol(const struct frd_static *fixed)
{
	u8 number = fixed->protocol;

	return (number < ARRAY_SIZE(frd_static_protocols) ? frd_static_protocols[number] : NULL) ?:
	       "unknown";
}

static int frd_parse_eam(struct frd_words *words, bool partial, struct frd_eam *eam)
{
	if (frd_take_block4(words, "the eam's IPv4 prefix", &eam->ipv4, &eam->ipv4_len))
		return -1;
	if (partial && !frd_words_left(words))
		return 0;
	return frd_take_block6(words, "the eam's IPv6 prefix", &eam->ipv6, &eam->ipv6_len);
}

static int frd_parse_pool(struct frd_words *words, struct frd_pool *pool)
{
	if (frd_take_block4(words, "pool", &pool->ipv4, &pool->len))
		return -1;
	pool->has_ports = frd_words_accept(words, "ports");
	return pool->has_ports ? frd_take_ports(words, "ports", &pool->ports) : 0;
}

u8 frd_accept_static_protocol(struct frd_words *words)
{
	for (u32 i = 0; i < ARRAY_SIZE(frd_static_protocols); i++)
		if (frd_static_protocols[i] && frd_words_accept(words, frd_static_protocols[i]))
			return i;
	return 0;
}

static int frd_parse_static(struct frd_words *words, bool partial, struct frd_static *fixed)
{
	fixed->protocol = frd_accept_static_protocol(words);
	if (!fixed->protocol)
		return frd_words_refuse(words, "the static's protocol", "tcp, udp or icmp");
	if (frd_take_ipv6(words, "the static's IPv6 address", &fixed->ipv6) ||
	    frd_take_port(words, "the static's IPv6 port", &fixed->port6))
		return -1;
	if (partial && !frd_words_left(words))
		return 0;
	return frd_take_ipv4(words, "the static's IPv4 address", &fixed->ipv4) ?:
	       frd_take_port(words, "the static's IPv4 port", &fixed->port4);
}

int frd_parse_record(struct frd_words *words, enum frd_record_kind kind, bool partial,
		     struct frd_record *record)
{
	*record = frd_record_blank(kind);
	if (kind == FRD_RECORD_EAM)
		return frd_parse_eam(words, partial, &record->eam);
	if (kind == FRD_RECORD_POOL)
		return frd_parse_pool(words, &record->pool);
	return frd_parse_static(words, partial, &record->fixed);
}

struct frd_text frd_static_text(const struct frd_static *fixed)
{
	struct frd_text text;

	sprintf(text.s, "%s %.46s %u %.16s %u", frd_static_protocol(fixed),
		frd_ipv6_text(&fixed->ipv6).s, fixed->port6, frd_ipv4_text(fixed->ipv4).s,
		fixed->port4);
	return text;
}

void frd_describe_static(const struct frd_static *fixed)
{
	frd_json_string("protocol", frd_static_protocol(fixed));
	frd_json_string("ipv6", frd_ipv6_text(&fixed->ipv6).s);
	frd_json_number("port6", fixed->port6);
	frd_json_string("ipv4", frd_ipv4_text(fixed->ipv4).s);
	frd_json_number("port4", fixed->port4);
}

struct frd_text frd_record_text(const struct frd_record *record)
{
	const struct frd_static *fixed = &record->fixed;
	const struct frd_pool *pool = &record->pool;
	const struct frd_eam *eam = &record->eam;
	struct frd_text text;

	if (record->kind == FRD_RECORD_EAM)
		sprintf(text.s, "eam %.20s %.50s", frd_prefix4_text(eam->ipv4, eam->ipv4_len).s,
			frd_prefix6_text(&eam->ipv6, eam->ipv6_len).s);
	else if (record->kind == FRD_RECORD_STATIC)
		sprintf(text.s, "static %.100s", frd_static_text(fixed).s);
	else if (pool->has_ports)
		sprintf(text.s, "pool %.20s ports %u-%u", frd_prefix4_text(pool->ipv4, pool->len).s,
			pool->ports.first, pool->ports.last);
	else
		sprintf(text.s, "pool %.20s", frd_prefix4_text(pool->ipv4, pool->len).s);
	return text;
}

void frd_describe_record(const char *key, const struct frd_record *record)
{
	const struct frd_static *fixed = &record->fixed;
	const struct frd_pool *pool = &record->pool;
	const struct frd_eam *eam = &record->eam;

	frd_json_object(key);
	if (record->kind == FRD_RECORD_EAM) {
		frd_json_string("ipv4", frd_prefix4_text(eam->ipv4, eam->ipv4_len).s);
		frd_json_string("ipv6", frd_prefix6_text(&eam->ipv6, eam->ipv6_len).s);
	} else if (record->kind == FRD_RECORD_POOL) {
		frd_json_string("ipv4", frd_prefix4_text(pool->ipv4, pool->len).s);
		frd_describe_range("ports", pool->ports);
	} else {
		frd_describe_static(fixed);
	}
	frd_json_object_end();
}

bool frd_has_records(const struct frd_settings *s, enum frd_record_kind kind)
{
	return s->role == FRD_ROLE_BR &&
	       s->mode == (kind == FRD_RECORD_EAM ? FRD_MODE_SIIT : FRD_MODE_464XLAT);
}

void frd_print_records(const struct frd_config *cfg, enum frd_record_kind kind, bool json,
		       const char *key)
{
	if (json)
		frd_json_array(key);
	for (u32 i = 0; i < frd_records_count(cfg, kind) && !ferror(stdout); i++) {
		struct frd_record record = frd_record_at(cfg, kind, i);

		if (json)
			frd_describe_record(NULL, &record);
		else
			puts(frd_record_text(&record).s);
	}
	if (json)
		frd_json_array_end();
}

void frd_attr_put_record(struct nlmsghdr *nlh, const struct frd_record *record)
{
	const struct frd_record_info *info = &frd_record_info[record->kind];
	struct nlattr *item = mnl_attr_nest_start(nlh, FRD_A_LIST_ITEM);

	for (int type = 1; type <= frd_record_fields(record); type++)
		mnl_attr_put(nlh, type, info->fields[type].size,
			     (const char *)record + info->fields[type].offset);
	mnl_attr_nest_end(nlh, item);
}

struct frd_record frd_attr_get_record(const struct nlattr *item, enum frd_record_kind kind)
{
	const struct frd_record_info *info = &frd_record_info[kind];
	const struct nlattr *tb[FRD_RECORD_FIELDS_MAX + 1];
	struct frd_record record = frd_record_blank(kind);

	frd_attr_index(item, tb, FRD_RECORD_FIELDS_MAX);
	for (int type = 1; type <= info->count; type++)
		frd_attr_copy(tb[type], (char *)&record + info->fields[type].offset,
			      info->fields[type].size);
	if (kind == FRD_RECORD_POOL)
		record.pool.has_ports = tb[FRD_A_POOL_FIRST] || tb[FRD_A_POOL_LAST];
	return record;
}

void frd_attr_put_records(struct nlmsghdr *nlh, const struct frd_config *cfg,
			  enum frd_record_kind kind, u32 first)
{
	u32 count = frd_records_count(cfg, kind);
	struct nlattr *list;

	if (first >= count)
		return;
	list = mnl_attr_nest_start(nlh, frd_record_info[kind].add);
	for (u32 i = first; i < count && i - first < FRD_NEST_RULES; i++) {
		struct frd_record record = frd_record_at(cfg, kind, i);

		frd_attr_put_record(nlh, &record);
	}
	mnl_attr_nest_end(nlh, list);
}
