/* SPDX-License-Identifier: GPL-2.0 */
/* The tables of translation, described alike so that one piece of code edits and carries all. */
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

#define FRD_RECORD_FIELDS_MAX 5

/**
 * struct frd_record_info - one table
 * @name: its statement's word
 * @plural: its key in JSON
 * @dump: the command that lists it
 * @add: the attribute that holds its records
 * @del: the one that holds records to delete
 * @state: the one that counts them
 * @naming: how many of the first @fields name a record for deletion
 * @required: how many a record needs
 * @count: how many there are
 * @fields: indexed by attribute, from 1: their places in struct frd_record
 */
struct frd_record_info {
	const char *name, *plural;
	u8 dump, add, del, state;
	u8 naming, required, count;
	struct {
		u8 offset, size;
	} fields[FRD_RECORD_FIELDS_MAX + 1];
};

extern const struct frd_record_info frd_record_info[FRD_RECORD_KINDS];

/* A record with nothing given. */
struct frd_record frd_record_blank(enum frd_record_kind kind);

/* How many of its fields were given. */
static inline u8 frd_record_fields(const struct frd_record *record)
{
	const struct frd_record_info *info = &frd_record_info[record->kind];

	return record->kind == FRD_RECORD_POOL && record->pool.has_ports ? info->count :
									info->required;
}

u32 frd_records_count(const struct frd_config *cfg, enum frd_record_kind kind);
u32 frd_records_total(const struct frd_config *cfg);
struct frd_record frd_record_at(const struct frd_config *cfg, enum frd_record_kind kind, u32 index);

u32 frd_record_tag(const struct frd_config *cfg, enum frd_record_kind kind, u32 index);
void frd_record_set_tag(struct frd_config *cfg, enum frd_record_kind kind, u32 index, u32 tag);

/* Checks @record by itself. Conflicts with others show in frd_records_index(). */
int frd_record_add(struct frd_config *cfg, const struct frd_record *record, u32 tag,
		   struct frd_error *err);

/* Deletes all that agree with what @like gives. -ENOENT if none does. */
int frd_record_del(struct frd_config *cfg, const struct frd_record *like, struct frd_error *err);
void frd_record_del_at(struct frd_config *cfg, enum frd_record_kind kind, u32 index);

void frd_records_clear(struct frd_config *cfg, enum frd_record_kind kind);
void frd_records_free(struct frd_config *cfg);

/* Adds all that @from has. */
int frd_records_copy(struct frd_config *to, const struct frd_config *from, struct frd_error *err);

/* Sorts each table, drops repetitions, refuses conflicts and prepares the look-ups. */
int frd_records_index(struct frd_config *cfg, struct frd_error *err);

#endif
