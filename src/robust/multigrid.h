/* robust's third way: a hierarchy of coarse spaces with lean smoothers, tried first where it promises to beat complete
   factors. */
#pragma once

#include "amg/hierarchy.h"
#include "robust/ranks.h"

/* What came of it. Costs are in the units of thresholds.h. */
typedef struct {
  Try          attempt;
  CompleteCost complete;
  PetscReal    set_up, step;
  PetscBool    definite;   /* the cycle is so, if the matrix is */
  char         story[256]; /* empty if it was not tried */
} Multigrid;

/* With `insisted` the hierarchy is tried whatever it may cost. */
typedef struct {
  const DistCsr       *A;
  Hints                hints;
  const FactorOptions *options;
  PetscBool            insisted;
} MultigridCase;

/* Collective. It leaves a hierarchy, and its diagnosis, only if a trial solve has passed. */
PetscErrorCode MultigridTry(const MultigridCase *subject, Hierarchy *hierarchy, Multigrid *multigrid,
                            Diagnosis *diagnosis);
/* Whether the hierarchy may serve this purpose. */
PetscBool MultigridServes(const Multigrid *multigrid, RobustPCPurpose purpose);
/* Whether so many cycles in so many solves, of which the last took `last`, have earned complete factors. */
PetscBool MultigridIsOutdone(const Multigrid *multigrid, PetscReal cycles, PetscReal solves, PetscReal last,
                             PetscBool new_values);
