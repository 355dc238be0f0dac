/* Multifrontal factors in a Solver. */
#pragma once

#include "methods/frontal/stored.h"
#include "prepare/solver.h"

/* What it has found, after a failure too. */
typedef struct {
  FrontTally tally;
  PetscBool  outdated; /* the analysis does not fit these values */
} FrontalReport;

/* One factorization, with the controls of `options`, under the analysis whose transform is in the solver. */
PetscErrorCode FrontalFactorInto(Solver *solver, const Csr *A, const FactorOptions *options, const Analysis *analysis,
                                 FrontalLimits limits, FrontalReport *report, Diagnosis *diagnosis);
/* An analysis and one such factorization. */
SetUpFn FrontalSetUp;

/* The bytes that a factorization of this forecast may take on all ranks. `max_memory` is a rank's megabytes, or
   negative for what is free. Collective. */
PetscErrorCode FrontalMemoryLimit(const Team *team, PetscReal max_memory, const Forecast *forecast, PetscReal *bytes);

static inline PetscBool FrontalIsInDouble(const FrontalFactors *factors)
{
  return Truth(factors->kernels == &front_kernelsInDouble);
}
