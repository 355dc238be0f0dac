/* A sparse vector under construction: dense values and a list of the places in use, so that no operation costs more
   than its entries. */
#pragma once

#include "sparse/csr.h"

typedef struct {
  PetscScalar   *value; /* by place; zero where unused */
  PetscInt      *index; /* the places in use, in the order in which they came */
  PetscInt       count;
  unsigned char *used;
} Accumulator;

static inline PetscErrorCode AccumulatorCreate(PetscInt n, Accumulator *w)
{
  PetscFunctionBegin;
  w->count = 0;
  PetscCall(PetscCalloc3(n, &w->value, n + 1, &w->index, n, &w->used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AccumulatorDestroy(Accumulator *w)
{
  return PetscFree3(w->value, w->index, w->used);
}

/* w += alpha x, for x given by `length` places and values, up to the first value below `least`; returns how many that
   were. Whether a place is new is unpredictable, so no branch depends on it. */
static ALWAYS_INLINE PetscInt AccumulatorAXPYDownTo(Accumulator *w, PetscScalar alpha, PetscInt length,
                                                    const PetscInt *restrict col, const PetscScalar *restrict val,
                                                    PetscReal least)
{
  PetscScalar *restrict value  = w->value;
  PetscInt *restrict index     = w->index;
  unsigned char *restrict used = w->used;
  ptrdiff_t count = w->count, p = 0;

  for (; p < length && !(least > 0.0 && PetscAbsScalar(val[p]) < least); p++) {
    const PetscInt j = col[p];

    index[count] = j;
    count += used[j] ^ 1;
    used[j] = 1;
    value[j] += alpha * val[p];
  }
  w->count = (PetscInt)count;
  return (PetscInt)p;
}

static ALWAYS_INLINE void AccumulatorAXPY(Accumulator *w, PetscScalar alpha, PetscInt length,
                                          const PetscInt *restrict col, const PetscScalar *restrict val)
{
  (void)AccumulatorAXPYDownTo(w, alpha, length, col, val, 0.0);
}

static ALWAYS_INLINE void AccumulatorAdd(Accumulator *w, PetscInt j, PetscScalar value)
{
  AccumulatorAXPY(w, 1.0, 1, &j, &value);
}

/* w += alpha A(i, :) */
static ALWAYS_INLINE void AccumulatorAddRow(Accumulator *w, PetscScalar alpha, const Csr *A, PetscInt i)
{
  AccumulatorAXPY(w, alpha, CsrRowLength(A, i), A->col + A->start[i], A->val + A->start[i]);
}

static ALWAYS_INLINE void AccumulatorClear(Accumulator *w)
{
  PetscScalar *restrict value    = w->value;
  const PetscInt *restrict index = w->index;
  unsigned char *restrict used   = w->used;

  for (PetscInt p = 0, count = w->count; p < count; p++) {
    value[index[p]] = 0.0;
    used[index[p]]  = 0;
  }
  w->count = 0;
}
