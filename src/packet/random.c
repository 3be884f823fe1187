// SPDX-License-Identifier: GPL-2.0
/* Unpredictable IDs and ports. One SipHash gives four, at a third of get_random_u16()'s cost. */
#include "packet/random.h"

#include <linux/net.h>
#include <linux/siphash.h>

#include "core/env.h"

struct frd_random {
	local_lock_t bh_lock;
	u64 count, bits;
};

static DEFINE_PER_CPU(struct frd_random, frd_random) = { .bh_lock = INIT_LOCAL_LOCK(bh_lock) };

u16 frd_random_u16(void)
{
	static siphash_aligned_key_t secret;
	struct frd_random *own;
	u16 value;

	local_lock_nested_bh(&frd_random.bh_lock);
	own = this_cpu_ptr(&frd_random);
	own->bits >>= 16;
	if (!(own->count++ % 4)) {
		net_get_random_once(&secret, sizeof(secret));
		own->bits = siphash_1u64(own->count ^ (u64)smp_processor_id() << 48, &secret);
	}
	value = own->bits;
	local_unlock_nested_bh(&frd_random.bh_lock);
	return value;
}
