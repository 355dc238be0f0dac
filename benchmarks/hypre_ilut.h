/* -pc_type hypre_ilut, with -pc_hypre_ilut_lfil and -pc_hypre_ilut_droptol: hypre's ILUT on each rank's block, in the
   given order. Older releases of PETSc do not offer it. */
#pragma once

#include "base/compat.h"

#if defined(PETSC_HAVE_HYPRE) && !defined(PETSC_USE_COMPLEX) && !defined(PETSC_USE_64BIT_INDICES)
  #define HAVE_HYPRE_ILUT 1
  #include <HYPRE_parcsr_ls.h>
  #include <petsc/private/pcimpl.h>
  #include <petscmathypre.h>

  #define CallHypre(call) PetscCheck(!(call), PETSC_COMM_SELF, PETSC_ERR_LIB, "%s failed", #call)

typedef struct {
  Mat                copy;
  HYPRE_ParCSRMatrix A;
  HYPRE_ParVector    b, x;
  HYPRE_Solver       ilu;
} HypreIlut;

static PetscErrorCode HypreIlutReset(PC pc)
{
  HypreIlut *hypre = pc->data;

  PetscFunctionBegin;
  if (!hypre) PetscFunctionReturn(PETSC_SUCCESS);
  CallHypre(HYPRE_ILUDestroy(hypre->ilu));
  CallHypre(HYPRE_ParVectorDestroy(hypre->b));
  CallHypre(HYPRE_ParVectorDestroy(hypre->x));
  PetscCall(MatDestroy(&hypre->copy));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HypreVectorCreate(Mat A, HYPRE_ParVector *vector)
{
  PetscInt n, range[2];

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetOwnershipRange(A, &range[0], &range[1]));
  CallHypre(HYPRE_ParVectorCreate(PetscObjectComm((PetscObject)A), n, range, vector));
  CallHypre(HYPRE_ParVectorInitialize(*vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HypreIlutSetUp(PC pc)
{
  const HYPRE_Int block_jacobi_ilut = 1;
  HypreIlut      *hypre;
  PetscInt        lfil    = 20;
  PetscReal       droptol = 1e-2;

  PetscFunctionBegin;
  PetscCall(HypreIlutReset(pc));
  PetscCall(PetscNew(&hypre));
  pc->data = hypre;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-pc_hypre_ilut_lfil", &lfil, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-pc_hypre_ilut_droptol", &droptol, NULL));
  PetscCall(MatConvert(pc->pmat, MATHYPRE, MAT_INITIAL_MATRIX, &hypre->copy));
  PetscCall(MatHYPREGetParCSR(hypre->copy, &hypre->A));
  PetscCall(HypreVectorCreate(pc->pmat, &hypre->b));
  PetscCall(HypreVectorCreate(pc->pmat, &hypre->x));
  CallHypre(HYPRE_ILUCreate(&hypre->ilu));
  CallHypre(HYPRE_ILUSetType(hypre->ilu, block_jacobi_ilut) || HYPRE_ILUSetLocalReordering(hypre->ilu, 0));
  CallHypre(HYPRE_ILUSetMaxNnzPerRow(hypre->ilu, lfil) || HYPRE_ILUSetDropThreshold(hypre->ilu, droptol));
  CallHypre(HYPRE_ILUSetMaxIter(hypre->ilu, 1) || HYPRE_ILUSetTol(hypre->ilu, 0.0));
  CallHypre(HYPRE_ILUSetup(hypre->ilu, hypre->A, hypre->b, hypre->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* hypre works on PETSc's arrays, which it is lent for the time of the solve. */
static PetscErrorCode HypreIlutApply(PC pc, Vec b, Vec x)
{
  HypreIlut         *hypre = pc->data;
  hypre_Vector      *in = hypre_ParVectorLocalVector(hypre->b), *out = hypre_ParVectorLocalVector(hypre->x);
  PetscScalar       *own[] = {in->data, out->data};
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecSet(x, 0.0));
  PetscCall(VecGetArrayRead(b, &values));
  PetscCall(VecGetArray(x, &out->data));
  in->data = (PetscScalar *)values;
  CallHypre(HYPRE_ILUSolve(hypre->ilu, hypre->A, hypre->b, hypre->x));
  PetscCall(VecRestoreArray(x, &out->data));
  PetscCall(VecRestoreArrayRead(b, &values));
  in->data  = own[0];
  out->data = own[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HypreIlutCreate(PC pc)
{
  PetscFunctionBegin;
  pc->ops->setup   = HypreIlutSetUp;
  pc->ops->apply   = HypreIlutApply;
  pc->ops->destroy = HypreIlutReset;
  PetscFunctionReturn(PETSC_SUCCESS);
}

  #define HypreIlutRegister() PCRegister("hypre_ilut", HypreIlutCreate)
#else
  #define HAVE_HYPRE_ILUT     0
  #define HypreIlutRegister() PETSC_SUCCESS
#endif
