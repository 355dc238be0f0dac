/* What the unknowns mean. */
#pragma once

#include "amg/space.h"

/* Each may be missing. */
typedef struct {
  PetscInt     block_size;
  MatNullSpace near_null;
  /* Of `coordinates`, which has a point for each owned unknown or for each owned block of them. */
  PetscInt   dimension, points;
  PetscReal *coordinates;
  Mat        gradient;          /* of edge elements; the points are then its columns */
  PetscBool  without_rotations; /* the constants of the components are all of the near-null space */
  PetscBool  two_fields;        /* a nest or a DM has named just two */
  PetscBool *second_field;      /* then, whether each owned unknown is of the smaller */
} Hints;

/* Collective. The finest space, which borrows the rows of A. Its constants are ones, unless the user has given one
   vector. */
PetscErrorCode AmgSpaceOfMatrix(const DistCsr *A, const Hints *hints, AmgSpace *space);
/* Collective. Whether A nearly annihilates the constants in most rows. */
PetscErrorCode ConstantsAreNearNull(const AmgSpace *space, PetscBool *slow);
/* Collective. Whether multigrid is likely to help: most rows are like those of diffusion, and not of waves; or the
   pressures act by their differences. It does not depend on the units of the unknowns, except in telling waves. */
PetscErrorCode LooksElliptic(const AmgSpace *space, PetscBool *elliptic);
/* Collective. The mean over the rows of the sum of a_ij^2 / |a_ii a_jj| off the diagonal. It is below 1/2 for
   diffusion. Beyond that, as for plates and nearly incompressible solids, rough errors too have little energy, and a
   smoother leaves them. */
PetscErrorCode OffDiagonalWeight(const AmgSpace *space, PetscReal *weight);
