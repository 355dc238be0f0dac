static const char help[] = "What the factors tell beyond a solve, against dense LAPACK.\n\n";

#include "support/suite.h"
#include "pc/queries.h"
#include <petscblaslapack.h>

static const PetscReal rounding = 1e-9;

/* Column j begins at a[j * n]. Every rank has all of it. */
typedef struct {
  PetscInt     n;
  PetscScalar *a;
} Square;

static PetscErrorCode SquareCreate(Mat A, Square *d)
{
  PetscInt           first, end, length;
  const PetscInt    *columns;
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &d->n, NULL));
  PetscCall(PetscCalloc1((size_t)d->n * d->n, &d->a));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(A, i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) d->a[i + columns[k] * d->n] = values[k];
    PetscCall(MatRestoreRow(A, i, &length, &columns, &values));
  }
  PetscCall(Reduce(PetscObjectComm((PetscObject)A), (PetscMPIInt)(d->n * d->n), MPIU_SCALAR, MPIU_SUM, d->a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SquareInvert(Square *d, PetscScalar *sign, PetscReal *logarithm)
{
  PetscBLASInt n = (PetscBLASInt)d->n, room = 32 * n, *exchanges, info;
  PetscScalar *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &exchanges, room, &work));
  LAPACKgetrf_(&n, &n, d->a, &n, exchanges, &info);
  *sign      = 1.0;
  *logarithm = 0.0;
  for (PetscInt k = 0; k < n; k++) {
    *sign *= (exchanges[k] == k + 1 ? 1.0 : -1.0) * d->a[k + k * n] / PetscAbsScalar(d->a[k + k * n]);
    *logarithm += PetscLogReal(PetscAbsScalar(d->a[k + k * n]));
  }
  LAPACKgetri_(&n, d->a, &n, exchanges, work, &room, &info);
  Expect(!info, "The matrix is singular");
  PetscCall(PetscFree2(exchanges, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SquareNorm(const Square *d)
{
  PetscReal norm = 0.0;

  for (PetscInt j = 0; j < d->n; j++) {
    PetscReal sum = 0.0;

    for (PetscInt i = 0; i < d->n; i++) sum += PetscAbsScalar(d->a[i + j * d->n]);
    norm = PetscMax(norm, sum);
  }
  return norm;
}

typedef enum {
  DEFINITE,   /* Hermitian */
  INDEFINITE, /* Hermitian, with a diagonal so weak that pivots are paired and delayed */
  SYMMETRIC,  /* likewise, but equal to its plain transpose */
  GENERAL,    /* with a weak diagonal, and rows and columns that need no elimination */
  SHUFFLED,   /* the same with its rows permuted */
  KINDS
} Kind;

typedef struct {
  Kind     kind;
  PetscInt side;
} Cube;

/* Each point is coupled to 26 others. */
static void CubeRow(PetscInt i, const void *context, Row *row)
{
  const Cube    *c = context;
  const PetscInt m = c->side, n = m * m * m, general = c->kind >= GENERAL;

  if (c->kind == SHUFFLED) i = (i + 1) % n;
  for (PetscInt k = 0; k < 27; k++) {
    const PetscInt x = i % m + k % 3 - 1, y = i / m % m + k / 3 % 3 - 1, z = i / m / m + k / 9 - 1,
                   j = x + m * (y + m * z);

    if (PetscMin(x, PetscMin(y, z)) < 0 || PetscMax(x, PetscMax(y, z)) >= m) continue;
    PetscScalar value =
      RandomScalar(general && i > j, (uint64_t)n * (uint64_t)PetscMin(i, j) + (uint64_t)PetscMax(i, j));
    if (c->kind <= INDEFINITE) value = i == j ? PetscRealPart(value) : i < j ? value : PetscConj(value);
    if (i == j) value = c->kind == DEFINITE || i % 17 < 2 ? 30.0 + value : i % 3 ? 1e-3 * value : value;
    if (i == j || (i % 17 != 0 && j % 17 != general)) RowAdd(row, j, value);
  }
}

static PetscErrorCode Factorize(Mat A, Kind kind, IS kept, Mat *F, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(MatGetFactor(A, MATSOLVERROBUST, kind < GENERAL ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, F));
  PetscCall(RobustPCFactorGetPC(*F, pc));
  if (kept) PetscCall(MatFactorSetSchurIS(*F, kept));
  PetscCall(kind < GENERAL ? MatCholeskyFactorSymbolic(*F, A, NULL, NULL)
                           : MatLUFactorSymbolic(*F, A, NULL, NULL, NULL));
  PetscCall(kind < GENERAL ? MatCholeskyFactorNumeric(*F, A, NULL) : MatLUFactorNumeric(*F, A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal, the neighbours, and a place that is far from the pattern of the factors. */
static void PatternRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt n = *(const PetscInt *)context;

  RowAdd(row, i, 1.0);
  RowAdd(row, (i + 1) % n, 1.0);
  RowAdd(row, (i + n - 1) % n, 1.0);
  if (i % 5 == 0) RowAdd(row, n / 2, 1.0);
}

/* With a factor, by the call that programs for MUMPS make. */
static PetscErrorCode CheckInverse(PC pc, Mat F, const Square *inverse)
{
  const PetscInt  n    = inverse->n;
  const PetscReal norm = SquareNorm(inverse);
  Square          places, found;
  Mat             pattern;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, PatternRow, &n, &pattern));
  PetscCall(MatrixSpread(SPREAD_LAST_ONLY, &pattern));
  PetscCall(SquareCreate(pattern, &places));
  if (F) PetscUseMethod(F, "MatMumpsGetInverseTranspose_C", (Mat, Mat), (F, pattern));
  else PetscCall(RobustPCGetInverseEntries(pc, pattern));
  PetscCall(SquareCreate(pattern, &found));
  for (PetscInt k = 0; k < n * n; k++) {
    const PetscReal error = PetscAbsScalar(found.a[k] - inverse->a[F ? k / n + k % n * n : k]);

    Expect(places.a[k] == 0.0 || error < 1e-3 * rounding * norm, "Entry %d of the inverse is off by %g", (int)k,
           (double)error);
  }
  PetscCall(PetscFree(places.a));
  PetscCall(PetscFree(found.a));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSolves(Mat F, Mat A)
{
  Vec       exact, b, x;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(A, 3, &exact));
  PetscCall(MatCreateVecs(A, &x, &b));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall(transpose ? MatMultTranspose(A, exact, b) : MatMult(A, exact, b));
    PetscCall(transpose ? MatSolveTranspose(F, b, x) : MatSolve(F, b, x));
    PetscCall(RelativeDistance(x, exact, &error));
    Expect(error < rounding, "A solve is off by %g", (double)error);
  }
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse of the complement is a part of the inverse. Each rank names every seventh of its unknowns, backwards. */
static PetscErrorCode CheckSchur(Mat A, Kind kind, const Square *inverse)
{
  PetscInt           first, end, count = 0, *list;
  const PetscInt    *kept;
  const PetscScalar *values;
  IS                 own, all;
  Mat                F, S;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscMalloc1(end - first, &list));
  /* A shuffled row with one entry must not be parted from its column, nor the other way round. */
  for (PetscInt i = end - 2; i >= first; i -= 7)
    if (kind != SHUFFLED || (i + 1) % 17 > 2) list[count++] = i;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, list, PETSC_OWN_POINTER, &own));
  PetscCall(ISAllGather(own, &all));
  PetscCall(Factorize(A, kind, own, &F, &pc));
  PetscCall(MatFactorCreateSchurComplement(F, &S, NULL));
  PetscCall(ISGetSize(all, &count));
  PetscCall(ISGetIndices(all, &kept));
  PetscCall(MatDenseGetArrayRead(S, &values));
  for (PetscInt i = 0; i < count; i++) {
    for (PetscInt j = 0; j < count; j++) {
      PetscScalar sum = i == j ? -1.0 : 0.0;

      for (PetscInt k = 0; k < count; k++) sum += values[i + k * count] * inverse->a[kept[k] + kept[j] * inverse->n];
      Expect(PetscAbsScalar(sum) < 100.0 * rounding, "The Schur complement is off by %g", (double)PetscAbsScalar(sum));
    }
  }
  PetscCall(MatDenseRestoreArrayRead(S, &values));
  PetscCall(ExpectSolves(F, A));
  Expect(!ContextOf(pc)->diagnosed, "A solve has factored the whole matrix too");
  PetscCall(CheckInverse(pc, F, inverse));
  PetscCall(ISRestoreIndices(all, &kept));
  PetscCall(ISDestroy(&own));
  PetscCall(ISDestroy(&all));
  PetscCall(MatDestroy(&S));
  PetscCall(MatDestroy(&F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The halves make a solve, and of a definite matrix ||forward(b)||^2 = b^H A^-1 b. */
static PetscErrorCode CheckHalves(Mat F, Mat A, Kind kind)
{
  Vec       b, half, x;
  PetscReal error, norm, energy;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(A, 5, &b));
  PetscCall(MatCreateVecs(A, &x, &half));
  PetscCall(MatForwardSolve(F, b, half));
  PetscCall(MatBackwardSolve(F, half, x));
  PetscCall(VecNorm(half, NORM_2, &norm));
  PetscCall(VecDotRealPart(x, b, &energy));
  Expect(kind != DEFINITE || PetscAbsReal(norm * norm - energy) < rounding * energy, "The halves are not adjoint");
  PetscCall(TrueResidual(A, b, x, &error));
  Expect(error < 100.0 * rounding, "The halves leave a residual of %g", (double)error);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&half));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the rows of A^T for its columns, X is the identity. */
static PetscErrorCode CheckSparseColumns(Mat F, Mat A)
{
  Mat       T, X;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatConvert(A, MATDENSE, MAT_INITIAL_MATRIX, &X));
  PetscCall(MatMatTransposeSolve(F, T, X));
  PetscCall(MatShift(X, -1.0));
  PetscCall(MatNorm(X, NORM_FROBENIUS, &error));
  Expect(error < rounding, "The solve for sparse columns is off by %g", (double)error);
  PetscCall(MatDestroy(&T));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCube(Cube c)
{
  Square      d;
  Mat         A, F;
  PC          pc;
  PetscScalar sign[2];
  PetscReal   logarithm[2], estimate;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, c.side * c.side * c.side, CubeRow, &c, &A));
  PetscCall(MatrixSpread(c.kind % 2 ? SPREAD_FIRST_EMPTY : SPREAD_EVEN, &A));
  PetscCall(SquareCreate(A, &d));
  const PetscReal norm = SquareNorm(&d);
  PetscCall(SquareInvert(&d, &sign[0], &logarithm[0]));
  PetscCall(Factorize(A, c.kind, NULL, &F, &pc));
  PetscCall(RobustPCEstimateCondition(pc, &estimate));
  estimate /= norm * SquareNorm(&d);
  Expect(estimate > 0.3 && estimate < 1.0 + 1e-6, "The condition estimate is %g of the truth", (double)estimate);
  PetscCall(RobustPCGetLogDeterminant(pc, &sign[1], &logarithm[1]));
  Expect(PetscAbsScalar(sign[0] - sign[1]) + PetscAbsReal(logarithm[0] - logarithm[1]) < 100.0 * rounding,
         "The determinant of kind %d is off", (int)c.kind);
  PetscCall(CheckInverse(pc, NULL, &d));
  PetscCall(CheckHalves(F, A, c.kind));
  if (c.side < 5) PetscCall(CheckSparseColumns(F, A));
  PetscCall(MatDestroy(&F));
  PetscCall(CheckSchur(A, c.kind, &d));
  /* Options that forbid exact factors do not bind a query. */
  PetscCall(PCCreateWithOptions(A, &pc, "-pc_type robust -pc_robust_precision single -pc_robust_lfil 5"));
  if (c.side < 5) PetscCall(CheckInverse(pc, NULL, &d));
  PetscCall(PCDestroy(&pc));
  PetscCall(PetscFree(d.a));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three chains that are not joined, of very different stiffness, with a drift. */
