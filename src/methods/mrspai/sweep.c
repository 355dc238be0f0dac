/* What a pass does to each column, and how threads share the columns. */
#include "methods/mrspai/sweep.h"
#include "dense/block.h"
#include "base/threads.h"
#include "parallel/split.h"

enum {
  CHUNKS_A_THREAD = 16 /* more even out the load better, and cost more allocations */
};

/* A run of columns that one thread finds, in order. */
typedef struct {
  PetscInt first;
  Csr      columns;
} Chunk;

typedef struct {
  Worker  *workers;
  Chunk   *chunks;
  PetscInt count, next;
  PetscScalar (*reports)[2];
} Tasks;

struct Worker {
  const Sweep *sweep;
  Mr           mr;
  DenseWork    dense;
  Growth       growth;
  Gram         gram;
  MrSystem     system;
  PetscInt     j; /* the column at hand */
  const Chunk *chunk;
  char         padding[128]; /* keeps threads off each other's cache lines */
};

static PetscErrorCode ReportResidual(Worker *w, PetscScalar report[2])
{
  report[0] = MrResidual(&w->mr, &w->system);
  return PETSC_SUCCESS;
}

/* x = A^H b, without its barred places */
static void TakeAdjointOfTarget(Worker *w)
{
  (void)MrResidual(&w->mr, &w->system);
  MrDirection(&w->mr, &w->system,
              &(MrParameters){.lfil = w->sweep->steps.lfil, .exhaustive = w->sweep->steps.exhaustive});
  AccumulatorAddMultiple(&w->mr.x, 1.0, &w->mr.z);
}

PetscErrorCode ColumnGuess(Worker *w, PetscInt j, PetscScalar report[2])
{
  const SparseVector b  = w->system.b;
  Mr                *mr = &w->mr;

  if (!w->sweep->M && w->sweep->adjoint) TakeAdjointOfTarget(w);
  else if (!w->sweep->M) AccumulatorAdd(&mr->x, j, 1.0);
  AccumulatorDrop(&mr->x, 0.0, w->sweep->steps.lfil, w->system.anchor, mr->scratch);
  SparseMultiply(w->system.A, &mr->x, &mr->q);
  for (PetscInt p = 0; p < b.count; p++) report[0] += b.value[p] * PetscConj(mr->q.value[b.index[p]]);
  report[1] = AccumulatorSquaredNorm(&mr->q);
  return PETSC_SUCCESS;
}

PetscErrorCode ColumnGuessOneNorm(Worker *w, PetscInt j, PetscScalar report[2])
{
  const PetscErrorCode error = ColumnGuess(w, j, report);

  report[1] = 0.0;
  for (PetscInt p = 0; p < w->mr.q.count; p++) report[1] += PetscAbsScalar(w->mr.q.value[w->mr.q.index[p]]);
  return error;
}

PetscErrorCode ColumnImprove(Worker *w, PetscInt j, PetscScalar report[2])
{
  PetscErrorCode error = PETSC_SUCCESS;

  for (PetscInt k = 0; k < w->sweep->repeats && !error; k++) error = MrImprove(&w->mr, &w->system, &w->sweep->steps);
  return error ? error : ReportResidual(w, report);
}

PetscErrorCode ColumnMeasureStep(Worker *w, PetscInt j, PetscScalar report[2])
{
  Mr *mr = &w->mr;

  (void)MrResidual(mr, &w->system);
  MrDirection(mr, &w->system, &w->sweep->steps);
  SparseMultiply(w->system.A, &mr->z, &mr->q);
  report[0] = AccumulatorDot(&mr->r, &mr->q);
  report[1] = AccumulatorSquaredNorm(&mr->q);
  AccumulatorClear(&mr->x);
  return PETSC_SUCCESS;
}

PetscErrorCode ColumnTakeStep(Worker *w, PetscInt j, PetscScalar report[2])
{
  (void)MrResidual(&w->mr, &w->system);
  MrDirection(&w->mr, &w->system, &w->sweep->steps);
  AccumulatorAddMultiple(&w->mr.x, w->sweep->alpha, &w->mr.z);
  MrDrop(&w->mr, &w->system, &w->sweep->steps);
  return ReportResidual(w, report);
}

