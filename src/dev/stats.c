// SPDX-License-Identifier: GPL-2.0
/* The counters, as rtnetlink, ethtool and the tracepoint show them. */
#include "dev/stats.h"

#include <linux/ethtool.h>
#include <linux/netfilter.h>

#define CREATE_TRACE_POINTS
#include "dev/trace.h"

void frd_count_drop(const struct frd_dev *fd, enum frd_direction dir,
		    const struct sk_buff *skb, enum frd_counter reason)
{
	trace_frd_drop(fd->dev, dir == FRD_RX, skb, reason);
	frd_count(fd, reason);
	frd_count(fd, dir == FRD_RX ? FRD_C_RX_DROPPED : FRD_C_TX_DROPPED);
}

unsigned int frd_hook_drop(const struct frd_dev *fd, enum frd_direction dir,
			   const struct sk_buff *skb, enum frd_counter reason)
{
	local_bh_disable();
	frd_count_drop(fd, dir, skb, reason);
	local_bh_enable();
	return NF_DROP;
}

u64 frd_counter_read(const struct frd_dev *fd, enum frd_counter counter)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct frd_stats *stats = per_cpu_ptr(fd->stats, cpu);
		unsigned int start;
		u64 value;

		do {
			start = u64_stats_fetch_begin(&stats->syncp);
			value = u64_stats_read(&stats->counters[counter]);
		} while (u64_stats_fetch_retry(&stats->syncp, start));
		sum += value;
	}
	return sum;
}

void frd_get_stats64(struct net_device *dev, struct rtnl_link_stats64 *stats)
{
	const struct frd_dev *fd = netdev_priv(dev);

	stats->rx_packets = frd_counter_read(fd, FRD_C_RX_PACKETS);
	stats->rx_bytes = frd_counter_read(fd, FRD_C_RX_BYTES);
	stats->rx_dropped = frd_counter_read(fd, FRD_C_RX_DROPPED);
	stats->tx_packets = frd_counter_read(fd, FRD_C_TX_PACKETS);
	stats->tx_bytes = frd_counter_read(fd, FRD_C_TX_BYTES);
	stats->tx_dropped = frd_counter_read(fd, FRD_C_TX_DROPPED);
}

static void frd_get_drvinfo(struct net_device *dev, struct ethtool_drvinfo *info)
{
	strscpy(info->driver, FRD_LINK_KIND, sizeof(info->driver));
}

static int frd_get_sset_count(struct net_device *dev, int set)
{
	return set == ETH_SS_STATS ? __FRD_C_MAX - 1 : -EOPNOTSUPP;
}

static void frd_get_strings(struct net_device *dev, u32 set, u8 *data)
{
	for (int i = 1; i < __FRD_C_MAX; i++, data += ETH_GSTRING_LEN)
		strscpy_pad(data, frd_counter_names[i], ETH_GSTRING_LEN);
}

static void frd_get_ethtool_stats(struct net_device *dev,
				  struct ethtool_stats *stats, u64 *data)
{
	for (int i = 1; i < __FRD_C_MAX; i++)
		*data++ = frd_counter_read(netdev_priv(dev), i);
}

const struct ethtool_ops frd_ethtool_ops = {
	.get_drvinfo		= frd_get_drvinfo,
	.get_link		= ethtool_op_get_link,
	.get_sset_count		= frd_get_sset_count,
	.get_strings		= frd_get_strings,
	.get_ethtool_stats	= frd_get_ethtool_stats,
};
