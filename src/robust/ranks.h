/* robust on several ranks: whether to split the matrix among them, and whether the split serves. All are collective. */
#pragma once

#include "parallel/dist_csr.h"
#include "robust/cost.h"
#include "robust/judge.h"

/* The first opinion, from one pass over the rows. */
PetscErrorCode DivisionCreate(const DistCsr *A, Division *division);
/* Fills in its rows, for a team's matrix. */
PetscErrorCode DivisionRepartition(const Csr *A, Equilibration *equilibration, Division *division);

typedef PetscErrorCode SplitApplyFn(void *context, Vec b, Vec x);
/* A trial of the preconditioner `apply`, which holds so many entries, for the matrix that `mat` and `A` both are. */
PetscErrorCode RanksJudgeSplit(Mat mat, const DistCsr *A, SplitApplyFn *apply, void *context,
                               const RobustParameters *parameters, PetscReal entries, Try *attempt, PetscInt *steps);
