static const char help[] = "Uses ilutp for both blocks of a Schur-complement fieldsplit, on a flow problem.\n\
Each block takes options under its own prefix, as in -fieldsplit_velocity_pc_ilutp_droptol 1e-2.\n\n";

#include <robustpc.h>
#include "problems.h"

int main(int argc, char **argv)
{
  const PetscInt velocity[] = {0, 1}, pressure[] = {2};
  Mat            A;
  KSP            ksp, *blocks;
  PC             pc;
  PetscInt       count;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CreateSaddlePoint(16, 20, &A));
  PetscCall(CreateSolver(A, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFIELDSPLIT));
  PetscCall(PCFieldSplitSetBlockSize(pc, 3));
  PetscCall(PCFieldSplitSetFields(pc, "velocity", 2, velocity, velocity));
  PetscCall(PCFieldSplitSetFields(pc, "pressure", 1, pressure, pressure));
  PetscCall(PCFieldSplitSetType(pc, PC_COMPOSITE_SCHUR));
  /* The Schur complement is never assembled, so ilutp gets its approximation -G^T diag(F)^-1 G. */
  PetscCall(PCFieldSplitSetSchurPre(pc, PC_FIELDSPLIT_SCHUR_PRE_SELFP, NULL));
  PetscCall(KSPSetFromOptions(ksp));

  /* The blocks' solvers exist once the split is set up. */
  PetscCall(KSPSetUp(ksp));
  PetscCall(PCFieldSplitGetSubKSP(pc, &count, &blocks));
  for (PetscInt k = 0; k < count; k++) {
    PC block;

    PetscCall(KSPSetType(blocks[k], KSPPREONLY));
    PetscCall(KSPGetPC(blocks[k], &block));
    PetscCall(PCSetType(block, PCILUTP));
    PetscCall(KSPSetFromOptions(blocks[k]));
  }
  PetscCall(PetscFree(blocks));
  PetscCall(SolveAndReport(ksp));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: schur
    nsize: {{1 2}}
    output_file: output/solved.out

TEST*/
