static const char help[] = "A claim of convergence is checked: a wrong answer is mended or refused, a good one stands, "
                           "and the KSP is left as it was.\n\n";

#include "pc/steps.h"
#include "support/suite.h"
#include <petsc/private/kspimpl.h>

/* Solves for a random b, or with `smooth` for b all ones. The residual is taken with `exact`. */
static PetscErrorCode Solve(KSP ksp, Mat exact, PetscBool transpose, PetscBool smooth, Outcome *outcome)
{
  Vec b, x;
  Mat A = exact;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(exact, 5, &b));
  if (smooth) PetscCall(VecSet(b, 1.0));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(transpose ? KSPSolveTranspose(ksp, b, x) : KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  PetscCall(transpose ? MatCreateTranspose(exact, &A) : PetscObjectReference((PetscObject)A));
  PetscCall(TrueResidual(A, b, x, &outcome->residual));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own test, which the PC does not know as such. */
static PetscErrorCode UserTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  return KSPConvergedDefault(ksp, iteration, norm, reason, context);
}

/* The same solve as PETSc alone would end it. */
static PetscErrorCode SolveUnwatched(KSP ksp, Mat exact, PetscBool transpose, PetscBool smooth, Outcome *outcome)
{
  PetscFunctionBegin;
  ksp->converged = UserTest;
  PetscCall(Solve(ksp, exact, transpose, smooth, outcome));
  ksp->converged = KSPConvergedDefault;
  Expect(outcome->reason > 0, "Without the check the solve ends in %s", KSPConvergedReasons[outcome->reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  ORDER = 60
};

/* Tridiagonal, but for an unknown on its own, whose diagonal entry is given. */
static void LoneRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, i, i ? 4.0 : *(const PetscReal *)context);
  if (i > 1) RowAdd(row, i - 1, -1.5);
  if (i > 0 && i + 1 < ORDER) RowAdd(row, i + 1, -1.0);
}

