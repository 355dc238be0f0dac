/* Aggregates of unknowns. */
#pragma once

#include "amg/space.h"

/* Aggregate a is the unknowns member[first[a]] to member[first[a + 1] - 1]. A bare pressure is one by itself. */
typedef struct {
  PetscInt count, *first, *member;
} Aggregates;

/* Collective. Row i holds the strong connections of unknown i within its field, in the columns of the halo: minus the
   entries of the symmetric part of A, where that is a pull towards the neighbour. With modes, they join nodes instead,
   and stay on the rank. */
PetscErrorCode StrongConnections(const AmgSpace *space, Csr *strong);
PetscErrorCode AggregatesCreate(const AmgSpace *space, const Csr *strong, Aggregates *aggregates);
PetscErrorCode AggregatesDestroy(Aggregates *aggregates);
