static const char help[] = "Multifrontal factors that ranks and threads share: exact, symmetric where the matrix is, "
                           "spread evenly, and repeatable.\n\n";

#include "methods/frontal/stored.h"
#include "analyze/auction.h"
#include "graph/dissection.h"
#include "support/rows.h"
#include "support/attempts.h"
#include <petsc/private/matimpl.h>

static PetscInt threads = 1;

static PetscErrorCode SharedCreate(Mat A, PC *pc, const char *options)
{
  PetscFunctionBegin;
  PetscCall(PCCreateWithOptions(A, pc, "-pc_type frontal -pc_frontal_gather_limit 0 -pc_frontal_threads %d %s",
                                (int)threads, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const FrontalFactors *FactorsOf(PC pc)
{
  return FrontalOf(ContextSolver(ContextOf(pc))->factors);
}

/* M^-1 is the inverse, has the right transpose, is the product of its halves, and does to a block of vectors what it
   does to each. */
static PetscErrorCode ExpectInverse(PC pc)
{
  Mat       A, B, X;
  Vec       b, half, x, y, column;
  PetscReal transposed, halves, block;

  PetscFunctionBegin;
  PetscCall(ExpectExact(pc));
  PetscCall(TransposeError(pc, &transposed));
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(RandomVectorCreate(A, 5, &b));
  PetscCall(VecDuplicate(b, &half));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(PCApply(pc, b, x));
  PetscCall(PCApplySymmetricLeft(pc, b, half));
  PetscCall(PCApplySymmetricRight(pc, half, y));
  PetscCall(RelativeDistance(y, x, &halves));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, A->rmap->n, PETSC_DECIDE, A->rmap->N, 3, NULL, &B));
  PetscCall(MatDenseGetColumnVecWrite(B, 2, &column));
  PetscCall(VecCopy(b, column));
  PetscCall(MatDenseRestoreColumnVecWrite(B, 2, &column));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(PCMatApply(pc, B, X));
  PetscCall(MatGetColumnVector(X, y, 2));
  PetscCall(RelativeDistance(y, x, &block));
  Expect(transposed < 1e-10 && halves < 1e-9 && block < 1e-9,
         "The transpose is off by %g, the halves by %g, and a block by %g", (double)transposed, (double)halves,
         (double)block);
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&half));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solids have shared fronts of several strips, and the indefinite ones delay pivots from rank to rank. */
static PetscErrorCode GridsAreExact(void)
{
  const Grid grids[] = {{GRID_HELMHOLTZ, 3, 19, 4.93},
                        {GRID_OSEEN, 3, 11, 30.0},
                        {GRID_CONTROL, 2, 30, 0.0},
                        {GRID_STOKES, 2, 20, 0.0},
                        {GRID_POISSON, 2, 2, 0.0}};

  PetscFunctionBegin;
  for (int g = 0; g < LENGTH(grids); g++) {
    Mat A;
    PC  pc;

    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grids[g], &A));
    if (g == 2) PetscCall(MatrixAddBorder(&A));
    if (g == 3) PetscCall(MatrixScaleRandomly(A, 1.0, PETSC_FALSE, 2));
    PetscCall(MatrixSpread((Spread)(g % SPREAD_KINDS), &A));
    PetscCall(SharedCreate(A, &pc, "-pc_frontal_droptol 0 -pc_frontal_precision double"));
    PetscCall(ExpectInverse(pc));
    Expect(!FactorsOf(pc)->analysis.symmetry == (g == 1 || g == 2), "The symmetry of %s is mistaken",
           GridKinds[grids[g].kind]);
    Expect(g > 0 || PetscDefined(USE_COMPLEX) || FactorsOf(pc)->fronts.tally.delayed > 0, "No pivot was delayed");
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero diagonal, so that a full front passes columns from strip to strip; a chain; and rows that a boundary condition
   fixes. */
static void PartsRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt full = 450, n = *(const PetscInt *)context;

  for (PetscInt j = 0; i < full && j < full; j++)
    if ((i < full / 2) != (j < full / 2))
      RowAdd(row, j,
             RandomReal(3, (uint64_t)(PetscMin(i, j) * full + PetscMax(i, j))) - 0.5 +
               (labs(i - j) == full / 2 ? 5.0 : 0.0));
    else RowAdd(row, j, 0.0);
  for (PetscInt j = PetscMax(i - 1, full); i >= full && j <= PetscMin(i + 1, n - 1); j++)
    RowAdd(row, j, j == i ? 3.0 : i % 97 ? -1.0 : 0.0);
}

