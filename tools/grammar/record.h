/* SPDX-License-Identifier: GPL-2.0 */
/* The statements eam, pool and static: as words, as JSON and as attributes. */
#ifndef FRD_RECORD_H
#define FRD_RECORD_H

#include <libmnl/libmnl.h>

#include "core/config.h"
#include "words.h"

/* What follows the keyword. With @partial, the words may end once they name a record. */
int frd_parse_record(struct frd_words *words, enum frd_record_kind kind, bool partial,
		     struct frd_record *record);

/* Steps over tcp, udp or icmp, and returns its number; else 0. */
u8 frd_accept_static_protocol(struct frd_words *words);

/* A static, or any mapping: the words after the keyword, and keys for an open object. */
struct frd_text frd_static_text(const struct frd_static *fixed);
void frd_describe_static(const struct frd_static *fixed);

/* The whole statement. */
struct frd_text frd_record_text(const struct frd_record *record);

/* Writes one object. */
void frd_describe_record(const char *key, const struct frd_record *record);

/* Whether a device with these settings may have this table. */
bool frd_has_records(const struct frd_settings *s, enum frd_record_kind kind);

/* Every statement of one table, a line each; or in JSON an array called @key. */
void frd_print_records(const struct frd_config *cfg, enum frd_record_kind kind, bool json,
		       const char *key);

/* An item of a list. */
void frd_attr_put_record(struct nlmsghdr *nlh, const struct frd_record *record);
struct frd_record frd_attr_get_record(const struct nlattr *item, enum frd_record_kind kind);

/* The list of at most FRD_NEST_RULES records from number @first, unless there are none. */
void frd_attr_put_records(struct nlmsghdr *nlh, const struct frd_config *cfg,
			  enum frd_record_kind kind, u32 first);

#endif
