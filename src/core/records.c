// SPDX-License-Identifier: GPL-2.0
/* Adds, deletes, copies and sorts eams, pools and statics. */
#include "records.h"

#include "array.h"
#include "config.h"

#define FRD_RECORD_FIELD(member) \
	{ offsetof(struct frd_record, member), sizeof(((struct frd_record *)0)->member) }

const struct frd_record_info frd_record_info[FRD_RECORD_KINDS] = {
	[FRD_RECORD_EAM] = {
		"eam", "eams", FRD_CMD_EAM_GET, FRD_A_EAMS, FRD_A_EAMS_DEL, FRD_A_STATE_EAMS,
		.key_fields = FRD_A_EAM_IPV4_LEN,
		.required = FRD_A_EAM_IPV6_LEN,
		.count = FRD_A_EAM_MAX,
		.fields = {
			[FRD_A_EAM_IPV4] = FRD_RECORD_FIELD(eam.ipv4),
			[FRD_A_EAM_IPV4_LEN] = FRD_RECORD_FIELD(eam.ipv4_len),
			[FRD_A_EAM_IPV6] = FRD_RECORD_FIELD(eam.ipv6),
			[FRD_A_EAM_IPV6_LEN] = FRD_RECORD_FIELD(eam.ipv6_len),
		},
	},
	[FRD_RECORD_POOL] = {
		"pool", "pools", FRD_CMD_POOL_GET, FRD_A_POOLS, FRD_A_POOLS_DEL, FRD_A_STATE_POOLS,
		.key_fields = FRD_A_POOL_LEN,
		.required = FRD_A_POOL_LEN,
		.count = FRD_A_POOL_MAX,
		.fields = {
			[FRD_A_POOL_IPV4] = FRD_RECORD_FIELD(pool.ipv4),
			[FRD_A_POOL_LEN] = FRD_RECORD_FIELD(pool.len),
			[FRD_A_POOL_FIRST] = FRD_RECORD_FIELD(pool.ports.first),
			[FRD_A_POOL_LAST] = FRD_RECORD_FIELD(pool.ports.last),
		},
	},
	[FRD_RECORD_STATIC] = {
		"static", "statics", FRD_CMD_STATIC_GET, FRD_A_STATICS, FRD_A_STATICS_DEL,
		FRD_A_STATE_STATICS,
		.key_fields = FRD_A_STATIC_PORT6,
		.required = FRD_A_STATIC_PORT4,
		.count = FRD_A_STATIC_MAX,
		.fields = {
			[FRD_A_STATIC_PROTOCOL] = FRD_RECORD_FIELD(fixed.protocol),
			[FRD_A_STATIC_IPV6] = FRD_RECORD_FIELD(fixed.ipv6),
			[FRD_A_STATIC_PORT6] = FRD_RECORD_FIELD(fixed.port6),
			[FRD_A_STATIC_IPV4] = FRD_RECORD_FIELD(fixed.ipv4),
			[FRD_A_STATIC_PORT4] = FRD_RECORD_FIELD(fixed.port4),
			[FRD_A_STATIC_INNER] = FRD_RECORD_FIELD(fixed.inner),
		},
	},
};

#define FRD_STORE(type, array, used, room)					\
	.size = sizeof(type), .tag = offsetof(type, tag),			\
	.items = offsetof(struct frd_config, array),				\
	.count = offsetof(struct frd_config, used),				\
	.capacity = offsetof(struct frd_config, room)

