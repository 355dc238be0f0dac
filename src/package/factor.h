/* A factor of the solver package: a Mat whose work is done by one of the library's PCs. */
#pragma once

#include "pc/context.h"
#include <petsc/private/matimpl.h>

typedef struct Factor {
  PC        pc;
  PetscBool complete;            /* LU or Cholesky */
  PetscBool may_shift;           /* the caller accepts the factors of a nearby matrix, where this one is singular */
  PetscBool shifted;             /* and is being given them */
  PetscBool detects_null_pivots; /* these two are MUMPS's ICNTL(24) and CNTL(3) */
  PetscReal null_pivot;
} Factor;

PetscErrorCode PackageRegister(void);
/* To be called before that. */
PetscErrorCode KeepDefaults(void);

/* Gives the PC what MatFactorInfo and the options -mat_robust_ ask for. */
PetscErrorCode FactorConfigure(Mat F, const MatFactorInfo *info);
PetscErrorCode FactorComposeMumpsSetters(Mat F, PetscBool present);
PetscErrorCode FactorReadMumpsOptions(Mat F);
/* The matrix for the PC, which the caller destroys. */
PetscErrorCode FactorTakeMatrix(Mat F, Mat A, Mat *own);
/* Whether elimination in double precision meets a pivot that is exactly zero, and not by luck. */
PetscErrorCode HasExactZeroPivot(Mat A, PetscBool *found);
