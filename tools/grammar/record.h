/* SPDX-License-Identifier: GPL-2.0 */
/* The statements eam, pool and static, parsed and written. */
#ifndef FRD_RECORD_H
#define FRD_RECORD_H

#include "core/config.h"
#include "words.h"

/* What follows the keyword. With @partial, the words may end once they name a record. */
int frd_parse_record(struct frd_words *words, enum frd_record_kind kind, bool partial,
		     struct frd_record *record);

/* Steps over tcp, udp or icmp, and returns its number; else 0. */
u8 frd_accept_static_protocol(struct frd_words *words);

const char *frd_static_protocol(const struct frd_static *fixed);

/* A pool's prefix and a static's public address. Either may be auto. */
struct frd_text frd_pool_text(const struct frd_pool *pool);
struct frd_text frd_static_ipv4_text(const struct frd_static *fixed);

/* The words after the keyword, for a static or any other mapping of a carrier NAT. */
struct frd_text frd_static_text(const struct frd_static *fixed);

/* The whole statement. */
struct frd_text frd_record_text(const struct frd_record *record);

/* Whether a device with these settings may have this table. */
bool frd_has_records(const struct frd_settings *s, enum frd_record_kind kind);

#endif
