/* SPDX-License-Identifier: GPL-2.0 */
/* Lets src/core compile both in the kernel and in user space. */
#ifndef FRD_CORE_ENV_H
#define FRD_CORE_ENV_H

#ifdef __KERNEL__

#include <linux/bsearch.h>
#include <linux/build_bug.h>
#include <linux/errno.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/kernel.h>
#include <linux/random.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/string.h>

#include "compat.h"

/* block.h relies on a power-of-two size being naturally aligned, up to a page. */
#define frd_zalloc(size)	kvzalloc(size, GFP_KERNEL_ACCOUNT | __GFP_NOWARN)
#define frd_free(ptr)		kvfree(ptr)
#define frd_free_rcu(ptr)	kvfree_rcu_mightsleep(ptr)
#define frd_sort(a, n, size, f)	sort(a, n, size, f, NULL)
/* Readers hold the RCU read lock. The caller serializes writers. */
#define frd_write_release(ptr, val)	smp_store_release(ptr, val) /* see frd_read_acquire */
#define frd_read_acquire(ptr)	smp_load_acquire(ptr) /* see frd_write_release */

#else

#include <arpa/inet.h>
#include <assert.h>
#include <errno.h>
#include <linux/types.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;

#define ARRAY_SIZE(a)		(sizeof(a) / sizeof(*(a)))
#define BIT_ULL(n)		(1ULL << (n))
#define noinline		__attribute((__noinline__))
#define __printf(f, a)		__attribute((__format__(printf, f, a)))

static inline void *frd_zalloc(size_t size)
{
	void *ptr;

	return posix_memalign(&ptr, 32, size) ? NULL : memset(ptr, 0, size);
}

#define frd_free(ptr)		free(ptr)
#define frd_free_rcu(ptr)	free(ptr)
#define synchronize_rcu()	((void)0)
#define cond_resched()		((void)0)
#define get_random_u32()	((u32)random())
#define frd_sort(a, n, size, f)	qsort(a, n, size, f)
#define frd_write_release(ptr, val)	(*(ptr) = (val))
#define frd_read_acquire(ptr)	(*(ptr))

#endif

#include <uapi/4rd.h>

#endif
