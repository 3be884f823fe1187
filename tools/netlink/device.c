// SPDX-License-Identifier: GPL-2.0
#include "device.h"

#include <linux/genetlink.h>
#include <net/if.h>
#include <sys/param.h>

#include "grammar/draft.h"
#include "grammar/order.h"
#include "util/progress.h"

const char *frd_device_status(const struct frd_device *dev)
{
	if (dev->state.missing[0])
		return "no-carrier";
	return dev->link.flags & IFF_UP ? "up" : "down";
}

int frd_family_read(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[CTRL_ATTR_MAX + 1], *group[CTRL_ATTR_MCAST_GRP_MAX + 1], *item;
	struct frd_kernel *k = data;
	char name[GENL_NAMSIZ];

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, CTRL_ATTR_MAX);
	if (!frd_attr_get(tb[CTRL_ATTR_FAMILY_ID], &k->family) || !tb[CTRL_ATTR_MCAST_GROUPS])
		return -EBADMSG;
	mnl_attr_for_each_nested(item, tb[CTRL_ATTR_MCAST_GROUPS]) {
		frd_attr_index(item, group, CTRL_ATTR_MCAST_GRP_MAX);
		if (!frd_attr_copy_string(group[CTRL_ATTR_MCAST_GRP_NAME], name, sizeof(name)))
			continue;
		if (!strcmp(name, FRD_GENL_GROUP_EVENTS))
			frd_attr_get(group[CTRL_ATTR_MCAST_GRP_ID], &k->events);
		if (!strcmp(name, FRD_GENL_GROUP_MAPPINGS))
			frd_attr_get(group[CTRL_ATTR_MCAST_GRP_ID], &k->mappings);
	}
	return 0;
}

int frd_family_resolve(struct frd_kernel *k)
{
	struct genlmsghdr header = { .cmd = CTRL_CMD_GETFAMILY, .version = 1 };
	struct nlmsghdr *nlh;
	int ret;

	if (k->family)
		return 0;
	nlh = frd_nl_request(&k->generic, GENL_ID_CTRL, 0, &header, sizeof(header));
	mnl_attr_put_strz(nlh, CTRL_ATTR_FAMILY_NAME, FRD_GENL_NAME);
	ret = frd_nl_talk(&k->generic, frd_family_read, k);
	if (ret == -ENOENT)
		return frd_complain("the 4rd module is not loaded; try modprobe 4rd");
	return ret ? frd_nl_fail(&k->generic, ret, "cannot reach the 4rd module") : 0;
}

struct nlmsghdr *frd_device_request(struct frd_kernel *k, enum frd_cmd cmd,
				    const struct frd_link *link)
{
	struct genlmsghdr header = { .cmd = cmd, .version = FRD_GENL_VERSION };
	struct nlmsghdr *nlh;

	if (frd_family_resolve(k))
		return NULL;
	nlh = frd_nl_request(&k->generic, k->family, 0, &header, sizeof(header));
	if (link)
		mnl_attr_put_u32(nlh, FRD_A_IFINDEX, link->index);
	k->parts += cmd == FRD_CMD_LOAD_ADD;
	return nlh;
}

int frd_device_result(struct frd_kernel *k, const struct frd_link *link, int ret)
{
	return ret ? frd_nl_fail(&k->generic, ret, "%s", link->name) : 0;
}

static int frd_device_send(struct frd_kernel *k, const struct frd_link *link)
{
	return frd_device_result(k, link, frd_nl_talk(&k->generic, NULL, NULL));
}

static int frd_device_read(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *counters[__FRD_C_MAX];
	struct frd_device *dev = data;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	frd_attr_get_settings(tb[FRD_A_SETTINGS], &dev->cfg.settings);
	frd_attr_get_state(tb[FRD_A_STATE], &dev->state);
	frd_attr_index(tb[FRD_A_COUNTERS], counters, __FRD_C_MAX - 1);
	for (int id = 1; id < __FRD_C_MAX; id++)
		frd_attr_get(counters[id], &dev->counters[id]);
	return 0;
}

int frd_device_get(struct frd_kernel *k, const struct frd_link *link, struct frd_device *dev)
{
	int ret;

	*dev = (struct frd_device){ .link = *link };
	if (!frd_device_request(k, FRD_CMD_GET, link))
		return -1;
	ret = frd_nl_talk(&k->generic, frd_device_read, dev);
	return ret == -ENODEV ? ret : frd_device_result(k, link, ret);
}

int frd_device_lookup(struct frd_kernel *k, const char *name, struct frd_device *dev)
{
	struct frd_link link;
	int ret = frd_link_lookup(k, name, &link);

	if (!ret)
		ret = link.is_4rd ? frd_device_get(k, &link, dev) : -ENODEV;
	if (ret)
		*dev = (struct frd_device){};
	return ret;
}

