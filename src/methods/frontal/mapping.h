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
  Turns     *turns;   /* by front of the top */
} Mapping;

PetscErrorCode MappingCreate(const FrontTree *tree, const Workforce *workforce, PetscBool compressed, Mapping *mapping);
PetscErrorCode MappingDestroy(Mapping *mapping);
/* This rank's subtrees that a thread works on. */
#define FOR_SUBTREES(mapping, worker, s) \
  for (const Subtree *s = (mapping)->subtree; s < (mapping)->subtree + (mapping)->subtrees; s++) \
    if (s->thread == (worker))

/* The ranks that a front of the top concerns: those of its own group and its children's, and any between. */
RankRange MappingAround(const Mapping *mapping, const FrontTree *tree, PetscInt f);

static inline PetscBool RankRangeHas(RankRange group, PetscMPIInt rank)
{
  return Truth(rank >= group.first && rank < group.first + group.size);
}

/* The rank that has strip t of front f. */
static inline PetscMPIInt MappingOwner(const Mapping *mapping, PetscInt f, PetscInt t)
{
  return mapping->group[f].first + (PetscMPIInt)((f + t) % mapping->group[f].size);
}