/* The location of each table in struct frd_config, and its limit and messages. */
static const struct frd_store {
	size_t size, tag, items, count, capacity;
	int (*order)(const void *a, const void *b);
	const char *full, *absent;
	u32 max;
} frd_stores[FRD_RECORD_KINDS] = {
	[FRD_RECORD_EAM] = {
		FRD_STORE(struct frd_eam, eams.items, eams.count, eams.capacity),
		frd_eam_order, "too many eams", "no such eam", FRD_EAMS_MAX,
	},
	[FRD_RECORD_POOL] = {
		FRD_STORE(struct frd_pool, pools.items, pools.count, pools.capacity),
		frd_pool_order, "too many pools", "no such pool", FRD_POOLS_MAX,
	},
	[FRD_RECORD_STATIC] = {
		FRD_STORE(struct frd_static, pools.statics, pools.static_count,
			  pools.static_capacity),
		frd_static_order, "too many statics", "no such static", FRD_STATICS_MAX,
	},
};

static void *frd_member(const void *base, size_t offset)
{
	return (char *)base + offset;
}

static void *frd_item_at(const struct frd_config *cfg, enum frd_record_kind kind, u32 index)
{
	void **items = frd_member(cfg, frd_stores[kind].items);

	return frd_member(*items, index * frd_stores[kind].size);
}

/* The address of the record's union, which all its members share. */
static void *frd_item_of(const struct frd_record *record)
{
	return frd_member(record, offsetof(struct frd_record, eam));
}

static u32 *frd_count_of(const struct frd_config *cfg, enum frd_record_kind kind)
{
	return frd_member(cfg, frd_stores[kind].count);
}

u32 frd_records_count(const struct frd_config *cfg, enum frd_record_kind kind)
{
	return *frd_count_of(cfg, kind);
}

u32 frd_records_total(const struct frd_config *cfg)
{
	return cfg->eams.count + cfg->pools.count + cfg->pools.static_count;
}

struct frd_record frd_record_blank(enum frd_record_kind kind)
{
	struct frd_record record;

	memset(&record, 0, sizeof(record));
	record.kind = kind;
	if (kind == FRD_RECORD_POOL)
		record.pool.ports = (struct frd_port_range){ FRD_POOL_FIRST_PORT, 65535 };
	return record;
}

struct frd_record frd_record_at(const struct frd_config *cfg, enum frd_record_kind kind, u32 index)
{
	struct frd_record record = { .kind = kind };

	memcpy(frd_item_of(&record), frd_item_at(cfg, kind, index), frd_stores[kind].size);
	return record;
}

u32 frd_record_tag(const struct frd_config *cfg, enum frd_record_kind kind, u32 index)
{
	return *(u32 *)frd_member(frd_item_at(cfg, kind, index), frd_stores[kind].tag);
}

void frd_record_set_tag(struct frd_config *cfg, enum frd_record_kind kind, u32 index, u32 tag)
{
	*(u32 *)frd_member(frd_item_at(cfg, kind, index), frd_stores[kind].tag) = tag;
}

static int frd_record_check(const struct frd_record *record, struct frd_error *err)
{
	if (record->kind == FRD_RECORD_EAM)
		return frd_eam_check(&record->eam, err);
	if (record->kind == FRD_RECORD_POOL)
		return frd_pool_check(&record->pool, err);
	return frd_static_check(&record->fixed, err);
}

static bool frd_record_matches(const void *item, const struct frd_record *like)
{
	if (like->kind == FRD_RECORD_EAM)
		return frd_eam_matches(item, &like->eam);
	if (like->kind == FRD_RECORD_POOL)
		return frd_pool_matches(item, &like->pool);
	return frd_static_matches(item, &like->fixed);
}

