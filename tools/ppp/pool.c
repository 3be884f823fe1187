// SPDX-License-Identifier: GPL-2.0
#include "pool.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/scan.h"
#include "util/text.h"

/* Finding that the pool is empty takes three system calls for each address. */
#define FRD_POOL_MAX 65536

struct frd_pool_range {
	u32 first, count;
};

bool frd_pool_may_lend(__be32 addr)
{
	u8 top = ntohl(addr) >> 24;

	return top && top != 127 && top < 224;
}

const char *frd_pool_add(struct frd_pool *pool, const char *text)
{
	struct frd_pool_range range;
	__be32 first = 0, last;

	text = frd_scan_ipv4(text, &first);
	last = first;
	if (text && *text == '-')
		text = frd_scan_ipv4(text + 1, &last);
	if (!text || *text)
		return "expected an IPv4 address, or FIRST-LAST such as 192.0.2.10-192.0.2.99";
	if (ntohl(last) < ntohl(first))
		return "the last address is below the first";
	if (!frd_pool_may_lend(first) || !frd_pool_may_lend(last))
		return "expected unicast addresses, outside 0/8, 127/8 and 224/3";
	range = (struct frd_pool_range){ ntohl(first), ntohl(last) - ntohl(first) + 1 };
	if (range.count > FRD_POOL_MAX - pool->size)
		return "a pool has at most 65536 addresses";
	if (frd_vec_add(&pool->ranges, &range))
		return "out of memory";
	pool->size += range.count;
	return NULL;
}

static __be32 frd_pool_address(const struct frd_pool *pool, u32 index)
{
	const struct frd_pool_range *range = pool->ranges.items;

	for (; index >= range->count; range++)
		index -= range->count;
	return htonl(range->first + index);
}

static int frd_pool_lock(struct frd_pool *pool, u32 index)
{
	__be32 addr = frd_pool_address(pool, index);
	char path[sizeof(FRD_POOL_DIR) + sizeof(struct frd_text)];
	int fd, ret;

	sprintf(path, FRD_POOL_DIR "/%s", frd_ipv4_text(addr).s);
	fd = open(path, O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (fd < 0)
		return -errno;
	if (flock(fd, LOCK_EX | LOCK_NB)) {
		ret = errno == EWOULDBLOCK ? -EBUSY : -errno;
		close(fd);
		return ret;
	}
	pool->lock = fd;
	pool->last = index + 1;
	return 0;
}

int frd_pool_take(struct frd_pool *pool, __be32 *addr)
{
	/* A random start keeps the search short. pppd seeds this generator. */
	u32 start = pool->last ? pool->last - 1 : lrand48() % pool->size;
	int ret = -EBUSY;

	if (mkdir(FRD_POOL_DIR, 0700) && errno != EEXIST)
		return -errno;
	for (u32 i = 0; i < pool->size && ret == -EBUSY; i++)
		ret = frd_pool_lock(pool, (start + i) % pool->size);
	if (!ret)
		*addr = frd_pool_address(pool, pool->last - 1);
	return ret;
}

void frd_pool_return(struct frd_pool *pool)
{
	/* A child that is about to run a script has the file open too. */
	flock(pool->lock, LOCK_UN);
	close(pool->lock);
}
