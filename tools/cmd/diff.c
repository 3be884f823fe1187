// SPDX-License-Identifier: GPL-2.0
/*
 * The device's bindings are looked up in the new table as they arrive, so counting takes no memory
 * for them. Everything else is sorted and merged.
 */
#include "diff.h"

#include "core/array.h"
#include "grammar/describe.h"
#include "grammar/order.h"
#include "grammar/record.h"
#include "grammar/syntax.h"
#include "grammar/write.h"
#include "host/pool_hosts.h"
#include "util/progress.h"

static const char *const frd_verbs[FRD_VERBS] = { "added", "changed", "removed" };

/* @lines has each of its statements between two newlines. */
struct frd_setting_entry {
	const struct frd_settings *s;
	enum frd_setting id;
	char *lines;
};

/* @order compares keys, and @same the rest. @write also gets the entry's other version, or NULL. */
struct frd_part_ops {
	size_t size;
	int (*order)(const void *a, const void *b);
	bool (*same)(const void *old, const void *new);
	void (*write)(char sign, const void *entry, const void *other);
	void (*describe)(const char *key, const void *entry);
};

static int frd_setting_order(const void *a, const void *b)
{
	const struct frd_setting_entry *x = a, *y = b;

	return frd_compare(x->id, y->id);
}

/* Counts the statements of @entry that @other lacks, and prints them if there is a @sign. */
static u32 frd_lines_lacking(char sign, const struct frd_setting_entry *entry,
			     const struct frd_setting_entry *other)
{
	u32 count = 0;

	for (const char *at = entry->lines, *end; (end = strchr(at + 1, '\n')); at = end) {
		if (other && memmem(other->lines, strlen(other->lines), at, end - at + 1))
			continue;
		if (sign)
			printf("%c %.*s", sign, (int)(end - at), at + 1);
		count++;
	}
	return count;
}

static bool frd_setting_same(const void *old, const void *new)
{
	return !frd_lines_lacking(0, old, new) && !frd_lines_lacking(0, new, old);
}

static void frd_setting_write(char sign, const void *entry, const void *other)
{
	frd_lines_lacking(sign, entry, other);
}

static void frd_setting_describe(const char *key, const void *entry)
{
	const struct frd_setting_entry *setting = entry;

	frd_json_object(key);
	frd_describe_setting(setting->s, setting->id);
	frd_json_object_end();
}

static bool frd_rule_same(const void *old, const void *new)
{
	return frd_rule_equal(old, new);
}

static void frd_rule_write(char sign, const void *entry, const void *other)
{
	printf("%c ", sign);
	frd_write_rule(stdout, entry, '\n');
}

static void frd_rule_describe(const char *key, const void *entry)
{
	frd_describe_rule(key, entry);
}

/* The key of an EAM or a static is its IPv4 end. A pool is all key. */
static int frd_record_order(const void *a, const void *b)
{
	struct frd_record x = *(const struct frd_record *)a;
	const struct frd_record *y = b;

	if (x.kind == FRD_RECORD_POOL)
		return frd_pool_order(&x.pool, &y->pool);
	if (x.kind == FRD_RECORD_EAM) {
		x.eam.ipv6 = y->eam.ipv6;
		x.eam.ipv6_len = y->eam.ipv6_len;
		return frd_eam_order(&x.eam, &y->eam);
	}
	x.fixed.ipv6 = y->fixed.ipv6;
	x.fixed.inner = y->fixed.inner;
	x.fixed.port6 = y->fixed.port6;
	return frd_static_order(&x.fixed, &y->fixed);
}

static bool frd_record_same(const void *old, const void *new)
{
	return !strcmp(frd_record_text(old).s, frd_record_text(new).s);
}

static void frd_record_write(char sign, const void *entry, const void *other)
{
	printf("%c %s\n", sign, frd_record_text(entry).s);
}

static void frd_record_describe(const char *key, const void *entry)
{
	frd_describe_record(key, entry);
}

