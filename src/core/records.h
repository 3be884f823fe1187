/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A record is an EAM, a pool or a static. Their three tables have a common description, so
 * that the same code edits them and carries them over netlink.
 */
#ifndef FRD_CORE_RECORDS_H
#define FRD_CORE_RECORDS_H

#include "eam.h"
#include "pool.h"

struct frd_config;

enum frd_record_kind {
	FRD_RECORD_EAM,
	FRD_RECORD_POOL,
	FRD_RECORD_STATIC,
	FRD_RECORD_KINDS
};

struct frd_record {
	enum frd_record_kind kind;
	union {
		struct frd_eam eam;
		struct frd_pool pool;
		struct frd_static fixed;
	};
};

#define FRD_RECORD_FIELDS_MAX 6

/**
 * struct frd_record_info - description of one table
 * @name: the keyword in a configuration file
 * @plural: the key in JSON
 * @dump: the netlink command that lists the table
 * @add: the attribute that holds records to add, or dumped records
 * @del: the attribute that holds records to delete
 * @state: the FRD_A_STATE_* attribute that counts the records
 * @key_fields: how many leading @fields are required to delete a record
 * @required: how many leading @fields are required to add one
 * @count: the number of @fields
 * @fields: each field's location in struct frd_record, indexed by attribute from 1
 */
struct frd_record_info {
	const char *name, *plural;
	u8 dump, add, del, state;
	u8 key_fields, required, count;
	struct {
		u8 offset, size;
	} fields[FRD_RECORD_FIELDS_MAX + 1];
};

extern const struct frd_record_info frd_record_info[FRD_RECORD_KINDS];

/* A record with every field at its default. */
struct frd_record frd_record_blank(enum frd_record_kind kind);

/* The number of @record's fields that the user gave. */
static inline u8 frd_record_fields(const struct frd_record *record)
{
	const struct frd_record_info *info = &frd_record_info[record->kind];

	if ((record->kind == FRD_RECORD_POOL && record->pool.has_ports) ||
	    (record->kind == FRD_RECORD_STATIC && record->fixed.inner))
		return info->count;
	return info->required;
}

u32 frd_records_count(const struct frd_config *cfg, enum frd_record_kind kind);
u32 frd_records_total(const struct frd_config *cfg);
struct frd_record frd_record_at(const struct frd_config *cfg, enum frd_record_kind kind, u32 index);

u32 frd_record_tag(const struct frd_config *cfg, enum frd_record_kind kind, u32 index);
void frd_record_set_tag(struct frd_config *cfg, enum frd_record_kind kind, u32 index, u32 tag);

/* Validates @record by itself and adds it. frd_records_index() detects conflicts later. */
int frd_record_add(struct frd_config *cfg, const struct frd_record *record, u32 tag,
		   struct frd_error *err);

/* Deletes every record that matches @like. Returns -ENOENT if none does. */
int frd_record_del(struct frd_config *cfg, const struct frd_record *like, struct frd_error *err);
void frd_record_del_at(struct frd_config *cfg, enum frd_record_kind kind, u32 index);

void frd_records_clear(struct frd_config *cfg, enum frd_record_kind kind);
void frd_records_free(struct frd_config *cfg);

/* Adds every record of @from to @to. */
int frd_records_copy(struct frd_config *to, const struct frd_config *from, struct frd_error *err);

/* Sorts each table, drops duplicates, refuses conflicts and builds the lookup indexes. */
int frd_records_index(struct frd_config *cfg, struct frd_error *err);

#endif