/* The preconditioner magnifies one residual by 1e12, so its norm shows nothing of the others. */
static PetscErrorCode CreateDeceived(const Type *type, const char *options, Mat *A, KSP *ksp)
{
  const PetscReal lone[] = {1.0, 1e-12};
  Mat             P;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, ORDER, LoneRow, &lone[0], A));
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, ORDER, LoneRow, &lone[1], &P));
  PetscCall(TypeCreateKSP(type, P, ksp, "-ksp_rtol 1e-7 %s", options));
  PetscCall(KSPSetOperators(*ksp, *A, P));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mended(const Type *type)
{
  const char *const methods[] = {"-ksp_type gmres", "-ksp_type lgmres", "-ksp_type gmres -ksp_initial_guess_nonzero"};

  PetscFunctionBegin;
  for (int k = 0; k < 2 * LENGTH(methods); k++) {
    Mat     A;
    KSP     ksp;
    Outcome claimed, outcome;

    PetscCall(CreateDeceived(type, methods[k / 2], &A, &ksp));
    PetscCall(SolveUnwatched(ksp, A, Truth(k % 2), PETSC_FALSE, &claimed));
    Expect(claimed.residual > 0.1, "The method is not deceived: its residual is %g", (double)claimed.residual);
    PetscCall(Solve(ksp, A, Truth(k % 2), PETSC_FALSE, &outcome));
    Expect(outcome.reason > 0 && outcome.residual < 1e-5, "%s, with a residual of %g",
           KSPConvergedReasons[outcome.reason], (double)outcome.residual);
    Expect(outcome.iterations > claimed.iterations, "The further steps are not counted");
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteReason(KSP ksp, void *reason)
{
  return KSPGetConvergedReason(ksp, reason);
}

/* First no steps are left to mend the answer, and then none can, since an equation reads 0 = b_i. Neither spoils the
   next solve. */
static PetscErrorCode Refused(const Type *type)
{
  const PetscInt     row = ORDER / 2;
  Mat                A, good;
  KSP                ksp;
  Outcome            outcome;
  KSPConvergedReason shown;

  PetscFunctionBegin;
  PetscCall(CreateDeceived(type, "", &good, &ksp));
  PetscCall(KSPConvergedReasonViewSet(ksp, NoteReason, &shown, NULL));
  PetscCall(MatDuplicate(good, MAT_COPY_VALUES, &A));
  PetscCall(MatZeroRows(A, 1, &row, 0.0, NULL, NULL));
  for (int singular = 0; singular < 2; singular++) {
    PetscCall(KSPSetOperators(ksp, singular ? A : good, ksp->pc->pmat));
    PetscCall(SolveUnwatched(ksp, ksp->pc->mat, PETSC_FALSE, PETSC_TRUE, &outcome));
    ksp->max_it = singular ? 1000 : outcome.iterations;
    PetscCall(Solve(ksp, ksp->pc->mat, PETSC_FALSE, PETSC_TRUE, &outcome));
    Expect(outcome.reason == (singular ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS), "%s, with a residual of %g",
           KSPConvergedReasons[outcome.reason], (double)outcome.residual);
    Expect(shown == outcome.reason, "The reason is shown as %s", KSPConvergedReasons[shown]);
    ksp->max_it = 1000;
    PetscCall(KSPSetOperators(ksp, good, ksp->pc->pmat));
    PetscCall(Solve(ksp, good, PETSC_FALSE, PETSC_TRUE, &outcome));
    Expect(outcome.reason > 0 && outcome.residual < 1e-5, "The next solve ends in %s",
           KSPConvergedReasons[outcome.reason]);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&good));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is above what the tolerance allows, and the solve stands all the same. Takes over the KSP. */
static PetscErrorCode ExpectStands(KSP ksp, Mat exact)
{
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(Solve(ksp, exact, PETSC_FALSE, PETSC_FALSE, &outcome));
  Expect(outcome.reason > 0, "%s, with a residual of %g", KSPConvergedReasons[outcome.reason],
         (double)outcome.residual);
  Expect(outcome.residual > 2e-6 && outcome.residual < 0.5, "A residual of %g does not put the check to the test",
         (double)outcome.residual);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SpringRow(PetscInt i, const void *context, Row *row)
{
  const PetscReal lone = 1.0, stiffness = 1e13;

  LoneRow(i, &lone, row);
  if (i % 10 != 4 && i % 10 != 5) return;
  RowAdd(row, i, stiffness);
  RowAdd(row, i ^ 1, -stiffness);
}

static PetscErrorCode StiffSprings(const Type *type)
{
  Mat A;
  KSP ksp;

  PetscFunctionBegin;
  if (!IsFactored(type)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, ORDER, SpringRow, NULL, &A));
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_rtol 1e-8 %s", type->exact));
  PetscCall(ExpectStands(ksp, A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F(u) = A u + 1e4, whose constant costs a difference compressed graph four digits. */
static PetscErrorCode Affine(void *A, Vec u, Vec f)
{
  PetscFunctionBegin;
  PetscCall(MatMult((Mat)A, u, f));
  PetscCall(VecShift(f, 1e4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A by differences, and A = 2 A - A A^-1 A with a loose inner solve. */
static PetscErrorCode InexactOperator(const Type *type)
{
  Mat      A, twice, operators[2];
  Vec      u;
  KSP      ksp;
  PC       pc;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 3, &A));
  PetscCall(RandomVectorCreate(A, 2, &u));
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatCreateMFFD(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, &operators[0]));
  PetscCall(MatMFFDSetFunction(operators[0], Affine, A));
  PetscCall(MatMFFDSetBase(operators[0], u, NULL));
  PetscCall(MatAssemblyBegin(operators[0], MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(operators[0], MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &twice));
  PetscCall(MatScale(twice, 2.0));
  PetscCall(MatCreateSchurComplement(A, A, A, A, twice, &operators[1]));
  PetscCall(MatSchurComplementGetKSP(operators[1], &ksp));
  PetscCall(KSPSetTolerances(ksp, 1e-3, 0.0, PETSC_DEFAULT, 100));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  for (int k = 0; k < LENGTH(operators); k++) {
    Describe("%s", ((PetscObject)operators[k])->type_name);
    PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_rtol 1e-8 -ksp_gmres_restart 100"));
    PetscCall(KSPSetOperators(ksp, operators[k], A));
    PetscCall(ExpectStands(ksp, A));
    PetscCall(MatDestroy(&operators[k]));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&twice));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc removes a null space from b, which it takes from the preconditioning matrix or from the operator, by the
   release. */
static PetscErrorCode ProjectedRightHandSide(const Type *type)
{
  Mat          P, A;
  MatNullSpace constants;
  KSP          ksp;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_NEUMANN, 2, 6, 0.0}, &P));
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, &P, &A));
  PetscCall(MatGetNullSpace(P, &constants));
  PetscCall(MatSetTransposeNullSpace(P, constants));
  if (PETSC_VERSION_GE(3, 19, 0)) PetscCall(MatSetTransposeNullSpace(A, constants));
  PetscCall(TypeCreateKSP(type, P, &ksp, "-ksp_rtol 1e-8 -ksp_type fgmres"));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(ExpectStands(ksp, P));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int presolves;

static PetscErrorCode ExpectOwnTest(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  Expect(ksp->converged == KSPConvergedDefault, "The convergence test has been replaced");
  return PETSC_SUCCESS;
}

PETSC_UNUSED static PetscErrorCode CountPreSolve(PC pc, KSP ksp)
{
  presolves++;
  return PETSC_SUCCESS;
}

static PetscErrorCode Callbacks(const Type *type)
{
  Mat     A;
  KSP     ksp;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(CreateDeceived(type, "", &A, &ksp));
  PetscCall(KSPMonitorSet(ksp, ExpectOwnTest, NULL, NULL));
#if PETSC_VERSION_LT(3, 22, 0)
  presolves = 0;
  PetscCall(PCSetPreSolve(ksp->pc, CountPreSolve));
#endif
  for (int k = 0; k < 3; k++) PetscCall(Solve(ksp, A, PETSC_FALSE, PETSC_FALSE, &outcome));
  Expect(presolves == 3 || PETSC_VERSION_GE(3, 22, 0), "Three solves called the user's presolve %d times", presolves);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 26, 0)
static int setups;

static PetscErrorCode CountSetUp(PC pc)
{
  setups++;
  return PCSetUp_RobustPC(pc);
}

/* PETSc scales the matrix before each solve and back after it. Only the scaled one is to be factored. */
static PetscErrorCode DiagonalScale(const Type *type)
{
  Mat     A;
  KSP     ksp;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 3, &A));
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_rtol 1e-10 -ksp_diagonal_scale -ksp_diagonal_scale_fix"));
  ksp->pc->ops->setup = CountSetUp;
  setups              = 0;
  for (int solves = 1; solves <= 3; solves++) {
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(Solved(outcome) && setups == solves, "%d set-ups for %d solves, and a residual of %g", setups, solves,
           (double)outcome.residual);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

int main(int argc, char **argv)
{
  const Case cases[] = {
    {"mended", Mended, 0},
    {"refused", Refused, 0},
    {"stiff_springs", StiffSprings, 0},
    {"inexact_operator", InexactOperator, 0},
    {"projected", ProjectedRightHandSide, 0},
    {"callbacks", Callbacks, 0},
#if PETSC_VERSION_LT(3, 26, 0)
    {"diagonal_scale", DiagonalScale, 0},
#endif
    {0}
  };

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
