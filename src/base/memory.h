/* Large arrays, freed with PetscFree(). */
#pragma once

#include "base/compat.h"

/* Gives *array, which is NULL or came from PetscMalloc(), room for `count` items of `size` bytes, keeping its
   contents. */
PetscErrorCode ArrayResizeBytes(size_t count, size_t size, void *array);

#define ArrayResize(count, array) ArrayResizeBytes((size_t)(count), sizeof(**(array)), array)
#define ArrayCreate(count, array) (*(array) = NULL, ArrayResize(count, array))
