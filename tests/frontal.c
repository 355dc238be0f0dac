static const char help[] =
  "frontal's exactness under pivoting, its symmetries, inertia, forecast, compression, precision and memory limit.\n\n";

#include "methods/frontal/stored.h"
#include "support/suite.h"
#include <fenv.h>
#include <petscblaslapack.h>

#define EXACT "-pc_type frontal -pc_frontal_droptol 0 -pc_frontal_precision double"

static const FrontalFactors *FactorsOf(PC pc)
{
  return FrontalOf(ContextSolver(ContextOf(pc))->factors);
}

static PetscErrorCode ExpectInverse(PC pc, PetscReal tolerance)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(InverseError(pc, &error));
  Expect(error < tolerance, "The factors are %g from the inverse", (double)error);
  PetscCall(TransposeError(pc, &error));
  Expect(error < 1e-11, "The transpose is off by %g", (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A band of random entries with no dominance at all, of which a share of the diagonal is zero, and a leading block. */
typedef struct {
  PetscInt  n, band;
  Symmetry  symmetry;
  PetscReal empty;
  PetscInt  corner;
} Band;

static void BandRow(PetscInt i, const void *context, Row *row)
{
  const Band *band = context;

  for (PetscInt j = PetscMax(i - band->band, 0); j <= i + band->band && j < band->n; j++) {
    const uint64_t place = (uint64_t)PetscMin(i, j) * 10000 + (uint64_t)PetscMax(i, j);
    PetscScalar    value = RandomScalar(band->symmetry || i < j ? 1 : 2, place);

    if (band->symmetry == SYMMETRY_HERMITIAN) value = i == j ? PetscRealPart(value) : i < j ? value : PetscConj(value);
    if (PetscMax(i, j) < band->corner) RowAdd(row, j, 0.0);
    else if (i == j ? RandomReal(3, place) >= band->empty : PetscAbsInt(i - j) == 1 || RandomReal(3, place) < 0.4)
      RowAdd(row, j, value);
  }
}

static PetscErrorCode DenseInertia(Mat A, PetscInt *negative)
{
  Mat          dense;
  PetscInt     size;
  PetscScalar *a, *work;
  PetscReal   *values;
  PetscBLASInt info;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &size, NULL));
  PetscBLASInt n = (PetscBLASInt)size, room = 3 * n;
  PetscCall(MatConvert(A, MATDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(PetscMalloc2(room, &work, 4 * n, &values));
  PetscCall(MatDenseGetArray(dense, &a));
#if defined(PETSC_USE_COMPLEX)
  LAPACKsyev_("N", "L", &n, a, &n, values, work, &room, values + n, &info);
#else
  LAPACKsyev_("N", "L", &n, a, &n, values, work, &room, &info);
#endif
  Expect(!info, "The eigensolver failed");
  for (*negative = 0; *negative < n && values[*negative] < 0.0;) ++*negative;
  PetscCall(MatDenseRestoreArray(dense, &a));
  PetscCall(PetscFree2(work, values));
  PetscCall(MatDestroy(&dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectInertia(PC pc, Mat A)
{
  PetscInt n, found[3], negative = 0;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(DenseInertia(A, &negative));
  PetscCall(RobustPCGetInertia(pc, &found[0], &found[1], &found[2]));
  Expect(found[0] == negative && found[1] == 0 && found[2] == n - negative,
         "The inertia is %d, %d, %d for %d negative eigenvalues of %d", (int)found[0], (int)found[1], (int)found[2],
         (int)negative, (int)n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fronts of one window and of several, in which pivots fail, pair up and move on. */
static PetscErrorCode Pivoting(void)
{
  const Symmetry real_spectrum = PetscDefined(USE_COMPLEX) ? SYMMETRY_HERMITIAN : SYMMETRY_PLAIN;
  const Band     bands[] = {{300, 6, 0, 0.5, 0}, {200, 2, 0, 1.0, 0}, {300, 70, 0, 0.5, 50}, {460, 460, 0, 0.9, 200}};

  PetscFunctionBegin;
  for (Symmetry symmetry = SYMMETRY_NONE; symmetry <= real_spectrum; symmetry++) {
    PetscInt delayed = 0, pairs = 0;

    for (int k = 0; k < 2 * LENGTH(bands); k++) {
      Band band = bands[k / 2];
      Mat  A;
      PC   pc;

      band.symmetry = symmetry;
      PetscCall(MatrixFromRows(PETSC_COMM_SELF, band.n, band.n, BandRow, &band, &A));
      PetscCall(
        PCCreateWithOptions(A, &pc, EXACT " %s", k % 2 ? "-pc_frontal_matching off -pc_frontal_ordering natural" : ""));
      PetscCall(ExpectInverse(pc, band.band > 2 ? 1e-9 : 1e-4));
      Expect(FactorsOf(pc)->fronts.symmetry == symmetry, "Symmetry %d is taken for %d", (int)symmetry,
             (int)FactorsOf(pc)->fronts.symmetry);
      if (symmetry == real_spectrum) PetscCall(ExpectInertia(pc, A));
      delayed += FactorsOf(pc)->fronts.tally.delayed;
      pairs += FactorsOf(pc)->fronts.tally.pairs;
      PetscCall(PCDestroy(&pc));
      PetscCall(MatDestroy(&A));
    }
    Expect(delayed > 0 && (pairs > 0) == (symmetry != SYMMETRY_NONE), "%d pivots were delayed, and %d paired",
           (int)delayed, (int)pairs);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pressures before all velocities: no front of theirs has a pivot. */
static PetscErrorCode PressuresFirst(Mat A, IS *order, void *context)
{
  PetscInt n, *list, next = 0;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(PetscMalloc1(n, &list));
  for (int velocities = 0; velocities < 2; velocities++)
    for (PetscInt i = 0; i < n; i++)
      if ((i % 3 < 2) == velocities) list[next++] = i;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, list, PETSC_OWN_POINTER, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaddlePoints(void)
{
  PetscFunctionBegin;
  for (int oseen = 0; oseen < 2; oseen++) {
    Mat A;
    PC  pc;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){oseen ? GRID_OSEEN : GRID_STOKES, 2, 10, 0.0}, &A));
    PetscCall(PCCreateWithOptions(A, &pc, EXACT));
    PetscCall(RobustPCSetOrderingFunction(pc, PressuresFirst, NULL));
    PetscCall(ExpectInverse(pc, 1e-11));
    Expect(FactorsOf(pc)->fronts.tally.delayed > 30, "Only %d pivots were delayed",
           (int)FactorsOf(pc)->fronts.tally.delayed);
    if (!oseen) PetscCall(ExpectInertia(pc, A));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows in other units and of other signs, rounding errors, and rows that a boundary condition has replaced, cost no
   second triangle. */
static PetscErrorCode HiddenSymmetry(void)
{
  const PetscInt fixed[] = {42, 91, 150};

  PetscFunctionBegin;
  for (int disguise = 0; disguise < 4; disguise++) {
    Mat      A;
    PC       pc;
    Vec      signs;
    PetscInt negative;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_STOKES, 2, 12, 0.0}, &A));
    PetscCall(RandomVectorCreate(A, 1, &signs));
    PetscCall(VecRealPart(signs));
    if (disguise == 1 || disguise == 3) PetscCall(VecScale(signs, disguise == 1 ? 1e-15 : 1e-6));
    if (disguise == 1 || disguise == 3) PetscCall(VecShift(signs, 1.0));
    if (disguise == 0) PetscCall(MatrixScaleRandomly(A, 4.0, PETSC_FALSE, 1));
    if (disguise == 2) PetscCall(MatZeroRows(A, LENGTH(fixed), fixed, 1.0, NULL, NULL));
    else PetscCall(MatDiagonalScale(A, signs, NULL));
    if (disguise == 3) PetscCall(MatrixSetEntry(A, 40, 43, -1.0001));
    PetscCall(PCCreateWithOptions(A, &pc, EXACT));
    PetscCall(ExpectInverse(pc, 1e-10));
    Expect((FactorsOf(pc)->fronts.symmetry != SYMMETRY_NONE) == (disguise < 3), "Disguise %d is mistaken", disguise);
    PetscCall(RobustPCGetInertia(pc, &negative, NULL, NULL));
    Expect(negative == (disguise == 1 ? 144 : -1), "Disguise %d has %d negative eigenvalues", disguise, (int)negative);
    PetscCall(VecDestroy(&signs));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enclosed flow and Neumann's problem, without their null spaces; the first also with its symmetry spoilt. */
static PetscErrorCode Singular(void)
{
  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) {
    Mat      A;
    KSP      ksp;
    PC       pc;
    Outcome  outcome;
    PetscInt zero;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){k ? GRID_CAVITY : GRID_NEUMANN, 2, 9, 0.0}, &A));
    PetscCall(MatSetNullSpace(A, NULL));
    PetscCall(MatSetTransposeNullSpace(A, NULL));
    if (k == 2) PetscCall(MatrixSetEntry(A, 3, 6, -0.7));
    PetscCall(KSPCreateWithOptions(A, &ksp, EXACT " -pc_frontal_zeropivot 1e-11 -ksp_pc_side right -ksp_rtol 1e-10"));
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(Solved(outcome) && outcome.iterations == 1, "%d iterations leave %g", (int)outcome.iterations,
           (double)outcome.residual);
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(RobustPCGetInertia(pc, NULL, &zero, NULL));
    Expect(zero == (k < 2 ? 1 : -1) && FactorsOf(pc)->zeros == 1, "%d eigenvalues are zero", (int)zero);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A kernel that is smooth away from the diagonal, so that tiles have a low rank. Half of the pivots need a partner. */
static void KernelRow(PetscInt i, const void *context, Row *row)
{
  const Band *band = context;

  for (PetscInt j = 0; j < band->n; j++) {
    const PetscReal distance = (PetscReal)(i - j);
    PetscScalar     value    = (band->symmetry || i < j ? 1.0 : 0.6) / (1.0 + PetscAbsReal(distance));

#if defined(PETSC_USE_COMPLEX)
    value *= PetscExpComplex(0.01 * PETSC_i * (band->symmetry == SYMMETRY_PLAIN ? PetscAbsReal(distance) : distance));
#endif
    if ((i < 100 && j >= band->n - 100) || (j < 100 && i >= band->n - 100)) continue;
    RowAdd(row, j, (i == j ? 0.0 : value) + (j == (i % 4 < 2 ? i ^ 1 : i) ? 20.0 : 0.0));
  }
}

static PetscErrorCode Compression(void)
{
  const PetscReal tolerances[] = {0.0, 1e-9, 1e-6, 1e-3};

  PetscFunctionBegin;
  for (Symmetry symmetry = SYMMETRY_NONE; symmetry <= (PetscDefined(USE_COMPLEX) ? SYMMETRY_HERMITIAN : SYMMETRY_PLAIN);
       symmetry++) {
    const Band band   = {.n = 800, .symmetry = symmetry};
    PetscReal  before = PETSC_MAX_REAL, error, fill;
    Mat        A, B, X;
    Vec        b, x, y;

    PetscCall(MatrixFromRows(PETSC_COMM_SELF, band.n, band.n, KernelRow, &band, &A));
    PetscCall(MatCreateVecs(A, &b, &x));
    PetscCall(VecDuplicate(x, &y));
    PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, band.n, 3, NULL, &B));
    PetscCall(MatSetRandom(B, NULL));
    PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
    for (int k = 0; k < LENGTH(tolerances); k++) {
      PC pc;

      PetscCall(PCCreateWithOptions(A, &pc,
                                    "-pc_type frontal -pc_frontal_ordering natural -pc_frontal_matching off "
                                    "-pc_frontal_precision %s -pc_frontal_droptol %g",
                                    k < 3 ? "double" : "single", (double)tolerances[k]));
      PetscCall(ExpectInverse(pc, 1e-11 + 50.0 * tolerances[k]));
      PetscCall(InverseError(pc, &error));
      PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &fill));
      Expect(error >= 1e-3 * tolerances[k] && fill < before, "A tolerance of %g gives an error of %g at fill %g",
             (double)tolerances[k], (double)error, (double)fill);
      before = fill;
      PetscCall(PCMatApply(pc, B, X));
      PetscCall(MatGetColumnVector(B, b, 2));
      PetscCall(MatGetColumnVector(X, y, 2));
      PetscCall(PCApply(pc, b, x));
      PetscCall(RelativeDistance(x, y, &error));
      Expect(error < 1e-11, "PCMatApply() is off by %g", (double)error);
      PetscCall(PCDestroy(&pc));
    }
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&B));
    PetscCall(MatDestroy(&X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the analysis says is what is spent; it is kept for new values; and it refuses what cannot fit. */
static PetscErrorCode Forecasts(void)
{
  PetscFunctionBegin;
  for (int general = 0; general < 2; general++) {
    Mat            A;
    PC             pc;
    const char    *advice;
    char           needs[64];
    PetscLogDouble before, peak;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){general ? GRID_CONVECTION : GRID_POISSON, 3, 19, 0.5}, &A));
    PetscCall(PCCreateWithOptions(A, &pc, EXACT));
    PetscCall(PetscMallocGetCurrentUsage(&before));
    PetscCall(ExpectSetUp(pc));
    PetscCall(PetscMallocGetMaximumUsage(&peak));
    PetscCall(ExpectInverse(pc, 1e-12));
    Analysis       analysis = AnalysisShare(&FactorsOf(pc)->analysis);
    const Forecast forecast =
      AnalysisForecast(&analysis, &(Csr){.m = 19 * 19 * 19, .count = (PetscInt)ContextOf(pc)->matrix_entries},
                       ROBUSTPC_PRECISION_DOUBLE);
    Expect(forecast.entries == ContextOf(pc)->diagnosis.entries, "%g entries were forecast, and %g stored",
           (double)forecast.entries, (double)ContextOf(pc)->diagnosis.entries);
    Expect(PetscAbsReal(forecast.operations / FactorsOf(pc)->fronts.tally.work - 1.0) < 1e-9,
           "The operations were forecast as %g", (double)forecast.operations);
    /* PETSc counts bytes only under -malloc_dump, which the sanitizers turn off. */
    Expect(peak == 0.0 || PetscAbsReal((peak - before) / forecast.bytes - 1.0) < 0.25,
           "%g bytes were forecast, and %g used", (double)forecast.bytes, peak - before);
    /* A band would hold 361 entries a row. */
    Expect(forecast.entries < (general + 1) * 120.0 * 19 * 19 * 19, "The ordering leaves %g entries",
           (double)forecast.entries);
    PetscCall(MatShift(A, 0.25));
    PetscCall(ExpectInverse(pc, 1e-12));
    Expect(FactorsOf(pc)->analysis.tree == analysis.tree, "The analysis was repeated");
    PetscCall(AnalysisDestroy(&analysis));

    PetscCall(RobustPCFrontalSetMaxMemory(pc, 0.9e-6 * forecast.bytes));
    PetscCall(PCSetUp(pc));
    PetscCall(RobustPCGetAdvice(pc, &advice));
    (void)snprintf(needs, sizeof(needs), "need %.0f MB", ceil(1e-6 * (double)forecast.bytes));
    Expect(pc->failedreason == PC_FACTOR_OUTMEMORY && strstr(advice, needs), "With too little memory the advice is: %s",
           advice);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A beam: the square of a second difference, whose condition grows as the fourth power of its length. */
static void BeamRow(PetscInt i, const void *context, Row *row)
{
  const PetscReal stencil[] = {1.0, -4.0, 6.0, -4.0, 1.0};

  for (PetscInt j = PetscMax(i - 2, 0); j <= i + 2 && j < *(const PetscInt *)context; j++)
    RowAdd(row, j, stencil[j - i + 2] / 3.0);
}

/* Springs of very different stiffness, which cancel in the pivots. */
static void SpringRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, i, 1.0 + 1e8);
  RowAdd(row, i ^ 1, -1e8);
  if (i + 2 < *(const PetscInt *)context) RowAdd(row, i + 2, -0.25);
  if (i >= 2) RowAdd(row, i - 2, -0.25);
}

static PetscErrorCode Precisions(void)
{
  const struct {
    RowFn              *fill;
    PetscInt            n;
    const FrontKernels *kernels;
  } cases[]           = {{BeamRow, 12, &front_kernelsInSingle},
                         {BeamRow, 2000, &front_kernelsInDouble},
                         {SpringRow, 200, &front_kernelsInDouble}};
  volatile float tiny = 1e-30f;

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(cases); k++) {
    Mat A;
    PC  pc;

    PetscCall(MatrixFromRows(PETSC_COMM_SELF, cases[k].n, cases[k].n, cases[k].fill, &cases[k].n, &A));
    PetscCall(PCCreateWithOptions(A, &pc, "-pc_type frontal"));
    PetscCall(ExpectInverse(pc, 1e-3));
    Expect(FactorsOf(pc)->kernels == cases[k].kernels, "Case %d has the wrong precision", k);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  Expect(tiny * 1e-10f > 0.0f && fegetround() == FE_TONEAREST, "The floating-point state has changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fourth-order equation on a ring, split in two, with the rounding errors of a differenced Jacobian. */
static void SplitBiharmonicRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt  n = *(const PetscInt *)context, other = i ^ 1;
  const PetscReal stiff = (i % 2 ? 1e8 : -1e8) * (1.0 + 1e-9 * RandomReal(1, (uint64_t)i));

  RowAdd(row, i, i % 2 ? 1e8 : 1.0);
  for (PetscInt k = -2; k <= 2; k += 2) {
    RowAdd(row, (other + k + n) % n, k ? -stiff * (1.0 + 1e-9 * RandomReal(k < 0 ? 2 : 3, (uint64_t)i)) : 2.0 * stiff);
    RowAdd(row, (i + k + n) % n, 0.0);
  }
}

/* Under a fixed threshold a tenth of its pivots would reach the root. */
static PetscErrorCode DelaysStayFew(void)
{
  const PetscInt n = 6000;
  Mat            A;
  KSP            ksp;
  PC             pc;
  Outcome        outcome;
  PetscReal      fill;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, n, n, SplitBiharmonicRow, &n, &A));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type frontal -ksp_type fgmres -ksp_rtol 1e-8"));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &fill));
  Expect(Solved(outcome) && fill < 6.0, "The residual is %g, at fill %g", (double)outcome.residual, (double)fill);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Blocks that are within 1e-11 of singular, each coupled to the next. */
static void NearlySingularRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt n = *(const PetscInt *)context, first = i - i % 2;

  RowAdd(row, first, i % 2 ? -0.6 : 1.0);
  RowAdd(row, first + 1, i % 2 ? -0.54 + 1e-11 : 0.9);
  if (i % 2 && i + 1 < n) RowAdd(row, i + 1, 0.3);
}

static PetscErrorCode TinyPivotsCountAsZero(void)
{
  const PetscInt n = 8;
  Mat            A;
  Outcome        outcome[2];

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, n, n, NearlySingularRow, &n, &A));
  PetscCall(
    SolveWithOptions(A, &outcome[0], "-pc_type frontal -pc_frontal_precision double -pc_frontal_ordering natural"));
  PetscCall(SolveWithOptions(
    A, &outcome[1],
    "-pc_type frontal -pc_frontal_precision double -pc_frontal_ordering natural -pc_frontal_zeropivot 1e-14"));
  Expect(Solved(outcome[0]) && !Solved(outcome[1]), "The residual is %g, and %g with the pivots kept",
         (double)outcome[0].residual, (double)outcome[1].residual);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(Forecasts()); /* first, so that the peaks of memory are its own */
  PetscCall(Pivoting());
  PetscCall(SaddlePoints());
  PetscCall(HiddenSymmetry());
  PetscCall(Singular());
  PetscCall(Compression());
  PetscCall(Precisions());
  PetscCall(DelaysStayFew());
  PetscCall(TinyPivotsCountAsZero());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
