static const char help[] = "The solver package behaves as PETSc expects of any.\n\n";

#include "support/suite.h"

static const PetscReal rounding = 1e-12;

static PetscBool IsComplete(MatFactorType type)
{
  return Truth(type == MAT_FACTOR_LU || type == MAT_FACTOR_CHOLESKY);
}

static PetscErrorCode Refactor(Mat F, Mat A, const MatFactorInfo *info)
{
  MatFactorType type;

  PetscFunctionBegin;
  PetscCall(MatGetFactorType(F, &type));
  PetscCall(type == MAT_FACTOR_LU || type == MAT_FACTOR_ILU ? MatLUFactorNumeric(F, A, info)
                                                            : MatCholeskyFactorNumeric(F, A, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factorize(Mat A, MatFactorType type, const MatFactorInfo *info, Mat *F)
{
  PetscFunctionBegin;
  PetscCall(MatGetFactor(A, MATSOLVERROBUST, type, F));
  if (type == MAT_FACTOR_LU) PetscCall(MatLUFactorSymbolic(*F, A, NULL, NULL, info));
  if (type == MAT_FACTOR_CHOLESKY) PetscCall(MatCholeskyFactorSymbolic(*F, A, NULL, info));
  if (type == MAT_FACTOR_ILU) PetscCall(MatILUFactorSymbolic(*F, A, NULL, NULL, info));
  if (type == MAT_FACTOR_ICC) PetscCall(MatICCFactorSymbolic(*F, A, NULL, info));
  PetscCall(Refactor(*F, A, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const MatFactorInfo plain = {.fill = 1.0};

/* F must solve with A and its transpose, for one right-hand side and for several. */
static PetscErrorCode ExpectInverse(Mat F, Mat A)
{
  Vec       exact, b, x;
  Mat       B, X, product;
  PetscInt  n;
  PetscReal error, norm;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(A, 3, &exact));
  PetscCall(MatCreateVecs(F, &x, &b));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall(transpose ? MatMultTranspose(A, exact, b) : MatMult(A, exact, b));
    PetscCall(transpose ? MatSolveTranspose(F, b, x) : MatSolve(F, b, x));
    PetscCall(RelativeDistance(x, exact, &error));
    Expect(error < 100.0 * rounding, "The error of the solve is %g; transposed: %d", (double)error, transpose);
  }
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, PETSC_DETERMINE, 5, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(MatMatSolve(F, B, X));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PetscCall(MatAXPY(product, -1.0, B, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(product, NORM_FROBENIUS, &error));
  PetscCall(MatNorm(X, NORM_FROBENIUS, &norm));
  Expect(error < rounding * norm, "The residual of many solves is %g", (double)(error / norm));
  PetscCall(MatDestroy(&product));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every format, with every kind of factor; incomplete ones are given all the fill, and one rank. */
static PetscErrorCode Formats(void)
{
  const MatType       formats[] = {MATAIJ, MATBAIJ, MATSBAIJ, MATNEST, "upper"};
  const MatFactorType types[]   = {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC};
  const MatFactorInfo full      = {.fill = 1.0, .levels = 100};
  Mat                 A, given, F;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 6}, &A));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  for (int f = 0; f < LENGTH(formats); f++) {
    const PetscBool upper = Truth(strcmp(formats[f], "upper") == 0);

    if (strcmp(formats[f], MATNEST) == 0) PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &A, &given));
    else PetscCall(MatConvert(A, upper ? MATAIJ : formats[f], MAT_INITIAL_MATRIX, &given));
    for (PetscInt i = 1; upper && i < 36; i++) {
      if (i % 6) PetscCall(MatrixSetEntry(given, i, i - 1, 0.0));
      if (i >= 6) PetscCall(MatrixSetEntry(given, i, i - 6, 0.0));
    }
    for (int t = upper; t < LENGTH(types); t += 1 + upper) {
      if (!IsComplete(types[t]) && WorldSize() > 1) continue;
      PetscCall(Factorize(given, types[t], &full, &F));
      PetscCall(ExpectInverse(F, A));
      PetscCall(MatDestroy(&F));
    }
    PetscCall(MatDestroy(&given));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors are those of the matrix as it was, until the next numeric phase. */
static PetscErrorCode Life(void)
{
  Mat           A, before, F;
  MatInfo       info, original;
  MatSolverType name;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_OSEEN, .dim = 2, .side = 10}, &A));
  PetscCall(Factorize(A, MAT_FACTOR_LU, &plain, &F));
  for (int round = 0; round < 3; round++) {
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &before));
    PetscCall(MatrixScaleRandomly(A, 0.2, PETSC_TRUE, round));
    PetscCall(ExpectInverse(F, before));
    PetscCall(Refactor(F, A, &plain));
    PetscCall(ExpectInverse(F, A));
    PetscCall(MatDestroy(&before));
  }
  PetscCall(MatFactorGetSolverType(F, &name));
  PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &original));
  Expect(strcmp(name, MATSOLVERROBUST) == 0 && info.nz_used > original.nz_used / 2,
         "The package is %s, with %g entries", name, info.nz_used);
  ExpectError("symmetric or Hermitian", MatGetInertia(F, NULL, NULL, NULL));
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of the grid's Laplacian are 4 - 2 cos(i h) - 2 cos(j h); the last shift is one of them, twelve times
   over. */
