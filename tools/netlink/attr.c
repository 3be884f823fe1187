// SPDX-License-Identifier: GPL-2.0
#include "attr.h"

#include "grammar/order.h"

/* mnl_attr_put(), but inlined for a known size: a load calls it millions of times. */
static inline void frd_attr_append(struct nlmsghdr *nlh, u16 type, const void *from, size_t size)
{
	struct nlattr *attr = (struct nlattr *)((char *)nlh + nlh->nlmsg_len);

	*attr = (struct nlattr){ .nla_len = NLA_HDRLEN + size, .nla_type = type };
	memset(attr + 1, 0, NLA_ALIGN(size));
	memcpy(attr + 1, from, size);
	nlh->nlmsg_len += NLA_HDRLEN + NLA_ALIGN(size);
}

#define frd_attr_put(nlh, type, from) frd_attr_append(nlh, type, from, sizeof((from)[0]))

static void frd_attr_index_range(const void *start, const void *end,
				 const struct nlattr **tb, u16 max)
{
	const struct nlattr *attr = start;

	memset(tb, 0, (max + 1) * sizeof(*tb));
	for (; mnl_attr_ok(attr, (const char *)end - (const char *)attr);
	     attr = mnl_attr_next(attr))
		if (mnl_attr_get_type(attr) <= max)
			tb[mnl_attr_get_type(attr)] = attr;
}

static const char *frd_attr_end(const struct nlattr *attr)
{
	return (const char *)attr + attr->nla_len;
}

void frd_attr_index(const struct nlattr *nest, const struct nlattr **tb, u16 max)
{
	if (nest)
		frd_attr_index_range(mnl_attr_get_payload(nest), frd_attr_end(nest), tb, max);
	else
		memset(tb, 0, (max + 1) * sizeof(*tb));
}

void frd_attr_index_message(const struct nlmsghdr *nlh, size_t header,
			    const struct nlattr **tb, u16 max)
{
	frd_attr_index_range(mnl_nlmsg_get_payload_offset(nlh, header),
			     (const char *)nlh + nlh->nlmsg_len, tb, max);
}

bool frd_attr_copy(const struct nlattr *attr, void *to, size_t size)
{
	if (!attr || mnl_attr_get_payload_len(attr) != size)
		return false;
	memcpy(to, mnl_attr_get_payload(attr), size);
	return true;
}

bool frd_attr_copy_string(const struct nlattr *attr, char *to, size_t size)
{
	if (attr)
		snprintf(to, size, "%.*s", mnl_attr_get_payload_len(attr), mnl_attr_get_str(attr));
	return attr;
}

const struct nlattr *frd_attr_next_item(const struct nlattr *list, const struct nlattr *item)
{
	if (!list)
		return NULL;
	item = item ? mnl_attr_next(item) : mnl_attr_get_payload(list);
	for (; mnl_attr_ok(item, frd_attr_end(list) - (const char *)item);
	     item = mnl_attr_next(item))
		if (mnl_attr_get_type(item) == FRD_A_LIST_ITEM)
			return item;
	return NULL;
}

static void frd_attr_put_list(struct nlmsghdr *nlh, const struct frd_settings *s,
			      enum frd_setting id)
{
	struct nlattr *list = mnl_attr_nest_start(nlh, id);

	for (u32 i = 0; i < *(const u32 *)frd_setting_value(s, id); i++) {
		struct nlattr *item = mnl_attr_nest_start(nlh, FRD_A_LIST_ITEM);

		if (id == FRD_A_SET_RESERVE) {
			frd_attr_put(nlh, FRD_A_RANGE_FIRST, &s->reserves[i].first);
			frd_attr_put(nlh, FRD_A_RANGE_LAST, &s->reserves[i].last);
		} else if (id == FRD_A_SET_SUBSCRIBERS) {
			frd_attr_put(nlh, FRD_A_PREFIX_IPV6, &s->subscribers[i].addr);
			frd_attr_put(nlh, FRD_A_PREFIX_LEN, &s->subscribers[i].len);
		} else if (frd_setting_is_ifnames(id)) {
			mnl_attr_put_strz(nlh, FRD_A_FASTPATH_IFNAME,
					  frd_setting_ifnames(s, id)->names[i]);
		} else {
			frd_attr_put(nlh, FRD_A_ROUTE_IPV4, &s->routes[i].ipv4);
			frd_attr_put(nlh, FRD_A_ROUTE_LEN, &s->routes[i].len);
			if (s->routes[i].has_metric)
				frd_attr_put(nlh, FRD_A_ROUTE_METRIC, &s->routes[i].metric);
		}
		mnl_attr_nest_end(nlh, item);
	}
	mnl_attr_nest_end(nlh, list);
}

