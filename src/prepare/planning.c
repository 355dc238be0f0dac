/* DistributionCreate(): deciding on the scaling, the matching and the ranks' rows. */
#include "prepare/distribution.h"
#include "analyze/auction.h"
#include "analyze/scaling.h"
#include "analyze/saddle.h"
#include "base/progress.h"
#include "parallel/team.h"
#include "parallel/vectors.h"

/* A matrix with no more entries is matched on one rank: exactly, and sooner than the ranks could bid. */
static const PetscReal small_matrix = 3e5;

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

/* On rank 0: scales and matches the whole matrix. */
static PetscErrorCode PlanWhole(const Csr *whole, const Preparation *preparation, Transform *plan)
{
  Graph       graph;
  Preparation used   = *preparation;
  PetscBool   saddle = PETSC_FALSE;

  PetscFunctionBegin;
  if (preparation->spare_saddle_points && preparation->matching == ROBUSTPC_MATCHING_AUTO) {
    PetscCall(GraphCreate(whole, NULL, &graph));
    PetscCall(IsSaddlePoint(whole, graph.symmetry, &saddle));
    PetscCall(GraphDestroy(&graph));
    if (saddle) used.matching = ROBUSTPC_MATCHING_OFF;
  }
  PetscCall(TransformCreateUnordered(whole, &used, plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each own column its row, and both their scalings. */
static PetscErrorCode MatchOnOneRank(const DistCsr *A, const Preparation *preparation, Distribution *d)
{
  Transform plan = {0}, *map = &d->map;
  Csr       whole;
  PetscSF   scatter;

  PetscFunctionBegin;
  PetscCall(DistCsrGather(A, &whole));
  if (whole.m) PetscCall(PlanWhole(&whole, preparation, &plan));
  PetscCall(CsrDestroy(&whole));
  PetscInt found[] = {plan.matched, plan.deficiency};
  PetscCallMPI(MPI_Bcast(found, 2, MPIU_INT, 0, A->layout->comm));
  *map = (Transform){.n = A->rows.m, .scaling = plan.scaling, .matched = Truth(found[0]), .deficiency = found[1]};
  PetscCall(PetscSFCreate(A->layout->comm, &scatter));
  PetscCall(PetscSFSetGraphWithPattern(scatter, A->layout, PETSCSF_PATTERN_GATHER));
  if (map->matched) {
    PetscCall(ArrayCreate(map->n, &map->rows));
    PetscCall(ForestReduce(scatter, MPIU_INT, plan.rows, map->rows, MPI_REPLACE));
  }
  if (preparation->scaling != ROBUSTPC_SCALING_NONE) {
    PetscCall(ArrayCreate(map->n, &map->row_scale));
    PetscCall(ArrayCreate(map->n, &map->column_scale));
    PetscCall(ForestReduce(scatter, MPIU_REAL, plan.row_scale, map->row_scale, MPI_REPLACE));
    PetscCall(ForestReduce(scatter, MPIU_REAL, plan.column_scale, map->column_scale, MPI_REPLACE));
  }
  d->gathered = PETSC_TRUE;
  d->moved    = map->matched;
  PetscCall(PetscSFDestroy(&scatter));
  PetscCall(TransformDestroy(&plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A is a saddle point, and its symmetry; either may be NULL. */
static PetscErrorCode Classify(const DistCsr *A, PetscBool *saddle, Symmetry *symmetry)
{
  unsigned char *none;
  Team          *team;
  Csr            shared;

  PetscFunctionBegin;
  PetscCall(TeamCreate(A->layout, &team));
  PetscCall(TeamMatrixCreate(team, &A->rows, &shared));
  PetscCall(PetscCalloc1(shared.m, &none));
  if (saddle) PetscCall(IsSaddlePoint(&shared, SymmetryOfPattern(&shared, NULL), saddle));
  if (symmetry) PetscCall(SymmetryFind(&shared, none, 1, symmetry, NULL));
  PetscCall(PetscFree(none));
  PetscCall(TeamMatrixDestroy(team, &shared));
  PetscCall(TeamDestroy(&team));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same by an auction, whose rows move only with `permute`. The scalings stay with the rows of A. */
static PetscErrorCode MatchTogether(const DistCsr *A, const Halo *halo, PetscBool permute, Transform *map)
{
  Symmetry symmetry = SYMMETRY_NONE;
  PetscInt missed;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Match));
  PetscCall(ArrayCreate(map->n, &map->rows));
  PetscCall(MatchByAuction(A->layout, halo, map->rows, map->row_scale, map->column_scale, &missed));
  map->scaling = RobustPCScalings[ROBUSTPC_SCALING_MATCHING];
  for (PetscInt k = 0; k < map->n && permute; k++)
    if (map->rows[k] != A->layout->rstart + k) map->matched = PETSC_TRUE;
  PetscCall(ReduceAny(A->layout->comm, &map->matched));
  if (!map->matched) {
    PetscCall(PetscFree(map->rows));
    PetscCall(Classify(A, NULL, &symmetry));
  }
  if (symmetry) TransformSymmetrize(map, NULL);
  PetscCall(StageEnd(RobustPC_Match));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces an array, if there is one, by its items at the leaves. */
static PetscErrorCode MoveScale(PetscSF sf, PetscInt count, PetscReal **scale)
{
  PetscReal *old = *scale;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayCreate(count, scale));
  PetscCall(ForestBroadcast(sf, MPIU_REAL, old, *scale));
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Partitions what has been made of A so far, whose columns are still those of A. */
static PetscErrorCode Repartition(const DistCsr *A, PartitionGoal goal, Distribution *d)
{
  Transform *map = &d->map;
  DistCsr    B   = {.layout = A->layout, .rows = CsrBorrow(&A->rows)};
  RowShare   share;
  PetscSF    sf;

  PetscFunctionBegin;
  if (map->matched) PetscCall(DistCsrFetch(A, map->n, map->rows, &B.rows));
  PetscCall(DistCsrPartition(&B, goal, &share));
  PetscCall(CsrDestroy(&B.rows));
  if (!share.parts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscInt *rows = share.rows;
  PetscCall(ForestCreate(A->layout, share.count, share.rows, &sf));
  PetscCall(MoveScale(sf, share.count, &map->row_scale));
  PetscCall(MoveScale(sf, share.count, &map->column_scale));
  if (map->matched) {
    PetscCall(ArrayCreate(share.count, &rows));
    PetscCall(ForestBroadcast(sf, MPIU_INT, map->rows, rows));
    PetscCall(PetscFree(map->rows));
  }
  PetscCall(PetscSFDestroy(&sf));
  map->n       = share.count;
  map->rows    = rows;
  map->columns = share.rows;
  d->parts     = share.parts;
  d->moved     = PETSC_TRUE;
  PetscCall(PetscLayoutDestroy(&d->layout));
  PetscCall(PetscLayoutCreateFromSizes(A->layout->comm, map->n, A->layout->N, 1, &d->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the rows' scalings to the columns that those are matched to. */
static PetscErrorCode FollowMatching(const DistCsr *A, Distribution *d)
{
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(ForestCreate(A->layout, d->map.n, d->map.rows, &sf));
  PetscCall(MoveScale(sf, d->map.n, &d->map.row_scale));
  PetscCall(PetscSFDestroy(&sf));
  d->moved = PETSC_TRUE;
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
  PetscBool   strong, saddle = PETSC_FALSE;
  PetscReal   entries;
  Halo        halo;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(A, &entries));
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(TransformScaleByDiagonal(&halo.local, halo.sf, map, &strong));
  const PetscBool match       = PreparationMatches(&together, strong),
                  by_matching = Truth(together.scaling == ROBUSTPC_SCALING_MATCHING);
  const PetscBool gather = Truth((match || by_matching) && entries <= PetscMin(small_matrix, sharing->gather_limit));
  if (!gather && match && together.spare_saddle_points && together.matching == ROBUSTPC_MATCHING_AUTO)
    PetscCall(Classify(A, &saddle, NULL));
  const PetscBool permute = Truth(match && !saddle), bid = Truth(!gather && (permute || by_matching));

  rest->scaling  = ROBUSTPC_SCALING_NONE;
  rest->matching = ROBUSTPC_MATCHING_OFF;
  if (bid) PetscCall(MatchTogether(A, &halo, permute, map));
  if (gather || together.scaling < ROBUSTPC_SCALING_MATCHING || !(bid || strong))
    PetscCall(TransformScaleByNorms(&halo.local, halo.sf, gather ? ROBUSTPC_SCALING_NONE : together.scaling, map));
  PetscCall(HaloDestroy(&halo));
  if (gather) PetscCall(MatchOnOneRank(A, &together, d));
  else if (map->matched) PetscCall(FollowMatching(A, d));
  if (improve || match || by_matching) PetscCall(Repartition(A, (PartitionGoal){FAIR_CUT, sharing->shrinks, NULL}, d));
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

PetscErrorCode DistributionCreateByPartition(const DistCsr *A, PartitionGoal goal, Distribution *d)
{
  PetscFunctionBegin;
  *d = (Distribution){.map = {.n = A->rows.m, .ordering = MATORDERINGNATURAL}, .first = A->layout->rstart};
  PetscCall(Repartition(A, goal, d));
  if (d->parts) PetscCall(Connect(d, A));
  if (d->parts) PetscCall(CreateVectors(d));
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
