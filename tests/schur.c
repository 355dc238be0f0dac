static const char help[] =
  "Interiors on their ranks and the interface as a further level: exact without dropping, and kept under reuse.\n\n";

#include "levels/interior.h"
#include "sparse/permutation.h"
#include "support/suite.h"

/* With so many rings each rank factors all of the interface. */
#define EXACT(type) \
  "-pc_type " type " -pc_" type "_parallel schur -pc_" type "_overlap 9 -pc_" type "_droptol 0 -pc_" type \
  "_lfil -1 -pc_" type "_reuse "

static const Solver *InteriorOf(PC pc)
{
  return InteriorSolver(CandidateOf(pc)->op);
}

/* The steps are about those of one rank, and fewer than without the interface. */
static PetscErrorCode CouplesTheRanks(const char *options)
{
  Mat     A;
  Outcome whole, apart, coupled;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 40}, &A));
  PetscCall(SolveWithOptions(A, &whole, "%s redundant", options));
  PetscCall(SolveWithOptions(A, &apart, "%s bjacobi", options));
  PetscCall(SolveWithOptions(A, &coupled, "%s schur", options));
  Expect(Solved(coupled) && 10 * coupled.iterations <= 13 * whole.iterations && coupled.iterations < apart.iterations,
         "%s: %" PetscInt_FMT " steps, beside %" PetscInt_FMT " on one rank and %" PetscInt_FMT " of block Jacobi",
         options, coupled.iterations, whole.iterations, apart.iterations);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also after new values, which go into the old patterns. A strong wind makes ilutp pivot. */
static PetscErrorCode LevelsAreExact(Grid grid, Spread spread, PetscBool pivots, const char *options)
{
  Mat A;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grid, &A));
  PetscCall(MatrixSpread(spread, &A));
  PetscCall(PCCreateWithOptions(A, &pc, "%s", options));
  for (int again = 0; again < 2; again++) {
    PetscReal error;
    PetscBool pivoted = PETSC_FALSE;

    PetscCall(ExpectExact(pc));
    PetscCall(TransposeError(pc, &error));
    Expect(InteriorOf(pc) && error < 1e-10, "%s: there are no levels, or the transpose is off by %g", options,
           (double)error);
    const Transform *t = &InteriorOf(pc)->transform;
    for (PetscInt k = 0; k < t->n; k++) pivoted = Truth(pivoted || Permuted(t->rows, k) != Permuted(t->columns, k));
    PetscCall(ReduceAny(PETSC_COMM_WORLD, &pivoted));
    Expect(pivoted == pivots, "%s: pivoting is not as expected", options);
    PetscCall(MatShift(A, 0.01));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A heavier diagonal lets a fresh set-up drop more. Under reuse all entries stay, or without levels those of the
   interiors. */
static PetscErrorCode KeepsPatterns(Grid grid, PetscBool levels, const char *options)
{
  Mat       A;
  KSP       ksp;
  PC        pc, fresh;
  Outcome   before, after;
  PetscReal entries[3];

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grid, &A));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_rtol 1e-9 -ksp_norm_type unpreconditioned %s", options));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(SolveRandomSystem(ksp, &before));
  entries[0] = ContextOf(pc)->diagnosis.entries;
  PetscCall(MatShift(A, 3.0));
  PetscCall(SolveRandomSystem(ksp, &after));
  entries[1] = ContextOf(pc)->diagnosis.entries;
  PetscCall(PCCreateWithOptions(A, &fresh, "%s", options));
  PetscCall(PCSetUp(fresh));
  entries[2] = ContextOf(fresh)->diagnosis.entries;
  Expect(Solved(before) && Solved(after) && after.iterations < before.iterations, "%s: %d steps, and then %d", options,
         (int)before.iterations, (int)after.iterations);
  Expect((!levels || entries[1] == entries[0]) && entries[2] < 0.8 * entries[1],
         "%s: %g entries, then %g, and afresh %g", options, (double)entries[0], (double)entries[1], (double)entries[2]);
  Expect(!InteriorOf(pc) == !levels, "%s: the other kind of level was expected", options);
  PetscCall(PCDestroy(&fresh));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Grid calm = {GRID_POISSON, 2, 24, 0.0}, windy = {GRID_CONVECTION, 2, 24, 30.0};

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CouplesTheRanks("-pc_type ilutp -pc_ilutp_droptol 1e-2 -pc_ilutp_parallel"));
  PetscCall(CouplesTheRanks("-pc_type ilutp -pc_ilutp_levels 1 -pc_ilutp_parallel"));
  PetscCall(CouplesTheRanks("-pc_type ilus -pc_ilus_droptol 1e-2 -pc_ilus_parallel"));
  PetscCall(LevelsAreExact(calm, SPREAD_FIRST_EMPTY, PETSC_FALSE, EXACT("iluc")));
  PetscCall(LevelsAreExact(windy, SPREAD_UNEVEN, PETSC_FALSE, EXACT("iluc") "-pc_iluc_matching off"));
  PetscCall(
    LevelsAreExact(windy, SPREAD_EVEN, PETSC_TRUE, EXACT("ilutp") "-pc_ilutp_matching off -pc_ilutp_permtol 1"));
  PetscCall(
    LevelsAreExact(windy, SPREAD_LAST_ONLY, PETSC_TRUE, EXACT("ilutp") "-pc_ilutp_matching off -pc_ilutp_permtol 1"));
  PetscCall(LevelsAreExact(windy, SPREAD_UNEVEN, PETSC_TRUE,
                           EXACT("ilutp") "-pc_ilutp_matching off -pc_ilutp_permtol 1 -pc_ilutp_pivoting rows"));
  PetscCall(KeepsPatterns((Grid){GRID_CONVECTION, 2, 48, 0.0}, PETSC_TRUE,
                          "-pc_type ilutp -pc_ilutp_parallel schur -pc_ilutp_droptol 1e-3 -pc_ilutp_reuse"));
  PetscCall(KeepsPatterns((Grid){GRID_POISSON, 2, 48, 0.0}, PETSC_TRUE,
                          "-ksp_type cg -pc_type iluc -pc_iluc_parallel schur -pc_iluc_reuse"));
  PetscCall(KeepsPatterns((Grid){GRID_POISSON, 2, 48, 0.0}, PETSC_TRUE,
                          "-ksp_type cg -pc_type robust -pc_robust_droptol 1e-3"));
  PetscCall(KeepsPatterns((Grid){GRID_POISSON, 3, 14, 0.0}, PETSC_FALSE,
                          "-pc_type ilutp -pc_ilutp_parallel schur -pc_ilutp_droptol 1e-3 -pc_ilutp_reuse"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: 3
    output_file: output/empty.out

TEST*/