void frd_attr_put_settings(struct nlmsghdr *nlh, const struct frd_settings *s)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, FRD_A_SETTINGS);

	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const struct frd_setting_info *info = &frd_setting_info[id];

		if (!frd_given(s, id))
			continue;
		if (info->kind == FRD_KIND_LIST)
			frd_attr_put_list(nlh, s, id);
		else if (info->kind == FRD_KIND_NAME)
			mnl_attr_put_strz(nlh, id, frd_setting_value(s, id));
		else
			mnl_attr_put(nlh, id, info->size, frd_setting_value(s, id));
	}
	mnl_attr_nest_end(nlh, nest);
}

static void frd_attr_put_rule(struct nlmsghdr *nlh, const struct frd_rule *rule)
{
	struct nlattr *item = mnl_attr_nest_start(nlh, FRD_A_LIST_ITEM);

	frd_attr_put(nlh, FRD_A_RULE_IPV6, &rule->ipv6);
	frd_attr_put(nlh, FRD_A_RULE_IPV6_LEN, &rule->ipv6_len);
	frd_attr_put(nlh, FRD_A_RULE_IPV4, &rule->ipv4);
	frd_attr_put(nlh, FRD_A_RULE_IPV4_LEN, &rule->ipv4_len);
	frd_attr_put(nlh, FRD_A_RULE_EA_LEN, &rule->ea_len);
	if (rule->has_offset)
		frd_attr_put(nlh, FRD_A_RULE_OFFSET, &rule->offset);
	if (rule->psid || rule->psid_len) {
		frd_attr_put(nlh, FRD_A_RULE_PSID, &rule->psid);
		frd_attr_put(nlh, FRD_A_RULE_PSID_LEN, &rule->psid_len);
	}
	if (rule->suffix || rule->suffix_len) {
		frd_attr_put(nlh, FRD_A_RULE_SUFFIX, &rule->suffix);
		frd_attr_put(nlh, FRD_A_RULE_SUFFIX_LEN, &rule->suffix_len);
	}
	if (rule->has_mesh)
		mnl_attr_put_u8(nlh, FRD_A_RULE_MESH, rule->mesh);
	if (!frd_addr6_any(&rule->br))
		frd_attr_put(nlh, FRD_A_RULE_BR, &rule->br);
	mnl_attr_nest_end(nlh, item);
}

void frd_attr_put_rules(struct nlmsghdr *nlh, u16 type, const struct frd_rule *rules,
			u32 count)
{
	struct nlattr *list;

	if (!count)
		return;
	list = mnl_attr_nest_start(nlh, type);
	for (u32 i = 0; i < count; i++)
		frd_attr_put_rule(nlh, &rules[i]);
	mnl_attr_nest_end(nlh, list);
}

void frd_attr_put_binding(struct nlmsghdr *nlh, u16 type, const struct frd_binding *binding)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, type);

	frd_attr_put(nlh, FRD_A_BINDING_IPV4, &binding->ipv4);
	if (!frd_addr6_any(&binding->b4))
		frd_attr_put(nlh, FRD_A_BINDING_B4, &binding->b4);
	if (binding->ports.psid || binding->ports.len) {
		frd_attr_put(nlh, FRD_A_BINDING_PSID, &binding->ports.psid);
		frd_attr_put(nlh, FRD_A_BINDING_PSID_LEN, &binding->ports.len);
	}
	if (binding->ports.offset)
		frd_attr_put(nlh, FRD_A_BINDING_OFFSET, &binding->ports.offset);
	if (!frd_addr6_any(&binding->br))
		frd_attr_put(nlh, FRD_A_BINDING_BR, &binding->br);
	if (binding->lifetime)
		frd_attr_put(nlh, FRD_A_BINDING_LIFETIME, &binding->lifetime);
	mnl_attr_nest_end(nlh, nest);
}

