/* Scaling and matching that keep what is worth keeping: symmetry, a symmetric pattern, and the fields of a saddle
   point. Apart from a scaling that the user chooses, the result does not depend on the units of the unknowns. */
#include "analyze/equilibration.h"
#include "graph/dist_width.h"
#include "analyze/diagonal.h"
#include "analyze/fields.h"
#include "analyze/scaling.h"
#include "base/progress.h"
#include "sparse/permutation.h"
#include "parallel/team.h"

/* With this share of its entries mirrored, a pattern is worth more than a large diagonal, and pivoting must do without
   one. */
static const PetscReal symmetric_pattern = 0.8;
/* Unless more than this share of the diagonal is weak, and the values have no symmetry to pair the pivots. */
static const PetscReal most_weak = 0.3;
/* A diagonal vanishes if it does so in all but this share of the rows, and those are within this factor of one size. */
static const PetscReal not_vanishing = 0.1, one_size = 1e3;

static PetscErrorCode MarkWeak(const Csr *A, Equilibration *e)
{
  PetscFunctionBegin;
  e->weak_count = 0;
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscScalar *diagonal = CsrFind(A, i, i);

    e->weak[i] =
      !diagonal || DiagonalIsWeak(ScaleEntry(*diagonal, e->transform.row_scale[i], e->transform.column_scale[i]), 1.0);
  }
  PetscCall(TeamShare(A->team, MPI_UNSIGNED_CHAR, e->weak));
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) e->weak_count += e->weak[i];
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &e->weak_count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neighbours on a cycle of the matching have an entry of 1 between them (Duff and Pralet). */
static PetscErrorCode PairWeak(PetscInt n, const PetscInt *matched, Equilibration *e)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &e->partner));
  for (PetscInt i = 0; i < n; i++) e->partner[i] = -1;
  for (PetscInt root = 0; root < n; root++) {
    for (PetscInt i = root, j = Permuted(matched, i);
         i != j && e->weak[i] && e->weak[j] && e->partner[i] < 0 && e->partner[j] < 0; i = matched[j], j = matched[i]) {
      e->partner[i] = j;
      e->partner[j] = i;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds how far each of this rank's rows is, along its cycle, from the nearest one with the least key. Each round
   doubles the stretch that a row has seen, which ends before `next`. */
static PetscErrorCode RankAlongCycles(PetscLayout layout, PetscInt *next, PetscInt *key, PetscInt *distance)
{
  PetscInt *own[] = {next, key, distance}, *far[3];
  PetscBool moved = PETSC_TRUE;
  PetscSF   sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(layout->n, &far[0], layout->n, &far[1], layout->n, &far[2]));
  for (PetscInt64 stretch = 1; moved; stretch *= 2) {
    PetscCall(ForestCreate(layout, layout->n, next, &sf));
    for (int k = 0; k < 3; k++) PetscCall(ForestBroadcast(sf, MPIU_INT, own[k], far[k]));
    PetscCall(PetscSFDestroy(&sf));
    moved = PETSC_FALSE;
    for (PetscInt i = 0; i < layout->n; i++) {
      next[i] = far[0][i];
      if (far[1][i] >= key[i]) continue;
      key[i]      = far[1][i];
      distance[i] = (PetscInt)stretch + far[2][i];
      moved       = PETSC_TRUE;
    }
    PetscCall(ReduceAny(layout->comm, &moved));
  }
  PetscCall(PetscFree3(far[0], far[1], far[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for cycles that span ranks. Every other row takes the next, counted from where a run of weak rows ends, or
   else from the cycle's first row. */
static PetscErrorCode PairWeakInTeam(const Csr *A, Equilibration *e)
{
  const PetscLayout layout = A->team->layout;
  const PetscInt    m = layout->n, *matched = e->matching + FirstRow(A);
  PetscInt         *next, *key, *distance, *partner;
  unsigned char    *next_is_weak;
  PetscSF           sf;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(m, &next, m, &key, m, &distance, m, &next_is_weak));
  PetscCall(ArrayCreate(A->m, &e->partner));
  for (PetscInt i = 0; i < A->m; i++) e->partner[i] = -1;
  partner = e->partner + FirstRow(A);
  PetscCall(ForestCreate(layout, m, matched, &sf));
  PetscCall(ForestBroadcast(sf, MPI_UNSIGNED_CHAR, e->weak + FirstRow(A), next_is_weak));
  for (PetscInt i = 0; i < m; i++) {
    next[i] = matched[i];
    key[i]  = e->weak[FirstRow(A) + i] && next_is_weak[i] ? layout->rstart + i : -1;
  }
  PetscCall(RankAlongCycles(layout, next, key, distance));
  for (PetscInt i = 0; i < m; i++) {
    if (distance[i] % 2) partner[i] = matched[i];
    key[i] = distance[i] % 2 ? layout->rstart + i : -1;
  }
  PetscCall(ForestReduce(sf, MPIU_INT, key, partner, MPI_MAX));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree4(next, key, distance, next_is_weak));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift to the middle of the spectrum leaves rows of one size with next to no diagonal. A matching that needs one of
   those entries scales it up to 1, and others down below rounding. So such rows are scaled by their largest entries. */
static PetscErrorCode SpareVanishingDiagonal(const Csr *A, Equilibration *e)
{
  Transform *t = &e->transform;
  PetscReal *largest, least = PETSC_MAX_REAL, most = 0.0;
  PetscInt   others = 0, singles = e->singletons.leading + e->singletons.trailing;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->m, &largest));
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    largest[i] = CsrRowMax(A, i);
    others += !e->singletons.marked[i] && (DiagonalIsZero(A, i) || !DiagonalIsWeak(CsrEntry(A, i, i), largest[i]));
  }
  PetscCall(TeamShare(A->team, MPIU_REAL, largest));
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &others));
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &singles));
  for (PetscInt i = 0; i < A->m; i++) {
    if (!e->singletons.marked[i]) least = PetscMin(least, largest[i]);
    if (!e->singletons.marked[i]) most = PetscMax(most, largest[i]);
  }
  PetscCall(TeamReduce(A->team, 1, MPIU_REAL, MPIU_MIN, &least));
  PetscCall(TeamReduce(A->team, 1, MPIU_REAL, MPIU_MAX, &most));
  if ((PetscReal)others < not_vanishing * (PetscReal)(AllRows(A) - singles) && most < one_size * least &&
      least > LEAST_DIVISOR) {
    t->scaling = RobustPCScalings[ROBUSTPC_SCALING_MAX];
    for (PetscInt i = 0; i < A->m; i++) {
      t->row_scale[i]    = largest[i] > LEAST_DIVISOR ? 1.0 / largest[i] : 1.0;
      t->column_scale[i] = 1.0;
    }
  }
  PetscCall(PetscFree(largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Match(const Csr *A, PetscBool insist, PetscBool mirrored, const PetscReal *factors,
                            Equilibration *e)
{
  Transform *t = &e->transform;

  PetscFunctionBegin;
  PetscCall(TransformMatch(A, t, &e->matching));
  if (mirrored) PetscCall(SpareVanishingDiagonal(A, e));
  PetscCall(MarkWeak(A, e));
  t->matched =
    Truth(e->matching &&
          (insist || !(e->symmetry || (mirrored && (PetscReal)e->weak_count <= most_weak * (PetscReal)AllRows(A)))));
  if (t->matched) {
    e->symmetry   = SYMMETRY_NONE;
    e->weak_count = 0;
    PetscCall(SingletonsDestroy(&e->singletons));
    PetscCall(SingletonsFind(A, e->matching, e->threads, &e->singletons));
  }
  if (e->symmetry) TransformSymmetrize(t, factors);
  if (e->weak_count && !A->team) PetscCall(PairWeak(A->m, e->matching, e));
  else if (e->weak_count && e->matching) PetscCall(PairWeakInTeam(A, e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleAsTold(const Csr *A, const Preparation *preparation, Equilibration *e)
{
  Preparation unmatched = *preparation;
  Transform   told, *t = &e->transform;

  PetscFunctionBegin;
  unmatched.matching = ROBUSTPC_MATCHING_OFF;
  PetscCall(TransformCreateUnordered(A, &unmatched, &told));
  for (PetscInt i = 0; i < A->m; i++) {
    t->row_scale[i]    = told.row_scale ? told.row_scale[i] : 1.0;
    t->column_scale[i] = told.column_scale ? told.column_scale[i] : 1.0;
  }
  t->scaling = told.scaling;
  if (!TransformIsSymmetric(&told)) e->symmetry = SYMMETRY_NONE;
  PetscCall(TransformDestroy(&told));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool EquilibrationSuitsTeam(const Preparation *preparation)
{
  return Truth(preparation->scaling == ROBUSTPC_SCALING_AUTO && !preparation->scaling_function &&
               preparation->matching != ROBUSTPC_MATCHING_OFF && !preparation->ordering_function &&
               strcmp(preparation->ordering, ROBUSTPC_ORDERING_AUTO) == 0);
}

PetscErrorCode EquilibrationCreate(const Csr *A, const Preparation *preparation, Equilibration *e)
{
  const PetscBool free_hand = Truth(preparation->scaling == ROBUSTPC_SCALING_AUTO && !preparation->scaling_function);

  Transform *t       = &e->transform;
  PetscReal *factors = NULL;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Scale));
  *e = (Equilibration){.transform = {.n = A->m, .ordering = MATORDERINGNATURAL},
                       .threads   = PetscMax(preparation->threads, 1)};
  PetscCall(ArrayCreate(A->m, &t->row_scale));
  PetscCall(ArrayCreate(A->m, &t->column_scale));
  PetscCall(ArrayCreate(A->m, &e->weak));
  PetscCall(SingletonsFind(A, NULL, e->threads, &e->singletons));
  PetscCall(SymmetryFind(A, e->singletons.marked, e->threads, &e->symmetry, free_hand ? &factors : NULL));
  PetscBool mirrored = Truth(e->symmetry || SymmetryOfPattern(A, e->singletons.marked) >= symmetric_pattern);
  PetscCall(TeamAll(A->team, &mirrored));
  PetscCall(ScaleByFields(A, &(Fields){e->singletons.marked, factors, Truth(e->symmetry), mirrored, e->threads}, t,
                          e->weak, &e->weak_count, &e->by_fields));
  PetscBool strong = e->by_fields;
  if (!strong && !e->symmetry && !A->team) PetscCall(TransformScaleByDiagonal(A, NULL, t, &strong));
  if (!e->by_fields) e->weak_count = 0;
  t->scaling = e->weak_count ? "field by field" : "unit diagonal";
  PetscCall(StageEnd(RobustPC_Scale));

  if (PreparationMatches(preparation, strong)) {
    e->by_fields = PETSC_FALSE;
    PetscCall(Match(A, Truth(preparation->matching == ROBUSTPC_MATCHING_ON), mirrored, factors, e));
  } else if (!strong && free_hand) {
    PetscCall(TransformScaleByNorms(A, NULL, ROBUSTPC_SCALING_RUIZ, t));
    if (e->symmetry) TransformSymmetrize(t, factors);
    PetscCall(MarkWeak(A, e));
  }
  if (!free_hand) PetscCall(ScaleAsTold(A, preparation, e));
  if (!e->weak_count) PetscCall(PetscFree(e->weak));
  if (t->matched && !A->team) PetscCall(TransformPermute(t, e->matching, NULL));
  if (t->matched && A->team)
    PetscCall(ForestCreate(A->team->layout, EndRow(A) - FirstRow(A), e->matching + FirstRow(A), &e->pairing));
  if (!e->partner && !e->pairing) PetscCall(PetscFree(e->matching));
  PetscCall(PetscFree(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationGraph(const Csr *A, Equilibration *e, CompressedGraph **compressed)
{
  const Unknowns unknowns = {e->transform.rows, e->singletons.marked, e->weak, e->partner, PETSC_TRUE, e->threads};

  PetscFunctionBegin;
  if (!A->team && !e->compressed.first) PetscCall(CompressedGraphCreate(A, &unknowns, &e->compressed));
  if (A->team && !e->distributed.layout) {
    PetscCall(DistGraphCreate(A, &unknowns, e->pairing, &e->distributed, &e->compressed));
    PetscCall(DistGraphMeasure(&e->distributed, &e->compressed));
  }
  *compressed = &e->compressed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationOfOwnBlock(const Csr *A, const Equilibration *equilibration, Equilibration *part)
{
  const PetscInt first = FirstRow(A), m = EndRow(A) - first;

  PetscFunctionBegin;
  *part =
    (Equilibration){.symmetry = equilibration->symmetry, .by_fields = PETSC_TRUE, .threads = equilibration->threads};
  PetscCall(TransformOfOwnRows(A, &equilibration->transform, &part->transform));
  PetscCall(SingletonsOfRange(&equilibration->singletons, A->m, first, m, &part->singletons));
  for (PetscInt i = 0; equilibration->weak && i < m; i++) part->weak_count += equilibration->weak[first + i];
  if (part->weak_count) PetscCall(PetscMalloc1(m, &part->weak));
  for (PetscInt i = 0; equilibration->weak && part->weak && i < m; i++) part->weak[i] = equilibration->weak[first + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationDestroy(Equilibration *equilibration)
{
  PetscFunctionBegin;
  PetscCall(TransformDestroy(&equilibration->transform));
  PetscCall(SingletonsDestroy(&equilibration->singletons));
  PetscCall(PetscFree(equilibration->weak));
  PetscCall(PetscFree(equilibration->partner));
  PetscCall(PetscFree(equilibration->matching));
  PetscCall(PetscSFDestroy(&equilibration->pairing));
  PetscCall(CompressedGraphDestroy(&equilibration->compressed));
  PetscCall(DistGraphDestroy(&equilibration->distributed));
  *equilibration = (Equilibration){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
