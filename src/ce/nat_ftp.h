/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_NAT_FTP_H
#define FRD_CE_NAT_FTP_H

#include <net/netfilter/nf_conntrack.h>

#include "core/config.h"

/* Rewrites PORT and EPRT in an outgoing packet. Call after SNAT, before the conntrack helper. */
enum frd_counter frd_nat_ftp(const struct frd_config *cfg, struct sk_buff *skb, struct nf_conn *ct,
			     enum ip_conntrack_info info);

#endif
