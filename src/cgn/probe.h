/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_PROBE_H
#define FRD_CGN_PROBE_H

#include "cgn/session.h"

/* Call under RCU, with bottom halves disabled. */
void frd_session_probe(struct frd_dev *fd, const struct frd_session *session);

#endif
