/* The condition number. */
#pragma once

#include "factors/operator.h"

typedef PetscErrorCode ConditionApplyFn(void *context, ApplyMode mode, Vec b, Vec x);

/* ||A||_1 ||A^-1||_1 from below, for an AIJ matrix. `apply` is its inverse if `exact`, and else a preconditioner, with
   which the solves may fail: the estimate is then -1. */
PetscErrorCode ConditionEstimate(Mat A, ConditionApplyFn *apply, void *context, PetscBool exact, PetscReal *estimate);
