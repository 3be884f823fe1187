/* SPDX-License-Identifier: GPL-2.0 */
/* How each setting is written. Its name and range are the core's. */
#ifndef FRD_SYNTAX_H
#define FRD_SYNTAX_H

#include "core/settings.h"
#include "util/text.h"

enum frd_form {
	FRD_FORM_NONE,		/* written as a part of an earlier setting */
	FRD_FORM_CHOICE,
	FRD_FORM_SWITCH,
	FRD_FORM_NUMBER,
	FRD_FORM_BYTES,
	FRD_FORM_MARK,		/* a number that is written in hex, and may be given as 0 */
	FRD_FORM_IPV4,
	FRD_FORM_IPV6,
	FRD_FORM_PREFIX,
	FRD_FORM_PSID,
	FRD_FORM_NAME,
	FRD_FORM_RESERVE,
	FRD_FORM_ROUTE,
	FRD_FORM_IFNAMES,
	FRD_FORM_SUBSCRIBERS,
};

/**
 * struct frd_syntax - one setting in the grammar
 * @form: the kind of its value
 * @usage: the value, as help shows it; choices and switches need none
 * @help: what it means
 * @choices: a choice's words, by value; the modes have theirs in the core
 * @top: the word that stands for a number's highest value
 * @zero: the word that stands for 0, which only a mark also takes as a number
 * @length: the setting that holds what follows the slash
 * @affects_host: a change to it may change the addresses or routes that `up` adds
 */
struct frd_syntax {
	enum frd_form form;
	const char *usage, *help;
	const char *const *choices;
	const char *top, *zero;
	enum frd_setting length;
	bool affects_host;
};

/* Indexed by enum frd_setting, from 1. */
extern const struct frd_syntax frd_syntax[__FRD_A_SET_MAX];

/* The bits of frd_settings.given that one statement covers. */
static inline u64 frd_setting_mask(enum frd_setting id)
{
	return BIT_ULL(id) | (frd_syntax[id].length ? BIT_ULL(frd_syntax[id].length) : 0) |
	       (id == FRD_A_SET_PREF64 ? BIT_ULL(FRD_A_SET_PREF64_AUTO) : 0);
}

static inline u32 frd_setting_number(const struct frd_settings *s, enum frd_setting id)
{
	return *(const u32 *)frd_setting_value(s, id);
}

/* Whether a listing has it: the mode and role always, the rest if given. */
static inline bool frd_setting_listed(const struct frd_settings *s, enum frd_setting id)
{
	return id == FRD_A_SET_MODE || id == FRD_A_SET_ROLE ||
	       (frd_syntax[id].form && frd_given(s, id)) ||
	       (id == FRD_A_SET_PREF64 && s->pref64_auto) || (id == FRD_A_SET_BR && s->br_name[0]);
}

/* The word for @value, or NULL if it is written as a number. */
const char *frd_value_word(enum frd_setting id, u32 value);

/* Every word of a choice or switch, with @between between them. */
struct frd_text frd_choices_text(enum frd_setting id, const char *between);

/* Lists the statements. */
void frd_syntax_help(FILE *out, bool with_bindings);

#endif