static PetscErrorCode OddGraphsAreExact(void)
{
  const PetscInt n = 1500;

  PetscFunctionBegin;
  for (int random = 0; random < 2; random++) {
    Mat A;
    PC  pc;

    PetscCall(random ? RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, n, 4, 1, &A)
                     : MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, PartsRow, &n, &A));
    PetscCall(SharedCreate(A, &pc, "-pc_frontal_droptol 0 -pc_frontal_precision double"));
    PetscCall(ExpectInverse(pc));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A grid whose unknowns are numbered field by field; some of its rows or columns hold only their diagonal, and its rows
   may be shifted. */
typedef struct {
  Grid     grid;
  PetscInt fixed, shift;
  Csr      A;
} Disguise;

static PetscInt FieldByField(const Disguise *d, PetscInt i)
{
  const PetscInt fields = GridUnknownsPerPoint(d->grid);

  return i % fields * (d->A.m / fields) + i / fields;
}

static void DisguisedRow(PetscInt k, const void *context, Row *row)
{
  const Disguise *d      = context;
  const PetscInt  points = d->A.m / GridUnknownsPerPoint(d->grid), moved = (k + d->shift) % d->A.m;
  const PetscInt  i = moved % points * GridUnknownsPerPoint(d->grid) + moved / points;

  for (PetscInt p = d->A.start[i]; p < d->A.start[i + 1]; p++) {
    const PetscInt j = d->A.col[p];

    if (j == i || !d->fixed || (i % d->fixed != 0 && j % d->fixed != d->fixed / 2))
      RowAdd(row, FieldByField(d, j), d->A.val[p]);
  }
}

/* The determinant and the diagonal of the inverse, which read the fronts of all ranks. */
static PetscErrorCode ExpectQueriesOfOne(PC pc, const Disguise *d)
{
  PetscScalar sign[2], trace[2];
  PetscReal   logarithm[2];
  Mat         A[2], product, Z;
  PC          both[2] = {pc, NULL};

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, NULL, &A[0]));
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, d->A.m, d->A.m, DisguisedRow, d, &A[1]));
  PetscCall(PCCreateWithOptions(A[1], &both[1], "-pc_type frontal"));
  for (int k = 0; k < 2; k++) {
    PetscCall(RobustPCGetLogDeterminant(both[k], &sign[k], &logarithm[k]));
    PetscCall(MatTranspose(A[k], MAT_INITIAL_MATRIX, &Z));
    PetscCall(RobustPCGetInverseEntries(both[k], Z));
    PetscCall(MatMatMult(A[k], Z, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
    PetscCall(MatGetTrace(product, &trace[k]));
    PetscCall(MatDestroy(&product));
    PetscCall(MatDestroy(&Z));
  }
  Expect(PetscAbsScalar(sign[0] - sign[1]) + PetscAbsReal(logarithm[0] - logarithm[1]) < 1e-6 &&
           PetscAbsScalar(trace[0] - (PetscReal)d->A.m) < 1e-6,
         "The logarithm of the determinant is %g, not %g, and A A^-1 has the trace %g", (double)logarithm[0],
         (double)logarithm[1], (double)PetscRealPart(trace[0]));
  PetscCall(PCDestroy(&both[1]));
  PetscCall(MatDestroy(&A[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DisguisesAreExact(void)
{
  Disguise disguises[] = {{.grid = {GRID_STOKES, 3, 7, 0.0}},
                          {.grid = {GRID_CONTROL, 2, 16, 0.0}},
                          {.grid = {GRID_POISSON, 2, 30, 0.0}, .fixed = 14},
                          {.grid = {GRID_CONVECTION, 3, 10, 0.0}, .fixed = 22, .shift = 333}};

  PetscFunctionBeginUser;
  for (Disguise *d = disguises; d < disguises + LENGTH(disguises); d++) {
    Mat A;
    PC  pc;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, d->grid, &A));
    PetscCall(RowsFromMatrix(&A, &d->A));
    PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, d->A.m, DisguisedRow, d, &A));
    if (d->fixed) PetscCall(MatrixSpread(SPREAD_FIRST_EMPTY, &A));
    PetscCall(SharedCreate(A, &pc, "-pc_frontal_droptol 0 -pc_frontal_precision double"));
    PetscCall(ExpectInverse(pc));
    Expect(!d->fixed || FactorsOf(pc)->border.trailing >= d->A.m / d->fixed / 2, "The singletons were not found");
    PetscCall(ExpectQueriesOfOne(pc, d));
    PetscCall(MatScale(A, 3.0));
    PetscCall(ExpectExact(pc));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
    PetscCall(CsrDestroy(&d->A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With compression too, the iterations are those of one rank, no rank holds much more than its share, and a second run
   gives the same bits. */
static PetscErrorCode SharesEvenly(void)
{
  const char *const options = "-pc_frontal_droptol 1e-4";
  Mat               A;
  PC                pc, again;
  PetscReal         distance, error;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_POISSON, 3, 28, 0.0}, &A));
  PetscCall(SharedCreate(A, &pc, options));
  PetscCall(SharedCreate(A, &again, options));
  PetscCall(PCDistance(pc, again, &distance));
  PetscCall(InverseError(pc, &error));
  const FrontalFactors *f = FactorsOf(pc);
  Expect(distance == 0.0 && error < 1e-2 && f->fronts.tally.compressed,
         "Two runs differ by %g, and miss the inverse by %g", (double)distance, (double)error);
  Expect(f->own_entries * WorldSize() < 1.4 * f->fronts.tally.entries, "A rank holds %g of %g entries",
         (double)f->own_entries, (double)f->fronts.tally.entries);
  Expect((f->fronts.tree->n - 2 * f->fronts.tally.largest) * WorldSize() < 1.3 * A->rmap->N, "A rank knows %d slots",
         (int)f->fronts.tree->n);
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&again));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For one order of the vertices, the threads build the tree that one would. */
static PetscErrorCode TreeIsThatOfOne(void)
{
  Parts           parts = {.threads = (int)threads};
  Mat             mat;
  Csr             A;
  CompressedGraph compressed;
  FrontTree      *tree[2];
  PetscInt       *vertices[2], *order[2];
  PetscBool       dissected, same[2];

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_STOKES, 3, 10, 0.0}, &mat));
  PetscCall(RowsFromMatrix(&mat, &A));

  PetscCall(CompressedGraphCreate(&A, &(Unknowns){0}, &compressed));
  PetscCall(PetscMalloc4(A.m, &vertices[0], A.m, &vertices[1], A.m, &order[0], A.m, &order[1]));
  compressed.separator = 1.0; /* as of a mesh, which workers always dissect */
  PetscCall(OrderByDissection(&compressed, &parts, vertices[0], &dissected));
  Expect(!dissected == !parts.worker, "A dissection has left no parts");
  PetscCall(PetscArraycpy(vertices[1], vertices[0], A.m));
  PetscCall(FrontTreeCreate(&compressed, &parts, vertices[0], order[0], &tree[0]));
  PetscCall(PetscFree(parts.worker));
  PetscCall(FrontTreeCreate(&compressed, &parts, vertices[1], order[1], &tree[1]));
  Expect(tree[0]->count == tree[1]->count && tree[0]->cost.entries == tree[1]->cost.entries,
         "The trees have other fronts");
  PetscCall(PetscArraycmp(order[0], order[1], A.m, &same[0]));
  PetscCall(PetscArraycmp(tree[0]->rows, tree[1]->rows, tree[0]->front[tree[0]->count - 1].offset, &same[1]));
  Expect(same[0] && same[1], "The trees have other slots or rows");
  for (int k = 0; k < 2; k++) PetscCall(FrontTreeDestroy(&tree[k]));
  PetscCall(PetscFree4(vertices[0], vertices[1], order[0], order[1]));
  PetscCall(CompressedGraphDestroy(&compressed));

  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plane, whose first points are tied in pairs by springs so stiff that single precision loses the rest of their
   rows. */