static void frd_attr_put_record(struct nlmsghdr *nlh, const struct frd_record *record)
{
	const struct frd_record_info *info = &frd_record_info[record->kind];
	struct nlattr *item = mnl_attr_nest_start(nlh, FRD_A_LIST_ITEM);

	for (int type = 1; type <= frd_record_fields(record); type++)
		mnl_attr_put(nlh, type, info->fields[type].size,
			     (const char *)record + info->fields[type].offset);
	mnl_attr_nest_end(nlh, item);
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

void frd_attr_put_change(struct nlmsghdr *nlh, const struct frd_change *change)
{
	const struct frd_config *cfg = &change->cfg;

	if (change->reset)
		frd_attr_put(nlh, FRD_A_RESET, &change->reset);
	if (change->clear)
		frd_attr_put(nlh, FRD_A_CLEAR, &change->clear);
	if (cfg->settings.given)
		frd_attr_put_settings(nlh, &cfg->settings);
	frd_attr_put_rules(nlh, FRD_A_RULES_DEL, change->removed.rules, change->removed.count);
	frd_attr_put_rules(nlh, FRD_A_RULES, cfg->rules.rules, cfg->rules.count);
	if (change->deletes) {
		struct nlattr *list;

		list = mnl_attr_nest_start(nlh, frd_record_info[change->deleted.kind].del);
		frd_attr_put_record(nlh, &change->deleted);
		mnl_attr_nest_end(nlh, list);
	}
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		frd_attr_put_records(nlh, cfg, kind, 0);
}

static void frd_attr_get_reserves(const struct nlattr *list, struct frd_settings *s)
{
	const struct nlattr *tb[__FRD_A_RANGE_MAX], *item = NULL;
	struct frd_port_range range;
	struct frd_error err;

	while ((item = frd_attr_next_item(list, item))) {
		frd_attr_index(item, tb, FRD_A_RANGE_MAX);
		if (frd_attr_get(tb[FRD_A_RANGE_FIRST], &range.first) &&
		    frd_attr_get(tb[FRD_A_RANGE_LAST], &range.last))
			frd_settings_add_reserve(s, range, &err);
	}
	qsort(s->reserves, s->reserve_count, sizeof(range), frd_range_order);
}

static void frd_attr_get_routes(const struct nlattr *list, struct frd_settings *s)
{
	const struct nlattr *tb[__FRD_A_ROUTE_MAX], *item = NULL;
	struct frd_route route;
	struct frd_error err;

	while ((item = frd_attr_next_item(list, item))) {
		frd_attr_index(item, tb, FRD_A_ROUTE_MAX);
		route.metric = 0;
		route.has_metric = frd_attr_get(tb[FRD_A_ROUTE_METRIC], &route.metric);
		if (frd_attr_get(tb[FRD_A_ROUTE_IPV4], &route.ipv4) &&
		    frd_attr_get(tb[FRD_A_ROUTE_LEN], &route.len))
			frd_settings_add_route(s, route, &err);
	}
	qsort(s->routes, s->route_count, sizeof(route), frd_route_order);
}

static void frd_attr_get_subscribers(const struct nlattr *list, struct frd_settings *s)
{
	const struct nlattr *tb[__FRD_A_PREFIX_MAX], *item = NULL;
	struct frd_ipv6_prefix prefix = {};
	struct frd_error err;

	while ((item = frd_attr_next_item(list, item))) {
		frd_attr_index(item, tb, FRD_A_PREFIX_MAX);
		if (frd_attr_get(tb[FRD_A_PREFIX_IPV6], &prefix.addr) &&
		    frd_attr_get(tb[FRD_A_PREFIX_LEN], &prefix.len))
			frd_settings_add_subscribers(s, &prefix, &err);
	}
}

static void frd_attr_get_ifnames(const struct nlattr *list, struct frd_settings *s,
				 enum frd_setting id)
{
	const struct nlattr *tb[__FRD_A_FASTPATH_MAX], *item = NULL;
	char name[FRD_IFNAME_SIZE];
	struct frd_error err;

	while ((item = frd_attr_next_item(list, item))) {
		frd_attr_index(item, tb, FRD_A_FASTPATH_MAX);
		if (frd_attr_copy_string(tb[FRD_A_FASTPATH_IFNAME], name, sizeof(name)))
			frd_settings_add_ifname(s, id, name, &err);
	}
}

void frd_attr_get_settings(const struct nlattr *nest, struct frd_settings *s)
{
	const struct nlattr *tb[__FRD_A_SET_MAX];

	memset(s, 0, sizeof(*s));
	frd_settings_reset(s, ~0ULL);
	frd_attr_index(nest, tb, FRD_A_SET_MAX);
	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const struct frd_setting_info *info = &frd_setting_info[id];
		void *field;

		if (!tb[id])
			continue;
		field = frd_setting_give(s, id);
		if (info->kind == FRD_KIND_NAME)
			frd_attr_copy_string(tb[id], field, info->size);
		else if (info->kind != FRD_KIND_LIST)
			frd_attr_copy(tb[id], field, info->size);
	}
	frd_settings_default_role(s);
	frd_attr_get_reserves(tb[FRD_A_SET_RESERVE], s);
	frd_attr_get_routes(tb[FRD_A_SET_ROUTE], s);
	frd_attr_get_subscribers(tb[FRD_A_SET_SUBSCRIBERS], s);
	frd_attr_get_ifnames(tb[FRD_A_SET_FASTPATH], s, FRD_A_SET_FASTPATH);
	frd_attr_get_ifnames(tb[FRD_A_SET_XDP], s, FRD_A_SET_XDP);
}

