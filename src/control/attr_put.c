// SPDX-License-Identifier: GPL-2.0
/* Writes a device's state and configuration as netlink attributes. */
#include "control/attr_put.h"

#include <net/netlink.h>

#include "ce/on_demand.h"
#include "control/link_state.h"
#include "control/session.h"
#include "dev/stats.h"
#include "packet/reasm.h"
#include "path/xdp_port.h"

/* Room for the settings but for lists and br's name, and for FRD_A_STATE with its strings. */
#define FRD_SUMMARY_FIXED_SIZE	1024
#define FRD_LIST_ITEM_SIZE	24
#define FRD_METRIC_ROUTE_SIZE	28
#define FRD_PREFIX_SIZE		32

static int frd_end(struct sk_buff *skb, struct nlattr *nest, bool failed)
{
	if (failed)
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

/* Writes item @i of the list setting @id. */
static int frd_put_item(struct sk_buff *skb, const struct frd_settings *s,
			enum frd_setting id, u32 i)
{
	struct nlattr *nest = nla_nest_start(skb, FRD_A_LIST_ITEM);
	bool failed;

	if (!nest)
		return -EMSGSIZE;
	if (id == FRD_A_SET_RESERVE)
		failed = nla_put_u16(skb, FRD_A_RANGE_FIRST, s->reserves[i].first) ||
			 nla_put_u16(skb, FRD_A_RANGE_LAST, s->reserves[i].last);
	else if (id == FRD_A_SET_ROUTE)
		failed = nla_put_in_addr(skb, FRD_A_ROUTE_IPV4, s->routes[i].ipv4) ||
			 nla_put_u8(skb, FRD_A_ROUTE_LEN, s->routes[i].len) ||
			 (s->routes[i].has_metric &&
			  nla_put_u32(skb, FRD_A_ROUTE_METRIC, s->routes[i].metric));
	else if (id == FRD_A_SET_SUBSCRIBERS)
		failed = nla_put_in6_addr(skb, FRD_A_PREFIX_IPV6, &s->subscribers[i].addr) ||
			 nla_put_u8(skb, FRD_A_PREFIX_LEN, s->subscribers[i].len);
	else
		failed = nla_put_string(skb, FRD_A_FASTPATH_IFNAME,
					frd_setting_ifnames(s, id)->names[i]);
	return frd_end(skb, nest, failed);
}

static int frd_put_setting(struct sk_buff *skb, const struct frd_settings *s,
			   enum frd_setting id)
{
	const struct frd_setting_info *info = &frd_setting_info[id];
	const void *value = frd_setting_value(s, id);
	struct nlattr *nest;
	bool failed;

	if (info->kind == FRD_KIND_NAME)
		return nla_put_string(skb, id, value);
	if (info->kind != FRD_KIND_LIST)
		return nla_put(skb, id, info->size, value);

	nest = nla_nest_start(skb, id);
	failed = !nest;
	for (u32 i = 0; !failed && i < *(const u32 *)value; i++)
		failed = frd_put_item(skb, s, id, i);
	return frd_end(skb, nest, failed);
}

static int frd_put_settings(struct sk_buff *skb, const struct frd_settings *s, u64 omit)
{
	struct nlattr *nest = nla_nest_start(skb, FRD_A_SETTINGS);
	bool failed = !nest;

	for (int id = 1; !failed && id <= FRD_A_SET_MAX; id++)
		failed = s->given & ~omit & BIT_ULL(id) && frd_put_setting(skb, s, id);
	return frd_end(skb, nest, failed);
}

static bool frd_put_own_ipv4(struct sk_buff *skb, const struct frd_ce *self)
{
	return nla_put_in_addr(skb, FRD_A_STATE_IPV4, self->ipv4) ||
	       nla_put_u32(skb, FRD_A_STATE_IPV4_LEN, self->ipv4_len) ||
	       nla_put_u32(skb, FRD_A_STATE_PSID, self->ports.psid) ||
	       nla_put_u32(skb, FRD_A_STATE_PSID_LEN, self->ports.len) ||
	       (self->ports.offset != FRD_OFFSET_4RD &&
		nla_put_u32(skb, FRD_A_STATE_OFFSET, self->ports.offset));
}

static bool frd_put_demand(struct sk_buff *skb, const struct frd_dev *fd,
			   const struct frd_config *cfg)
{
	u32 state = frd_on_demand_state(fd);

	return (state && nla_put_u32(skb, FRD_A_STATE_DEMAND, state)) ||
	       (frd_config_is_dormant(cfg) &&
		nla_put_string(skb, FRD_A_STATE_DORMANT, cfg->missing.what));
}

static int frd_put_state(struct sk_buff *skb, const struct frd_dev *fd,
			 const struct frd_config *cfg)
{
	struct nlattr *nest = nla_nest_start(skb, FRD_A_STATE);
	const struct frd_bindings *table = cfg->bindings;
	const char *missing = frd_no_carrier_reason(fd);
	const struct frd_ce *self = &cfg->self;

	return frd_end(skb, nest, !nest ||
		       (missing &&
			(nla_put_string(skb, FRD_A_STATE_MISSING, missing) ||
			 nla_put_u32(skb, FRD_A_STATE_MISSING_KIND, frd_missing_kind(fd)))) ||
		       (!frd_addr6_any(&self->ipv6) &&
			nla_put_in6_addr(skb, FRD_A_STATE_IPV6, &self->ipv6)) ||
		       (!frd_config_is_br(cfg) && !frd_addr6_any(&cfg->br) &&
			nla_put_in6_addr(skb, FRD_A_STATE_BR, &cfg->br)) ||
		       (self->ipv4_len && frd_put_own_ipv4(skb, self)) ||
		       (IS_ENABLED(CONFIG_4RD_ON_DEMAND) && frd_put_demand(skb, fd, cfg)) ||
		       nla_put_u32(skb, FRD_A_STATE_PATH_MTU, READ_ONCE(fd->path_mtu)) ||
		       nla_put_u32(skb, FRD_A_STATE_GENERATION, READ_ONCE(fd->generation)) ||
		       nla_put_u32(skb, FRD_A_STATE_NAT, cfg->settings.nat) ||
		       nla_put_u32(skb, FRD_A_STATE_RULES, cfg->rules.count) ||
		       nla_put_u32(skb, FRD_A_STATE_EAMS, cfg->eams.count) ||
		       nla_put_u32(skb, FRD_A_STATE_POOLS, cfg->pools.count) ||
		       nla_put_u32(skb, FRD_A_STATE_STATICS, cfg->pools.static_count) ||
		       nla_put_u32(skb, FRD_A_STATE_RESERVES, cfg->settings.reserve_count) ||
		       nla_put_u32(skb, FRD_A_STATE_ROUTES, cfg->settings.route_count) ||
		       nla_put_u32(skb, FRD_A_STATE_BINDINGS,
				   table ? READ_ONCE(table->count) : 0) ||
		       nla_put_u32(skb, FRD_A_STATE_TIMED, table ? READ_ONCE(table->timed) : 0) ||
		       (IS_ENABLED(CONFIG_4RD_XDP) && cfg->settings.xdp.count &&
			nla_put_u32(skb, FRD_A_STATE_XDP_ACTIVE, frd_xdp_active(fd, cfg))) ||
		       (IS_ENABLED(CONFIG_4RD_CGN) && frd_put_cgn_state(skb, fd, cfg)) ||
		       nla_put_u32(skb, FRD_A_STATE_FRAG_BYTES,
				   frd_reasm_bytes(fd->reasm)) ||
		       nla_put_u32(skb, FRD_A_STATE_TABLE_KIB,
				   table ? frd_bindings_bytes(table) >> 10 : 0) ||
		       nla_put_u64_64bit(skb, FRD_A_STATE_FAST_PACKETS,
					 frd_counter_read(fd, FRD_C_FAST_PACKETS),
					 FRD_A_STATE_PAD));
}

size_t frd_summary_size(const struct frd_config *cfg)
{
	size_t size = FRD_SUMMARY_FIXED_SIZE;
	const struct frd_settings *s;

	if (!cfg)
		return size + FRD_LIST_ITEM_SIZE * (FRD_RESERVES_MAX + 2 * FRD_FASTPATHS_MAX) +
		       FRD_METRIC_ROUTE_SIZE * FRD_ROUTES_MAX + nla_total_size(FRD_BR_NAME_SIZE) +
		       FRD_PREFIX_SIZE * FRD_SUBSCRIBERS_MAX;
	s = &cfg->settings;
	if (frd_given(s, FRD_A_SET_BR_NAME))
		size += nla_total_size(strlen(s->br_name) + 1);
	for (u32 i = 0; i < s->route_count; i++)
		size += s->routes[i].has_metric ? FRD_METRIC_ROUTE_SIZE : FRD_LIST_ITEM_SIZE;
	return size + FRD_LIST_ITEM_SIZE * (s->reserve_count + s->fastpath.count + s->xdp.count);
}

int frd_put_summary(struct sk_buff *skb, const struct frd_dev *fd,
		    const struct frd_config *cfg, u64 omit)
{
	int ret;

	rcu_read_lock();
	ret = frd_put_settings(skb, &cfg->settings, omit) ?: frd_put_state(skb, fd, cfg);
	rcu_read_unlock();
	return ret;
}

int frd_put_counters(struct sk_buff *skb, const struct frd_dev *fd)
{
	struct nlattr *nest = nla_nest_start(skb, FRD_A_COUNTERS);
	bool failed = !nest;

	for (int id = 1; !failed && id < __FRD_C_MAX; id++)
		failed = nla_put_u64_64bit(skb, id, frd_counter_read(fd, id),
					   FRD_C_NONE);
	return frd_end(skb, nest, failed);
}

int frd_put_rule(struct sk_buff *skb, const struct frd_rule *rule)
{
	struct nlattr *nest = nla_nest_start(skb, FRD_A_LIST_ITEM);

	return frd_end(skb, nest, !nest ||
		       nla_put_in6_addr(skb, FRD_A_RULE_IPV6, &rule->ipv6) ||
		       nla_put_u8(skb, FRD_A_RULE_IPV6_LEN, rule->ipv6_len) ||
		       nla_put_in_addr(skb, FRD_A_RULE_IPV4, rule->ipv4) ||
		       nla_put_u8(skb, FRD_A_RULE_IPV4_LEN, rule->ipv4_len) ||
		       nla_put_u8(skb, FRD_A_RULE_EA_LEN, rule->ea_len) ||
		       (rule->has_offset &&
			nla_put_u8(skb, FRD_A_RULE_OFFSET, rule->offset)) ||
		       (rule->psid_len &&
			(nla_put_u16(skb, FRD_A_RULE_PSID, rule->psid) ||
			 nla_put_u8(skb, FRD_A_RULE_PSID_LEN, rule->psid_len))) ||
		       (rule->suffix_len &&
			(nla_put_u64_64bit(skb, FRD_A_RULE_SUFFIX, rule->suffix,
					   FRD_A_RULE_PAD) ||
			 nla_put_u8(skb, FRD_A_RULE_SUFFIX_LEN, rule->suffix_len))) ||
		       (rule->has_mesh && nla_put_u8(skb, FRD_A_RULE_MESH, rule->mesh)) ||
		       (!frd_addr6_any(&rule->br) &&
			nla_put_in6_addr(skb, FRD_A_RULE_BR, &rule->br)));
}

static enum frd_record_kind frd_record_kind_of(int table)
{
	return table == FRD_A_EAMS ? FRD_RECORD_EAM :
	       table == FRD_A_POOLS ? FRD_RECORD_POOL : FRD_RECORD_STATIC;
}

u32 frd_row_count(const struct frd_config *cfg, int table)
{
	return table == FRD_A_RULES ? cfg->rules.count :
				      frd_records_count(cfg, frd_record_kind_of(table));
}

static int frd_put_record(struct sk_buff *skb, struct frd_record record)
{
	const struct frd_record_info *info = &frd_record_info[record.kind];
	struct nlattr *nest = nla_nest_start(skb, FRD_A_LIST_ITEM);
	bool failed = !nest;

	for (int type = 1; !failed && type <= frd_record_fields(&record); type++)
		failed = nla_put(skb, type, info->fields[type].size,
				 (const char *)&record + info->fields[type].offset);
	return frd_end(skb, nest, failed);
}

int frd_put_row(struct sk_buff *skb, const struct frd_config *cfg, int table, u32 index)
{
	if (table == FRD_A_RULES)
		return frd_put_rule(skb, &cfg->rules.rules[index]);
	return frd_put_record(skb, frd_record_at(cfg, frd_record_kind_of(table), index));
}

static bool frd_put_binding_counters(struct sk_buff *skb,
				     const struct frd_binding_counters *counters)
{
	for (int i = 0; i < ARRAY_SIZE(counters->values); i++)
		if (nla_put_u64_64bit(skb, FRD_A_BINDING_RX_PACKETS + i, counters->values[i],
				      FRD_A_BINDING_PAD))
			return true;
	return false;
}

int frd_put_binding(struct sk_buff *skb, int type, const struct frd_binding *binding,
		    const struct frd_binding_counters *counters)
{
	const struct frd_portset *ports = &binding->ports;
	struct nlattr *nest = nla_nest_start(skb, type);

	return frd_end(skb, nest, !nest ||
		       nla_put_in_addr(skb, FRD_A_BINDING_IPV4, binding->ipv4) ||
		       nla_put_in6_addr(skb, FRD_A_BINDING_B4, &binding->b4) ||
		       (ports->len &&
			(nla_put_u16(skb, FRD_A_BINDING_PSID, ports->psid) ||
			 nla_put_u8(skb, FRD_A_BINDING_PSID_LEN, ports->len))) ||
		       (ports->offset &&
			nla_put_u8(skb, FRD_A_BINDING_OFFSET, ports->offset)) ||
		       (!frd_addr6_any(&binding->br) &&
			nla_put_in6_addr(skb, FRD_A_BINDING_BR, &binding->br)) ||
		       (binding->lifetime &&
			nla_put_u32(skb, FRD_A_BINDING_LIFETIME, binding->lifetime)) ||
		       (counters && frd_put_binding_counters(skb, counters)));
}
