/* Asking for memory before it is read. */
#pragma once

#include "base/compat.h"

/* The address may lie outside the array, so it is formed as an integer. */
static ALWAYS_INLINE void PrefetchItem(const void *array, ptrdiff_t p, size_t size)
{
  __builtin_prefetch((const void *)((uintptr_t)array + (uintptr_t)p * size)); /* NOLINT(performance-no-int-to-ptr) */
}