static void TiedRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt side = *(const PetscInt *)context, steps[] = {-side, -1, 1, side};

  RowAdd(row, i, 4.0);
  for (int k = 0; k < LENGTH(steps); k++)
    if (i + steps[k] >= 0 && i + steps[k] < side * side && (k % 3 == 0 || (i + steps[k]) / side == i / side))
      RowAdd(row, i + steps[k], -1.0);
  if (i < side) RowAdd(row, i, 1e9);
  if (i < side) RowAdd(row, i ^ 1, -1e9);
}

/* What one worker finds stops all, twice in a row, and they go on in double precision. */
static PetscErrorCode AlarmStopsAll(void)
{
  const PetscInt side = 60;
  Mat            A;
  PC             pc;
  PetscReal      error;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, side * side, TiedRow, &side, &A));
  PetscCall(SharedCreate(A, &pc, ""));
  for (int again = 0; again < 2; again++) {
    PetscCall(InverseError(pc, &error));
    Expect(error < 1e-4, "The factors miss the inverse by %g", (double)error);
    ExpectAfterAttempts(pc, AttemptsHave(pc, "direct, direct (double precision)"));
    PetscCall(MatScale(A, 2.0));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last pivot of a Laplacian with Neumann's walls is zero, and one rank meets it in the root. */
static PetscErrorCode FailureReachesAll(void)
{
  const char *const options[] = {
    "-pc_frontal_droptol 0 -pc_frontal_precision double -pc_frontal_shift_type none -pc_frontal_zeropivot 1e-8",
    "-pc_frontal_max_memory 0.9 -pc_frontal_droptol 1e-9"};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(options); k++) {
    Mat             A;
    PC              pc;
    RobustPCVerdict verdict;

    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_NEUMANN, 3, 22, 0.0}, &A));
    PetscCall(MatSetNullSpace(A, NULL));
    PetscCall(SharedCreate(A, &pc, options[k]));
    PetscCall(PCSetUp(pc));
    PetscCall(RobustPCGetVerdict(pc, &verdict, NULL));
    Expect(pc->failedreason && verdict == (k ? ROBUSTPC_VERDICT_OVER_BUDGET : ROBUSTPC_VERDICT_ZERO_PIVOT),
           "The verdict is %s", RobustPCVerdicts[verdict]);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nearly every matched entry is near 1 under the auction's scalings, and none is above it. Rows without entries get the
   columns that are left. */
