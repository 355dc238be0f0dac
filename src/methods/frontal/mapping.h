/* Who works on which front. */
#pragma once

#include "methods/frontal/tree.h"
#include "parallel/team.h"

/* The first rank is the front's master, which holds its part of a vector. */
typedef struct {
  PetscMPIInt first, size;
} RankRange;

/* The fronts from `first` up to `end`. */
typedef struct {
  PetscInt first, end;
  int      thread;
} Subtree;

typedef struct {
  PetscInt first, end;
} RowRange;

/* The panels that a group has made of a front, each from a window of its rows. A rank's record of the front lists its
   own. */
typedef struct {
  PetscInt  count;
  RowRange *window; /* it lies with the factors */
} Turns;

typedef struct {
  Workforce  workforce;
  RankRange *group; /* by front; NULL for a single worker, whose one subtree is the whole forest */
  PetscInt   subtrees, tops;
  Subtree   *subtree; /* this rank's */
  PetscInt  *top;     /* in the order in which every rank takes them */
  PetscInt  *shift;   /* by front, which rank of its group has the first strip; NULL without a team */
} Mapping;

/* The time that a front takes, in that of an operation. */
PetscReal FrontWeight(const Front *front, PetscBool compressed);
/* `hidden` may be NULL. Otherwise it has, by front, the weight of the descendants that the tree leaves out, which stay
   with that front. */
PetscErrorCode MappingCreate(const FrontTree *tree, const PetscReal *hidden, const Workforce *workforce,
                             PetscBool compressed, Mapping *mapping);
PetscErrorCode MappingDestroy(Mapping *mapping);
/* This rank's subtrees that a thread works on. */
#define FOR_SUBTREES(mapping, worker, s) \
  for (const Subtree *s = (mapping)->subtree; s < (mapping)->subtree + (mapping)->subtrees; s++) \
    if (s->thread == (worker))

/* The least range that holds both. */
static inline RankRange RankRangeJoin(RankRange a, RankRange b)
{
  const PetscMPIInt first = PetscMin(a.first, b.first);

  return (RankRange){first, PetscMax(a.first + a.size, b.first + b.size) - first};
}

/* The ranks that a front of the top concerns: those of its own group and its children's, and any between. */
RankRange MappingAround(const Mapping *mapping, const FrontTree *tree, PetscInt f);

static inline PetscBool RankRangeHas(RankRange group, PetscMPIInt rank)
{
  return Truth(rank >= group.first && rank < group.first + group.size);
}

/* What one rank of a group tells all goes down a binomial tree, and sums come up it. Counted from that rank, rank k
   gets it from k less its highest bit, and passes it to k + step for each power of two from this one on. So those who
   need it first get it first. */
static inline PetscMPIInt FirstStep(PetscMPIInt k)
{
  PetscMPIInt step = 1;

  while (step <= k) step *= 2;
  return step;
}

/* The rank that lies k places after another, round the group; k may be negative. */
static inline PetscMPIInt RankAfter(RankRange group, PetscMPIInt rank, PetscMPIInt k)
{
  return group.first + (rank - group.first + k + group.size) % group.size;
}

/* The rank that has strip t of front f. */
static inline PetscMPIInt MappingOwner(const Mapping *mapping, PetscInt f, PetscInt t)
{
  return mapping->group[f].first +
         (PetscMPIInt)(((mapping->shift ? mapping->shift[f] : 0) + t) % mapping->group[f].size);
}
