// SPDX-License-Identifier: GPL-2.0
/* The count of bytes in use, which the unit tests otherwise take from ASan. MIPS has none. */
#include "heap.h"

#include <malloc.h>
#include <string.h>

/* Just before what the caller gets. */
struct header {
	void *start;
	size_t size;
};

#define HEADER_ROOM 16

static size_t in_use;

static struct header *header_of(void *ptr)
{
	return (struct header *)ptr - 1;
}

void *memalign(size_t alignment, size_t size)
{
	size_t room = alignment > HEADER_ROOM ? alignment : HEADER_ROOM;
	char *start = size + room < size ? NULL : __libc_memalign(room, size + room);

	if (!start)
		return NULL;
	*header_of(start + room) = (struct header){ start, size };
	in_use += size;
	return start + room;
}

void *malloc(size_t size)
{
	return memalign(0, size);
}

void *calloc(size_t count, size_t size)
{
	void *ptr = __builtin_mul_overflow(count, size, &size) ? NULL : memalign(0, size);

	return ptr ? memset(ptr, 0, size) : NULL;
}

void free(void *ptr)
{
	if (!ptr)
		return;
	in_use -= header_of(ptr)->size;
	__libc_free(header_of(ptr)->start);
}

void *realloc(void *old, size_t size)
{
	void *ptr = memalign(0, size);

	if (ptr && old) {
		memcpy(ptr, old, size < header_of(old)->size ? size : header_of(old)->size);
		free(old);
	}
	return ptr;
}

size_t __sanitizer_get_current_allocated_bytes(void)
{
	return in_use;
}

/* It would only say where a leak was made; the count has already failed the test. */
int __lsan_do_recoverable_leak_check(void)
{
	return 0;
}