/* A device has what is left of a lifetime, so only a shorter one is known to be another. */
static bool frd_binding_same(const void *old, const void *new)
{
	const struct frd_binding *a = old, *b = new;

	return frd_addr6_equal(&a->b4, &b->b4) && frd_addr6_equal(&a->br, &b->br) &&
	       !a->lifetime == !b->lifetime && a->lifetime <= b->lifetime;
}

static void frd_binding_write(char sign, const void *entry, const void *other)
{
	printf("%c ", sign);
	frd_write_binding(stdout, entry, '\n');
}

static void frd_binding_describe(const char *key, const void *entry)
{
	frd_describe_binding(key, entry);
}

#define FRD_PART_OPS(type, name) { sizeof(struct type), frd_##name##_order, frd_##name##_same, \
				   frd_##name##_write, frd_##name##_describe }

static const struct frd_part_ops frd_part_ops[FRD_PARTS] = {
	[FRD_PART_SETTINGS] = FRD_PART_OPS(frd_setting_entry, setting),
	[FRD_PART_RULES] = FRD_PART_OPS(frd_rule, rule),
	[FRD_PART_RECORDS ... FRD_PART_BINDINGS - 1] = FRD_PART_OPS(frd_record, record),
	[FRD_PART_BINDINGS] = FRD_PART_OPS(frd_binding, binding),
};

static const char *frd_part_name(enum frd_part part)
{
	if (part >= FRD_PART_RECORDS && part < FRD_PART_BINDINGS)
		return frd_record_info[part - FRD_PART_RECORDS].plural;
	return part == FRD_PART_SETTINGS ? "settings" :
	       part == FRD_PART_RULES ? "rules" : "bindings";
}

static enum frd_verb frd_verb(const void *old, const void *new)
{
	return !old ? FRD_ADDED : new ? FRD_CHANGED : FRD_REMOVED;
}

/* Calls @differs for each entry that is not the same; one of its versions may be NULL. */
static void frd_diff_merge(struct frd_diff *diff, enum frd_part part,
			   void (*differs)(struct frd_diff *diff, enum frd_part part,
					   const void *old, const void *new))
{
	const struct frd_vec *olds = &diff->old[part], *news = &diff->new[part];
	const struct frd_part_ops *ops = &frd_part_ops[part];
	size_t i = 0, j = 0;

	while ((i < olds->count || j < news->count) && !ferror(stdout)) {
		const void *old = i < olds->count ? olds->items + i * ops->size : NULL;
		const void *new = j < news->count ? news->items + j * ops->size : NULL;
		int order = !old ? 1 : !new ? -1 : ops->order(old, new);

		if (order || !ops->same(old, new))
			differs(diff, part, order > 0 ? NULL : old, order < 0 ? NULL : new);
		i += order <= 0;
		j += order >= 0;
	}
}

static void frd_diff_count(struct frd_diff *diff, enum frd_part part, const void *old,
			   const void *new)
{
	diff->counts[part][frd_verb(old, new)]++;
}

static void frd_diff_write(struct frd_diff *diff, enum frd_part part, const void *old,
			   const void *new)
{
	if (old)
		frd_part_ops[part].write(new ? '<' : '-', old, new);
	if (new)
		frd_part_ops[part].write(old ? '>' : '+', new, old);
}

static void frd_diff_describe(struct frd_diff *diff, enum frd_part part, const void *old,
			      const void *new)
{
	frd_json_newline();
	frd_json_object(NULL);
	frd_json_string("in", frd_part_name(part));
	frd_json_string("change", frd_verbs[frd_verb(old, new)]);
	if (old)
		frd_part_ops[part].describe("old", old);
	if (new)
		frd_part_ops[part].describe("new", new);
	frd_json_object_end();
}

static int frd_gather_setting(struct frd_vec *vec, const struct frd_settings *s,
			      enum frd_setting id)
{
	struct frd_setting_entry entry = { .s = s, .id = id };
	size_t size;
	FILE *out = open_memstream(&entry.lines, &size);