static PetscErrorCode Inertia(void)
{
  const PetscReal shifts[] = {0.0, 1.3, 2.0 - 1e-9, 7.9, 4.0}, h = PETSC_PI / 13.0;
  Mat             A, F                                           = NULL;

  PetscFunctionBegin;
  for (int s = 0; s < LENGTH(shifts); s++) {
    PetscInt expected[3] = {0, 0, 0}, found[3];

    for (int i = 1; i <= 12; i++)
      for (int j = 1; j <= 12; j++) {
        const PetscReal value = 4.0 - 2.0 * PetscCosReal(i * h) - 2.0 * PetscCosReal(j * h) - shifts[s];

        expected[PetscAbsReal(value) < 1e-13 ? 1 : value < 0.0 ? 0 : 2]++;
      }
    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 12}, &A));
    PetscCall(MatShift(A, -shifts[s]));
    PetscCall(F ? Refactor(F, A, &plain) : Factorize(A, MAT_FACTOR_CHOLESKY, &plain, &F));
    PetscCall(MatGetInertia(F, &found[0], &found[1], &found[2]));
    for (int k = 0; k < 3; k++)
      Expect(found[k] == expected[k], "At %g, count %d is %" PetscInt_FMT ", not %" PetscInt_FMT, (double)shifts[s], k,
             found[k], expected[k]);
    PetscCall(MatDestroy(&A));
  }
  PetscCall(MatDestroy(&F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PACKAGE "-pc_factor_mat_solver_type robust "
#define DIRECT  PACKAGE "-ksp_type preonly -pc_type lu "

/* A zero pivot fails the solve, and the same KSP recovers with the next values. */
static PetscErrorCode ZeroPivot(void)
{
  const PetscScalar values[] = {1, 2, 0, 2, 4, 0, 0, 0, 3};
  Mat               A, F;
  KSP               ksp;
  MatFactorError    error;
  Outcome           outcome;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 3, values, &A));
  PetscCall(Factorize(A, MAT_FACTOR_LU, &plain, &F));
  PetscCall(MatFactorGetError(F, &error));
  Expect(error == MAT_FACTOR_NUMERIC_ZEROPIVOT, "The factor's error is %d", (int)error);
  PetscCall(MatDestroy(&F));
  PetscCall(SolveWithOptions(A, &outcome, DIRECT "-pc_factor_shift_type nonzero"));
  Expect(Solved(outcome), "With a shift, the consistent system was not solved");

  PetscCall(KSPCreateWithOptions(A, &ksp, DIRECT));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(outcome.reason == KSP_DIVERGED_PC_FAILED, "The singular solve ended with %s",
         KSPConvergedReasons[outcome.reason]);
  PetscCall(MatrixSetEntry(A, 1, 1, 5.0));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(Solved(outcome), "The solver did not recover");
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Singular but for rounding, as a flow whose pressure is not fixed. */
static PetscErrorCode Singular(void)
{
  const MatFactorInfo shifted = {.fill = 1.0, .shifttype = MAT_SHIFT_NONZERO};
  Mat                 A, F;
  Vec                 b, x;
  Outcome             outcome;
  PetscReal           norm;
  MatNullSpace        empty;
  MatFactorError      error;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_CAVITY, .dim = 2, .side = 10}, &A));
  PetscCall(SolveWithOptions(A, &outcome, DIRECT));
  Expect(Solved(outcome), "With its null space, the system was not solved");
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
  PetscCall(MatrixScaleRandomly(A, 0.1, PETSC_TRUE, 1));
  PetscCall(SolveWithOptions(A, &outcome, DIRECT));
  Expect(Solved(outcome), "Without its null space, the system was not solved");

  PetscCall(MatDestroy(&A));

  /* No x, however large, solves 0 = 1. A null space that leaves that row out is no excuse. */
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 2, (const PetscScalar[]){2, 0, 0, 0}, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1.0));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 0, NULL, &empty));
  PetscCall(MatSetNullSpace(A, empty));
  PetscCall(MatNullSpaceDestroy(&empty));
  PetscCall(Factorize(A, MAT_FACTOR_LU, &plain, &F));
  PetscCall(MatFactorGetError(F, &error));
  Expect(error == MAT_FACTOR_NUMERIC_ZEROPIVOT, "The factor's error is %d", (int)error);
  PetscCall(Refactor(F, A, &shifted));
  PetscCall(MatSolve(F, b, x));
  PetscCall(VecNorm(x, NORM_2, &norm));
  Expect(isfinite(norm) && norm > 0.0, "With a shift, the solution has the norm %g", (double)norm);
  PetscCall(MatDestroy(&F));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On one rank the levels give PETSc's own factors; on any number, more fill saves steps, and ICC suits CG. */
