/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BENCH_CARD_H
#define BENCH_CARD_H

#include <linux/filter.h>
#include <net/xdp.h>

#ifndef HAVE_BPF_NET_CONTEXT
struct bpf_net_context {};
#define bpf_net_ctx_set(context)	(context)
#define bpf_net_ctx_clear(context)	((void)(context))
#define bpf_net_ctx_get_ri()		this_cpu_ptr(&bpf_redirect_info)
#endif

/* Copies the map of @prog, which must be the 4rd device's program, for card_compiled_run(). */
int card_compiled_prepare(const struct bpf_prog *prog);
u32 card_compiled_run(struct xdp_buff *xdp);

#endif