	if (!out)
		return -ENOMEM;
	putc('\n', out);
	frd_write_setting(out, s, id, '\n');
	if (!fclose(out) && entry.lines && !frd_vec_add(vec, &entry))
		return 0;
	free(entry.lines);
	return -ENOMEM;
}

/* All but the bindings. */
static int frd_gather(struct frd_vec *parts, const struct frd_config *cfg)
{
	int ret = 0;

	for (int id = 1; id <= FRD_A_SET_MAX && !ret; id++)
		if (frd_setting_listed(&cfg->settings, id))
			ret = frd_gather_setting(&parts[FRD_PART_SETTINGS], &cfg->settings, id);
	for (u32 i = 0; i < cfg->rules.count && !ret; i++)
		ret = frd_vec_add(&parts[FRD_PART_RULES], &cfg->rules.rules[i]);
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++) {
		for (u32 i = 0; i < frd_records_count(cfg, kind) && !ret; i++) {
			struct frd_record record = frd_record_at(cfg, kind, i);

			ret = frd_vec_add(&parts[FRD_PART_RECORDS + kind], &record);
		}
	}
	return ret;
}

/* No line of a file has this tag. */
#define FRD_TAG_SAME 0xffffffff

static void frd_mark_same(const struct frd_bindings *table, const struct frd_binding *binding)
{
	const struct frd_group *group = frd_group_slot(table->directory, binding->ipv4,
						       binding->ports.len, binding->ports.offset);

	((struct frd_entry *)frd_block_find(group->block, binding->ports.psid))->tag = FRD_TAG_SAME;
}

static int frd_diff_binding(const struct frd_binding *old, void *data)
{
	struct frd_diff *diff = data;
	const struct frd_bindings *table = diff->loss.new->bindings;
	struct frd_binding new;
	bool found = table && frd_bindings_get(table, old, &new);

	frd_loss_count_binding(&diff->loss, old, found ? &new : NULL);
	if (!(diff->loss.subscribers % 4096))
		frd_progress("comparing", diff->loss.subscribers, "binding", -1);
	diff->counts[FRD_PART_BINDINGS][FRD_ADDED] -= found;
	if (found && frd_binding_same(old, &new)) {
		if (diff->listing)
			frd_mark_same(table, &new);
		return 0;
	}
	frd_diff_count(diff, FRD_PART_BINDINGS, old, found ? &new : NULL);
	return diff->listing ? frd_vec_add(&diff->old[FRD_PART_BINDINGS], old) : 0;
}

static int frd_diff_bindings(struct frd_diff *diff, struct frd_kernel *k)
{
	const struct frd_config *cfg = diff->loss.new;
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding;
	int ret = 0;

	diff->counts[FRD_PART_BINDINGS][FRD_ADDED] = frd_config_binding_count(cfg);
	if (diff->dev.state.bindings)
		ret = frd_device_each_binding(k, &diff->dev.link, frd_diff_binding, diff);
	frd_progress_clear();
	while (!ret && diff->listing && cfg->bindings &&
	       frd_bindings_next(cfg->bindings, &cursor, &binding))
		if (binding.tag != FRD_TAG_SAME &&
		    frd_vec_add(&diff->new[FRD_PART_BINDINGS], &binding))
			ret = frd_complain("out of memory");
	return ret;
}

/* The device would wait for that interface without carrier. */
static bool frd_dev_is_absent(struct frd_kernel *k, const struct frd_device *dev,
			      const struct frd_settings *s)
{
	struct frd_link link;

	return s->dev[0] && strcmp(s->dev, dev->cfg.settings.dev) &&
	       (dev->link.underlay_elsewhere || frd_link_lookup(k, s->dev, &link));
}