static PetscErrorCode AuctionMatches(void)
{
  const PetscInt n = 3000, empty[] = {5, 1700, 2999};
  Mat            mat;
  DistCsr        spread;
  Halo           halo;
  PetscInt      *rows, *taken, poor = 0, missed;
  PetscReal     *r, *c;

  PetscFunctionBeginUser;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, n, 5, 7, &mat));
  PetscCall(MatrixScaleRandomly(mat, 3.0, PETSC_TRUE, 8));
  PetscCall(PetscCalloc4(n, &rows, n, &taken, n, &r, n, &c));
  for (int singular = 0; singular < 2; singular++) {
    if (singular) PetscCall(MatZeroRows(mat, LENGTH(empty), empty, 0.0, NULL, NULL));
    PetscCall(DistCsrCreate(mat, &spread));
    PetscCall(HaloCreate(spread.layout, &spread.rows, &halo));
    const Csr *A = &halo.local;
    PetscCall(MatchByAuction(spread.layout, &halo, rows, r, c, &missed));
    PetscCall(ForestBroadcast(halo.sf, MPIU_REAL, c, c + A->m));
    PetscCall(ForestBroadcast(halo.sf, MPIU_INT, rows, rows + A->m));
    for (PetscInt i = 0; i < A->m; i++) {
      taken[rows[i]]++;
      for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
        const PetscReal size = PetscAbsScalar(A->val[p]) * r[i] * c[A->col[p]];

        poor += !singular && rows[A->col[p]] == spread.layout->rstart + i && size < 0.3;
        Expect(size < 1.0 + 1e-12, "An entry is above 1");
      }
    }
    Expect(poor <= n / 200 && missed == singular * LENGTH(empty), "%d matched entries are small, and %d missing",
           (int)poor, (int)missed);
    PetscCall(HaloDestroy(&halo));
    PetscCall(DistCsrDestroy(&spread));
  }
  PetscCall(Reduce(PETSC_COMM_WORLD, (PetscMPIInt)n, MPIU_INT, MPI_SUM, taken));
  for (PetscInt i = 0; i < n; i++) Expect(taken[i] == 2, "A matching is no permutation");
  PetscCall(PetscFree4(rows, taken, r, c));
  PetscCall(MatDestroy(&mat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* robust never falls back on one rank for a matrix of some size, and keeps the analysis for new values. */
static PetscErrorCode RobustShares(void)
{
  Mat     A;
  KSP     ksp;
  PC      pc;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_OSEEN, 2, 140, 0.0}, &A));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type robust -pc_robust_threads %d -ksp_type preonly", (int)threads));
  PetscCall(KSPGetPC(ksp, &pc));
  for (int again = 0; again < 2; again++) {
    PetscCall(SolveRandomSystem(ksp, &outcome));
    const FrontalFactors *f = FactorsOf(pc);
    Expect(outcome.residual < 1e-12 && f && WorkforceSize(&f->fronts.mapping.workforce) == WorldSize() * threads,
           "The residual is %g", (double)outcome.residual);
    ExpectAfterAttempts(pc, !again == !AttemptsHave(pc, "new values"));
    PetscCall(MatScale(A, 1.1));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
#if defined(_OPENMP)
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-threads", &threads, NULL));
#endif
  PetscCall(GridsAreExact());
  PetscCall(OddGraphsAreExact());
  if (WorldSize() > 1) PetscCall(DisguisesAreExact());
  PetscCall(SharesEvenly());
  if (threads > 1) PetscCall(TreeIsThatOfOne());
  PetscCall(AlarmStopsAll());
  PetscCall(FailureReachesAll());
  PetscCall(AuctionMatches());
  PetscCall(RobustShares());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: ranks
      nsize: 5
    test:
      suffix: threads
      args: -threads 3
    test:
      suffix: both
      nsize: 2
      args: -threads 2

TEST*/
