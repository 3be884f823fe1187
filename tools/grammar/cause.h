/* SPDX-License-Identifier: GPL-2.0 */
/* The likely cause of an error, where the error alone would mislead. Each is "" or starts "; ". */
#ifndef FRD_CAUSE_H
#define FRD_CAUSE_H

#include "core/config.h"
#include "util/text.h"

/* Whether @word starts and ends with a quote, straight or curly. */
bool frd_word_is_quoted(const char *word);

/* For a word that was refused: another program's syntax, or a word processor's. */
const char *frd_word_cause(const char *word);

/* For an error of @cfg, or what it is missing. */
struct frd_message frd_config_cause(const struct frd_config *cfg, const struct frd_error *err);

/* For an error that @cfg would not have in mode 4rd-u, whose RFC is called 4rd too. */
const char *frd_rfc7600_cause(const struct frd_config *cfg, const struct frd_error *err);

/* If each CE of @rule gets several IPv4 addresses, the ea-len that was more likely meant, or 0. */
u32 frd_rule_likely_ea_len(const struct frd_rule *rule);

#endif
