/* What a PC of type robust or frontal can tell of its matrix. All is collective. */
#pragma once

#include "pc/context.h"
#include "methods/frontal/queries.h"
#include <petsc/private/matimpl.h>

/* A direct factorization of the whole matrix, in double precision and uncompressed. */
typedef struct {
  PC         pc;     /* that holds it */
  Solver    *solver; /* on rank 0, and on all ranks if they are a team; else NULL */
  PetscBool  team;
  PetscInt   zeros; /* its null pivots */
  FrontTally tally;
} Exact;

/* An error if there is none to be had. It lasts until the next set-up. */
PetscErrorCode FindExactFactors(PC pc, Exact *exact);
/* A PCFRONTAL that makes nothing less, with the threads and the limits of another PC. */
PetscErrorCode CreateExactPC(PC like, PC *pc);
/* Gives all ranks a result that the holders of the solver have. */
PetscErrorCode ExactShare(const Exact *exact, size_t bytes, void *result);
PetscErrorCode ExactApply(const Exact *exact, ApplyMode mode, Vec b, Vec x);

/* With `insist`, exact factors serve if the PC's own do not; otherwise the estimate is then -1. */
PetscErrorCode EstimateCondition(PC pc, PetscBool insist, PetscReal *estimate);
/* A line for the diagnosis, if that needs no further set-up. */
PetscErrorCode ViewCondition(PC pc, PetscViewer viewer);
/* `vectors` and the array are the caller's. */
PetscErrorCode FindNullVectors(PC pc, PetscInt *count, Vec **vectors);

/* Gives every rank the triplets of all, in the order of the ranks; this rank's begin at `offset`. The caller frees
   them. */
PetscErrorCode GatherTriplets(MPI_Comm comm, PetscInt count, const Triplet *own, PetscInt *total, PetscInt *offset,
                              Triplet **all);
