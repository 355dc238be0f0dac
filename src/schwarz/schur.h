/* -pc_T_parallel schur. */
#pragma once

#include "prepare/distribution.h"

/* B is scaled and matched; the options still hold the user's preparation, for the local solvers. *op is NULL, or else
   the operator of the last set-up, on the same pattern, to be reused or replaced. The diagnosis is this rank's share,
   and names local rows of B. */
PetscErrorCode SchurSetUp(const DistCsr *B, const FactorOptions *options, const Sharing *sharing, Operator **op,
                          Diagnosis *diagnosis);
