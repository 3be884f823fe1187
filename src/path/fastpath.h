/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_FASTPATH_H
#define FRD_PATH_FASTPATH_H

#include <linux/netfilter.h>

#include "dev/feature.h"

/* Takes a running device's packets at the ingress of the interfaces that `fastpath` names. */
extern const struct frd_feature_ops frd_fastpath_ops;

/* The ingress hook. */
unsigned int frd_fast_ingress(void *priv, struct sk_buff *skb, const struct nf_hook_state *state);

#if IS_ENABLED(CONFIG_4RD_FASTPATH)
/* Updates the ingress hooks after an interface is added, removed or renamed. Needs RTNL. */
void frd_fastpath_sync(struct frd_dev *fd);
#else
static inline void frd_fastpath_sync(struct frd_dev *fd) {}
#endif

#endif
