// SPDX-License-Identifier: GPL-2.0
/*
 * The 4rd device's XDP program, compiled as kernel C. It stands in for the JIT that User-Mode
 * Linux lacks. The kernel exports no BPF helpers, so the three that the program calls are here.
 */
#include <linux/bpf.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <uapi/4rd_xdp.h>

#include "card.h"

struct card_context {
	void *data, *data_end;
	u32 ingress_ifindex;
	struct xdp_buff *xdp;
};

static noinline u64 bpf_xdp_get_buff_len(struct card_context *ctx)
{
	return xdp_get_buff_len(ctx->xdp);
}

static noinline long bpf_xdp_adjust_head(struct card_context *ctx, int offset)
{
	struct xdp_buff *xdp = ctx->xdp;
	void *data = xdp->data + offset;

	if (data < xdp->data_hard_start + sizeof(struct xdp_frame) ||
	    data > xdp->data_end - ETH_HLEN)
		return -EINVAL;
	xdp->data_meta += offset;
	xdp->data = data;
	ctx->data = data;
	return 0;
}

static noinline long bpf_redirect(u32 ifindex, u64 flags)
{
	struct bpf_redirect_info *info = bpf_net_ctx_get_ri();

	info->tgt_index = ifindex;
	info->map_id = INT_MAX;
	info->map_type = BPF_MAP_TYPE_UNSPEC;
	return XDP_REDIRECT;
}

#define xdp_md		card_context
#define bpf_htons	htons
#define bpf_ntohs ntohs
#define SEC(...)	__maybe_unused

/* bench.mk makes this from tools/bpf/xdp.bpf.c. */
#include "program.h"

int card_compiled_prepare(const struct bpf_prog *prog)
{
	struct bpf_map *map;

	if (strcmp(prog->aux->name, FRD_XDP_PROG_NAME) || prog->aux->used_map_cnt != 1)
		return -EINVAL;
	map = prog->aux->used_maps[0];
	if (map->map_type != BPF_MAP_TYPE_ARRAY || map->value_size != sizeof(frd_state))
		return -EINVAL;
	memcpy((void *)&frd_state, container_of(map, struct bpf_array, map)->value,
	       sizeof(frd_state));
	return 0;
}

u32 card_compiled_run(struct xdp_buff *xdp)
{
	struct card_context ctx = { xdp->data, xdp->data_end, xdp->rxq->dev->ifindex, xdp };

	return frd_xdp(&ctx);
}
