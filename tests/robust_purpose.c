static const char help[] = "robust suits the solver around it: a lone apply, CG, MINRES, a stationary iteration, and "
                           "another preconditioner.\n\n";

#include "support/attempts.h"

static PetscErrorCode ExpectResidual(Grid grid, PetscReal most, const char *options)
{
  Mat     A;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grid, &A));
  PetscCall(SolveWithOptions(A, &outcome, "-pc_type robust %s", options));
  Expect(outcome.reason > 0 && outcome.residual < most, "%s on %s: %s, at %g", options, GridKinds[grid.kind],
         KSPConvergedReasons[outcome.reason], (double)outcome.residual);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square of the Laplacian is definite but no M-matrix, so dropping turns pivots negative. Nobody sets MAT_SPD. */
static PetscErrorCode ServesCG(void)
{
  Mat     L, A;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_POISSON, 2, 50, 0.0}, &L));
  PetscCall(MatMatMult(L, L, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &A));
  PetscCall(SolveWithOptions(A, &outcome,
                             "-pc_type robust -pc_robust_droptol 1e-3 -ksp_type cg -ksp_norm_type unpreconditioned"));
  Expect(Solved(outcome), "CG ends with %s", KSPConvergedReasons[outcome.reason]);
  PetscCall(MatDestroy(&L));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program may set the type of its KSP after the set-up, and change it between solves. */
static PetscErrorCode NoticesNewKSP(Grid grid, const char *options, KSPType last)
{
  const KSPType types[] = {KSPGMRES, KSPPREONLY, last};
  Mat           A;
  KSP           ksp;
  Outcome       outcome;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grid, &A));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type robust -ksp_rtol 1e-10 -ksp_max_it 500 %s", options));
  PetscCall(KSPSetUp(ksp));
  for (int k = 0; k < LENGTH(types); k++) {
    PetscCall(KSPSetType(ksp, types[k]));
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(outcome.reason > 0 && outcome.residual < (k == 1 ? 1e-12 : 1e-6), "%s: %s, at %g", types[k],
           KSPConvergedReasons[outcome.reason], (double)outcome.residual);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No x solves this, and a solver must say so. */
static PetscErrorCode SolverReportsFailure(void)
{
  const PetscScalar  values[] = {1, 1, 0, 1, 1, 0, 0, 0, 1};
  Mat                A;
  KSP                ksp;
  Vec                b, x;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 3, values, &A));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type robust -ksp_type preonly"));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Expect(reason == KSP_DIVERGED_PC_FAILED, "An inconsistent system ends with %s", KSPConvergedReasons[reason]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block that is the whole matrix may be meant as the solver, so it is exact unless told otherwise. One of several
   cannot be, and is one cheap apply. */
static PetscErrorCode KnowsBlocks(void)
{
  Mat     A;
  KSP     ksp, *blocks;
  PC      pc;
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_POISSON, 3, 24, 0.0}, &A));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type bjacobi -sub_pc_type robust -ksp_rtol 1e-9"));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCBJacobiGetSubKSP(pc, NULL, NULL, &blocks));
  PetscCall(KSPGetPC(blocks[0], &pc));
  Expect(Solved(outcome) &&
           (WorldSize() == 1 ? outcome.iterations == 1 : CandidateOf(pc)->purpose == ROBUSTPC_PURPOSE_KRYLOV),
         "Blocks take %d iterations, for the purpose %s", (int)outcome.iterations,
         RobustPCPurposes[CandidateOf(pc)->purpose]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SolveWithOptions(A, &outcome, "-pc_type bjacobi -sub_pc_type robust -sub_pc_robust_purpose krylov"));
  Expect(Solved(outcome) && outcome.iterations > 5, "Cheap blocks take %d iterations", (int)outcome.iterations);

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "flow_fieldsplit_0_sub_"));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCROBUST));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(outcome.residual < 1e-12, "A lone preonly with a block's prefix is at %g", (double)outcome.residual);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SolveWithOptions(A, &outcome, "-pc_type gamg -mg_levels_ksp_type richardson -mg_levels_pc_type robust"));
  Expect(Solved(outcome) && outcome.iterations > 1 && outcome.iterations < 10, "Multigrid takes %d steps",
         (int)outcome.iterations);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Grid plane = {GRID_POISSON, 2, 129, 0.0}, solid = {GRID_POISSON, 3, 24, 0.0}, flow = {GRID_STOKES, 2, 12, 0.0};

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(ExpectResidual(plane, 1e-12, "-ksp_type preonly"));
  PetscCall(ExpectResidual(solid, 1e-12, "-ksp_type preonly -pc_robust_droptol 0.1"));
  PetscCall(ExpectResidual(plane, 1e-6, "-ksp_type richardson"));
  PetscCall(ExpectResidual(solid, 1e-6, "-ksp_type richardson -pc_robust_droptol 0.02"));
  PetscCall(ServesCG());
  PetscCall(NoticesNewKSP(solid, "-pc_robust_droptol 0.02", KSPRICHARDSON));
  if (!PetscDefined(USE_COMPLEX)) {
    PetscCall(ExpectResidual(flow, 1e-5, "-ksp_type minres"));
    PetscCall(ExpectResidual(flow, 1e-5, "-ksp_type minres -pc_robust_droptol 0.01"));
    PetscCall(NoticesNewKSP(flow, "", KSPMINRES));
  }
  PetscCall(SolverReportsFailure());
  PetscCall(KnowsBlocks());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
