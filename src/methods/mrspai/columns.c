/* Passes over the columns of a distributed approximate inverse. A matrix is held by columns, as the rows of its
   transpose. */
#include "methods/mrspai/columns.h"
#include "base/noise.h"

/* What a rank holds for a pass, in the numbering of its neighborhood. */
typedef struct {
  Neighborhood   neighborhood;
  Csr            A, adjoint, target, M;
  unsigned char *barred;
} Local;

/* Follows the products of the pass on the patterns alone, fetching the columns that each will read. The neighborhood
   only grows, so what is fetched for one product covers all earlier ones. */
static PetscErrorCode FetchWhatIsReached(const Pass *pass, const DistCsr *M, Local *local)
{
  Neighborhood *neighborhood = &local->neighborhood;
  PetscBool     grew         = PETSC_TRUE;

  PetscFunctionBegin;
  if (M->layout) PetscCall(NeighborhoodAdopt(neighborhood, M, &local->M));
  if (pass->target) PetscCall(NeighborhoodAdopt(neighborhood, pass->target, &local->target));
  PetscCall(NeighborhoodAdopt(neighborhood, pass->A, &local->A));
  if (M->layout) PetscCall(NeighborhoodFetch(neighborhood, pass->A, &local->A, &grew));
  if (pass->adjoint) PetscCall(NeighborhoodAdopt(neighborhood, pass->adjoint, &local->adjoint));
  for (PetscInt64 k = 0; k < pass->directions && grew; k++) {
    grew = PETSC_FALSE;
    if (pass->adjoint) PetscCall(NeighborhoodFetch(neighborhood, pass->adjoint, &local->adjoint, &grew));
    if (pass->sweep.self_precondition) PetscCall(NeighborhoodFetch(neighborhood, M, &local->M, &grew));
    PetscCall(NeighborhoodFetch(neighborhood, pass->A, &local->A, &grew));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocalCreate(const Pass *pass, const DistCsr *M, Local *local, Sweep *sweep)
{
  PetscFunctionBegin;
  *local = (Local){0};
  PetscCall(NeighborhoodCreate(pass->A->layout, pass->dense_rows, &local->neighborhood));
  PetscCall(FetchWhatIsReached(pass, M, local));
  PetscCall(NeighborhoodMarkDenseRows(&local->neighborhood, &local->barred));
  *sweep         = pass->sweep;
  sweep->owned   = pass->A->layout->n;
  sweep->n       = NeighborhoodSize(&local->neighborhood);
  sweep->A       = &local->A;
  sweep->M       = M->layout ? &local->M : NULL;
  sweep->adjoint = pass->adjoint ? &local->adjoint : NULL;
  sweep->target  = pass->target ? &local->target : NULL;
  sweep->barred  = local->barred;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the sweep, and frees `local`. */
static PetscErrorCode RunLocally(Local *local, const Sweep *sweep, DistCsr *M, SweepReport *report)
{
  Csr *parts[] = {&local->A, &local->adjoint, &local->target, &local->M}, result;

  PetscFunctionBegin;
  PetscCall(SweepRun(sweep, &result, report));
  NeighborhoodToGlobal(&local->neighborhood, &result);
  if (!M->layout) PetscCall(PetscLayoutReference(local->neighborhood.layout, &M->layout));
  if (sweep->column == ColumnMeasureStep) PetscCall(CsrDestroy(&result));
  else {
    PetscCall(CsrDestroy(&M->rows));
    M->rows = result;
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(parts); k++) PetscCall(CsrDestroy(parts[k]));
  PetscCall(PetscFree(local->barred));
  PetscCall(NeighborhoodDestroy(&local->neighborhood));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PassRun(const Pass *pass, DistCsr *M, SweepReport *report)
{
  Local local;
  Sweep sweep;

  PetscFunctionBegin;
  PetscCall(LocalCreate(pass, M, &local, &sweep));
  PetscCall(RunLocally(&local, &sweep, M, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrOrderByKeys(DistCsr *matrix, const PetscInt *keys)
{
  const Csr *rows = &matrix->rows;
  PetscInt  *key, *rank, *place;
  Csr        ordered;
  Halo       halo;

  PetscFunctionBegin;
  if (!keys || !matrix->layout) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HaloCreate(matrix->layout, rows, &halo));
  PetscCall(PetscMalloc3(halo.local.n, &key, halo.local.n, &rank, halo.local.n, &place));
  PetscCall(PetscArraycpy(key, keys, rows->m));
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, keys, key + rows->m));
  PetscCall(CsrCreate(rows->m, rows->n, rows->count, &ordered));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscInt length = CsrRowLength(rows, i);

    for (PetscInt k = 0; k < length; k++) {
      place[k] = rows->start[i] + k;
      rank[k]  = key[halo.local.col[place[k]]];
    }
    PetscCall(PetscSortIntWithArray(length, rank, place));
    for (PetscInt k = 0; k < length; k++) CsrAppend(&ordered, rows->col[place[k]], rows->val[place[k]]);
    CsrEndRow(&ordered, i);
  }
  PetscCall(PetscFree3(key, rank, place));
  PetscCall(HaloDestroy(&halo));
  PetscCall(CsrDestroy(&matrix->rows));
  matrix->rows = ordered;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* images(:, k) is random, and samples(:, k) = P^-1 images(:, k), on the ghosts too. */
static PetscErrorCode DrawSamples(PC pc, const Neighborhood *neighborhood, PetscInt count, PetscScalar *samples,
                                  PetscScalar *images)
{
  const PetscLayout layout = neighborhood->layout;
  PetscScalar      *ghosts;
  PetscSF           sf;
  Mat               B;
  Vec               image, sample;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &B));
  PetscCall(MatCreateVecs(B, &sample, &image));
  PetscCall(ForestCreate(layout, neighborhood->ghosts, neighborhood->ghost, &sf));
  PetscCall(PetscMalloc1(neighborhood->ghosts, &ghosts));
  for (PetscInt k = 0; k < count; k++) {
    PetscScalar       *random;
    const PetscScalar *solved;

    PetscCall(VecGetArrayWrite(image, &random));
    for (PetscInt i = 0; i < layout->n; i++)
      images[(size_t)i * count + k] = random[i] =
        Noise((PetscInt)((k * (PetscInt64)layout->N + layout->rstart + i) % PETSC_INT_MAX));
    PetscCall(VecRestoreArrayWrite(image, &random));
    PetscCall(PCApply(pc, image, sample));
    PetscCall(VecGetArrayRead(sample, &solved));
    PetscCall(ForestBroadcast(sf, MPIU_SCALAR, solved, ghosts));
    for (PetscInt i = 0; i < NeighborhoodSize(neighborhood); i++)
      samples[(size_t)i * count + k] = i < layout->n ? solved[i] : ghosts[i - layout->n];
    PetscCall(VecRestoreArrayRead(sample, &solved));
  }
  PetscCall(PetscFree(ghosts));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(VecDestroy(&sample));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i of P y = x involves only the unknowns on the pattern of that row, so a few more pairs (x, y) than it has
   entries fix it. */
PetscErrorCode RecoverMatrix(PC pc, const Pass *given, DistCsr *P)
{
  const PetscInt most_entries = 100, spare_samples = 10;
  Pass           pass    = {.A = given->A, .dense_rows = given->dense_rows};
  PetscInt       longest = 0;
  PetscScalar   *samples, *images;
  SweepReport    report;
  Local          local;
  Sweep          sweep;

  PetscFunctionBegin;
  *P         = (DistCsr){0};
  pass.sweep = (Sweep){.column        = ColumnGuess,
                       .threads       = given->sweep.threads,
                       .keep_diagonal = PETSC_TRUE,
                       .steps.lfil    = most_entries,
                       .repeats       = 2};
  PetscCall(PassRun(&pass, P, &report));
  pass.sweep.column = ColumnWiden;
  PetscCall(PassRun(&pass, P, &report));
  for (PetscInt i = 0; i < P->rows.m; i++) longest = PetscMax(longest, CsrRowLength(&P->rows, i));
  PetscCall(Reduce(P->layout->comm, 1, MPIU_INT, MPI_MAX, &longest));
  pass.sweep.column  = ColumnFromSamples;
  pass.sweep.repeats = longest + spare_samples;
  PetscCall(LocalCreate(&pass, P, &local, &sweep));
  PetscCall(PetscMalloc2((size_t)sweep.n * sweep.repeats, &samples, (size_t)sweep.owned * sweep.repeats, &images));
  PetscCall(DrawSamples(pc, &local.neighborhood, sweep.repeats, samples, images));
  sweep.samples = samples;
  sweep.images  = images;
  PetscCall(RunLocally(&local, &sweep, P, &report));
  PetscCall(PetscFree2(samples, images));
  PetscCall(CsrSortRows(&P->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
