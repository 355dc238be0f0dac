/* From a preconditioner to a solver: iterative refinement until the backward error is that of rounding. */
#pragma once

#include "factors/operator.h"

typedef PetscErrorCode RefineApplyFn(void *context, ApplyMode mode, Vec b, Vec x);

/* A zeroed struct is ready, and makes what it needs on first use. */
typedef struct {
  Mat            A;
  RefineApplyFn *apply;
  void          *context;
  ApplyMode      mode;
  PetscReal     *weight[2]; /* the inverse 1-norms of this rank's rows, and of its columns */
  Vec            r, d, w;
  KSP            krylov;
} Refinement;

/* x = A^-1 b or A^-T b, as far as it gets; `solved` tells whether that is far enough. The caller has filled in the
   first three members. */
PetscErrorCode Refine(Refinement *f, ApplyMode mode, Vec b, Vec x, PetscBool *solved);

PetscErrorCode RefinementDestroy(Refinement *f);