PetscErrorCode ColumnWiden(Worker *w, PetscInt j, PetscScalar report[2])
{
  PatternWiden(&w->mr, &w->system, w->sweep->repeats, w->sweep->steps.lfil);
  return PETSC_SUCCESS;
}

/* A column that the pattern does not determine is left zero, which the caller reports. */
static PetscErrorCode SolveOnPattern(Worker *w, PetscBool square, PetscScalar report[2])
{
  PetscBool            solved;
  const PetscErrorCode error = PatternSolve(&w->mr, &w->system, square, &w->dense, &solved);

  if (solved) MrDrop(&w->mr, &w->system, &w->sweep->steps);
  else AccumulatorClear(&w->mr.x);
  return error ? error : ReportResidual(w, report);
}

PetscErrorCode ColumnLeastSquares(Worker *w, PetscInt j, PetscScalar report[2])
{
  return SolveOnPattern(w, PETSC_FALSE, report);
}

PetscErrorCode ColumnDiagonalBlock(Worker *w, PetscInt j, PetscScalar report[2])
{
  return SolveOnPattern(w, PETSC_TRUE, report);
}

PetscErrorCode ColumnGrow(Worker *w, PetscInt j, PetscScalar report[2])
{
  const Sweep *sweep = w->sweep;
  PetscInt     first = j, end = j + 1;

  while (sweep->nodes && first > 0 && end - first <= WIDEST_NODE && CsrRowsSharePattern(sweep->A, j, first - 1))
    first--;
  while (sweep->nodes && end < sweep->owned && end - first <= WIDEST_NODE && CsrRowsSharePattern(sweep->A, j, end))
    end++;
  const PetscErrorCode error = end - first > 1 && end - first <= WIDEST_NODE
                                 ? GrowForNode(&w->mr, &w->system, &sweep->steps, &w->growth, first, end, &w->gram)
                                 : GrowSolution(&w->mr, &w->system, &sweep->steps, &w->growth, &w->gram);

  return error ? error : ReportResidual(w, report);
}

PetscErrorCode ColumnOfGram(Worker *w, PetscInt j, PetscScalar report[2])
{
  TakeAdjointOfTarget(w);
  AccumulatorAdd(&w->mr.x, j, w->sweep->alpha);
  AccumulatorDrop(&w->mr.x, w->sweep->steps.droptol, w->sweep->steps.lfil, &j, w->mr.scratch);
  return PETSC_SUCCESS;
}

/* Entries that are rounding errors are dropped. Where the samples do not determine m, it is left zero. */
PetscErrorCode ColumnFromSamples(Worker *w, PetscInt j, PetscScalar report[2])
{
  Accumulator         *x     = &w->mr.x;
  const size_t         count = (size_t)w->sweep->repeats;
  const PetscErrorCode error = DenseWorkPrepare(&w->dense, w->sweep->repeats, x->count);

  if (error) return error;
  for (PetscInt p = 0; p <= x->count; p++)
    memcpy(w->dense.array + p * count,
           p < x->count ? w->sweep->samples + x->index[p] * count : w->sweep->images + j * count,
           count * sizeof(PetscScalar));
  if (DenseWorkSolve(&w->dense, w->sweep->repeats, x))
    AccumulatorDrop(x, PETSC_SQRT_MACHINE_EPSILON, -1, NULL, w->mr.scratch);
  else AccumulatorClear(x);
  return PETSC_SUCCESS;
}

/* M, with the columns that this worker has just replaced. */
static void AddLatestColumns(const void *worker, PetscScalar alpha, const Accumulator *x, Accumulator *y)
{
  const Worker *w = worker;

  for (PetscInt p = 0; p < x->count; p++) {
    const PetscInt k     = x->index[p];
    const int      fresh = k >= w->chunk->first && k < w->j;

    AccumulatorAddRow(y, alpha * x->value[k], fresh ? &w->chunk->columns : w->sweep->M,
                      fresh ? k - w->chunk->first : k);
  }
}

