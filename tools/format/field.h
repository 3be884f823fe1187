/* SPDX-License-Identifier: GPL-2.0 */
/* From the named values of other formats to statements. */
#ifndef FRD_FIELD_H
#define FRD_FIELD_H

#include <stdint.h>

#include "file.h"

/* A cell or a leaf. @name is the format's own; @text is NULL if it is absent. */
struct frd_field {
	const char *name;
	char *text;
	u32 line;
};

/* The parts of a binding or a rule. FRD_COLUMN_IPV6 is the B4 of one, the prefix of the other. */
enum frd_column {
	FRD_COLUMN_IPV4,
	FRD_COLUMN_PSID,
	FRD_COLUMN_PSID_LEN,
	FRD_COLUMN_OFFSET,
	FRD_COLUMN_IPV6,
	FRD_COLUMN_BR,
	FRD_COLUMN_PORTS,
	FRD_COLUMN_FIRST_PORT,
	FRD_COLUMN_LAST_PORT,
	FRD_COLUMN_EA_LEN,
	FRD_COLUMN_IPV4_LEN,
	FRD_COLUMN_IPV6_LEN,
	FRD_COLUMN_MESH,
	FRD_COLUMN_PREF64,
	FRD_COLUMNS
};

/* Cuts spaces, tabs and newlines from both ends. */
char *frd_trim(char *text);

/* Those that return int note a problem and return -1, or return 0. */
int frd_field_require(struct frd_draft *draft, const struct frd_field *field, u32 line);
int frd_field_refuse(struct frd_draft *draft, const struct frd_field *field, const char *expected);

/* These three leave @value alone if the field is absent. */
int frd_field_number(struct frd_draft *draft, const struct frd_field *field, u32 max, u32 *value);
int frd_field_bool(struct frd_draft *draft, const struct frd_field *field, bool *value);
int frd_field_br(struct frd_draft *draft, const struct frd_field *field, struct in6_addr *addr);

/* Fills in the PSID and its length, from one field or two. */
int frd_fields_psid(struct frd_draft *draft, const struct frd_field fields[FRD_COLUMNS], u32 line,
		    struct frd_portset *set);

/* Fills in all but mesh. A PSID that the EA bits make needless is left for the caller to judge. */
int frd_fields_rule(struct frd_draft *draft, const struct frd_field fields[FRD_COLUMNS], u32 line,
		    struct frd_rule *rule);

/* The bits of a rule's PSID that its EA bits hold. */
static inline u32 frd_ea_psid_len(const struct frd_rule *rule)
{
	return rule->ipv4_len + rule->ea_len > 32 ? rule->ipv4_len + rule->ea_len - 32 : 0;
}

/* Adds a binding, of which absent parts may be left all zero. */
void frd_fields_binding(struct frd_draft *draft, const struct frd_field fields[FRD_COLUMNS],
			u32 line);

/* Each gives a setting; those that take a field do nothing if it is absent. */
void frd_give_number(struct frd_draft *draft, enum frd_setting id, u32 value, u32 line);
void frd_give_mode_role(struct frd_draft *draft, enum frd_mode_id mode, enum frd_role role,
			u32 line);
void frd_give_field(struct frd_draft *draft, enum frd_setting id, const struct frd_field *field);
void frd_give_switch(struct frd_draft *draft, enum frd_setting id, const struct frd_field *field);

/* If the rules name only one relay, moves it from them to the br setting. */
void frd_give_shared_br(struct frd_draft *draft, u32 line);

/* From a switch for each family, both on by default. */
void frd_give_icmp_errors(struct frd_draft *draft, const struct frd_field *v4,
			  const struct frd_field *v6);

/* Gives the nearest value that the setting takes, with a warning if that is another. */
void frd_give_nearest(struct frd_draft *draft, enum frd_setting id, u32 value,
		      const struct frd_field *from);

#endif
