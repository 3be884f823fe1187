// SPDX-License-Identifier: GPL-2.0
/*
 * A network card with native XDP and no hardware, for the benchmarks alone. It receives the
 * frames that card.py has given it, as a driver's NAPI poll would. It counts and frees the XDP
 * frames that it is to transmit. An sk_buff counts as dropped, so tx_packets is XDP's alone.
 * The counters assume one CPU.
 */
#include <linux/etherdevice.h>
#include <linux/module.h>
#include <net/rtnetlink.h>
#ifdef HAVE_PAGE_POOL_HELPERS
#include <net/page_pool/helpers.h>
#else
#include <net/page_pool.h>
#endif

#include "card.h"

enum {
	CARD_ADD = SIOCDEVPRIVATE,	/* append @count frames, from @frames */
	CARD_CLEAR,
	CARD_RECEIVE,			/* receive every frame @count times, and set @ns */
	CARD_RECEIVE_COMPILED,		/* the same, with card_compiled_run() as the program */
};

struct card_request {
	u64 frames, count, ns;
};

/* Whatever follows @head is zeros. */
struct card_frame {
	u8 head[94];
	u16 len;
};

struct card_chunk {
	struct list_head node;
	u32 count;
	struct card_frame frames[] __aligned(32);
};

#define CARD_CHUNK_MAX	8192
#define CARD_FRAME_MAX	2048

/* The RTNL guards all of it. */
struct card {
	struct xdp_rxq_info rxq;
	struct bpf_prog *prog;
	struct page_pool *pool;
	struct list_head chunks;
};

static u8 card_zeros[CARD_FRAME_MAX];

static void card_receive_one(struct card *card, const struct card_frame *frame, bool compiled)
{
	struct page *page = page_pool_dev_alloc_pages(card->pool);
	struct xdp_buff xdp;
	u32 action;

	if (!page)
		return;
	xdp_init_buff(&xdp, PAGE_SIZE, &card->rxq);
	xdp_prepare_buff(&xdp, page_address(page), XDP_PACKET_HEADROOM + NET_IP_ALIGN, frame->len,
			 true);

	/* In place of DMA. The whole frame is written, as Snabb's source writes it. */
	memcpy(xdp.data, frame->head, sizeof(frame->head));
	if (frame->len > sizeof(frame->head))
		memcpy(xdp.data + sizeof(frame->head), card_zeros,
		       frame->len - sizeof(frame->head));

	action = compiled ? card_compiled_run(&xdp) : bpf_prog_run_xdp(card->prog, &xdp);
	if (action != XDP_REDIRECT || xdp_do_redirect(card->rxq.dev, &xdp, card->prog))
		page_pool_recycle_direct(card->pool, page);
}

static void card_poll(struct card *card, const struct card_frame *frames, u32 count, bool compiled)
{
	struct bpf_net_context storage, *context;

	local_bh_disable();
	rcu_read_lock();
	context = bpf_net_ctx_set(&storage);
	for (u32 i = 0; i < count; i++)
		card_receive_one(card, &frames[i], compiled);
	xdp_do_flush();
	bpf_net_ctx_clear(context);
	rcu_read_unlock();
	local_bh_enable();
}

static int card_receive(struct card *card, struct card_request *request, bool compiled)
{
	const struct card_chunk *chunk;
	u64 start;

	if (!card->prog || (compiled && card_compiled_prepare(card->prog)))
		return -ENOEXEC;

	start = ktime_get_ns();
	for (u64 round = 0; round < request->count; round++) {
		list_for_each_entry(chunk, &card->chunks, node) {
			for (u32 at = 0; at < chunk->count; at += NAPI_POLL_WEIGHT)
				card_poll(card, &chunk->frames[at],
					  min_t(u32, chunk->count - at, NAPI_POLL_WEIGHT),
					  compiled);
			cond_resched();
		}
	}
	request->ns = ktime_get_ns() - start;
	return 0;
}

static int card_add(struct card *card, const struct card_request *request)
{
	struct card_chunk *chunk;

	if (request->count > CARD_CHUNK_MAX)
		return -E2BIG;
	chunk = kmalloc(struct_size(chunk, frames, request->count), GFP_KERNEL);
	if (!chunk)
		return -ENOMEM;
	chunk->count = request->count;
	if (copy_from_user(chunk->frames, u64_to_user_ptr(request->frames),
			   flex_array_size(chunk, frames, chunk->count))) {
		kfree(chunk);
		return -EFAULT;
	}
	for (u32 i = 0; i < chunk->count; i++)
		chunk->frames[i].len = clamp_t(u16, chunk->frames[i].len, ETH_HLEN, CARD_FRAME_MAX);
	list_add_tail(&chunk->node, &card->chunks);
	return 0;
}

