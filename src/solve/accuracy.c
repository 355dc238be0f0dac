/* How good a solution is whatever the scaling of the rows and columns, and how to improve one that a small residual
   flatters. */
#include "accuracy.h"
#include <math.h>

#define RESTART 50                    /* as in the solve itself */
#define TINIEST (10 / PETSC_MAX_REAL) /* the smallest divisor: its inverse is finite */

/* sizes[j] = 1 / C_j, for all columns on every rank. */
static PetscErrorCode FindColumnSizes(Mat A, PetscInt n, PetscReal *sizes)
{
  PetscInt    first, end;
  PetscMPIInt count = 0;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           length;
    PetscReal          largest = TINIEST;

    PetscCall(MatGetRow(A, i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) largest = PetscMax(largest, PetscAbsScalar(values[k]));
    for (PetscInt k = 0; k < length; k++)
      sizes[columns[k]] = PetscMax(sizes[columns[k]], PetscAbsScalar(values[k]) / largest);
    PetscCall(MatRestoreRow(A, i, &length, &columns, &values));
  }
  PetscCall(PetscMPIIntCast(n, &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sizes, count, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverses of the backward error's denominators. */
static PetscErrorCode WeighRows(Mat A, Vec b, Vec x, Vec weights)
{
  const PetscScalar *known, *unknown;
  PetscScalar       *weight;
  PetscReal         *sizes, xSize = 0;
  PetscInt           n, first, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, NULL, &n));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscCalloc1(n, &sizes));
  PetscCall(FindColumnSizes(A, n, sizes));
  PetscCall(VecGetArrayRead(x, &unknown));
  for (PetscInt j = first; j < end; j++) xSize = PetscMax(xSize, sizes[j] * PetscAbsScalar(unknown[j - first]));
  PetscCall(VecRestoreArrayRead(x, &unknown));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &xSize, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscCall(VecGetArrayRead(b, &known));
  PetscCall(VecGetArrayWrite(weights, &weight));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           length;
    PetscReal          size = PetscAbsScalar(known[i - first]);

    PetscCall(MatGetRow(A, i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++)
      if (sizes[columns[k]] > 0) size += PetscAbsScalar(values[k]) / sizes[columns[k]] * xSize;
    PetscCall(MatRestoreRow(A, i, &length, &columns, &values));
    weight[i - first] = size > 0 ? 1 / PetscMax(size, TINIEST) : 0;
  }
  PetscCall(VecRestoreArrayWrite(weights, &weight));
  PetscCall(VecRestoreArrayRead(b, &known));
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both 2-norms are taken over the largest entry of b, so that their squares neither overflow nor vanish. */
PetscErrorCode MeasureAccuracy(Mat A, Vec b, Vec x, Accuracy *accuracy, Vec weights)
{
  Vec       r, scaled;
  PetscReal scale, bNorm, rNorm, backward;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_INFINITY, &scale));
  scale = scale > 0 ? PetscMax(scale, TINIEST) : 1;
  PetscCall(VecDuplicate(x, &r));
  PetscCall(VecDuplicate(x, &scaled));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecAXPBY(scaled, 1 / scale, 0, b));
  PetscCall(VecNorm(scaled, NORM_2, &bNorm));
  PetscCall(VecAXPBY(scaled, 1 / scale, 0, r));
  PetscCall(VecNorm(scaled, NORM_2, &rNorm));
  if (bNorm == 0) bNorm = 1;
  PetscCall(WeighRows(A, b, x, weights));
  PetscCall(VecPointwiseMult(scaled, weights, r));
  PetscCall(VecNorm(scaled, NORM_INFINITY, &backward));
  *accuracy = (Accuracy){(double)(rNorm / bNorm), PetscIsInfOrNanReal(rNorm) ? NAN : (double)backward};
  PetscCall(VecSet(scaled, 1 / scale / bNorm));
  PetscCall(VecPointwiseMax(weights, weights, scaled));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PC  pc;
  Vec weights, work;
} Weighted;

/* M^-1 W^-1 preconditions W A. */
static PetscErrorCode ApplyWeighted(PC shell, Vec r, Vec z)
{
  Weighted *weighted;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &weighted));
  PetscCall(VecPointwiseDivide(weighted->work, r, weighted->weights));
  PetscCall(PCApply(weighted->pc, weighted->work, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterateWithWeights(Mat A, PC pc, Vec weights, Vec b, double tolerance, PetscInt allowed, Vec x,
                                  PetscInt *iterations)
{
  Weighted weighted = {.pc = pc, .weights = weights};
  Mat      WA;
  Vec      Wb;
  KSP      ksp;
  PC       shell;

  PetscFunctionBegin;
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, &A, &WA));
  PetscCall(MatDiagonalScale(WA, weights, NULL));
  PetscCall(VecDuplicate(b, &Wb));
  PetscCall(VecDuplicate(b, &weighted.work));
  PetscCall(VecPointwiseMult(Wb, weights, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "scaled_rows_")); /* keeps the user's viewers from seeing a second system */
  PetscCall(KSPSetOperators(ksp, WA, WA));
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(ksp, RESTART));
  PetscCall(RefineIfNeeded(ksp));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(KSPSetTolerances(ksp, 0, (PetscReal)tolerance, PETSC_MAX_REAL, allowed));
  PetscCall(KSPGetPC(ksp, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, &weighted));
  PetscCall(PCShellSetApply(shell, ApplyWeighted));
  PetscCall(KSPSolve(ksp, Wb, x));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&weighted.work));
  PetscCall(VecDestroy(&Wb));
  PetscCall(MatDestroy(&WA));
  PetscFunctionReturn(PETSC_SUCCESS);
}