static PetscErrorCode Incomplete(void)
{
  const char *const methods[] = {"-pc_type ilu", "-pc_type icc"};
  Mat               A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 24}, &A));
  for (int m = 0; m < LENGTH(methods); m++) {
    PetscInt steps = PETSC_INT_MAX;

    for (int levels = 0; levels <= 2; levels += 2) {
      Outcome   outcome;
      PC        ours, theirs;
      PetscReal distance;

      PetscCall(SolveWithOptions(A, &outcome, PACKAGE "%s -pc_factor_levels %d %s", methods[m], levels,
                                 m ? "-ksp_type cg" : ""));
      Expect(Solved(outcome) && outcome.iterations < steps, "%s with %d levels took %" PetscInt_FMT " steps",
             methods[m], levels, outcome.iterations);
      steps = outcome.iterations;
      if (WorldSize() > 1) continue;
      PetscCall(PCCreateWithOptions(A, &ours, PACKAGE "%s -pc_factor_levels %d", methods[m], levels));
      PetscCall(PCCreateWithOptions(A, &theirs, "%s -pc_factor_levels %d", methods[m], levels));
      PetscCall(PCDistance(ours, theirs, &distance));
      Expect(distance < rounding, "%s with %d levels is %g from PETSc's", methods[m], levels, (double)distance);
      PetscCall(PCDestroy(&ours));
      PetscCall(PCDestroy(&theirs));
    }
  }
  for (MatFactorType type = MAT_FACTOR_ILU; type; type = type == MAT_FACTOR_ILU ? MAT_FACTOR_ICC : MAT_FACTOR_NONE) {
    MatInfo info[2];
    Mat     F;

    for (int fine = 0; fine < 2; fine++) {
      PetscCall(Factorize(
        A, type,
        &(MatFactorInfo){
          .fill = 1.0, .usedt = 1.0, .dt = fine ? 0.0 : 0.1, .dtcol = PETSC_DEFAULT, .dtcount = PETSC_DEFAULT},
        &F));
      PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info[fine]));
      if (fine && WorldSize() == 1) PetscCall(ExpectInverse(F, A));
      PetscCall(MatDestroy(&F));
    }
    Expect(info[1].nz_used > info[0].nz_used, "The tolerance takes the entries from %g to %g", info[0].nz_used,
           info[1].nz_used);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Options(void)
{
  Mat         A, F;
  PC          pc, inner;
  PetscReal   droptol;
  const char *advice;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_CONVECTION, .dim = 2, .side = 12}, &A));
  PetscCall(PCCreateWithOptions(A, &pc, PACKAGE "-pc_type lu -mat_robust_droptol 0.02"));
  PetscCall(PCSetUp(pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(RobustPCFactorGetPC(F, &inner));
  PetscCall(RobustPCGetDropTolerance(inner, &droptol));
  Expect(droptol == 0.02, "The option gave the tolerance %g", (double)droptol);
  PetscCall(ExpectInverse(F, A));
  ExpectError("no factor", RobustPCFactorGetPC(A, &inner));
  ExpectError("-mat_robust_max_tries must be at least 1", RobustPCRobustSetMaxTries(inner, 0));
  PetscCall(RobustPCGetAdvice(inner, &advice));
  Expect(strstr(advice, "-mat_robust_"), "The advice names no option of the package: %s", advice);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What creates each kind of factor when no package is named. */
typedef PetscErrorCode (*Creator)(Mat, MatFactorType, Mat *);

static PetscErrorCode RegisterAndKeepDefaults(void)
{
  const MatType formats[] = {MATSEQAIJ,   MATMPIAIJ,   MATSEQBAIJ,    MATMPIBAIJ,
                             MATSEQSBAIJ, MATMPISBAIJ, MATSEQAIJPERM, MATNEST};
  Creator       found[2][4 * PETSC_STATIC_ARRAY_LENGTH(formats)];

  PetscFunctionBegin;
  for (int after = 0; after < 2; after++) {
    PetscCall(after ? RobustPCInitializePackage() : MatInitializePackage());
    for (int k = 0; k < LENGTH(found[0]); k++)
      PetscCall(
        MatSolverTypeGet(NULL, formats[k / 4], (MatFactorType)(MAT_FACTOR_LU + k % 4), NULL, NULL, &found[after][k]));
  }
  for (int k = 0; k < LENGTH(found[0]); k++)
    Expect(!found[0][k] || found[0][k] == found[1][k], "A default for %s has changed", formats[k / 4]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscScalar lower; /* the factor of the true lower triangle */
  PetscBool   hermitian;
} Triangles;

static void BandRow(PetscInt i, const void *context, Row *row)
{
  const Triangles *t = context;

  RowAdd(row, i, i % 3 ? 9.0 : -9.0);
  for (PetscInt j = PetscMax(i - 3, 0); j < PetscMin(i + 4, 24); j++) {
    const PetscScalar upper = RandomScalar(1, 24 * (uint64_t)PetscMin(i, j) + (uint64_t)PetscMax(i, j));

    if (j > i) RowAdd(row, j, upper);
    else if (j < i && t->lower != 0.0) RowAdd(row, j, t->lower * (t->hermitian ? PetscConj(upper) : upper));
  }
}

/* Cholesky reads the upper triangle, whatever lies below it and whatever the class. */
static PetscErrorCode UpperTriangle(void)
{
  const struct {
    MatType   type;
    Triangles triangles;
  } cases[] = {{MATAIJ, {0.0, PETSC_FALSE}}, {MATAIJ, {-2.0, PETSC_FALSE}},  {MATAIJ, {1.0 + 1e-12, PETSC_TRUE}},
               {MATBAIJ, {0.0, PETSC_TRUE}}, {MATSBAIJ, {0.0, PETSC_FALSE}}, {MATNEST, {1.0, PETSC_FALSE}}};
  const PetscInt local = 24 / WorldSize();

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(cases); k++) {
    const Triangles *t = &cases[k].triangles;
    Mat              A, part, given, F;
    PetscInt         first, negative;

    PetscCall(MatrixFromRows(PETSC_COMM_WORLD, local, 24, BandRow, &(Triangles){1.0, t->hermitian}, &A));
    PetscCall(MatrixFromRows(PETSC_COMM_WORLD, local, 24, BandRow, t, &part));
    PetscCall(MatGetOwnershipRange(A, &first, NULL));
    if (strcmp(cases[k].type, MATNEST) == 0) {
      Mat blocks[4] = {NULL};
      IS  halves[2];

      /* A nest numbers its blocks rank by rank, so the first half is that of all rows. */
      const PetscInt early = PetscClipInterval(12 - first, 0, local);
      for (int h = 0; h < 2; h++)
        PetscCall(ISCreateStride(PETSC_COMM_WORLD, h ? local - early : early, first + h * early, 1, &halves[h]));
      for (int b = 0; b < 4; b++)
        if (b != 2) PetscCall(MatCreateSubMatrix(part, halves[b / 2], halves[b % 2], MAT_INITIAL_MATRIX, &blocks[b]));
      PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, halves, 2, halves, blocks, &given));
      for (int b = 0; b < 4; b++) PetscCall(MatDestroy(&blocks[b]));
      for (int h = 0; h < 2; h++) PetscCall(ISDestroy(&halves[h]));
    } else {
      PetscCall(MatCreate(PETSC_COMM_WORLD, &given));
      PetscCall(MatSetSizes(given, local, local, 24, 24));
      PetscCall(MatSetBlockSize(given, 2));
      PetscCall(MatSetType(given, cases[k].type));
      PetscCall(MatSetUp(given));
      for (PetscInt i = first; i < first + local; i++) {
        const PetscInt    *columns;
        const PetscScalar *values;
        PetscInt           length;

        PetscCall(MatGetRow(part, i, &length, &columns, &values));
        PetscCall(MatSetValues(given, 1, &i, length, columns, values, INSERT_VALUES));
        PetscCall(MatRestoreRow(part, i, &length, &columns, &values));
      }
      PetscCall(MatAssemblyBegin(given, MAT_FINAL_ASSEMBLY));
      PetscCall(MatAssemblyEnd(given, MAT_FINAL_ASSEMBLY));
    }
    if (t->hermitian && t->lower == 0.0) PetscCall(MatSetOption(given, MAT_HERMITIAN, PETSC_TRUE));
    if (strcmp(cases[k].type, MATSBAIJ) == 0) {
      PetscCall(Factorize(given, MAT_FACTOR_LU, &plain, &F));
      PetscCall(ExpectInverse(F, A));
      PetscCall(MatDestroy(&F));
    }
    PetscCall(Factorize(given, MAT_FACTOR_CHOLESKY, &plain, &F));
    PetscCall(ExpectInverse(F, A));
    if (t->hermitian || !PetscDefined(USE_COMPLEX)) {
      PetscCall(MatGetInertia(F, &negative, NULL, NULL));
      Expect(negative == 8, "Case %d has %d negative eigenvalues", k, (int)negative);
    }
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&given));
    PetscCall(MatDestroy(&part));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RegisterAndKeepDefaults());
  PetscCall(Formats());
  PetscCall(UpperTriangle());
  PetscCall(Life());
  PetscCall(Inertia());
  PetscCall(ZeroPivot());
  PetscCall(Singular());
  PetscCall(Incomplete());
  PetscCall(Options());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: all
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
