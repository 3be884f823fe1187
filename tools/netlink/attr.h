/* SPDX-License-Identifier: GPL-2.0 */
/* Between the core's structures and the attributes of include/uapi/4rd.h. */
#ifndef FRD_ATTR_H
#define FRD_ATTR_H

#include <libmnl/libmnl.h>

#include "grammar/change.h"

/* How many entries of the largest size fit in one nest, whose length has 16 bits. */
#define FRD_NEST_RULES		512
#define FRD_NEST_BINDINGS	780
/* Room for the settings and two full nests. */
#define FRD_REQUEST_SIZE	(144 << 10)

/* Fills @tb, which has @max + 1 places. Unknown types are skipped; @nest may be NULL. */
void frd_attr_index(const struct nlattr *nest, const struct nlattr **tb, u16 max);
void frd_attr_index_message(const struct nlmsghdr *nlh, size_t header,
			    const struct nlattr **tb, u16 max);

/* These leave @to alone and return false unless @attr is present and has the right size. */
bool frd_attr_copy(const struct nlattr *attr, void *to, size_t size);
bool frd_attr_copy_string(const struct nlattr *attr, char *to, size_t size);

#define frd_attr_get(attr, to) frd_attr_copy(attr, to, sizeof((to)[0]))

/* The item of @list after @item, or the first if that is NULL. */
const struct nlattr *frd_attr_next_item(const struct nlattr *list, const struct nlattr *item);

void frd_attr_put_settings(struct nlmsghdr *nlh, const struct frd_settings *s);
void frd_attr_put_rules(struct nlmsghdr *nlh, u16 type, const struct frd_rule *rules,
			u32 count);
void frd_attr_put_binding(struct nlmsghdr *nlh, u16 type, const struct frd_binding *binding);

/* Puts at most FRD_NEST_RULES records, from number @first, and no list if there are none. */
void frd_attr_put_records(struct nlmsghdr *nlh, const struct frd_config *cfg,
			  enum frd_record_kind kind, u32 first);

/* All but its bindings. It may have FRD_NEST_RULES rules and records together. */
void frd_attr_put_change(struct nlmsghdr *nlh, const struct frd_change *change);

/* Lists come back sorted, and what was not given has its plain default. */
void frd_attr_get_settings(const struct nlattr *nest, struct frd_settings *s);
void frd_attr_get_rule(const struct nlattr *nest, struct frd_rule *rule);
void frd_attr_get_binding(const struct nlattr *nest, struct frd_binding *binding);
struct frd_record frd_attr_get_record(const struct nlattr *item, enum frd_record_kind kind);

/* The mapping among @fields, the attributes of an FRD_A_SESSION. */
struct frd_static frd_attr_get_mapping(const struct nlattr *const *fields);

#endif