int frd_diff_make(struct frd_diff *diff, struct frd_kernel *k, const struct frd_link *link,
		  struct frd_config *cfg, bool listing)
{
	struct frd_device *dev = &diff->dev;
	int ret;

	frd_diff_release(diff);
	ret = frd_device_get(k, link, dev);
	if (ret == -ENODEV)
		return frd_device_result(k, link, ret);
	if (ret || frd_device_get_rules(k, dev) || frd_device_get_pools(k, dev, NULL) ||
	    frd_pools_find_hosts(k, dev, &cfg->pools, NULL))
		return -1;
	diff->listing = listing;
	diff->loss = (struct frd_loss){
		.old = &dev->cfg,
		.new = cfg,
		.self = dev->state.self.ipv6,
		.managed = link->mark,
		.all = frd_dev_is_absent(k, dev, &cfg->settings),
	};
	if (frd_loss_count(&diff->loss) || frd_gather(diff->old, &dev->cfg) ||
	    frd_gather(diff->new, cfg))
		return frd_complain("out of memory");
	if (frd_diff_bindings(diff, k))
		return -1;
	for (int part = 0; part < FRD_PARTS; part++) {
		frd_vec_sort(&diff->old[part], frd_part_ops[part].size, frd_part_ops[part].order);
		frd_vec_sort(&diff->new[part], frd_part_ops[part].size, frd_part_ops[part].order);
		if (part != FRD_PART_BINDINGS)
			frd_diff_merge(diff, part, frd_diff_count);
	}
	return 0;
}

static void frd_diff_json(struct frd_diff *diff)
{
	frd_json_object(NULL);
	frd_json_string("ifname", diff->dev.link.name);
	frd_json_number("subscribers", diff->loss.subscribers);
	frd_json_number("lost", diff->loss.lost);
	for (int part = 0; part < FRD_PARTS; part++) {
		frd_json_object(frd_part_name(part));
		for (int verb = 0; verb < FRD_VERBS; verb++)
			frd_json_number(frd_verbs[verb], diff->counts[part][verb]);
		frd_json_object_end();
	}
	if (diff->listing) {
		frd_json_array("changes");
		for (int part = 0; part < FRD_PARTS; part++)
			frd_diff_merge(diff, part, frd_diff_describe);
		frd_json_array_end();
	}
	frd_json_object_end();
}

static void frd_diff_text(struct frd_diff *diff)
{
	bool any = false;

	for (int part = 0; part < FRD_PARTS && diff->listing; part++)
		frd_diff_merge(diff, part, frd_diff_write);
	printf("%s: ", frd_word_text(diff->dev.link.name).s);
	for (int part = 0; part < FRD_PARTS; part++) {
		const u32 *count = diff->counts[part];

		if (!count[FRD_ADDED] && !count[FRD_CHANGED] && !count[FRD_REMOVED])
			continue;
		printf("%s %u added, %u changed, %u removed; ", frd_part_name(part),
		       count[FRD_ADDED], count[FRD_CHANGED], count[FRD_REMOVED]);
		any = true;
	}
	printf("%s%llu of %s lost\n", any ? "" : "no change; ", (unsigned long long)diff->loss.lost,
	       frd_count_text(diff->loss.subscribers, "subscriber").s);
}

void frd_diff_print(struct frd_diff *diff, bool json)
{
	if (json)
		frd_diff_json(diff);
	else
		frd_diff_text(diff);
}

static void frd_parts_release(struct frd_vec *parts)
{
	struct frd_setting_entry *settings = parts[FRD_PART_SETTINGS].items;

	for (size_t i = 0; i < parts[FRD_PART_SETTINGS].count; i++)
		free(settings[i].lines);
	for (int part = 0; part < FRD_PARTS; part++)
		frd_vec_free(&parts[part]);
}

void frd_diff_release(struct frd_diff *diff)
{
	frd_parts_release(diff->old);
	frd_parts_release(diff->new);
	frd_device_release(&diff->dev);
	memset(diff, 0, sizeof(*diff));
}