/* Binary search. A hit is always reliable; a miss only if the table is sorted. */
static bool frd_records_bsearch(const struct frd_config *cfg, const struct frd_record *record)
{
	u32 low = 0, high = frd_records_count(cfg, record->kind);

	while (low < high) {
		u32 middle = low + (high - low) / 2;
		int order = frd_stores[record->kind].order(frd_item_at(cfg, record->kind, middle),
							   frd_item_of(record));

		if (!order)
			return true;
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return false;
}

static int frd_record_append(struct frd_config *cfg, const struct frd_record *record, u32 tag,
			     struct frd_error *err)
{
	const struct frd_store *store = &frd_stores[record->kind];
	void **items = frd_member(cfg, store->items), *grown;
	u32 *count = frd_count_of(cfg, record->kind);

	if (*count == store->max) {
		if (frd_records_bsearch(cfg, record))
			return 0;
		frd_array_sort(*items, *count, store->size, store->order);
		if (frd_records_bsearch(cfg, record))
			return 0;
		frd_fail(err, store->full, "expected at most %u", store->max);
		return -ENOSPC;
	}
	grown = frd_array_grow(*items, *count, frd_member(cfg, store->capacity), store->size);
	if (!grown)
		return frd_no_memory(err);
	*items = grown;
	memcpy(frd_item_at(cfg, record->kind, *count), frd_item_of(record), store->size);
	frd_record_set_tag(cfg, record->kind, (*count)++, tag);
	return 0;
}

int frd_record_add(struct frd_config *cfg, const struct frd_record *record, u32 tag,
		   struct frd_error *err)
{
	int ret = frd_record_check(record, err) ?: frd_record_append(cfg, record, tag, err);

	if (ret)
		frd_error_set_tag(err, tag);
	return ret;
}

void frd_record_del_at(struct frd_config *cfg, enum frd_record_kind kind, u32 index)
{
	u32 left = --*frd_count_of(cfg, kind) - index;

	memmove(frd_item_at(cfg, kind, index), frd_item_at(cfg, kind, index + 1),
		left * frd_stores[kind].size);
}

int frd_record_del(struct frd_config *cfg, const struct frd_record *like, struct frd_error *err)
{
	u32 before = frd_records_count(cfg, like->kind);

	for (u32 i = before; i--;)
		if (frd_record_matches(frd_item_at(cfg, like->kind, i), like))
			frd_record_del_at(cfg, like->kind, i);
	if (frd_records_count(cfg, like->kind) < before)
		return 0;
	frd_fail(err, frd_stores[like->kind].absent, "expected one that the device has");
	return -ENOENT;
}

void frd_records_clear(struct frd_config *cfg, enum frd_record_kind kind)
{
	*frd_count_of(cfg, kind) = 0;
}

void frd_records_free(struct frd_config *cfg)
{
	frd_free(cfg->eams.items);
	frd_free(cfg->eams.lpm);
	frd_free(cfg->pools.items);
	frd_free(cfg->pools.lpm);
	frd_free(cfg->pools.statics);
	frd_free(cfg->pools.statics_by6);
	memset(&cfg->eams, 0, sizeof(cfg->eams));
	memset(&cfg->pools, 0, sizeof(cfg->pools));
}

int frd_records_copy(struct frd_config *to, const struct frd_config *from, struct frd_error *err)
{
	int ret = 0;

	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++) {
		for (u32 i = 0; i < frd_records_count(from, kind) && !ret; i++) {
			struct frd_record record = frd_record_at(from, kind, i);

			ret = frd_record_add(to, &record, frd_record_tag(from, kind, i), err);
		}
	}
	return ret;
}

static void frd_records_sort(struct frd_config *cfg, enum frd_record_kind kind)
{
	const struct frd_store *store = &frd_stores[kind];
	u32 *count = frd_count_of(cfg, kind), last = 0;

	if (!*count)
		return;
	frd_array_sort(frd_item_at(cfg, kind, 0), *count, store->size, store->order);
	for (u32 i = 1; i < *count; i++) {
		const void *item = frd_item_at(cfg, kind, i);

		if (store->order(frd_item_at(cfg, kind, last), item))
			memmove(frd_item_at(cfg, kind, ++last), item, store->size);
	}
	*count = last + 1;
}

int frd_records_index(struct frd_config *cfg, struct frd_error *err)
{
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		frd_records_sort(cfg, kind);
	return frd_eams_index(&cfg->eams, err) ?: frd_pools_index(&cfg->pools, err);
}
