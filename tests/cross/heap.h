/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_HEAP_H
#define FRD_HEAP_H

#include <stddef.h>

/* glibc's own allocator, for which it has no header. */
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *ptr);

size_t __sanitizer_get_current_allocated_bytes(void);
int __lsan_do_recoverable_leak_check(void);

#endif
