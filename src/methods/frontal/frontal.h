/* PCFRONTAL: multifrontal factors, in single precision and compressed for as long as that serves. */
#pragma once

#include "methods/frontal/stored.h"
#include "prepare/solver.h"
#include "base/story.h"

typedef struct {
  PetscReal max_memory; /* in megabytes; negative for what the machine has free */
  PetscInt  threads;
  PetscReal most_entries;     /* 0 for no limit */
  PetscBool droptol_given;    /* otherwise it may be lowered */
  PetscBool zero_pivot_given; /* otherwise it may be raised */
  PetscBool absolute;         /* see FrontalFactors */
} FrontalParameters;

/* The options's parameters are FrontalParameters. */
SetUpFn FrontalSetUp;
/* The rest of that, once there is an analysis whose transform is in the solver. */
PetscErrorCode FrontalRun(Solver *solver, const Csr *A, const FactorOptions *options, const Analysis *analysis,
                          Story *story, Diagnosis *diagnosis);
/* The same for new values, with the analysis and the precision of the solver's factors. Leaves no factors unless they
   serve. */
PetscErrorCode FrontalRenew(Solver *solver, const Csr *A, const FactorOptions *options, Story *story,
                            Diagnosis *diagnosis);
/* The bytes that a factorization of this forecast may take on all ranks. Collective. */
PetscErrorCode FrontalMemoryLimit(const Team *team, PetscReal max_memory, const Forecast *forecast, PetscReal *bytes);
