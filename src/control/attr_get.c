// SPDX-License-Identifier: GPL-2.0
/* Parses netlink attributes into a configuration. */
#include "control/attr_get.h"

#include "control/binding.h"

int frd_ack(int ret, const struct frd_error *err, struct netlink_ext_ack *extack)
{
	struct frd_refusal refusal;

	if (!ret || !extack)
		return ret;
	extack->_msg = err->what;
	if (err->setting) {
		refusal = (struct frd_refusal){ err->setting, err->has_tag ? err->tag : 0 };
		memcpy(extack->cookie, &refusal, sizeof(refusal));
		extack->cookie_len = sizeof(refusal);
	}
	return ret;
}

int frd_get_nest(struct nlattr **tb, int max, int required,
		 const struct nlattr *nest, const struct nla_policy *policy,
		 struct netlink_ext_ack *extack)
{
	int ret = nla_parse_nested(tb, max, nest, policy, extack);

	for (int type = 1; !ret && type <= required; type++)
		if (NL_REQ_ATTR_CHECK(extack, nest, tb, type)) {
			NL_SET_ERR_MSG(extack, "a required attribute is missing");
			ret = -EINVAL;
		}
	return ret;
}

static u8 frd_get_u8(const struct nlattr *attr)
{
	return attr ? nla_get_u8(attr) : 0;
}

static u16 frd_get_u16(const struct nlattr *attr)
{
	return attr ? nla_get_u16(attr) : 0;
}

static struct in6_addr frd_get_in6(const struct nlattr *attr)
{
	return attr ? nla_get_in6_addr(attr) : (struct in6_addr){};
}

int frd_check_list(const struct nlattr *list, struct netlink_ext_ack *extack)
{
	const struct nlattr *item;
	int left;

	nla_for_each_nested(item, list, left)
		if (nla_type(item) != FRD_A_LIST_ITEM)
			break;
	if (!left)
		return 0;
	NL_SET_ERR_MSG_ATTR(extack, list, "expected only FRD_A_LIST_ITEM in a list");
	return -EINVAL;
}

/* Calls @get for each item of @list, which may be NULL, and passes @arg on to it. */
static int frd_get_list(const struct nlattr *list, struct frd_config *cfg,
			int (*get)(const struct nlattr *item, int arg,
				   struct frd_config *cfg,
				   struct netlink_ext_ack *extack),
			int arg, struct netlink_ext_ack *extack)
{
	const struct nlattr *item;
	int left, ret;

	if (!list)
		return 0;
	if (frd_check_list(list, extack))
		return -EINVAL;
	nla_for_each_nested(item, list, left) {
		ret = get(item, arg, cfg, extack);
		if (ret) {
			if (extack && !extack->bad_attr)
				NL_SET_BAD_ATTR(extack, item);
			return ret;
		}
		cond_resched();
	}
	return 0;
}

static int frd_get_reserve(const struct nlattr *item, int arg, struct frd_config *cfg,
			   struct netlink_ext_ack *extack)
{
	struct nlattr *tb[FRD_A_RANGE_MAX + 1];
	struct frd_port_range range;
	struct frd_error err;
	int ret;

	ret = frd_get_nest(tb, FRD_A_RANGE_MAX, FRD_A_RANGE_LAST, item,
			   frd_range_policy, extack);
	if (ret)
		return ret;
	range.first = nla_get_u16(tb[FRD_A_RANGE_FIRST]);
	range.last = nla_get_u16(tb[FRD_A_RANGE_LAST]);
	return frd_ack(frd_settings_add_reserve(&cfg->settings, range, &err),
		       &err, extack);
}

static int frd_get_route(const struct nlattr *item, int arg, struct frd_config *cfg,
			 struct netlink_ext_ack *extack)
{
	struct nlattr *tb[FRD_A_ROUTE_MAX + 1];
	struct frd_route route;
	struct frd_error err;
	int ret;

