static const char help[] = "Sets up ilutp from C, reads its diagnosis before solving, and acts on it.\n\
-pc_ilutp_diagnose prints each diagnosis whole.\n\n";

#include <robustpc.h>
#include "problems.h"

static PetscErrorCode SetUpAndDiagnose(PC pc, const char *what, RobustPCVerdict *verdict)
{
  PetscReal condest;

  PetscFunctionBeginUser;
  PetscCall(PCSetUp(pc));
  PetscCall(RobustPCGetVerdict(pc, verdict, NULL));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_CONDEST, &condest));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s, condest %s 1e10\n", what, RobustPCVerdicts[*verdict],
                        condest < 1e10 ? "below" : "above"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Mat             A;
  KSP             ksp;
  PC              pc;
  RobustPCVerdict verdict;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage()); /* A program that links the library needs no -dll_append. */
  PetscCall(CreateConvection(64, 500, &A));
  PetscCall(CreateSolver(A, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCILUTP));

  /* Start cheaply: the matrix as it is, no pivoting, and hardly any fill. */
  PetscCall(RobustPCSetScaling(pc, ROBUSTPC_SCALING_NONE));
  PetscCall(RobustPCSetMatching(pc, ROBUSTPC_MATCHING_OFF));
  PetscCall(RobustPCSetOrdering(pc, MATORDERINGNATURAL));
  PetscCall(PCFactorSetColumnPivot(pc, 0));
  PetscCall(RobustPCSetFillLimit(pc, 1));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(SetUpAndDiagnose(pc, "1 entry a row", &verdict));

  /* The diagnosis costs about one iteration and tells whether the others are worth starting. */
  if (verdict != ROBUSTPC_VERDICT_STABLE) {
    PetscCall(RobustPCSetOrdering(pc, MATORDERINGRCM));
    PetscCall(RobustPCSetFillLimit(pc, 30));
    PetscCall(SetUpAndDiagnose(pc, "30 entries a row, reordered", &verdict));
  }
  PetscCall(SolveAndReport(ksp));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: repair
    nsize: {{1 2}}

TEST*/
