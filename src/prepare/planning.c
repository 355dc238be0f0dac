/* DistributionCreate(): deciding on the scaling, the matching and the ranks' rows. */
#include "prepare/distribution.h"
#include "analyze/scaling.h"
#include "analyze/saddle.h"
#include "base/progress.h"
#include "parallel/vectors.h"

/* Gives a rank the arrays that another has, since the ranks must take the same steps. */
static PetscErrorCode AgreeOnArrays(Distribution *d)
{
  Transform *map      = &d->map;
  PetscBool  permuted = Truth(map->rows || map->columns), scaled = Truth(map->row_scale != NULL);

  PetscFunctionBegin;
  PetscCall(ReduceAny(d->layout->comm, &permuted));
  PetscCall(ReduceAny(d->layout->comm, &scaled));
  PetscCall(ReduceAny(d->layout->comm, &map->matched));
  PetscInt  **orders[] = {&map->rows, &map->columns};
  PetscReal **scales[] = {&map->row_scale, &map->column_scale};
  for (int side = 0; side < 2; side++) {
    if (permuted && !*orders[side]) {
      PetscCall(ArrayCreate(map->n, orders[side]));
      for (PetscInt k = 0; k < map->n; k++) (*orders[side])[k] = d->first + k;
    }
    if (scaled && !*scales[side]) {
      PetscCall(ArrayCreate(map->n, scales[side]));
      for (PetscInt k = 0; k < map->n; k++) (*scales[side])[k] = 1.0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the indices of B to those of A, if any has left its rank. */
static PetscErrorCode Connect(Distribution *d, const DistCsr *A)
{
  PetscFunctionBegin;
  PetscCall(AgreeOnArrays(d));
  PetscCall(PetscSFDestroy(&d->rows));
  PetscCall(PetscSFDestroy(&d->columns));
  if (!d->moved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ForestCreate(A->layout, d->map.n, d->map.rows, &d->rows));
  if (d->map.matched) PetscCall(ForestCreate(A->layout, d->map.n, d->map.columns, &d->columns));
  else {
    PetscCall(PetscObjectReference((PetscObject)d->rows));
    d->columns = d->rows;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0: scales and matches the whole matrix, and orders it part by part. */
static PetscErrorCode PlanWhole(const Csr *whole, const Preparation *preparation, PetscMPIInt size, Transform *plan,
                                PetscInt *offset)
{
  Graph       graph  = {0};
  Preparation used   = *preparation;
  PetscBool   saddle = PETSC_FALSE;
  PetscInt   *order;

  PetscFunctionBegin;
  if (preparation->spare_saddle_points && preparation->matching == ROBUSTPC_MATCHING_AUTO) {
    PetscCall(GraphCreate(whole, NULL, &graph));
    PetscCall(IsSaddlePoint(whole, &graph, &saddle));
    if (saddle) used.matching = ROBUSTPC_MATCHING_OFF;
  }
  PetscCall(TransformCreateUnordered(whole, &used, plan));
  if (plan->rows || !graph.start) {
    PetscCall(GraphDestroy(&graph));
    PetscCall(GraphCreate(whole, plan->rows, &graph));
  }
  PetscCall(PetscMalloc1(whole->m, &order));
  PetscCall(GraphPartition(&graph, size, order, offset));
  PetscCall(TransformPermute(plan, order, order));
  if (!plan->rows) PetscCall(PermutationCreateIdentity(whole->m, &plan->rows));
  if (!plan->columns) PetscCall(PermutationCreateIdentity(whole->m, &plan->columns));
  PetscCall(PetscFree(order));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Redistribute(const DistCsr *A, const Preparation *preparation, Distribution *d)
{
  MPI_Comm    comm = A->layout->comm;
  PetscMPIInt size = A->layout->size, rank;
  PetscInt   *offset;
  Transform   plan = {0}, *map = &d->map;
  Csr         whole;
  PetscSF     scatter;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscCalloc1(size + 3, &offset));
  PetscCall(DistCsrGather(A, &whole));
  if (rank == 0) PetscCall(PlanWhole(&whole, preparation, size, &plan, offset));
  PetscCall(CsrDestroy(&whole));
  offset[size + 1] = plan.matched;
  offset[size + 2] = plan.deficiency;
  PetscCallMPI(MPI_Bcast(offset, size + 3, MPIU_INT, 0, comm));
  *map = (Transform){.n          = offset[rank + 1] - offset[rank],
                     .scaling    = plan.scaling,
                     .matched    = Truth(offset[size + 1] != 0),
                     .deficiency = offset[size + 2]};
  PetscCall(PetscLayoutDestroy(&d->layout));
  PetscCall(PetscLayoutCreateFromSizes(comm, map->n, A->layout->N, 1, &d->layout));
  PetscCall(ArrayCreate(map->n, &map->rows));
  PetscCall(ArrayCreate(map->n, &map->columns));
  PetscCall(PetscSFCreate(comm, &scatter));
  PetscCall(PetscSFSetGraphWithPattern(scatter, d->layout, PETSCSF_PATTERN_GATHER));
  PetscCall(ForestReduce(scatter, MPIU_INT, plan.rows, map->rows, MPI_REPLACE));
  PetscCall(ForestReduce(scatter, MPIU_INT, plan.columns, map->columns, MPI_REPLACE));
  if (preparation->scaling != ROBUSTPC_SCALING_NONE) {
    PetscCall(ArrayCreate(map->n, &map->row_scale));
    PetscCall(ArrayCreate(map->n, &map->column_scale));
    PetscCall(ForestReduce(scatter, MPIU_REAL, plan.row_scale, map->row_scale, MPI_REPLACE));
    PetscCall(ForestReduce(scatter, MPIU_REAL, plan.column_scale, map->column_scale, MPI_REPLACE));
  }
  d->gathered = d->moved = PETSC_TRUE;
  PetscCall(PetscSFDestroy(&scatter));
  PetscCall(TransformDestroy(&plan));
  PetscCall(PetscFree(offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether many entries join two ranks, as when unknowns are numbered field by field. */
static PetscErrorCode IsPoorlySplit(const DistCsr *A, const Halo *halo, PetscReal entries, PetscBool *poor)
{
  const PetscReal most_cut = 1.0 / 8.0; /* a smaller share would gather more matrices, for a better partition */
  PetscReal       cut      = 0.0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < halo->local.count; p++) cut += halo->local.col[p] >= A->rows.m;
  PetscCall(Reduce(A->layout->comm, 1, MPIU_REAL, MPIU_SUM, &cut));
  *poor = Truth(cut > most_cut * entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps that need all ranks. What is left for each to do alone stays in `rest`. */
static PetscErrorCode PrepareTogether(const DistCsr *A, const Sharing *sharing, PetscBool improve, Distribution *d,
                                      Preparation *rest)
{
  Preparation together = {.scaling             = rest->scaling_function ? ROBUSTPC_SCALING_NONE : rest->scaling,
                          .matching            = rest->matching,
                          .spare_saddle_points = rest->spare_saddle_points};
  Transform  *map      = &d->map;
  PetscBool   strong, poor = PETSC_FALSE;
  PetscReal   entries;
  Halo        halo;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(A, &entries));
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(TransformScaleByDiagonal(&halo.local, halo.sf, map, &strong));
  if (improve) PetscCall(IsPoorlySplit(A, &halo, entries, &poor));
  const PetscBool match = PreparationMatches(&together, strong);
  const PetscBool gather =
    Truth((match || poor || together.scaling == ROBUSTPC_SCALING_MATCHING) && entries <= sharing->gather_limit);

  rest->scaling = ROBUSTPC_SCALING_NONE;
  if (gather || !match) rest->matching = ROBUSTPC_MATCHING_OFF;
  if (gather || together.scaling != ROBUSTPC_SCALING_AUTO || !strong)
    PetscCall(TransformScaleByNorms(&halo.local, halo.sf, gather ? ROBUSTPC_SCALING_NONE : together.scaling, map));
  PetscCall(HaloDestroy(&halo));
  if (gather) PetscCall(Redistribute(A, &together, d));
  PetscCall(Connect(d, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank prepares the diagonal block of what has been made of A so far. */
static PetscErrorCode PrepareAlone(const DistCsr *A, const Preparation *preparation, Distribution *d)
{
  Transform *map = &d->map, own;
  DistCsr    B;
  Csr        block;

  PetscFunctionBegin;
  PetscCall(DistributionMatrix(d, A, &B));
  PetscCall(DistCsrOwnBlock(&B, &block));
  PetscCall(TransformCreate(&block, preparation, &own));
  PetscCall(CsrDestroy(&block));
  PetscCall(DistCsrDestroy(&B));
  const PetscBool had_origins = Truth(map->rows != NULL);
  PetscCall(TransformPermute(map, own.rows, own.columns));
  for (PetscInt k = 0; !had_origins && k < map->n; k++) {
    if (map->rows) map->rows[k] += d->first;
    if (map->columns && map->columns != map->rows) map->columns[k] += d->first;
  }
  /* Only one of the two steps scales. */
  if (own.row_scale) {
    map->row_scale    = own.row_scale;
    map->column_scale = own.column_scale;
    map->scaling      = own.scaling;
    own.row_scale = own.column_scale = NULL;
  }
  if (own.matched) map->matched = PETSC_TRUE;
  if (map->n == A->layout->N) map->deficiency = PetscMax(map->deficiency, own.deficiency);
  PetscCall(PetscStrncpy(map->ordering, own.ordering, sizeof(map->ordering)));
  PetscCall(TransformDestroy(&own));
  PetscCall(Connect(d, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(Distribution *d)
{
  PetscFunctionBegin;
  PetscCall(StandardVectorCreate(d->layout, &d->b));
  PetscCall(VecDuplicate(d->b, &d->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionCreateFromRows(const DistCsr *A, PetscInt count, PetscInt **rows, Distribution *d)
{
  PetscFunctionBegin;
  *d    = (Distribution){.map   = {.n = count, .rows = *rows, .columns = *rows, .ordering = MATORDERINGNATURAL},
                         .first = A->layout->rstart,
                         .moved = PETSC_TRUE};
  *rows = NULL;
  PetscCall(PetscLayoutCreateFromSizes(A->layout->comm, count, A->layout->N, 1, &d->layout));
  PetscCall(Connect(d, A));
  PetscCall(CreateVectors(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionCreate(const DistCsr *A, const Preparation *preparation, const Sharing *sharing,
                                  PetscBool improve, Distribution *d)
{
  Preparation rest = *preparation;
  PetscBool   natural;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Distribute));
  *d = (Distribution){.map.n = A->rows.m, .first = A->layout->rstart};
  PetscCall(PetscLayoutReference(A->layout, &d->layout));
  if (A->layout->size > 1) PetscCall(PrepareTogether(A, sharing, improve, d, &rest));
  PetscCall(PetscStrcmp(rest.ordering, MATORDERINGNATURAL, &natural));
  if (!natural || rest.scaling != ROBUSTPC_SCALING_NONE || rest.matching != ROBUSTPC_MATCHING_OFF ||
      rest.scaling_function || rest.ordering_function)
    PetscCall(PrepareAlone(A, &rest, d));
  if (d->map.rows || d->map.row_scale) PetscCall(CreateVectors(d));
  PetscCall(StageEnd(RobustPC_Distribute));
  PetscFunctionReturn(PETSC_SUCCESS);
}
