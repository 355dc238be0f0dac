static const char help[] =
  "Multifrontal factors under each set of kernels, for blocks of vectors, and for new matrices.\n\n";

#include "methods/frontal/stored.h"
#include "support/suite.h"

void SimdSelectInSingle(int), SimdSelectInDouble(int);

#define FRONTAL "-pc_type frontal -pc_frontal_droptol %g -pc_frontal_precision %s"

static Solver *SolverOf(PC pc)
{
  return ContextSolver(ContextOf(pc));
}

static FrontalFactors *FactorsOf(PC pc)
{
  return FrontalOf(SolverOf(pc)->factors);
}

/* Each column of a block gets what it would get alone. With `sparse`, each has one entry. */
static PetscErrorCode ExpectBlock(PC pc, ApplyMode mode, PetscInt count, PetscBool sparse)
{
  Solver        *solver = SolverOf(pc);
  const PetscInt n = solver->factors->n, ld = n + 3;
  PetscScalar   *B, *X;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(ld * count, &B, ld * count, &X));
  for (PetscInt p = 0; p < ld * count; p++)
    X[p] = B[p] = !sparse || p % ld == p / ld * 37 % n ? RandomScalar(1, p) : 0.0;
  PetscCall(SolverApplyMany(solver, mode, count, X, ld, X, ld));
  for (PetscInt first = 0; first < ld * count; first += ld) {
    PetscReal gap = 0.0, size = 0.0;

    /* No front is passed over where the zeros are only nearly such. */
    for (PetscInt i = first; i < first + n; i++) B[i] += 1e-100;
    PetscCall(SolverApply(solver, mode, B + first, B + first));
    for (PetscInt i = first; i < first + n; i++) {
      gap += PetscAbsScalar(X[i] - B[i]);
      size += PetscAbsScalar(B[i]);
    }
    Expect(gap < 1e-10 * size, "Column %d of %d is off by %g", (int)(first / ld), (int)count, (double)(gap / size));
  }
  PetscCall(PetscFree2(B, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectInverse(PC pc, PetscReal tolerance)
{
  PetscReal error, transposed;

  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(InverseError(pc, &error));
  PetscCall(TransposeError(pc, &transposed));
  Expect(error < tolerance && transposed < 1e-10, "The factors are %g from the inverse, and the transpose is off by %g",
         (double)error, (double)transposed);
  PetscCall(ExpectBlock(pc, APPLY_WHOLE, COLUMNS_AT_ONCE + 3, PETSC_TRUE));
  PetscCall(ExpectBlock(pc, APPLY_TRANSPOSE, 13, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One front, whose tiles have low ranks. */
static void SmoothRow(PetscInt i, const void *context, Row *row)
{
  for (PetscInt j = 0; j < *(const PetscInt *)context; j++)
    RowAdd(row, j, (i == j ? 3.0 : 1.0) / (PetscReal)(1 + PetscAbsInt(i - j) + (i < j)));
}

static PetscErrorCode EveryKernel(void)
{
  const Grid     grids[] = {{GRID_HELMHOLTZ, 3, 9, 2.0}, {GRID_OSEEN, 3, 6, 0.0}, {GRID_CONTROL, 2, 14, 0.0}};
  const PetscInt n       = 611;

  PetscFunctionBegin;
  for (int g = 0; g <= LENGTH(grids); g++) {
    const PetscBool smooth = Truth(g == LENGTH(grids));
    Mat             A;

    PetscCall(smooth ? MatrixFromRows(PETSC_COMM_SELF, n, n, SmoothRow, &n, &A)
                     : GridMatrixCreate(PETSC_COMM_SELF, grids[g], &A));
    for (int k = 0; k < 6; k++) {
      PC pc;

      SimdSelectInSingle(k / 2 * 256);
      SimdSelectInDouble(k / 2 * 256);
      PetscCall(PCCreateWithOptions(A, &pc, FRONTAL, smooth ? 1e-5 : 0.0, k % 2 ? "single" : "double"));
      PetscCall(ExpectInverse(pc, k % 2 || smooth ? 3e-3 : 1e-9));
      Expect(!smooth || FactorsOf(pc)->fronts.tally.compressed, "Nothing is compressed");
      PetscCall(PCDestroy(&pc));
    }
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines of a network join near nodes, and some go one way. A few nodes are fixed. */
typedef struct {
  PetscInt  n, reach;
  PetscBool symmetric, fixed;
  uint64_t  seed;     /* of the values */
  PetscReal diagonal; /* of every seventh node, in place of a dominant one; 0 for none */
} Network;

static void NetworkRow(PetscInt i, const void *context, Row *row)
{
  const Network  *net  = context;
  const PetscReal sign = i % 3 ? 1.0 : -1.0;

  RowAdd(row, i, i % 7 == 1 && net->diagonal != 0.0 ? net->diagonal : sign * (4.0 + 0.25 * (PetscReal)net->reach));
  for (PetscInt j = PetscMax(i - net->reach, 0);
       j < PetscMin(i + net->reach + 1, net->n) && !(net->fixed && i % 50 == 0); j++) {
    const uint64_t line = (uint64_t)(PetscMin(i, j) * net->n + PetscMax(i, j)), way = net->symmetric ? 0 : i < j;

    if (PetscAbsInt(i - j) == 1 || (i != j && RandomReal(7, line) < 0.15 && RandomReal(8 + way, line) < 0.8))
      RowAdd(row, j, 0.1 + 0.4 * RandomReal(net->seed + 100 * way, line));
  }
}

static PetscErrorCode SetValues(Network net, Mat A)
{
  Mat next;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, net.n, net.n, NetworkRow, &net, &next));
  PetscCall(MatCopy(next, A, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewValues(void)
{
  PetscFunctionBegin;
  for (int k = 0; k < 8; k++) {
    const PetscBool sparse = Truth(k < 4);
    Network         net    = {sparse ? 500 : 300, sparse ? 8 : 70, Truth(k % 2), Truth(k / 2 % 2), 1, 0.0};
    PetscInt        negative;
    Mat             A;
    PC              pc;

    PetscCall(MatrixFromRows(PETSC_COMM_SELF, net.n, net.n, NetworkRow, &net, &A));
    PetscCall(PCCreateWithOptions(A, &pc, FRONTAL " -pc_frontal_reuse", 0.0, "double"));
    PetscCall(ExpectInverse(pc, 1e-12));
    for (net.seed = 2; net.seed <= 6; net.seed++) {
      net.diagonal = net.seed == 4 ? 1e-9 : 0.0;
      PetscCall(SetValues(net, A));
      PetscCall(ExpectInverse(pc, net.diagonal > 0.0 ? 1e-8 : 1e-12));
      FrontalFactors *f = FactorsOf(pc);
      /* Complex symmetry is taken to be Hermitian, which has no factors by columns. */
      const PetscBool by_columns = Truth(sparse && net.diagonal == 0.0 && f->fronts.symmetry != SYMMETRY_HERMITIAN);
      Expect(!f->columns.values == !by_columns, "Network %d, values %d: the storage is the other one", k,
             (int)net.seed);
      PetscCall(RobustPCGetInertia(pc, &negative, NULL, NULL));
      Expect(!net.symmetric || net.fixed || net.diagonal > 0.0 || negative == (net.n + 2) / 3,
             "%d eigenvalues are negative", (int)negative);
    }
    PetscCall(FrontalEnsureFronts(FactorsOf(pc)));
    PetscCall(ExpectInverse(pc, 1e-12));
    /* The symmetry is lost. */
    PetscCall(MatrixSetEntry(A, 11, 12, 0.9));
    PetscCall(ExpectInverse(pc, 1e-12));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A membrane whose points within a disc are held, and left out or kept as rows of the identity. Some springs join far
   points. */
enum {
  SIDE = 84
};

typedef struct {
  PetscInt  radius, springs, n;
  PetscBool left_out;
  PetscInt  row[SIDE * SIDE], point[SIDE * SIDE];
} Membrane;

static PetscBool IsHeld(const Membrane *m, PetscInt p)
{
  return Truth(PetscSqr(p % SIDE - 35) + PetscSqr(p / SIDE - 45) < PetscSqr(m->radius));
}

static void MembraneRow(PetscInt i, const void *context, Row *row)
{
  const Membrane *m = context;
  const PetscInt  p = m->point[i], far = SIDE * SIDE - 1 - p;
  const PetscInt  near[] = {p % SIDE ? p - 1 : -1, (p + 1) % SIDE ? p + 1 : -1, p - SIDE, p + SIDE,
                           PetscMin(p, far) < m->springs ? far : -1};

  RowAdd(row, i, 5.0);
  for (int k = 0; k < LENGTH(near); k++)
    if (near[k] >= 0 && near[k] < SIDE * SIDE && !IsHeld(m, p) && !IsHeld(m, near[k]))
      RowAdd(row, m->row[near[k]], -1.0);
}

static PetscErrorCode MembraneCreate(Membrane *m, Mat *A)
{
  m->n = 0;
  for (PetscInt k = 0; k < SIDE * SIDE; k++) {
    const PetscInt p = k * 1009 % (SIDE * SIDE);

    if (!m->left_out || !IsHeld(m, p)) m->point[m->row[p] = m->n++] = p;
  }
  return MatrixFromRows(PETSC_COMM_SELF, m->n, m->n, MembraneRow, m, A);
}

/* The order is mended as rows come and go, at little more fill, until the change is large. */
static PetscErrorCode ChangingPatterns(void)
{
  const PetscInt  radii[] = {16, 15, 14, 13, 14, 12, 28};
  static Membrane m;

  PetscFunctionBegin;
  for (int left_out = 0; left_out < 2; left_out++) {
    PC pc = NULL, fresh;

    for (int k = 0; k < LENGTH(radii); k++) {
      Mat       A;
      PetscReal error;

      m.left_out = Truth(left_out);
      m.radius   = radii[k];
      m.springs  = k;
      PetscCall(MembraneCreate(&m, &A));
      if (pc) PetscCall(PCReset(pc));
      else PetscCall(PCCreateWithOptions(A, &pc, FRONTAL " -pc_frontal_reuse", 0.0, "double"));
      PetscCall(PCSetOperators(pc, A, A));
      PetscCall(PCCreateWithOptions(A, &fresh, FRONTAL, 0.0, "double"));
      PetscCall(ExpectSetUp(pc));
      PetscCall(ExpectSetUp(fresh));
      PetscCall(InverseError(pc, &error));
      const PetscBool mended = Truth(strstr(SolverOf(pc)->transform.ordering, "mended") != NULL);
      const PetscReal fill   = FactorsOf(pc)->fronts.tally.entries / FactorsOf(fresh)->fronts.tally.entries;
      Expect(error < 1e-12 && fill < 1.2 && mended == (k > left_out && k < LENGTH(radii) - 1),
             "Pattern %d, ordered by %s, has the error %g and %g times the fill", k, SolverOf(pc)->transform.ordering,
             (double)error, (double)fill);
      PetscCall(PCDestroy(&fresh));
      PetscCall(MatDestroy(&A));
    }
    PetscCall(PCDestroy(&pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fronts of a small plane grid are quicker to make than its columns, but slower to solve with. */
static PetscErrorCode ManySolves(void)
{
  Mat     A;
  KSP     ksp;
  PC      pc;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 2, 76, 0.0}, &A));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type preonly -pc_type robust"));
  for (int k = 0; k <= 50; k++) {
    if (k == 50) PetscCall(MatShift(A, 0.1));
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(outcome.residual < 1e-13, "Solve %d leaves %g", k, (double)outcome.residual);
  }
  PetscCall(KSPGetPC(ksp, &pc));
  const FrontalFactors *f = FactorsOf(pc);
  Expect(f->columns.values || f->fronts.symmetry == SYMMETRY_HERMITIAN, "Many solves have not earned columns");
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(EveryKernel());
  PetscCall(NewValues());
  PetscCall(ManySolves());
  PetscCall(ChangingPatterns());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
