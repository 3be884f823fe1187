/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_ALG_H
#define FRD_ALG_H

#include <linux/netfilter.h>

/* For POSTROUTING, just before source NAT. */
unsigned int frd_alg_hook(void *priv, struct sk_buff *skb,
			  const struct nf_hook_state *state);

#endif