int frd_device_find(struct frd_kernel *k, const char *name, struct frd_device *dev)
{
	struct frd_link link;
	int ret = frd_link_find(k, name, &link) ?: frd_device_get(k, &link, dev);

	return ret == -ENODEV ? frd_device_result(k, &link, ret) : ret;
}

static int frd_device_keep(struct frd_vec *devices, const struct frd_device *dev)
{
	return frd_vec_add(devices, dev) ? frd_complain("out of memory") : 0;
}

int frd_device_list(struct frd_kernel *k, const char *name, struct frd_vec *devices)
{
	struct frd_vec links = {};
	struct frd_device dev;
	int ret;

	if (name)
		return frd_device_find(k, name, &dev) ?: frd_device_keep(devices, &dev);

	/* Links first: having none then takes neither the module nor root. */
	ret = frd_link_list(k, true, &links);
	for (size_t i = 0; i < links.count && !ret; i++) {
		ret = frd_device_get(k, (struct frd_link *)links.items + i, &dev);
		if (!ret)
			ret = frd_device_keep(devices, &dev);
		else if (ret == -ENODEV)
			ret = 0;
	}
	frd_vec_free(&links);
	return ret;
}

static int frd_device_collect(const struct nlmsghdr *nlh, void *vec)
{
	const struct nlattr *tb[__FRD_A_MAX], *item;
	struct frd_rule rule;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	for (item = NULL; (item = frd_attr_next_item(tb[FRD_A_RULES], item));) {
		frd_attr_get_rule(item, &rule);
		if (frd_vec_add(vec, &rule))
			return -ENOMEM;
	}
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++) {
		const struct nlattr *list = tb[frd_record_info[kind].add];

		for (item = NULL; (item = frd_attr_next_item(list, item));) {
			struct frd_record record = frd_attr_get_record(item, kind);

			if (frd_vec_add(vec, &record))
				return -ENOMEM;
		}
	}
	return 0;
}

static int frd_device_dump(struct frd_kernel *k, const struct frd_link *link, enum frd_cmd cmd,
			   struct frd_vec *vec)
{
	if (!frd_device_request(k, cmd, link))
		return -1;
	return frd_device_result(k, link, frd_nl_dump(&k->generic, frd_device_collect, vec, vec));
}

int frd_device_get_rules(struct frd_kernel *k, struct frd_device *dev)
{
	struct frd_vec rules = {};
	struct frd_error err;
	int ret = frd_device_dump(k, &dev->link, FRD_CMD_RULE_GET, &rules);
	struct frd_ruleset dumped = { .rules = rules.items, .count = rules.count };

	frd_vec_sort(&rules, sizeof(struct frd_rule), frd_rule_order);
	if (!ret && frd_ruleset_copy(&dev->cfg.rules, &dumped, &err))
		ret = frd_complain("%s: %s", dev->link.name, err.what);
	frd_vec_free(&rules);
	return ret;
}

int frd_device_get_records(struct frd_kernel *k, struct frd_device *dev)
{
	struct frd_vec records = {};
	struct frd_error err;
	int ret = 0;

	for (int kind = 0; kind < FRD_RECORD_KINDS && !ret; kind++)
		if (dev->state.records[kind])
			ret = frd_device_dump(k, &dev->link, frd_record_info[kind].dump, &records);
	for (size_t i = 0; i < records.count && !ret; i++)
		if (frd_record_add(&dev->cfg, (struct frd_record *)records.items + i, 0, &err))
			ret = frd_complain("%s: %s", dev->link.name, err.what);
	frd_vec_free(&records);
	return ret;
}

struct frd_visitor {
	int (*visit)(const struct frd_binding *binding, void *data);
	void *data;
};

static int frd_device_visit(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *item = NULL;
	const struct frd_visitor *visitor = data;
	struct frd_binding binding;
	int ret = 0;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	while (!ret && (item = frd_attr_next_item(tb[FRD_A_BINDINGS], item))) {
		frd_attr_get_binding(item, &binding);
		ret = visitor->visit(&binding, visitor->data);
	}
	return ret;
}

static int frd_device_each_owner(struct frd_kernel *k, const struct frd_link *link, int port,
				 struct frd_visitor visitor)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_BINDING_GET, link);

	if (!nlh)
		return -1;
	if (port != FRD_NO_PORT)
		mnl_attr_put_u16(nlh, FRD_A_PORT, port);
	return frd_device_result(k, link,
				 frd_nl_dump_once(&k->generic, frd_device_visit, &visitor));
}

int frd_device_each_binding(struct frd_kernel *k, const struct frd_link *link,
			    int (*visit)(const struct frd_binding *binding, void *data),
			    void *data)
{
	return frd_device_each_owner(k, link, FRD_NO_PORT, (struct frd_visitor){ visit, data });
}

static int frd_binding_keep(const struct frd_binding *binding, void *vec)
{
	return frd_vec_add(vec, binding);
}

int frd_device_list_bindings(struct frd_kernel *k, const struct frd_link *link,
			     struct frd_vec *bindings)
{
	return frd_device_each_binding(k, link, frd_binding_keep, bindings);
}

