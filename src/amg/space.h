/* The unknowns of a level. */
#pragma once

#include "amg/products.h"

/* A field is a quantity, as one component of a velocity: its number in the node, plus these flags. Interpolation never
   mixes flags. */
enum {
  /* The unknown is left to the smoother: it is fixed, or its row is dense or has no diagonal. */
  FIELD_NONE      = -1,
  MOST_COMPONENTS = 16,
  /* It is a multiplier in the finest matrix, which has next to no diagonal there. */
  FIELD_PRESSURE = MOST_COMPONENTS,
  FIELD_NEGATIVE = 2 * MOST_COMPONENTS /* its diagonal entry there is negative */
};

/* A zeroed struct may be destroyed. */
typedef struct {
  DistCsr A;
  Halo    halo; /* of A; on one rank only `local` is set */
  /* A = A^T, to rounding: for all unknowns; for all but the fixed ones; and for all but those and the bare
     pressures. */
  PetscBool mirrored, symmetric, sweepable;
  PetscBool pressures; /* some rank has any */
  PetscBool bare;      /* they have no diagonal yet, so they cannot be smoothed and all go on to the next level */
  PetscInt  components;
  PetscBool coupled; /* the components act on each other as strongly as on themselves, as in elasticity */
  PetscBool blocked; /* the rows of a node have much the same columns, so they are worked on together */
  /* If not 0, runs of so many unknowns have one pattern and are of one field, as in discontinuous elements. */
  PetscInt  cell_size;
  PetscBool relaxed; /* the constants were found by smoothing, and so fade towards fixed unknowns */

  /* These go on over the ghosts: */
  PetscInt    *field;
  PetscScalar *diagonal;
  PetscReal   *scale;    /* 1 / sqrt |a_ii|, or for a bare pressure the same of its estimated pivot */
  PetscReal   *constant; /* on each field alone, a vector that A nearly annihilates */

  /* A label that the unknowns of one point share; they are neighbours in the order, but for pressures. */
  PetscInt *node;
  /* If not 0, aggregates are of whole nodes, and reproduce these vectors in place of the constants. */
  PetscInt   modes;
  PetscReal *mode; /* an unknown's entries are together */
} AmgSpace;

/* Takes over A, finds its diagonal, and makes room for the rest. */
PetscErrorCode AmgSpaceCreate(DistCsr *A, AmgSpace *space);
/* The same, for a space that keeps what is known of it as a whole. Its old arrays are the caller's to free. */
PetscErrorCode AmgSpaceSetMatrix(DistCsr *A, AmgSpace *space);
PetscErrorCode AmgSpaceDestroy(AmgSpace *space);
/* Collective. Fills the ghosts' places in an array with an item of `size` bytes for each unknown. */
PetscErrorCode AmgSpaceShare(const AmgSpace *space, size_t size, void *array);
/* Collective. Once the owned fields and constants are in place: leaves out what needs no coarse level, and fills in the
   ghosts. */
PetscErrorCode AmgSpaceFinish(AmgSpace *space);
/* Whether an owned unknown is left to the smoother since its row is one of the identity, or nearly. */
PetscBool IsFixed(const AmgSpace *space, PetscInt i);
/* Row i of A, within its field, times the constants. */
PetscScalar RowTimesConstants(const AmgSpace *space, PetscInt i);
/* Collective. Whether more than `share` of all ranks' cases are hits. */
PetscErrorCode AmgSpaceVote(const AmgSpace *space, PetscInt hits, PetscInt cases, PetscReal share, PetscBool *carried);

/* What a coarsening makes. The matrix is still to come, so the arrays are for the owned unknowns alone. */
typedef struct {
  DistCsr     P; /* real, so that P^T A P is symmetric or Hermitian as A is */
  PetscLayout layout;
  PetscInt    modes, *field, *node;
  PetscReal  *constant, *mode;
  const char *way;
} Coarsening;

/* Collective. Makes the layout and the arrays, for n unknowns on this rank. */
PetscErrorCode CoarseningCreate(const AmgSpace *fine, PetscInt n, const char *way, Coarsening *coarsening);
PetscErrorCode CoarseningDestroy(Coarsening *coarsening);
/* The coarsenings, each in a file of its own. Collective. One that does not suit the matrix leaves a zeroed struct. */
PetscErrorCode CoarsenByAggregates(const AmgSpace *space, Coarsening *coarsening);
PetscErrorCode CoarsenToVertices(const AmgSpace *space, Coarsening *coarsening);

static inline PetscBool IsPressure(const AmgSpace *space, PetscInt i)
{
  return Truth(space->field[i] != FIELD_NONE && (space->field[i] & FIELD_PRESSURE));
}

static inline PetscBool IsBare(const AmgSpace *space, PetscInt i)
{
  return Truth(space->bare && IsPressure(space, i));
}

/* The labels of the nodes, if they are to be worked on as blocks. */
static inline const PetscInt *BlockLabels(const AmgSpace *space)
{
  return space->blocked ? space->node : NULL;
}

/* Whether the unknown is smoothed, and interpolated from others. */
static inline PetscBool IsCoarsened(const AmgSpace *space, PetscInt i)
{
  return Truth(space->field[i] != FIELD_NONE && !IsBare(space, i));
}

/* Whether interpolation may join unknown i, which is in a field, to j. */
static inline PetscBool Akin(const AmgSpace *space, PetscInt i, PetscInt j)
{
  return Truth(space->modes ? space->field[j] != FIELD_NONE && (space->field[i] ^ space->field[j]) < MOST_COMPONENTS
                            : space->field[i] == space->field[j]);
}

/* The factor that turns row i so that its diagonal entry is positive. */
static inline PetscScalar TurnOf(const AmgSpace *space, PetscInt i)
{
  return PetscConj(space->diagonal[i]) * space->scale[i] * space->scale[i];
}