static void ChainsRow(PetscInt i, const void *context, Row *row)
{
  for (PetscInt j = i - 1; j <= i + 1; j += 2) {
    const PetscScalar weight = PetscPowRealInt(1e6, i / 20) * (3.0 + RandomScalar(2, (uint64_t)i + (uint64_t)j) +
                                                               (j > i ? *(const PetscReal *)context : 0.0));

    if (j < 0 || j / 20 != i / 20) continue;
    RowAdd(row, i, weight);
    RowAdd(row, j, -weight);
  }
}

static PetscErrorCode CheckNullSpace(PetscReal drift, const char *type, PetscBool attach)
{
  MatNullSpace space;
  PetscInt     count;
  PetscScalar  sign;
  PetscReal    logarithm, estimate, size;
  Mat          A;
  Vec          v;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, 60, ChainsRow, &drift, &A));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &space));
  if (attach) PetscCall(MatSetNullSpace(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscCall(PCCreateWithOptions(A, &pc, "-pc_type %s", type));
  PetscCall(RobustPCCreateNullSpace(pc, &space));
  PetscCall(MatNullSpaceGetVecs(space, NULL, &count, NULL));
  Expect(count == 3, "%d null vectors", (int)count);
  PetscCall(MatCreateVecs(A, &v, NULL));
  for (PetscInt i = 0; i < 60; i++) PetscCall(VecSetValue(v, i, i < 20 ? 1.0 : i < 40 ? -2.0 : 5.0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(v));
  PetscCall(VecAssemblyEnd(v));
  PetscCall(MatNullSpaceRemove(space, v));
  PetscCall(VecNorm(v, NORM_2, &size));
  Expect(size < rounding, "A null vector is %g from the basis", (double)size);
  PetscCall(RobustPCGetLogDeterminant(pc, &sign, &logarithm));
  PetscCall(RobustPCEstimateCondition(pc, &estimate));
  Expect(sign == 0.0 && logarithm == -INFINITY && estimate == INFINITY, "The matrix passes for regular");
  PetscCall(MatNullSpaceDestroy(&space));
  PetscCall(VecDestroy(&v));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PETSc without MUMPS may lack the functions that make these calls. */
static PetscErrorCode GetInfog(Mat F, PetscInt index, PetscInt *value)
{
  PetscFunctionBegin;
  PetscUseMethod(F, "MatMumpsGetInfog_C", (Mat, PetscInt, PetscInt *), (F, index, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 asks alone, as programs do. The eigenvalues are 4 - 2 cos(i pi/6) - 2 cos(j pi/6) - 1.5. */
static PetscErrorCode CheckMumps(void)
{
  PetscInt  exponent, negative, zeros, expected = 0;
  PetscReal mantissa, determinant = 1.0;
  Mat       A, F;
  PC        pc;

  PetscFunctionBegin;
  for (int k = 0; k < 25; k++) {
    const int       i = 1 + k % 5, j = 1 + k / 5;
    const PetscReal value = 2.5 - 2.0 * PetscCosReal(i * PETSC_PI / 6) - 2.0 * PetscCosReal(j * PETSC_PI / 6);

    determinant *= value;
    expected += value < 0.0;
  }
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 5}, &A));
  PetscCall(MatShift(A, -1.5));
  PetscCall(PetscOptionsSetValue(NULL, "-mat_mumps_icntl_33", "1"));
  PetscCall(Factorize(A, INDEFINITE, NULL, &F, &pc));
  PetscCall(PetscOptionsClearValue(NULL, "-mat_mumps_icntl_33"));
  if (!PetscGlobalRank) {
    PetscUseMethod(F, "MatMumpsGetRinfog_C", (Mat, PetscInt, PetscReal *), (F, 12, &mantissa));
    PetscCall(GetInfog(F, 34, &exponent));
    PetscCall(GetInfog(F, 12, &negative));
    PetscCall(GetInfog(F, 28, &zeros));
    Expect(PetscAbsReal(ldexp(mantissa, (int)exponent) / determinant - 1.0) < rounding && negative == expected &&
             !zeros,
           "MUMPS's figures are off");
  }
  ExpectError("INFOG(7) has no meaning", GetInfog(F, 7, &zeros));
  PetscCall(MatDestroy(&F));
  /* LU too has an inertia, if the matrix is marked symmetric and differs from that by rounding. */
  PetscCall(MatrixSetEntry(A, 1, 0, -1.0 + 1e-11));
  PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(Factorize(A, GENERAL, NULL, &F, &pc));
  PetscCall(MatGetInertia(F, &negative, NULL, NULL));
  Expect(negative == expected, "%d negative eigenvalues", (int)negative);
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular interior is a failed factorization, and a wrong list an error. */
static PetscErrorCode CheckFaults(void)
{
  const PetscReal drift = 0.0;
  MatFactorError  error;
  Mat             A, F;
  IS              kept;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, 60, ChainsRow, &drift, &A));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, PetscGlobalRank ? 0 : 2, 0, 20, &kept));
  PetscCall(Factorize(A, GENERAL, kept, &F, &pc));
  PetscCall(MatFactorGetError(F, &error));
  Expect(error == MAT_FACTOR_NUMERIC_ZEROPIVOT, "A floating interior was condensed");
  PetscCall(ISStrideSetStride(kept, PetscGlobalRank ? 0 : 2, 5, 0));
  ExpectError("listed twice", MatFactorSetSchurIS(F, kept));
  if (WorldSize() == 1) {
    PetscInt count, *pivots;

    PetscUseMethod(F, "MatMumpsGetNullPivots_C", (Mat, PetscInt *, PetscInt **), (F, &count, &pivots));
    Expect(count == 3 && (1 << pivots[0] / 20 | 1 << pivots[1] / 20 | 1 << pivots[2] / 20) == 7,
           "A chain has no null pivot");
    PetscCall(PetscFree(pivots));
  }
  PetscCall(ISDestroy(&kept));
  PetscCall(MatDestroy(&F));
  PetscCall(PCCreateWithOptions(A, &pc, "-pc_type ilutp"));
  ExpectError("type robust or frontal", RobustPCEstimateCondition(pc, &(PetscReal){0.0}));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt side = 9;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &side, NULL));
  for (int large = 0; large < 2; large++) {
    /* Several ranks leave a small matrix to one of them, unless that may gather nothing. */
    if (large) PetscCall(PetscOptionsSetValue(NULL, "-mat_robust_gather_limit", "0"));
    for (int kind = 0; kind < KINDS; kind++)
      if (kind != SYMMETRIC || PetscDefined(USE_COMPLEX)) PetscCall(CheckCube((Cube){(Kind)kind, large ? side : 4}));
  }
  PetscCall(CheckNullSpace(0.0, "robust", PETSC_FALSE));
  PetscCall(CheckNullSpace(0.5, "frontal", PETSC_TRUE));
  PetscCall(CheckNullSpace(0.5, "lu -pc_factor_mat_solver_type robust", PETSC_FALSE));
  PetscCall(CheckMumps());
  PetscCall(CheckFaults());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    requires: double
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
