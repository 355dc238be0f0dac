static const char help[] = "Gives a preconditioner the program's own scaling and ordering.\n\n";

#include <robustpc.h>
#include "problems.h"

typedef struct {
  PetscInt scalings, orderings;
} Calls;

/* Scales rows and columns alike, by 1 / sqrt(largest entry of the row). On several ranks, A is this rank's block. */
static PetscErrorCode ScaleSymmetrically(Mat A, Vec rows, Vec columns, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatGetRowMaxAbs(A, rows, NULL));
  PetscCall(VecSqrtAbs(rows));
  PetscCall(VecReciprocal(rows));
  PetscCall(VecCopy(rows, columns));
  ((Calls *)ctx)->scalings++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Short rows first, so that the circuit's rail, which touches every node, is eliminated last and causes no fill. */
static PetscErrorCode OrderByRowLength(Mat A, IS *order, void *ctx)
{
  PetscInt n, *lengths, *unknowns;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(PetscMalloc1(n, &lengths));
  PetscCall(PetscMalloc1(n, &unknowns));
  for (PetscInt i = 0; i < n; i++) {
    PetscInt length;

    PetscCall(MatGetRow(A, i, &length, NULL, NULL));
    lengths[i]  = length;
    unknowns[i] = i;
    PetscCall(MatRestoreRow(A, i, &length, NULL, NULL));
  }
  PetscCall(PetscSortIntWithArray(n, lengths, unknowns));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, unknowns, PETSC_OWN_POINTER, order));
  PetscCall(PetscFree(lengths));
  ((Calls *)ctx)->orderings++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Calls calls = {0, 0};
  Mat   A;
  KSP   ksp;
  PC    pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CreateCircuit(12, &A));
  PetscCall(CreateSolver(A, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCILUTP));
  PetscCall(RobustPCSetDropTolerance(pc, 1e-6));
  PetscCall(KSPSetFromOptions(ksp));

  /* After the type is settled, since a PC of another type ignores these calls. The solve still sees A, x and b as they
     are. */
  PetscCall(RobustPCSetScalingFunction(pc, ScaleSymmetrically, &calls));
  PetscCall(RobustPCSetOrderingFunction(pc, OrderByRowLength, &calls));
  PetscCall(SolveAndReport(ksp));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "calls: %" PetscInt_FMT " to scale, %" PetscInt_FMT " to order\n",
                        calls.scalings, calls.orderings));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: circuit
    nsize: {{1 2}}

TEST*/
