/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_ICMP_POLICY_H
#define FRD_PATH_ICMP_POLICY_H

#include <linux/netfilter.h>

/* Whether an ICMP message from the kernel's own socket may pass POSTROUTING. */
bool frd_stack_error_allowed(const struct sk_buff *skb, const struct nf_hook_state *state);

#endif
