/* -pc_T_parallel schur: a sequential method on the interiors, coupled through the approximate Schur complement on the
   interface. */
#pragma once

#include "prepare/distribution.h"

/* B is scaled and matched; the options still holds the user's preparation, for the local solvers. *op is NULL, or else
   the operator of the last set-up, on the same pattern, to be reused or replaced. The diagnosis is this rank's share,
   and names local rows of B. */
PetscErrorCode SchurSetUp(const DistCsr *B, const FactorOptions *options, const Sharing *sharing, Operator **op,
                          Diagnosis *diagnosis);
