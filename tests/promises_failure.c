static const char help[] = "A numerical failure is reported on every rank, with its row, and is forgotten; misuse is "
                           "an error that names its cause.\n\n";

#include "support/suite.h"

static PetscErrorCode ExpectFailure(KSP ksp, RobustPCVerdict expected, PetscInt expected_row)
{
  PC                 pc;
  Vec                b, x;
  KSPConvergedReason reason;
  RobustPCVerdict    verdict;
  PetscInt           row;
  const char        *advice;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(RandomVectorCreate(pc->pmat, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Expect(reason == KSP_DIVERGED_PC_FAILED, "The solve ends in %s", KSPConvergedReasons[reason]);
  Expect(pc->failedreason != PC_NOERROR, "This rank does not know of the failure");
  PetscCall(RobustPCGetVerdict(pc, &verdict, &row));
  Expect(verdict == expected && row == expected_row,
         "The verdict is %s in row %" PetscInt_FMT ", not %s in row %" PetscInt_FMT, RobustPCVerdicts[verdict], row,
         RobustPCVerdicts[expected], expected_row);
  PetscCall(RobustPCGetAdvice(pc, &advice));
  Expect(advice[0], "There is no advice");
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRecovery(const Type *type, KSP ksp, const char *options)
{
  PC      pc;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(Solved(outcome), "With a good matrix, the next solve ends in %s", KSPConvergedReasons[outcome.reason]);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(ExpectFresh(type, pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry is on one rank only, in a matrix whose rows the matching moves. The first set-up fails, and so do later
   ones. */
static PetscErrorCode NotFinite(const Type *type)
{
  const struct {
    PetscInt  i, j;
    PetscReal value;
  } spoilt[] = {{68, 1, NAN}, {0, 0, INFINITY}, {35, 69, -INFINITY}};

  PetscFunctionBegin;
  for (int reuse = 0; reuse <= !!(type->takes & TAKES_REUSE); reuse++) {
    const char *options = reuse ? "-pc_T_reuse" : "";
    Mat         A;
    KSP         ksp;

    PetscCall(SampleCreate(PETSC_COMM_WORLD, 2, &A));
    PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_rtol 1e-9 -ksp_pc_side right %s", options));
    for (int k = 0; k < LENGTH(spoilt); k++) PetscCall(MatrixSetEntry(A, spoilt[k].i, spoilt[k].j, 0.01));
    for (int k = 0; k < LENGTH(spoilt); k++) {
      Describe("%g in row %" PetscInt_FMT, (double)spoilt[k].value, spoilt[k].i);
      PetscCall(MatrixSetEntry(A, spoilt[k].i, spoilt[k].j, spoilt[k].value));
      PetscCall(ExpectFailure(ksp, ROBUSTPC_VERDICT_NOT_FINITE, spoilt[k].i));
      PetscCall(MatrixSetEntry(A, spoilt[k].i, spoilt[k].j, 0.01));
      PetscCall(ExpectRecovery(type, ksp, options));
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where no pivot may be replaced, a row of zeros is a breakdown, and is named as the user knows it whatever the
   ordering. */
static PetscErrorCode Breakdown(const Type *type)
{
  const char *const options = "-pc_T_shift_type none -pc_T_matching off -pc_T_ordering rcm";
  const PetscInt    n = 30, row = 23;
  Mat               A, good;
  KSP               ksp;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, n, 3, 1, &good));
  PetscCall(MatDuplicate(good, MAT_COPY_VALUES, &A));
  PetscCall(MatZeroRowsColumns(A, 1, &row, 0.0, NULL, NULL));
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_rtol 1e-9 -ksp_pc_side right %s", options));
  PetscCall(ExpectFailure(ksp, ROBUSTPC_VERDICT_ZERO_PIVOT, row));
  PetscCall(MatCopy(good, A, SAME_NONZERO_PATTERN));
  PetscCall(ExpectRecovery(type, ksp, options));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&good));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applied in spite of a failure, the PC gives nothing that could pass for a result. */
static PetscErrorCode AppliedAfterFailure(const Type *type)
{
  Mat A;
  PC  pc;
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(MatrixSetEntry(A, 5, 5, INFINITY));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  PetscCall(RandomVectorCreate(A, 1, &b));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscReal norm;

    PetscCall(VecDuplicate(b, &x));
    PetscCall(transpose ? PCApplyTranspose(pc, b, x) : PCApply(pc, b, x));
    PetscCall(VecNorm(x, NORM_2, &norm));
    Expect(!isfinite(norm), "The result is finite");
    PetscCall(VecDestroy(&x));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ErrorOnRequest(const Type *type)
{
  Mat A;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(MatrixSetEntry(A, 117, 117, INFINITY));
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_error_if_not_converged"));
  ExpectError("row 117", KSPSetUp(ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interrupt(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "Interrupted");
}

/* A solve that is left by an error, as a Python program may catch it, leaves the KSP fit for another type of PC. */
static PetscErrorCode SolveCutShort(const Type *type)
{
  Mat     A;
  KSP     ksp;
  PC      pc;
  Vec     b, x;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 3, &A));
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_rtol 1e-9"));
  PetscCall(KSPMonitorSet(ksp, Interrupt, NULL, NULL));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  ExpectError("Interrupted", KSPSolve(ksp, b, x));
  PetscCall(KSPMonitorCancel(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(Solved(outcome), "The next solve ends in %s", KSPConvergedReasons[outcome.reason]);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over A. */
static PetscErrorCode ExpectRefused(const Type *type, Mat A, const char *words)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  ExpectError(words, PCSetUp(pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongOperator(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, 2, 3, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &A));
  PetscCall(MatSetRandom(A, NULL));
  PetscCall(ExpectRefused(type, A, "square"));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, 3, 3, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &A));
  PetscCall(ExpectRefused(type, A, "entries"));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, 3, 3, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &A));
  PetscCall(ExpectRefused(type, A, "assembled"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A refused value leaves the PC as it was. */
static PetscErrorCode WrongOption(const Type *type)
{
  Mat A;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 3, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  if (type->takes & TAKES_DROPTOL) ExpectError("droptol", RobustPCSetDropTolerance(pc, -1e-3));
  if (type->takes & TAKES_LFIL) ExpectError("lfil", RobustPCSetFillLimit(pc, -5));
  if (type->takes & TAKES_PARALLEL) ExpectError("overlap", RobustPCSetOverlap(pc, -1));
  if (type->takes & TAKES_PREPARATION) ExpectError("scaling", RobustPCSetScaling(pc, (RobustPCScaling)99));
  PetscCall(ExpectFresh(type, pc, ""));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"not_finite", NotFinite, 0},
                        {"breakdown", Breakdown, TAKES_PIVOT_GUARD | TAKES_PREPARATION},
                        {"applied_after_failure", AppliedAfterFailure, 0},
                        {"error_on_request", ErrorOnRequest, 0},
                        {"solve_cut_short", SolveCutShort, 0},
                        {"wrong_operator", WrongOperator, 0},
                        {"wrong_option", WrongOption, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
