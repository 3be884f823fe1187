/* SPDX-License-Identifier: GPL-2.0 */
/* The softwire models of RFC 8676, in the JSON of RFC 7951. */
#ifndef FRD_RFC8676_H
#define FRD_RFC8676_H

#include "file.h"

#define FRD_YANG_BR		"ietf-softwire-br"
#define FRD_YANG_CE		"ietf-softwire-ce"
#define FRD_YANG_INTERFACES	"ietf-interfaces"

void frd_rfc8676_read(struct frd_draft *draft, struct frd_reader *reader);
int frd_rfc8676_write(const struct frd_draft *draft);

/* The bits of a rule's PSID that its EA bits hold. */
static inline u32 frd_ea_psid_len(const struct frd_rule *rule)
{
	return rule->ipv4_len + rule->ea_len > 32 ? rule->ipv4_len + rule->ea_len - 32 : 0;
}

#endif
