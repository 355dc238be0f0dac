/* Orders the unknowns, builds the tree, and forecasts the cost. */
#include "methods/frontal/analysis.h"
#include "methods/frontal/tree_share.h"
#include "methods/frontal/fronts.h"
#include "graph/dissection.h"
#include "base/progress.h"
#include "sparse/permutation.h"

/* The nanoseconds that an ordering takes for each edge. */
static const PetscReal dissection_time = 300.0, minimum_fill_time = 70.0;

static uint64_t KeyOf(const Csr *A, const Equilibration *equilibration)
{
  const PetscInt *rows = equilibration->pairing ? equilibration->matching : equilibration->transform.rows;
  uint64_t        key  = CsrHashPattern(A->team ? A->team->rows : A);

  for (PetscInt k = 0; k < A->m; k++) {
    const uint64_t marks = 2U * equilibration->singletons.marked[k] + (equilibration->weak && equilibration->weak[k]);

    key = (key ^ (key >> 31) ^ (4 * (uint64_t)Permuted(rows, k) + marks)) * 0x9E3779B97F4A7C15U +
          (uint64_t)(equilibration->partner ? equilibration->partner[k] : -1);
  }
  return key | 1;
}

/* The user's order of the unknowns, each of which is a vertex. */
static PetscErrorCode OrderAsTold(const Csr *A, const Preparation *preparation, const CompressedGraph *compressed,
                                  Transform *transform, PetscInt *vertices)
{
  Transform told = {.n = A->m};
  PetscInt *vertex, count = 0;

  PetscFunctionBegin;
  PetscCall(TransformPermute(&told, transform->rows, NULL));
  PetscCall(TransformOrder(A, preparation, &told));
  PetscCall(PetscCalloc1(A->m, &vertex));
  for (PetscInt v = 0; v < compressed->graph.n; v++) vertex[compressed->member[v]] = v + 1;
  for (PetscInt k = 0; k < A->m; k++)
    if (vertex[Permuted(told.columns, k)]) vertices[count++] = vertex[Permuted(told.columns, k)] - 1;
  PetscCall(PetscStrncpy(transform->ordering, told.ordering, sizeof(transform->ordering)));
  PetscCall(PetscFree(vertex));
  PetscCall(TransformDestroy(&told));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTreeAsTold(const Csr *A, const Preparation *preparation, const Equilibration *equilibration,
                                       Transform *transform, PetscInt *order, FrontTree **tree)
{
  CompressedGraph unmerged;
  PetscInt       *vertices;

  PetscFunctionBegin;
  PetscCall(CompressedGraphCreate(A, &(Unknowns){.rows = transform->rows, .left_out = equilibration->singletons.marked},
                                  &unmerged));
  PetscCall(PetscMalloc1(unmerged.graph.n, &vertices));
  PetscCall(OrderAsTold(A, preparation, &unmerged, transform, vertices));
  PetscCall(FrontTreeCreate(&unmerged, &(Parts){0}, vertices, order, tree));
  PetscCall(PetscFree(vertices));
  PetscCall(CompressedGraphDestroy(&unmerged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An order is not mended for a matrix with pivots of order 2 or matched rows, as those depend on the values. */
static PetscErrorCode CreateTree(const Csr *A, Equilibration *equilibration, OrderMemory *memory, Transform *transform,
                                 PetscInt *order, FrontTree **tree)
{
  Parts            parts = {.threads = equilibration->threads};
  CompressedGraph *compressed;
  PetscBool        dissected = PETSC_FALSE;
  PetscInt        *vertices;

  PetscFunctionBegin;
  if (transform->matched || equilibration->partner) memory = NULL;
  PetscCall(EquilibrationGraph(A, equilibration, &compressed));
  if (memory) PetscCall(OrderMemoryMend(memory, A, equilibration, order, tree));
  const PetscBool mended = Truth(*tree != NULL);
  if (!mended) {
    PetscCall(PetscMalloc1(compressed->graph.n, &vertices));
    PetscCall(OrderByDissection(compressed, &parts, vertices, &dissected));
    PetscCall(FrontTreeCreate(compressed, &parts, vertices, order, tree));
    PetscCall(PetscFree(parts.worker));
    PetscCall(PetscFree(vertices));
  }
  const PetscReal time =
    (dissected ? dissection_time : minimum_fill_time) * (PetscReal)(compressed->graph.start[compressed->graph.n] + 1);
  if (memory) PetscCall(OrderMemoryKeep(memory, A, equilibration, *tree, order, mended ? 0.0 : time));
  PetscCall(PetscStrncpy(transform->ordering,
                         mended      ? "the last order, mended"
                         : dissected ? "nested dissection"
                                     : "minimum fill",
                         sizeof(transform->ordering)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order of a team is in its tree. */
static PetscErrorCode CreateTreeInTeam(const Csr *A, Equilibration *e, Transform *transform, FrontTree **tree)
{
  const Singletons *singletons = &e->singletons;
  CompressedGraph  *measures;
  PetscBool         dissected;
  PetscInt         *slot;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(A->m + 1, &slot));
  for (PetscInt k = 0; k < singletons->leading; k++) slot[singletons->order[k]] = SLOT_LEADING;
  for (PetscInt k = 1; k <= singletons->trailing; k++) slot[singletons->order[A->m - k]] = SLOT_TRAILING;
  PetscCall(EquilibrationGraph(A, e, &measures));
  PetscCall(FrontTreeCreateInTeam(&e->distributed, measures, e->threads, slot + FirstRow(A), tree, &dissected));
  PetscCall(PetscObjectReference((PetscObject)e->pairing));
  (*tree)->share->pairing = e->pairing;
  PetscCall(
    PetscStrncpy(transform->ordering, dissected ? "nested dissection" : "minimum fill", sizeof(transform->ordering)));
  PetscCall(PetscFree(slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives up the ghosts, and makes the counts those of all ranks. */
static PetscErrorCode ConcludeInTeam(const Csr *A, Analysis *analysis, Transform *transform)
{
  Transform with_ghosts = *transform;

  PetscFunctionBegin;
  PetscCall(TransformOfOwnRows(A, &with_ghosts, transform));
  PetscCall(TransformDestroy(&with_ghosts));
  PetscCall(ReduceAny(A->team->comm, &analysis->rescaled));
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &analysis->leading));
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &analysis->trailing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnalysisCreate(const Csr *A, const Preparation *preparation, Equilibration *equilibration,
                              const Analysis *earlier, const Transform *earlier_order, OrderMemory *memory,
                              Analysis *analysis, Transform *transform)
{
  const PetscBool automatic =
    Truth(!preparation->ordering_function && strcmp(preparation->ordering, ROBUSTPC_ORDERING_AUTO) == 0);
  PetscInt *order = equilibration->singletons.order, *inner = order + equilibration->singletons.leading;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Order));
  *analysis = (Analysis){.leading  = equilibration->singletons.leading,
                         .trailing = equilibration->singletons.trailing,
                         .symmetry = equilibration->symmetry,
                         .key      = automatic ? KeyOf(A, equilibration) + 2U * (unsigned)preparation->threads : 0};
  PetscCall(TransformCopy(&equilibration->transform, transform));
  TransformRoundScalings(transform, Truth(analysis->symmetry), equilibration->singletons.marked);
  for (PetscInt k = 0; k < A->m; k++)
    if (!equilibration->singletons.marked[k] && transform->row_scale[k] != transform->column_scale[k])
      analysis->rescaled = PETSC_TRUE;
  PetscBool known = Truth(automatic && earlier && earlier->key == analysis->key);
  for (PetscInt k = 0; A->team && known && k < analysis->leading; k++)
    known = Truth(earlier->tree->share->slot[order[k] - FirstRow(A)] == SLOT_LEADING);
  for (PetscInt k = 1; A->team && known && k <= analysis->trailing; k++)
    known = Truth(earlier->tree->share->slot[order[A->m - k] - FirstRow(A)] == SLOT_TRAILING);
  PetscCall(TeamAll(A->team, &known));
  if (earlier && known) {
    analysis->tree = AnalysisShare(earlier).tree;
    for (PetscInt s = 0; !A->team && s < analysis->tree->n; s++)
      inner[s] = Permuted(earlier_order->columns, earlier->leading + s);
    PetscCall(PetscStrncpy(transform->ordering, earlier_order->ordering, sizeof(transform->ordering)));
  } else if (A->team) PetscCall(CreateTreeInTeam(A, equilibration, transform, &analysis->tree));
  else if (automatic) PetscCall(CreateTree(A, equilibration, memory, transform, inner, &analysis->tree));
  else PetscCall(CreateTreeAsTold(A, preparation, equilibration, transform, inner, &analysis->tree));
  PetscCall(A->team ? ConcludeInTeam(A, analysis, transform) : TransformPermute(transform, order, order));
  PetscCall(TransformShrink(transform));
  PetscCall(StageEnd(RobustPC_Order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Analysis AnalysisShare(const Analysis *analysis)
{
  analysis->tree->references++;
  return *analysis;
}

PetscErrorCode AnalysisDestroy(Analysis *analysis)
{
  return FrontTreeDestroy(&analysis->tree);
}

static PetscErrorCode TeamKeepsSymmetry(const Csr *A, const Transform *transform, const Analysis *analysis,
                                        PetscBool *holds)
{
  unsigned char *left_out;
  PetscReal     *factors;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(A->m, &left_out, A->m, &factors));
  for (PetscInt k = 0; k < transform->n; k++) {
    left_out[FirstRow(A) + k] = analysis->tree->share->slot[k] < 0;
    factors[FirstRow(A) + k]  = transform->row_scale[k] / transform->column_scale[k];
  }
  PetscCall(TeamShare(A->team, MPI_UNSIGNED_CHAR, left_out));
  PetscCall(SymmetryHolds(A, left_out, factors, analysis->symmetry, holds));
  PetscCall(PetscFree2(left_out, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnalysisRenew(const Csr *A, const Transform *transform, Analysis *analysis)
{
  PetscBool holds = PETSC_TRUE;

  PetscFunctionBegin;
  if (analysis->symmetry && A->team) PetscCall(TeamKeepsSymmetry(A, transform, analysis, &holds));
  else if (analysis->symmetry)
    PetscCall(TransformKeepsSymmetry(transform, A, analysis->leading, analysis->trailing, analysis->symmetry, &holds));
  analysis->renewed = PETSC_TRUE;
  if (!holds) analysis->symmetry = SYMMETRY_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Forecast AnalysisForecast(const Analysis *analysis, const Csr *A, RobustPCPrecision precision)
{
  const FrontTree *tree  = analysis->tree;
  const PetscReal  sides = SidesOf(analysis->symmetry), size = precision == ROBUSTPC_PRECISION_DOUBLE
                                                                 ? sizeof(PetscScalar)
                                                                 : front_kernelsInSingle.entry_size;
  const PetscReal  entries = sides * tree->cost.entries + (PetscReal)AllRows(A);
  /* Besides the factors: the fronts' records, what waits for its parent, and without symmetry the lower triangle of
     A. */
  PetscReal bytes =
    tree->cost.fronts * (sizeof(Panel) + sizeof(FactoredFront)) + size * (entries + sides * tree->cost.stack);

  bytes += (PetscReal)AllRows(A) * 10.0 * sizeof(PetscReal); /* scalings, orders, and the rows of the fronts */
  bytes += (sides - 1.0) * 0.5 * AllEntries(A) * (size + sizeof(PetscInt));

  return (Forecast){.operations  = sides * tree->cost.work,
                    .entries     = entries,
                    .bytes       = bytes,
                    .least_bytes = bytes - 0.9 * size * sides * tree->cost.compressible};
}
