// SPDX-License-Identifier: GPL-2.0
#include "capacity.h"

#include <sys/param.h>

u64 frd_pool_capacity(const struct frd_config *cfg, const struct frd_pool *pool, u32 size)
{
	u64 blocks = 0;

	for (u32 n = 0; size && n < frd_pool_size(pool); n++) {
		struct frd_port_range ports = frd_pool_ports(&cfg->pools, pool,
							     pool->ipv4 | htonl(n));

		blocks += (ports.last + 1 - MAX(ports.first, cfg->deterministic.overflow)) / size;
	}
	return blocks;
}

u64 frd_pools_capacity(const struct frd_config *cfg, u32 size)
{
	u64 blocks = 0;

	for (u32 i = 0; i < cfg->pools.count; i++)
		blocks += frd_pool_capacity(cfg, &cfg->pools.items[i], size);
	return blocks;
}