static void card_clear(struct card *card)
{
	struct card_chunk *chunk, *next;

	list_for_each_entry_safe(chunk, next, &card->chunks, node)
		kfree(chunk);
	INIT_LIST_HEAD(&card->chunks);
}

static int card_ioctl(struct net_device *dev, struct ifreq *ifr, void __user *data, int cmd)
{
	struct card *card = netdev_priv(dev);
	struct card_request request;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (copy_from_user(&request, data, sizeof(request)))
		return -EFAULT;

	switch (cmd) {
	case CARD_ADD:
		return card_add(card, &request);
	case CARD_CLEAR:
		card_clear(card);
		return 0;
	case CARD_RECEIVE:
	case CARD_RECEIVE_COMPILED:
		return card_receive(card, &request, cmd == CARD_RECEIVE_COMPILED) ?:
		       copy_to_user(data, &request, sizeof(request)) ? -EFAULT : 0;
	}
	return -EOPNOTSUPP;
}

static int card_xdp_xmit(struct net_device *dev, int count, struct xdp_frame **frames, u32 flags)
{
	for (int i = 0; i < count; i++) {
		dev->stats.tx_bytes += frames[i]->len;
		xdp_return_frame_rx_napi(frames[i]);
	}
	dev->stats.tx_packets += count;
	return count;
}

static netdev_tx_t card_xmit(struct sk_buff *skb, struct net_device *dev)
{
	dev->stats.tx_dropped++;
	dev_kfree_skb(skb);
	return NETDEV_TX_OK;
}

static int card_bpf(struct net_device *dev, struct netdev_bpf *bpf)
{
	struct card *card = netdev_priv(dev);

	if (bpf->command != XDP_SETUP_PROG)
		return -EINVAL;
	if (card->prog)
		bpf_prog_put(card->prog);
	card->prog = bpf->prog;
	return 0;
}

static int card_init(struct net_device *dev)
{
	struct page_pool_params params = { .pool_size = 256, .nid = NUMA_NO_NODE };
	struct card *card = netdev_priv(dev);
	int err;

	INIT_LIST_HEAD(&card->chunks);
	card->pool = page_pool_create(&params);
	if (IS_ERR(card->pool))
		return PTR_ERR(card->pool);
	err = xdp_rxq_info_reg(&card->rxq, dev, 0, 0);
	if (err)
		goto destroy;
	err = xdp_rxq_info_reg_mem_model(&card->rxq, MEM_TYPE_PAGE_POOL, card->pool);
	if (!err)
		return 0;

	xdp_rxq_info_unreg(&card->rxq);
destroy:
	page_pool_destroy(card->pool);
	return err;
}

static void card_uninit(struct net_device *dev)
{
	struct card *card = netdev_priv(dev);

	card_clear(card);
	xdp_rxq_info_unreg(&card->rxq);
	page_pool_destroy(card->pool);
}

static const struct net_device_ops card_ops = {
	.ndo_init		= card_init,
	.ndo_uninit		= card_uninit,
	.ndo_start_xmit		= card_xmit,
	.ndo_set_mac_address	= eth_mac_addr,
	.ndo_siocdevprivate	= card_ioctl,
	.ndo_bpf		= card_bpf,
	.ndo_xdp_xmit		= card_xdp_xmit,
};

static void card_setup(struct net_device *dev)
{
	ether_setup(dev);
	eth_hw_addr_random(dev);
	dev->netdev_ops = &card_ops;
	dev->needs_free_netdev = true;
	dev->priv_flags |= IFF_NO_QUEUE;
#ifdef HAVE_XDP_FEATURES
	dev->xdp_features = NETDEV_XDP_ACT_BASIC | NETDEV_XDP_ACT_REDIRECT |
			    NETDEV_XDP_ACT_NDO_XMIT;
#endif
}

static struct rtnl_link_ops card_link_ops = {
	.kind		= "benchcard",
	.priv_size	= sizeof(struct card),
	.setup		= card_setup,
};

module_driver(card_link_ops, rtnl_link_register, rtnl_link_unregister);
MODULE_DESCRIPTION("A source and sink of XDP frames, for 4rd's benchmarks");
MODULE_LICENSE("GPL");
