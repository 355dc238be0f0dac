/* Preparing a matrix: B = Dr A(rows, columns) Dc. */
#pragma once

#include "analyze/symmetry.h"
#include <petscsf.h>

/* What the user asked for. */
typedef struct {
  RobustPCScaling     scaling;
  RobustPCMatching    matching;
  char                ordering[64];
  RobustPCScalingFn  *scaling_function;
  RobustPCOrderingFn *ordering_function;
  void               *scaling_context, *ordering_context;
  /* On several ranks, `auto` does not match one, as the method has its own way. */
  PetscBool spare_saddle_points;
  PetscBool scale_by_pivots; /* for `auto` without a matching */
  /* If not NULL, a 1 marks the unknowns that come last and are left to the next level; there is then no matching. */
  const PetscInt *last;
  int             threads; /* for a direct factorization and its ordering; 0 stands for 1 */
} Preparation;

/* An ordering for such a preparation: a sweep that ends at those unknowns, which leaves no more fill there than
   anywhere else. */
#define ORDERING_TOWARDS_LAST "towards the interface"

/* Row k of B is row rows[k] of A times row_scale[k], and likewise the columns. NULL arrays change nothing; `columns`
   may be `rows`. */
typedef struct {
  PetscInt   n;
  PetscInt  *rows, *columns;
  PetscReal *row_scale, *column_scale;
  /* What was done, for the view: */
  const char *scaling;
  PetscBool   matched;
  PetscInt    deficiency; /* rows that the matching could not place */
  char        ordering[64];
} Transform;

/* The steps of every preparation; `halo` is as in scaling.h. The first makes room for the scalings. */
PetscErrorCode TransformScaleByDiagonal(const Csr *A, PetscSF halo, Transform *t, PetscBool *strong);
/* Ruiz's scaling stands in for `matching` and `auto`, and `none` frees the scalings. */
PetscErrorCode TransformScaleByNorms(const Csr *A, PetscSF halo, RobustPCScaling scaling, Transform *t);
/* Scales by a matching, whose order the caller frees; that is NULL if no row moves. In a team it names global rows. */
PetscErrorCode TransformMatch(const Csr *A, Transform *t, PetscInt **rows);
/* The scalings become diag(factors) S and S; `factors` may be NULL. */
void TransformSymmetrize(Transform *t, const PetscReal *factors);

static inline PetscBool PreparationMatches(const Preparation *preparation, PetscBool strong)
{
  return Truth(preparation->matching == ROBUSTPC_MATCHING_ON ||
               (preparation->matching == ROBUSTPC_MATCHING_AUTO && !strong));
}

/* Scales, matches and orders the square matrix A, whose rows are sorted. */
PetscErrorCode TransformCreate(const Csr *A, const Preparation *preparation, Transform *transform);
/* The first two of those steps alone. */
PetscErrorCode TransformCreateUnordered(const Csr *A, const Preparation *preparation, Transform *transform);
/* The last step, for the matrix that the transform makes of A. */
PetscErrorCode TransformOrder(const Csr *A, const Preparation *preparation, Transform *transform);
PetscErrorCode TransformCopy(const Transform *transform, Transform *copy);
/* A copy of a team's scalings, without those of the ghosts. */
PetscErrorCode TransformOfOwnRows(const Csr *A, const Transform *transform, Transform *own);
/* Whether B has this symmetry, but for so many rows and columns at its start and its end. The transform scales, and has
   one order. */
PetscErrorCode TransformKeepsSymmetry(const Transform *transform, const Csr *A, PetscInt leading, PetscInt trailing,
                                      Symmetry symmetry, PetscBool *holds);
/* Rounds the scalings to powers of two, so that scaling commits no error. With `symmetric`, a row keeps its ratio to
   its column, unless it is left out. */
void TransformRoundScalings(Transform *t, PetscBool symmetric, const unsigned char *left_out);
/* Lets equal scalings share one array, after which the transform must not be permuted. */
PetscErrorCode TransformShrink(Transform *transform);
PetscErrorCode TransformDestroy(Transform *transform);
/* Permutes further, so that the new B is the old B(rows, columns); either may be NULL. */
PetscErrorCode TransformPermute(Transform *transform, const PetscInt *rows, const PetscInt *columns);
/* Moves the `count` marked unknowns last, keeping their order. */
PetscErrorCode TransformMoveLast(Transform *transform, const PetscInt *marks, PetscInt *count);
/* Forms B, which may borrow arrays of A. Its rows are sorted on request. */
PetscErrorCode TransformMatrix(const Transform *transform, const Csr *A, PetscBool sorted, Csr *B);
/* Whether B is symmetric whenever A is. */
PetscBool      TransformIsSymmetric(const Transform *transform);
PetscErrorCode TransformView(const Transform *transform, PetscViewer viewer);

/* y[k] = scale[k] x[order[k]], and the transpose of that. Either array may be NULL; without an order y may be x. */
void GatherScaled(PetscInt n, const PetscInt *order, const PetscReal *scale, const PetscScalar *x, PetscScalar *y);
void ScatterScaled(PetscInt n, const PetscInt *order, const PetscReal *scale, const PetscScalar *y, PetscScalar *x);