	ret = frd_get_nest(tb, FRD_A_ROUTE_MAX, FRD_A_ROUTE_LEN, item,
			   frd_route_policy, extack);
	if (ret)
		return ret;
	route.ipv4 = nla_get_in_addr(tb[FRD_A_ROUTE_IPV4]);
	route.len = nla_get_u8(tb[FRD_A_ROUTE_LEN]);
	route.has_metric = !!tb[FRD_A_ROUTE_METRIC];
	route.metric = route.has_metric ? nla_get_u32(tb[FRD_A_ROUTE_METRIC]) : 0;
	return frd_ack(frd_settings_add_route(&cfg->settings, route, &err), &err,
		       extack);
}

static int frd_get_subscribers(const struct nlattr *item, int arg, struct frd_config *cfg,
			       struct netlink_ext_ack *extack)
{
	struct nlattr *tb[FRD_A_PREFIX_MAX + 1];
	struct frd_ipv6_prefix prefix;
	struct frd_error err;
	int ret;

	ret = frd_get_nest(tb, FRD_A_PREFIX_MAX, FRD_A_PREFIX_LEN, item, frd_prefix_policy, extack);
	if (ret)
		return ret;
	prefix.addr = nla_get_in6_addr(tb[FRD_A_PREFIX_IPV6]);
	prefix.len = nla_get_u8(tb[FRD_A_PREFIX_LEN]);
	return frd_ack(frd_settings_add_subscribers(&cfg->settings, &prefix, &err), &err, extack);
}

static int frd_get_ifname(const struct nlattr *item, int id, struct frd_config *cfg,
			  struct netlink_ext_ack *extack)
{
	struct nlattr *tb[FRD_A_FASTPATH_MAX + 1];
	struct frd_error err;

	return frd_get_nest(tb, FRD_A_FASTPATH_MAX, FRD_A_FASTPATH_IFNAME, item,
			    frd_fastpath_policy, extack) ?:
	       frd_ack(frd_settings_add_ifname(&cfg->settings, id,
					       nla_data(tb[FRD_A_FASTPATH_IFNAME]), &err),
		       &err, extack);
}

static int frd_get_settings(const struct nlattr *nest, struct frd_config *cfg,
			    struct netlink_ext_ack *extack)
{
	struct nlattr *tb[FRD_A_SET_MAX + 1];
	int ret;

	if (!nest)
		return 0;
	ret = frd_get_nest(tb, FRD_A_SET_MAX, 0, nest, frd_settings_policy, extack);
	if (ret)
		return ret;

	if (tb[FRD_A_SET_BR] || tb[FRD_A_SET_BR_NAME])
		frd_settings_reset(&cfg->settings, BIT_ULL(FRD_A_SET_BR));
	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		const struct frd_setting_info *info = &frd_setting_info[id];
		void *field;

		if (!tb[id])
			continue;
		field = frd_setting_give(&cfg->settings, id);
		if (info->kind == FRD_KIND_NAME)
			nla_strscpy(field, tb[id], info->size);
		else if (info->kind != FRD_KIND_LIST)
			nla_memcpy(field, tb[id], info->size);
	}
	return frd_get_list(tb[FRD_A_SET_RESERVE], cfg, frd_get_reserve, 0, extack) ?:
	       frd_get_list(tb[FRD_A_SET_ROUTE], cfg, frd_get_route, 0, extack) ?:
	       frd_get_list(tb[FRD_A_SET_SUBSCRIBERS], cfg, frd_get_subscribers, 0, extack) ?:
	       frd_get_list(tb[FRD_A_SET_FASTPATH], cfg, frd_get_ifname, FRD_A_SET_FASTPATH,
			    extack) ?:
	       frd_get_list(tb[FRD_A_SET_XDP], cfg, frd_get_ifname, FRD_A_SET_XDP, extack);
}

static int frd_get_rule(const struct nlattr *item, int required,
			struct frd_rule *rule, struct netlink_ext_ack *extack)
{
	struct nlattr *tb[FRD_A_RULE_MAX + 1];
	int ret;

