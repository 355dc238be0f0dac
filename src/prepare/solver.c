/* Running a method on B = Dr P A Q Dc, and applying its factors as an inverse of A. */
#include "prepare/solver.h"
#include "factors/packed.h"
#include "analyze/scaling.h"
#include "base/progress.h"
#include "parallel/team.h"
#include "base/threads.h"
#include "verify/stability.h"

PetscErrorCode ShiftDiagonal(const Csr *B, PetscInt first, PetscReal shift, PetscBool positive, Csr *shifted)
{
  PetscScalar *terms;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(B->m, &terms));
  for (PetscInt i = 0; i < B->m; i++)
    terms[i] = shift * CsrRowSize(B, i) * (positive ? 1.0 : Sign(CsrEntry(B, i, first + i)));
  PetscCall(CsrAddToDiagonal(B, first, terms, PETSC_TRUE, shifted));
  PetscCall(PetscFree(terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A faster growth of the shift needs fewer tries, and overshoots more. One as large as the row makes the matrix
   diagonally dominant. */
PetscBool ShiftAgain(const PivotGuard *guard, const Diagnosis *diagnosis, PetscInt n, PetscReal *shift)
{
  const PetscReal growth = 4.0;

  if (guard->shift_type != MAT_SHIFT_NONZERO && guard->shift_type != MAT_SHIFT_POSITIVE_DEFINITE) return PETSC_FALSE;
  if (diagnosis->failure != FAILURE_ZERO_PIVOT || *shift > growth * (PetscReal)n) return PETSC_FALSE;
  *shift = PetscMax(growth * *shift, PetscMax(guard->shift_amount, PETSC_SMALL));
  return PETSC_TRUE;
}

static PetscErrorCode FactorShifted(FactorFn *factor, const Csr *B, PetscReal shift, const FactorOptions *options,
                                    Factors **factors, Diagnosis *diagnosis)
{
  Csr      shifted  = CsrBorrow(B);
  Controls controls = options->controls;

  PetscFunctionBegin;
  if (options->reads_original) controls.guard.diagonal_shift = shift;
  else if (shift > 0.0)
    PetscCall(
      ShiftDiagonal(B, 0, shift, Truth(options->controls.guard.shift_type == MAT_SHIFT_POSITIVE_DEFINITE), &shifted));
  *diagnosis = DiagnosisEmpty();
  PetscCall(StageBegin(RobustPC_Factor));
  PetscCall(factor(&shifted, &controls, options->parameters, factors, diagnosis));
  PetscCall(StageEnd(RobustPC_Factor));
  PetscCall(CsrDestroy(&shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InspectionDestroy(Inspection *inspection)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&inspection->factors));
  PetscCall(VecDestroy(&inspection->lower));
  PetscCall(VecDestroy(&inspection->upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Inspect(Factors *factors, Inspection *inspection)
{
  PetscScalar *lower, *upper;

  PetscFunctionBegin;
  if (factors->ops->create_matrix) PetscCall(factors->ops->create_matrix(factors, &inspection->factors));
  if (!factors->ops->inverse_growth) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, factors->n, &inspection->lower));
  PetscCall(VecDuplicate(inspection->lower, &inspection->upper));
  PetscCall(VecGetArrayWrite(inspection->lower, &lower));
  PetscCall(VecGetArrayWrite(inspection->upper, &upper));
  PetscCall(factors->ops->inverse_growth(factors, lower, upper));
  PetscCall(VecRestoreArrayWrite(inspection->lower, &lower));
  PetscCall(VecRestoreArrayWrite(inspection->upper, &upper));
  PetscCall(VecAbs(inspection->lower));
  PetscCall(VecAbs(inspection->upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scalings that the factors hold are undone. */
PetscErrorCode SolverApplyPrepared(Solver *solver, const PetscScalar *x, PetscScalar *y)
{
  const Transform *t = &solver->transform;

  PetscFunctionBegin;
  for (PetscInt k = 0; solver->scaled && t->row_scale && k < t->n; k++) y[k] = x[k] / t->row_scale[k];
  if (solver->scaled && t->row_scale) x = y;
  if (solver->factors->schur.m) {
    /* In the scaling of B, the identity stands in for the solve with the Schur complement. */
    solver->factors->ops->forward(solver->factors, PETSC_FALSE, x, y);
    for (PetscInt k = t->n - solver->factors->schur.m; t->row_scale && k < t->n; k++)
      y[k] = ScaleEntry(y[k], t->row_scale[k], t->column_scale[k]);
    solver->factors->ops->backward(solver->factors, PETSC_FALSE, y);
  } else PetscCall(solver->factors->ops->apply(solver->factors, APPLY_WHOLE, x, y));
  for (PetscInt k = 0; solver->scaled && t->column_scale && k < t->n; k++) y[k] /= t->column_scale[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverMultiplyPrepared(const Solver *solver, const Csr *A, PetscScalar *x)
{
  const Transform *t       = &solver->transform;
  const int        threads = PetscMax(solver->threads, 1);
  PetscScalar     *original, *product;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(A->m + 1, &original, A->m + 1, &product));
  ScatterScaled(t->n, t->columns, t->column_scale, x, original + FirstRow(A));
  PetscCall(TeamShare(A->team, MPIU_SCALAR, original));
  const Kernels *kernels = PackedKernels(&(Packed){.csr = CsrBorrow(A)});
  IN_THREADS(threads)
  for (int thread = 0; thread < threads; thread++) {
    const PetscInt count = EndRow(A) - FirstRow(A), first = FirstRow(A) + ThreadsShare(count, thread, threads);
    Packed         rows = {.csr = CsrBorrow(A)};

    rows.csr.start += first;
    rows.csr.m = FirstRow(A) + ThreadsShare(count, thread + 1, threads) - first;
    if (rows.csr.m) kernels->multiply(&rows, original, product + first);
  }
  GatherScaled(t->n, t->rows, t->row_scale, product + FirstRow(A), x);
  PetscCall(PetscFree2(original, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters what the ranks of a team have each found in their rows of a vector. */
static PetscErrorCode TakeFindings(const Team *team, Diagnosis *found, Diagnosis *diagnosis)
{
  PetscFunctionBegin;
  if (team) DiagnosisRenumber(found, NULL, team->layout->rstart);
  if (team) PetscCall(DiagnosisReduce(team->comm, found));
  diagnosis->condest = found->condest;
  DiagnosisFail(diagnosis, found->failure, found->failed_row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* condest, the amplification and the first residual, all from one solve with B's vector of ones. */
static PetscErrorCode Assess(Solver *solver, const Csr *A, PetscBool measure, Diagnosis *diagnosis)
{
  const PetscInt n      = EndRow(A) - FirstRow(A);
  PetscReal      square = 0.0;
  Diagnosis      found  = DiagnosisEmpty();
  PetscScalar   *x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &x));
  for (PetscInt k = 0; k < n; k++) x[k] = 1.0;
  PetscCall(SolverApplyPrepared(solver, x, x));
  PetscBool large = DiagnosisTakeCondest(&found, n, x);
  if (A->team) PetscCall(ReduceAny(A->team->comm, &large));
  PetscCall(TakeFindings(A->team, &found, diagnosis));
  if ((large || measure) && !diagnosis->failure) PetscCall(SolverMultiplyPrepared(solver, A, x));
  if (large && !diagnosis->failure) {
    DiagnosisTakeAmplification(&found, n, x);
    PetscCall(TakeFindings(A->team, &found, diagnosis));
  }
  if (measure) DiagnosisExcuseGrowth(diagnosis);
  for (PetscInt k = 0; measure && k < n; k++) square += PetscSqr(PetscAbsScalar(x[k] - 1.0));
  PetscCall(TeamReduce(A->team, 1, MPIU_REAL, MPI_SUM, &square));
  solver->first_residual = PetscSqrtReal(square / (PetscReal)PetscMax(AllRows(A), 1));
  if (AllRows(A) > 0 && diagnosis->condest == 0.0) DiagnosisFail(diagnosis, FAILURE_ZERO_PIVOT, 0);
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the pivot order of new factors, unscales them and any Schur complement, adds condest, and numbers the
   diagnosis as A. */
PetscErrorCode SolverAdopt(Solver *solver, const Csr *A, const FactorOptions *options, PetscBool measure,
                           Diagnosis *diagnosis)
{
  Transform *t       = &solver->transform;
  Factors   *factors = solver->factors;

  PetscFunctionBegin;
  solver->threads = options->preparation.threads;
  PetscCall(InspectionDestroy(&solver->inspection));
  if (factors) {
    PetscCall(TransformPermute(t, factors->rows, factors->columns));
    PetscCall(PetscFree(factors->rows));
    PetscCall(PetscFree(factors->columns));
  }
  if (factors && !diagnosis->failure) {
    if (options->inspect) PetscCall(Inspect(factors, &solver->inspection));
    /* Symmetric factors cannot take in two different scalings. */
    solver->scaled = Truth(factors->ops->pack && (!factors->symmetric || TransformIsSymmetric(t)));
    if (factors->ops->pack)
      PetscCall(factors->ops->pack(factors, solver->scaled ? t->row_scale : NULL,
                                   solver->scaled ? t->column_scale : NULL, options->controls.precision));
    const Csr *S = &factors->schur;
    for (PetscInt i = 0, first = A->m - S->m; t->row_scale && i < S->m; i++)
      for (PetscInt p = S->start[i]; p < S->start[i + 1]; p++)
        S->val[p] = ScaleEntry(S->val[p], 1.0 / t->row_scale[first + i], 1.0 / t->column_scale[first + S->col[p]]);
    PetscCall(Assess(solver, A, measure, diagnosis));
  }
  diagnosis->deficiency = t->deficiency;
  DiagnosisRenumber(diagnosis, t->rows, 0);
  if (diagnosis->failure) PetscCall(FactorsDestroy(&solver->factors));
  else if ((t->rows || t->columns) && !solver->work && !options->preparation.last)
    PetscCall(PetscMalloc1(A->m, &solver->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a method on the prepared matrix; after a zero pivot again, with a growing shift, if the guard says so. */
static PetscErrorCode Factor(Solver *solver, const Csr *A, const FactorOptions *options, PetscBool again,
                             Diagnosis *diagnosis)
{
  const PivotGuard *guard = &options->controls.guard;

  const PetscBool sorted =
    Truth(!again || options->uses_symmetry || guard->diagonal_shift > 0.0 || !options->refactor_unsorted);
  FactorOptions filled   = *options;
  PetscReal    *constant = NULL;
  PetscInt     *block    = NULL;
  Csr           B;

  PetscFunctionBegin;

  filled.controls.partial = Truth(options->preparation.last != NULL);
  if (filled.controls.partial && !again)
    PetscCall(TransformMoveLast(&solver->transform, options->preparation.last, &filled.controls.kept));
  if (options->reads_original) B = CsrBorrow(A);
  else PetscCall(TransformMatrix(&solver->transform, A, sorted, &B));
  const PetscReal *scale    = options->reads_original ? NULL : solver->transform.column_scale;
  filled.controls.symmetric = PETSC_FALSE;
  if (options->uses_symmetry && !options->reads_original && TransformIsSymmetric(&solver->transform)) {
    Symmetry symmetry = SYMMETRY_NONE;

    PetscCall(CsrIsSymmetric(&B, &filled.controls.symmetric));
    if (options->forgives_rounding && !filled.controls.symmetric)
      PetscCall(SymmetryFind(&B, NULL, PetscMax(options->preparation.threads, 1), &symmetry, NULL));
    if (symmetry == SYMMETRY_PLAIN) filled.controls.symmetric = PETSC_TRUE;
  }
  if (scale) PetscCall(PetscMalloc1(A->m, &constant));
  for (PetscInt j = 0; scale && j < A->m; j++) constant[j] = 1.0 / scale[j];
  filled.controls.constant = constant;
  if (options->controls.block) PetscCall(ArrayCreate(A->m, &block));
  for (PetscInt j = 0; block && j < A->m; j++)
    block[j] = options->controls.block[Permuted(solver->transform.columns, j)];
  filled.controls.block = block;
  for (PetscReal shift = 0.0;;) {
    PetscCall(FactorShifted(again ? options->refactor : options->factor, &B, guard->diagonal_shift + shift, &filled,
                            &solver->factors, diagnosis));
    diagnosis->shift = PetscMax(diagnosis->shift, shift);
    if (again || !ShiftAgain(guard, diagnosis, A->m, &shift)) break;
    PetscCall(FactorsDestroy(&solver->factors));
  }
  PetscCall(PetscFree(constant));
  PetscCall(PetscFree(block));
  PetscCall(CsrDestroy(&B));
  PetscCall(SolverAdopt(solver, A, options, PETSC_FALSE, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverFactor(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis)
{
  return Factor(solver, A, options, PETSC_FALSE, diagnosis);
}

PetscErrorCode SolverRefactor(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis)
{
  return Factor(solver, A, options, PETSC_TRUE, diagnosis);
}

static PetscErrorCode SetUpByOptions(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis)
{
  PetscInt row;

  PetscFunctionBegin;
  if (solver->factors && options->reuse && options->refactor) {
    PetscCall(SolverRefactor(solver, A, options, diagnosis));
    if (solver->factors && DiagnosisServes(diagnosis, solver->verdict)) PetscFunctionReturn(PETSC_SUCCESS);
  } else if (solver->factors && (options->reuse || options->reuse_ordering)) {
    PetscCall(FactorsDestroy(&solver->factors));
    PetscCall(Factor(solver, A, options, PETSC_FALSE, diagnosis));
    if (solver->factors && DiagnosisServes(diagnosis, solver->verdict)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SolverReset(solver));
  PetscCall(TransformCreate(A, &options->preparation, &solver->transform));
  PetscCall(Factor(solver, A, options, PETSC_FALSE, diagnosis));
  solver->verdict = DiagnosisVerdict(diagnosis, &row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetUp(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis)
{
  const PetscBool keep = Truth(options->reuse || options->reuse_ordering);

  PetscFunctionBegin;
  if (!keep || solver->transform.n != A->m) PetscCall(SolverReset(solver));
  *diagnosis = DiagnosisEmpty();
  PetscCall((options->set_up ? options->set_up : SetUpByOptions)(solver, A, options, diagnosis));
  if (solver->scaled && !keep) {
    PetscCall(PetscFree(solver->transform.row_scale));
    PetscCall(PetscFree(solver->transform.column_scale));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The permutation and scaling that a vector meets on its way into the factors, or out of them. */
typedef struct {
  const PetscInt  *order;
  const PetscReal *scale;
} Side;

static Side SideOf(const Solver *solver, PetscBool rows)
{
  const Transform *t = &solver->transform;

  return (Side){rows ? t->rows : t->columns, solver->scaled ? NULL : rows ? t->row_scale : t->column_scale};
}

PetscErrorCode SolverApply(Solver *solver, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  Factors       *factors = solver->factors;
  const PetscInt n       = factors->n;

  PetscFunctionBegin;
  if (!factors->ops->has_halves && mode == APPLY_RIGHT) {
    GatherScaled(n, NULL, NULL, b, x);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!factors->ops->has_halves && mode == APPLY_LEFT) mode = APPLY_WHOLE;
  const Side   in  = mode == APPLY_RIGHT ? (Side){0} : SideOf(solver, Truth(mode != APPLY_TRANSPOSE));
  const Side   out = mode == APPLY_LEFT ? (Side){0} : SideOf(solver, Truth(mode == APPLY_TRANSPOSE));
  PetscScalar *y   = in.order || out.order ? solver->work : x;

  PetscCall(PetscLogEventBegin(RobustPC_Solve, 0, 0, 0, 0));
  if (in.order || in.scale) GatherScaled(n, in.order, in.scale, b, y);
  PetscCall(factors->ops->apply(factors, mode, in.order || in.scale ? y : b, y));
  ScatterScaled(n, out.order, out.scale, y, x);
  PetscCall(PetscLogEventEnd(RobustPC_Solve, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the factors once for BLOCK_WIDTH vectors. */
static PetscErrorCode ApplyBlock(Solver *solver, const PetscScalar *B, size_t ldb, PetscScalar *X, size_t ldx)
{
  const Side     in = SideOf(solver, PETSC_TRUE), out = SideOf(solver, PETSC_FALSE);
  const PetscInt n = solver->factors->n;

  PetscFunctionBegin;
  if (!solver->block) PetscCall(ArrayCreate((size_t)n * BLOCK_WIDTH, &solver->block));
  for (PetscInt k = 0; k < n; k++)
    for (size_t c = 0; c < BLOCK_WIDTH; c++)
      solver->block[(size_t)k * BLOCK_WIDTH + c] = (in.scale ? in.scale[k] : 1.0) * B[c * ldb + Permuted(in.order, k)];
  PetscCall(solver->factors->ops->apply_block(solver->factors, solver->block));
  for (PetscInt k = 0; k < n; k++)
    for (size_t c = 0; c < BLOCK_WIDTH; c++)
      X[c * ldx + Permuted(out.order, k)] =
        (out.scale ? out.scale[k] : 1.0) * solver->block[(size_t)k * BLOCK_WIDTH + c];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The processor follows neither so many columns nor the interleaved rows, which are in another order. */
static ALWAYS_INLINE void FetchAhead(PetscInt i, PetscInt n, size_t width, const PetscScalar *columns, size_t ld,
                                     const PetscScalar *rows, const PetscInt *place)
{
  const size_t line = 64 / sizeof(PetscScalar), ahead = 2 * line;

  if ((size_t)i + ahead >= (size_t)n) return;
  for (size_t c = (size_t)i % line; c < width; c += line) __builtin_prefetch(columns + c * ld + i + ahead);
  for (size_t c = 0; c < width; c += line) __builtin_prefetch(rows + (size_t)place[i + line] * width + c);
}

/* For factors that take any number of vectors. Those are read and written in their own order, a cache line at a
   time. */
static PetscErrorCode ApplyColumns(Solver *solver, ApplyMode mode, size_t count, const PetscScalar *B, size_t ldb,
                                   PetscScalar *X, size_t ldx)
{
  const Side in = SideOf(solver, Truth(mode != APPLY_TRANSPOSE)), out = SideOf(solver, Truth(mode == APPLY_TRANSPOSE));
  const PetscInt n = solver->factors->n;
  PetscScalar   *rows;
  PetscInt      *into, *out_of;

  PetscFunctionBegin;
  PetscCall(ArrayCreate((size_t)n * PetscMin(count, COLUMNS_AT_ONCE), &rows));
  PetscCall(PermutationCreateInverse(n, in.order, &into));
  PetscCall(PermutationCreateInverse(n, out.order, &out_of));
  for (size_t first = 0; first < count; first += COLUMNS_AT_ONCE) {
    const size_t width = PetscMin(count - first, COLUMNS_AT_ONCE);

    for (PetscInt i = 0; i < n; i++) {
      const PetscReal scale = in.scale ? in.scale[into[i]] : 1.0;

      FetchAhead(i, n, width, B + first * ldb, ldb, rows, into);
      for (size_t c = 0; c < width; c++) rows[(size_t)into[i] * width + c] = scale * B[(first + c) * ldb + (size_t)i];
    }
    PetscCall(solver->factors->ops->apply_columns(solver->factors, mode, (PetscInt)width, rows));
    for (PetscInt i = 0; i < n; i++) {
      const PetscReal scale = out.scale ? out.scale[out_of[i]] : 1.0;

      FetchAhead(i, n, width, X + first * ldx, ldx, rows, out_of);
      for (size_t c = 0; c < width; c++) X[(first + c) * ldx + (size_t)i] = scale * rows[(size_t)out_of[i] * width + c];
    }
  }
  PetscCall(PetscFree(rows));
  PetscCall(PetscFree(into));
  PetscCall(PetscFree(out_of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverApplyMany(Solver *solver, ApplyMode mode, PetscInt count, const PetscScalar *B, PetscInt ldb,
                               PetscScalar *X, PetscInt ldx)
{
  PetscFunctionBegin;
  if (solver->factors->n == 0 && !solver->factors->team) PetscFunctionReturn(PETSC_SUCCESS);
  if (solver->factors->ops->apply_columns && count > 1)
    PetscFunctionReturn(ApplyColumns(solver, mode, count, B, ldb, X, ldx));
  for (size_t c = 0; c < (size_t)count;) {
    const PetscBool block =
      Truth(solver->factors->ops->apply_block && mode == APPLY_WHOLE && c + BLOCK_WIDTH <= (size_t)count);

    if (block) PetscCall(ApplyBlock(solver, B + c * ldb, ldb, X + c * ldx, ldx));
    else PetscCall(SolverApply(solver, mode, B + c * ldb, X + c * ldx));
    c += block ? BLOCK_WIDTH : 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverView(Solver *solver, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(TransformView(&solver->transform, viewer));
  if (solver->factors && solver->factors->ops->view) PetscCall(solver->factors->ops->view(solver->factors, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverReset(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(TransformDestroy(&solver->transform));
  PetscCall(FactorsDestroy(&solver->factors));
  PetscCall(InspectionDestroy(&solver->inspection));
  PetscCall(PetscFree(solver->work));
  PetscCall(PetscFree(solver->block));

  *solver = (Solver){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ViewFirstSolver(Solver *solver, PetscViewer viewer)
{
  PetscViewer own;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)viewer), &rank));
  PetscCall(PetscViewerGetSubViewer(viewer, PETSC_COMM_SELF, &own));
  if (rank == 0) PetscCall(SolverView(solver, own));
  PetscCall(PetscViewerRestoreSubViewer(viewer, PETSC_COMM_SELF, &own));
  PetscCall(PetscViewerFlush(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