static PetscErrorCode WorkerCreate(const Sweep *sweep, const PetscReal *squared_norms, Worker *w)
{
  PetscFunctionBegin;
  *w = (Worker){.sweep  = sweep,
                .system = {.A = SparseOperatorOfColumns(sweep->A), .barred = sweep->barred},
                .growth = {sweep->A, squared_norms}};
  if (sweep->adjoint) w->system.adjoint = SparseOperatorOfColumns(sweep->adjoint);
  if (sweep->self_precondition)
    w->system.preconditioner =
      sweep->in_place ? (SparseOperator){AddLatestColumns, w} : SparseOperatorOfColumns(sweep->M);
  PetscCall(MrCreate(sweep->n, sweep->steps.steps, &w->mr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindColumns(Worker *w, Chunk *chunk, PetscScalar (*reports)[2])
{
  static const PetscScalar one   = 1.0;
  const Sweep             *sweep = w->sweep;
  PetscErrorCode           error = PETSC_SUCCESS;

  w->chunk = chunk;
  for (w->j = chunk->first; w->j < chunk->first + chunk->columns.m && !error; w->j++) {
    w->system.b      = sweep->target ? CsrRow(sweep->target, w->j) : (SparseVector){1, &w->j, &one};
    w->system.anchor = sweep->keep_diagonal || (sweep->barred && sweep->barred[w->j]) ? &w->j : NULL;
    if (sweep->M) AccumulatorAddRow(&w->mr.x, 1.0, sweep->M, w->j);
    error = sweep->column(w, w->j, reports[w->j]);
    if (!error) error = MrStoreSolution(&w->mr, &chunk->columns, w->j - chunk->first);
  }
  return error;
}

static PetscErrorCode TakeChunks(void *context, int thread)
{
  Tasks *tasks = context;

  PetscFunctionBegin;
  for (PetscInt c; (c = ThreadsTake(&tasks->next)) < tasks->count;) {
    Chunk chunk = tasks->chunks[c];

    PetscCall(FindColumns(&tasks->workers[thread], &chunk, tasks->reports));
    tasks->chunks[c] = chunk;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Independent columns are dealt out in many chunks, to even the load; columns that build on each other, in one a
   thread. */
static PetscErrorCode RunChunks(const Sweep *sweep, Worker *workers, PetscScalar (*reports)[2], Csr *result)
{
  const int threads = (int)sweep->threads,
            count   = threads == 1 || sweep->in_place ? threads : CHUNKS_A_THREAD * threads;
  Tasks       tasks = {.workers = workers, .count = count, .reports = reports};
  const Csr **parts;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &tasks.chunks, count, &parts));
  for (int c = 0; c < count; c++) {
    Chunk *chunk = &tasks.chunks[c];

    chunk->first = ThreadsShare(sweep->owned, c, count);
    parts[c]     = &chunk->columns;
    PetscCall(CsrCreate(ThreadsShare(sweep->owned, c + 1, count) - chunk->first, sweep->n, 0, &chunk->columns));
  }
  PetscCall(ThreadsRun(threads, TakeChunks, &tasks));
  if (count == 1) *result = CsrTake(&tasks.chunks->columns);
  else PetscCall(BlockStack(count, parts, result));
  for (int c = 0; c < count; c++) PetscCall(CsrDestroy(&tasks.chunks[c].columns));
  PetscCall(PetscFree2(tasks.chunks, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepRun(const Sweep *sweep, Csr *result, SweepReport *report)
{
  Worker    *workers;
  PetscReal *squared_norms;
  PetscScalar(*reports)[2];

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(sweep->threads, &workers, sweep->owned, &reports, sweep->n, &squared_norms));
  for (PetscInt j = 0; sweep->column == ColumnGrow && j < sweep->A->m; j++)
    squared_norms[j] = DenseSquaredNorm((size_t)CsrRowLength(sweep->A, j), sweep->A->val + sweep->A->start[j], 1.0);
  for (PetscInt t = 0; t < sweep->threads; t++) PetscCall(WorkerCreate(sweep, squared_norms, &workers[t]));
  PetscCall(RunChunks(sweep, workers, reports, result));
  *report = (SweepReport){0};
  for (PetscInt j = 0; j < sweep->owned; j++) {
    report->sum[0] += reports[j][0];
    report->sum[1] += reports[j][1];
    report->largest = PetscMax(report->largest, PetscRealPart(reports[j][1]));
  }
  for (PetscInt t = 0; t < sweep->threads; t++) {
    PetscCall(MrDestroy(&workers[t].mr));
    PetscCall(PetscFree(workers[t].dense.array));
    PetscCall(PetscFree(workers[t].gram.factor));
    PetscCall(PetscFree(workers[t].gram.place));
  }
  PetscCall(PetscFree3(workers, reports, squared_norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
