/* SPDX-License-Identifier: GPL-2.0 */
/* The softwire models of RFC 8676, in the JSON of RFC 7951. */
#ifndef FRD_RFC8676_H
#define FRD_RFC8676_H

#include "field.h"

#define FRD_YANG_BR		"ietf-softwire-br"
#define FRD_YANG_CE		"ietf-softwire-ce"
#define FRD_YANG_INTERFACES	"ietf-interfaces"

void frd_rfc8676_read(struct frd_draft *draft, struct frd_reader *reader);
int frd_rfc8676_write(const struct frd_draft *draft);

#endif