	ret = frd_get_nest(tb, FRD_A_RULE_MAX, required, item, frd_rule_policy,
			   extack);
	if (ret)
		return ret;
	*rule = (struct frd_rule){
		.ipv6 = nla_get_in6_addr(tb[FRD_A_RULE_IPV6]),
		.ipv6_len = nla_get_u8(tb[FRD_A_RULE_IPV6_LEN]),
		.ipv4_len = frd_get_u8(tb[FRD_A_RULE_IPV4_LEN]),
		.ea_len = frd_get_u8(tb[FRD_A_RULE_EA_LEN]),
		.offset = frd_get_u8(tb[FRD_A_RULE_OFFSET]),
		.has_offset = !!tb[FRD_A_RULE_OFFSET],
		.psid = frd_get_u16(tb[FRD_A_RULE_PSID]),
		.psid_len = frd_get_u8(tb[FRD_A_RULE_PSID_LEN]),
		.suffix_len = frd_get_u8(tb[FRD_A_RULE_SUFFIX_LEN]),
		.mesh = frd_get_u8(tb[FRD_A_RULE_MESH]),
		.has_mesh = !!tb[FRD_A_RULE_MESH],
		.br = frd_get_in6(tb[FRD_A_RULE_BR]),
	};
	if (tb[FRD_A_RULE_IPV4])
		rule->ipv4 = nla_get_in_addr(tb[FRD_A_RULE_IPV4]);
	if (tb[FRD_A_RULE_SUFFIX])
		rule->suffix = nla_get_u64(tb[FRD_A_RULE_SUFFIX]);
	return 0;
}

static int frd_get_rule_del(const struct nlattr *item, int arg, struct frd_config *cfg,
			    struct netlink_ext_ack *extack)
{
	struct frd_error err;
	struct frd_rule rule;

	return frd_get_rule(item, FRD_A_RULE_IPV6_LEN, &rule, extack) ?:
	       frd_ack(frd_ruleset_del(&cfg->rules, &rule, &err), &err, extack);
}

static int frd_get_rule_add(const struct nlattr *item, int replace, struct frd_config *cfg,
			    struct netlink_ext_ack *extack)
{
	struct frd_error err;
	struct frd_rule rule;

	return frd_get_rule(item, FRD_A_RULE_EA_LEN, &rule, extack) ?:
	       frd_ack(frd_ruleset_add(&cfg->rules, &rule, replace, &err), &err,
		       extack);
}

/* Attributes 1 to @required must be there. */
static int frd_get_record(const struct nlattr *item, enum frd_record_kind kind, int required,
			  struct frd_record *record, struct netlink_ext_ack *extack)
{
	const struct frd_record_info *info = &frd_record_info[kind];
	struct nlattr *tb[FRD_RECORD_FIELDS_MAX + 1];
	int ret;

	ret = frd_get_nest(tb, info->count, required, item, frd_record_policies[kind], extack);
	if (ret)
		return ret;
	*record = frd_record_blank(kind);
	for (int type = 1; type <= info->count; type++)
		if (tb[type])
			nla_memcpy((char *)record + info->fields[type].offset, tb[type],
				   info->fields[type].size);
	if (kind == FRD_RECORD_POOL)
		record->pool.has_ports = tb[FRD_A_POOL_FIRST] || tb[FRD_A_POOL_LAST];
	return 0;
}

static int frd_get_record_del(const struct nlattr *item, int kind, struct frd_config *cfg,
			      struct netlink_ext_ack *extack)
{
	struct frd_record record;
	struct frd_error err;

	return frd_get_record(item, kind, frd_record_info[kind].key_fields, &record, extack) ?:
	       frd_ack(frd_record_del(cfg, &record, &err), &err, extack);
}

static int frd_get_record_add(const struct nlattr *item, int kind, struct frd_config *cfg,
			      struct netlink_ext_ack *extack)
{
	struct frd_record record;
	struct frd_error err;

	return frd_get_record(item, kind, frd_record_info[kind].required, &record, extack) ?:
	       frd_ack(frd_record_add(cfg, &record, 0, &err), &err, extack);
}

/* Limits the deletions in one message, since each scans its whole table. */
static int frd_check_deletions(const struct nlattr *list, struct netlink_ext_ack *extack)
{
	const struct nlattr *item;
	struct frd_error err;
	int left, count = 0;

	if (!list)
		return 0;
	nla_for_each_nested(item, list, left)
		count++;
	if (count <= FRD_DELETIONS_MAX)
		return 0;
	frd_fail(&err, "too many deletions in one message", "expected at most %u",
		 FRD_DELETIONS_MAX);
	NL_SET_BAD_ATTR(extack, list);
	return frd_ack(-E2BIG, &err, extack);
}

