static const char help[] =
  "Times bilu beside ilutp at equal fill, and beside PETSc's ILU, on a 3D system with several unknowns a node.\n\
  -side <24> -unknowns <5> -repeats <3> -baij <true>\n";

#include "support/checks.h"
#include "support/nodes.h"
#include <time.h>

typedef struct {
  PetscLogDouble setup, solve;
  PetscReal      fill;
  Outcome        outcome;
} Measure;

static PetscErrorCode GetFill(KSP ksp, PetscReal *fill)
{
  PC        pc;
  Mat       A, factors;
  MatInfo   of_matrix, of_factors;
  PetscBool petsc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCILU, &petsc));
  if (petsc) {
    PetscCall(PCGetOperators(pc, &A, NULL));
    PetscCall(PCFactorGetMatrix(pc, &factors));
    PetscCall(MatGetInfo(A, MAT_LOCAL, &of_matrix));
    PetscCall(MatGetInfo(factors, MAT_LOCAL, &of_factors));
    *fill = of_factors.nz_used / of_matrix.nz_used;
  } else PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, fill));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of processor time, which other programs on the machine disturb least. */
static double Seconds(void)
{
  return (double)clock() / CLOCKS_PER_SEC;
}

/* Keeps the better of this run and `best`. All factor in the natural order, so with levels they compute the same
   factors. */
static PetscErrorCode Run(Mat A, const char *options, PetscBool solve, Measure *best)
{
  KSP            ksp;
  PC             pc;
  PetscLogDouble start, ready, done;

  PetscFunctionBeginUser;
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_pc_side right -ksp_rtol 1e-8 %s", options));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGNATURAL));
  start = Seconds();
  PetscCall(KSPSetUp(ksp));
  ready = Seconds();
  if (solve) PetscCall(SolveRandomSystem(ksp, &best->outcome));
  done = Seconds();
  Expect(!solve || Solved(best->outcome), "%s does not solve the system", options);
  if (best->setup == 0.0 || done - start < best->setup + best->solve) {
    best->setup = ready - start;
    best->solve = done - ready;
  }
  PetscCall(GetFill(ksp, &best->fill));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options with which ilutp, dropping by size, comes within 2% of the fill that `block_options` give. */
static PetscErrorCode MatchFill(Mat A, const char *block_options, char *options, size_t size)
{
  Measure   goal = {0}, trial = {0};
  PetscReal low = 1e-4, high = 1.0;

  PetscFunctionBeginUser;
  PetscCall(Run(A, block_options, PETSC_FALSE, &goal));
  for (int step = 0; step < 10 && PetscAbsReal(trial.fill - goal.fill) > 0.02 * goal.fill; step++) {
    const PetscReal droptol = PetscSqrtReal(low * high);

    PetscCall(
      PetscSNPrintf(options, size, "-pc_type ilutp -pc_ilutp_lfil 100 -pc_ilutp_droptol %.3g", (double)droptol));
    PetscCall(Run(A, options, PETSC_FALSE, &trial));
    *(trial.fill > goal.fill ? &low : &high) = droptol;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  BILU,
  ILUTP,
  PETSC_ILU,
  RIVALS
};

/* The rivals take turns, so that a change in the machine's speed meets them all. Returns ilutp's time over bilu's. */
static PetscErrorCode Compare(Mat A, char options[RIVALS][128], PetscInt repeats, PetscReal *ratio)
{
  Measure best[RIVALS] = {0};

  PetscFunctionBeginUser;
  for (PetscInt repeat = 0; repeat < repeats; repeat++)
    for (int k = 0; k < RIVALS && options[k][0]; k++) PetscCall(Run(A, options[k], PETSC_TRUE, &best[k]));
  for (int k = 0; k < RIVALS && options[k][0]; k++) {
    const PetscReal relative = (best[k].setup + best[k].solve) / (best[BILU].setup + best[BILU].solve);

    PetscCall(PetscPrintf(PETSC_COMM_SELF, "| `%s` | %.2f | %" PetscInt_FMT " | %.3f | %.3f | %.2f |\n", options[k],
                          (double)best[k].fill, best[k].outcome.iterations, best[k].setup, best[k].solve,
                          (double)relative));
    if (k == ILUTP) *ratio = relative;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt  side = 24, unknowns = 5, repeats = 3;
  PetscBool baij = PETSC_TRUE;
  PetscReal ratios[4];
  char      options[RIVALS][128];
  Mat       plain, A;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &side, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-unknowns", &unknowns, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeats", &repeats, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-baij", &baij, NULL));
  PetscCall(NodeMatrixCreate(PETSC_COMM_SELF, 3, side, unknowns, &plain));
  PetscCall(MatrixCopyWithBlocks(plain, baij ? MATBAIJ : MATAIJ, unknowns, &A));
  PetscCall(MatDestroy(&plain));
  PetscCall(PetscPrintf(
    PETSC_COMM_SELF,
    "| Options | Fill | Steps | Set-up (s) | Solve (s) | Total over bilu's |\n|---|--:|--:|--:|--:|--:|\n"));
  for (int levels = 0; levels < 3; levels++) {
    PetscCall(PetscSNPrintf(options[BILU], sizeof(*options), "-pc_type bilu -pc_bilu_levels %d", levels));
    PetscCall(PetscSNPrintf(options[ILUTP], sizeof(*options), "-pc_type ilutp -pc_ilutp_levels %d", levels));
    PetscCall(PetscSNPrintf(options[PETSC_ILU], sizeof(*options), "-pc_type ilu -pc_factor_levels %d", levels));
    PetscCall(Compare(A, options, repeats, &ratios[levels]));
  }
  PetscCall(PetscStrncpy(options[BILU], "-pc_type bilu", sizeof(*options)));
  PetscCall(MatchFill(A, options[BILU], options[ILUTP], sizeof(*options)));
  options[PETSC_ILU][0] = 0;
  PetscCall(Compare(A, options, repeats, &ratios[3]));
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "ilutp over bilu: levels_0=%.2f levels_1=%.2f levels_2=%.2f threshold=%.2f\n",
                        (double)ratios[0], (double)ratios[1], (double)ratios[2], (double)ratios[3]));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