void frd_attr_get_rule(const struct nlattr *nest, struct frd_rule *rule)
{
	const struct nlattr *tb[__FRD_A_RULE_MAX];
	u8 mesh = 0;

	memset(rule, 0, sizeof(*rule));
	frd_attr_index(nest, tb, FRD_A_RULE_MAX);
	frd_attr_get(tb[FRD_A_RULE_IPV6], &rule->ipv6);
	frd_attr_get(tb[FRD_A_RULE_IPV6_LEN], &rule->ipv6_len);
	frd_attr_get(tb[FRD_A_RULE_IPV4], &rule->ipv4);
	frd_attr_get(tb[FRD_A_RULE_IPV4_LEN], &rule->ipv4_len);
	frd_attr_get(tb[FRD_A_RULE_EA_LEN], &rule->ea_len);
	frd_attr_get(tb[FRD_A_RULE_PSID], &rule->psid);
	frd_attr_get(tb[FRD_A_RULE_PSID_LEN], &rule->psid_len);
	frd_attr_get(tb[FRD_A_RULE_SUFFIX], &rule->suffix);
	frd_attr_get(tb[FRD_A_RULE_SUFFIX_LEN], &rule->suffix_len);
	frd_attr_get(tb[FRD_A_RULE_BR], &rule->br);
	rule->has_offset = frd_attr_get(tb[FRD_A_RULE_OFFSET], &rule->offset);
	rule->has_mesh = frd_attr_get(tb[FRD_A_RULE_MESH], &mesh);
	rule->mesh = mesh;
}

void frd_attr_get_binding(const struct nlattr *nest, struct frd_binding *binding)
{
	const struct nlattr *tb[__FRD_A_BINDING_MAX];

	memset(binding, 0, sizeof(*binding));
	frd_attr_index(nest, tb, FRD_A_BINDING_MAX);
	frd_attr_get(tb[FRD_A_BINDING_IPV4], &binding->ipv4);
	frd_attr_get(tb[FRD_A_BINDING_B4], &binding->b4);
	frd_attr_get(tb[FRD_A_BINDING_PSID], &binding->ports.psid);
	frd_attr_get(tb[FRD_A_BINDING_PSID_LEN], &binding->ports.len);
	frd_attr_get(tb[FRD_A_BINDING_OFFSET], &binding->ports.offset);
	frd_attr_get(tb[FRD_A_BINDING_BR], &binding->br);
	frd_attr_get(tb[FRD_A_BINDING_LIFETIME], &binding->lifetime);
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

struct frd_static frd_attr_get_mapping(const struct nlattr *const *fields)
{
	struct frd_static m = {};

	frd_attr_get(fields[FRD_A_SESSION_PROTOCOL], &m.protocol);
	frd_attr_get(fields[FRD_A_SESSION_IPV6], &m.ipv6);
	frd_attr_get(fields[FRD_A_SESSION_PORT6], &m.port6);
	frd_attr_get(fields[FRD_A_SESSION_IPV4], &m.ipv4);
	frd_attr_get(fields[FRD_A_SESSION_PORT4], &m.port4);
	frd_attr_get(fields[FRD_A_SESSION_INNER], &m.inner);
	return m;
}
