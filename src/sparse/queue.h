/* A set of integers below n that gives them back in ascending order. It is a tree of bit masks, so an operation costs a
   few instructions and no comparison, however many members there are. */
#pragma once

#include "base/compat.h"

typedef struct {
  /* A bit of `branches` tells whether a word of `leaves` is nonzero, and so on up. */
  uint64_t *leaves, *branches, *roots;
  size_t    first, end; /* the nonzero words of `roots` lie in [first, end) */
} Queue;

static inline PetscErrorCode QueueCreate(PetscInt n, Queue *q)
{
  PetscFunctionBegin;
  q->first = q->end = ((size_t)n >> 18) + 1;
  PetscCall(PetscCalloc3(((size_t)n >> 6) + 1, &q->leaves, ((size_t)n >> 12) + 1, &q->branches, q->end, &q->roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode QueueDestroy(Queue *q)
{
  return PetscFree3(q->leaves, q->branches, q->roots);
}

/* Adding a member twice is harmless. */
static ALWAYS_INLINE void QueuePush(Queue *q, PetscInt member)
{
  const size_t k = (size_t)member;

  q->leaves[k >> 6] |= (uint64_t)1 << (k & 63);
  q->branches[k >> 12] |= (uint64_t)1 << ((k >> 6) & 63);
  q->roots[k >> 18] |= (uint64_t)1 << ((k >> 12) & 63);
  q->first = PetscMin(q->first, k >> 18);
}

/* Removes and returns the smallest member, or -1 if there is none. */
static ALWAYS_INLINE PetscInt QueuePop(Queue *q)
{
  size_t root = q->first;

  while (root < q->end && !q->roots[root]) root++;
  q->first = root;
  if (root == q->end) return -1;
  const size_t   branch = 64 * root + (size_t)__builtin_ctzll(q->roots[root]);
  const size_t   leaf   = 64 * branch + (size_t)__builtin_ctzll(q->branches[branch]);
  const uint64_t word   = q->leaves[leaf];

  q->leaves[leaf] = word & (word - 1);
  q->branches[branch] &= q->branches[branch] - (q->leaves[leaf] == 0);
  q->roots[root] &= q->roots[root] - (q->branches[branch] == 0);
  return (PetscInt)(64 * leaf + (size_t)__builtin_ctzll(word));
}