int frd_device_list_owners(struct frd_kernel *k, const struct frd_link *link, int port,
			   struct frd_vec *bindings)
{
	return frd_device_each_owner(k, link, port,
				     (struct frd_visitor){ frd_binding_keep, bindings });
}

int frd_device_get_bindings(struct frd_kernel *k, struct frd_device *dev)
{
	struct frd_vec bindings = {};
	struct frd_error err;
	int ret = frd_device_list_bindings(k, &dev->link, &bindings);

	for (size_t i = 0; i < bindings.count && !ret; i++)
		if (frd_config_add_binding(&dev->cfg, (struct frd_binding *)bindings.items + i,
					   &err))
			ret = frd_complain("%s: %s", dev->link.name, err.what);
	frd_vec_free(&bindings);
	return ret;
}

int frd_device_set(struct frd_kernel *k, const struct frd_link *link,
		   const struct frd_change *change)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_SET, link);

	if (!nlh)
		return -1;
	if (change->exclusive)
		mnl_attr_put(nlh, FRD_A_EXCLUSIVE, 0, "");
	frd_attr_put_change(nlh, change);
	return frd_device_send(k, link);
}

static int frd_device_stage_rules(struct frd_kernel *k, const struct frd_link *link,
				  const struct frd_ruleset *set)
{
	for (u32 sent = 0; sent < set->count; sent += FRD_NEST_RULES) {
		struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_LOAD_ADD, NULL);

		frd_attr_put_rules(nlh, FRD_A_RULES, set->rules + sent,
				   MIN(set->count - sent, FRD_NEST_RULES));
		if (frd_device_send(k, link))
			return -1;
	}
	return 0;
}

static int frd_device_stage_records(struct frd_kernel *k, const struct frd_link *link,
				    const struct frd_config *cfg)
{
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++) {
		for (u32 sent = 0; sent < frd_records_count(cfg, kind); sent += FRD_NEST_RULES) {
			frd_attr_put_records(frd_device_request(k, FRD_CMD_LOAD_ADD, NULL), cfg,
					     kind, sent);
			if (frd_device_send(k, link))
				return -1;
		}
	}
	return 0;
}

static int frd_device_stage_bindings(struct frd_kernel *k, const struct frd_link *link,
				     const struct frd_config *cfg)
{
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding;

	for (u32 sent = 0; sent < frd_config_binding_count(cfg); sent += FRD_NEST_BINDINGS) {
		struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_LOAD_ADD, NULL);
		struct nlattr *list = mnl_attr_nest_start(nlh, FRD_A_BINDINGS);

		for (u32 i = 0; i < FRD_NEST_BINDINGS &&
		     frd_bindings_next(cfg->bindings, &cursor, &binding); i++)
			frd_attr_put_binding(nlh, FRD_A_LIST_ITEM, &binding);
		mnl_attr_nest_end(nlh, list);
		if (frd_device_send(k, link))
			return -1;
		frd_progress("loading", sent, "binding", sent * 100ULL / cfg->bindings->count);
	}
	frd_progress_clear();
	return 0;
}

int frd_device_stage(struct frd_kernel *k, const struct frd_link *link,
		     const struct frd_config *cfg)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_LOAD_BEGIN, NULL);

	if (!nlh)
		return -1;
	k->parts = 0;
	frd_attr_put_settings(nlh, &cfg->settings);
	return frd_device_send(k, link) ?: frd_device_stage_rules(k, link, &cfg->rules) ?:
	       frd_device_stage_records(k, link, cfg) ?: frd_device_stage_bindings(k, link, cfg);
}

/* The line of the file at which the setting that the module refused was given, or 0. */
static u32 frd_refused_line(const struct frd_kernel *k)
{
	const struct frd_refusal *refusal = &k->generic.refusal;

	if (!k->source || !refusal->setting || refusal->setting > FRD_A_SET_MAX)
		return 0;
	if (frd_setting_is_ifnames(refusal->setting) && refusal->item &&
	    refusal->item <= FRD_FASTPATHS_MAX)
		return k->source->ifname_tags[refusal->setting == FRD_A_SET_XDP][refusal->item - 1];
	return k->source->tags[refusal->setting];
}

int frd_device_commit_over(struct frd_kernel *k, const struct frd_link *link, u32 generation)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_LOAD_COMMIT, link);
	u32 line;
	int ret;

	if (!nlh)
		return -1;
	mnl_attr_put_u32(nlh, FRD_A_PARTS, k->parts);
	if (generation)
		mnl_attr_put_u32(nlh, FRD_A_GENERATION, generation);
	ret = frd_nl_talk(&k->generic, NULL, NULL);
	line = frd_refused_line(k);
	if (!line)
		return ret == -ESTALE ? ret : frd_device_result(k, link, ret);
	fprintf(stderr, "%s:%u: %s: %s\n", k->source->path, line, link->name, k->generic.reason);
	return -1;
}
