/* An array that grows with the data, so that no header can make a reader allocate what the file does not hold. */
#pragma once

#include "bridge.h"

typedef struct {
  void  *items;
  size_t count, capacity;
} List;

/* Appends `count` items of `size` bytes. */
static inline PetscErrorCode ListAppend(List *list, const void *items, size_t count, size_t size)
{
  PetscFunctionBegin;
  if (list->count + count > list->capacity) {
    const size_t capacity = list->count + list->count / 2 + count + 64;

    PetscCall(PetscRealloc(capacity * size, &list->items));
    list->capacity = capacity;
  }
  if (count) memcpy((char *)list->items + list->count * size, items, count * size);
  list->count += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ListClear(List *list)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list->items));
  list->count = list->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