static int frd_get_records(struct nlattr **attrs, struct frd_config *cfg,
			   struct netlink_ext_ack *extack)
{
	int ret = 0;

	for (int kind = 0; kind < FRD_RECORD_KINDS && !ret; kind++) {
		const struct frd_record_info *info = &frd_record_info[kind];

		ret = frd_check_deletions(attrs[info->del], extack) ?:
		      frd_get_list(attrs[info->del], cfg, frd_get_record_del, kind, extack) ?:
		      frd_get_list(attrs[info->add], cfg, frd_get_record_add, kind, extack);
	}
	return ret;
}

/* Checks a 64-bit mask by hand, since NLA_POLICY_MASK() holds only 32 bits. */
static int frd_get_bits(const struct nlattr *attr, u64 known, u64 *bits,
			struct netlink_ext_ack *extack)
{
	*bits = attr ? nla_get_u64(attr) : 0;
	if (!(*bits & ~known))
		return 0;
	NL_SET_ERR_MSG_ATTR(extack, attr, "reserved bit set");
	return -EINVAL;
}

int frd_get_changes(struct nlattr **attrs, struct frd_config *cfg, bool replace,
		    struct netlink_ext_ack *extack)
{
	u64 reset, clear;

	if (frd_get_bits(attrs[FRD_A_RESET], GENMASK_ULL(FRD_A_SET_MAX, 1), &reset, extack) ||
	    frd_get_bits(attrs[FRD_A_CLEAR], FRD_CLEARABLE, &clear, extack))
		return -EINVAL;
	frd_settings_reset(&cfg->settings, reset);
	frd_config_clear(cfg, clear);
	return frd_get_settings(attrs[FRD_A_SETTINGS], cfg, extack) ?:
	       frd_get_list(attrs[FRD_A_RULES_DEL], cfg, frd_get_rule_del, 0, extack) ?:
	       frd_get_list(attrs[FRD_A_RULES], cfg, frd_get_rule_add, replace, extack) ?:
	       frd_get_records(attrs, cfg, extack);
}

int frd_get_binding(const struct nlattr *attr, bool partial,
		    struct frd_binding *binding, struct netlink_ext_ack *extack)
{
	struct nlattr *tb[FRD_A_BINDING_MAX + 1];
	int ret;

	ret = frd_get_nest(tb, FRD_A_BINDING_MAX, partial ? 0 : FRD_A_BINDING_IPV4,
			   attr, frd_binding_policy, extack);
	if (ret)
		return ret;
	*binding = (struct frd_binding){
		.b4 = frd_get_in6(tb[FRD_A_BINDING_B4]),
		.br = frd_get_in6(tb[FRD_A_BINDING_BR]),
		.ports.psid = frd_get_u16(tb[FRD_A_BINDING_PSID]),
		.ports.len = frd_get_u8(tb[FRD_A_BINDING_PSID_LEN]),
		.ports.offset = frd_get_u8(tb[FRD_A_BINDING_OFFSET]),
	};
	if (tb[FRD_A_BINDING_IPV4])
		binding->ipv4 = nla_get_in_addr(tb[FRD_A_BINDING_IPV4]);
	if (tb[FRD_A_BINDING_LIFETIME])
		binding->lifetime = nla_get_u32(tb[FRD_A_BINDING_LIFETIME]);
	return 0;
}

static int frd_get_binding_add(const struct nlattr *item, int arg, struct frd_config *cfg,
			       struct netlink_ext_ack *extack)
{
	struct frd_binding binding;
	struct frd_error err;

	return frd_get_binding(item, false, &binding, extack) ?:
	       frd_ack(frd_config_check_binding(cfg, &binding, &err) ?:
		       frd_bindings_add(cfg->bindings, &binding, &err),
		       &err, extack);
}

int frd_get_bindings(const struct nlattr *list, struct frd_config *cfg,
		     struct netlink_ext_ack *extack)
{
	frd_bindings_set_clock(cfg->bindings);
	return frd_get_list(list, cfg, frd_get_binding_add, 0, extack);
}
