#include "analyze/equilibration.h"
#include "analyze/auction.h"
#include "analyze/fields.h"
#include "analyze/matching.h"
#include "analyze/scaling.h"
#include "base/progress.h"
#include "sparse/permutation.h"
#include "analyze/probed_symmetry.h"
#include "parallel/team.h"

/* With this share of its entries mirrored, a pattern is worth more than a large diagonal, and pivoting must do without
   one. */
static const PetscReal symmetric_pattern = 0.8;
/* Unless more than this share of the diagonal is weak, and the values have no symmetry to pair the pivots. */
static const PetscReal most_weak = 0.3;
/* Beside matched entries of 1, a diagonal entry below this is weak. */
static const PetscReal weak_diagonal = 0.05;

static PetscErrorCode MarkWeak(const Csr *A, Equilibration *b)
{
  PetscFunctionBegin;
  b->weak_count = 0;
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscScalar *diagonal = CsrFind(A, i, i);

    b->weak[i] = !diagonal || PetscAbsScalar(ScaleEntry(*diagonal, b->transform.row_scale[i],
                                                        b->transform.column_scale[i])) < weak_diagonal;
  }
  PetscCall(TeamShare(A->team, MPI_UNSIGNED_CHAR, b->weak));
  for (PetscInt i = 0; i < A->m; i++) b->weak_count += b->weak[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neighbours on a cycle of the matching have an entry of 1 between them (Duff and Pralet). */
static PetscErrorCode PairWeak(PetscInt n, const PetscInt *matched, Equilibration *b)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &b->partner));
  for (PetscInt i = 0; i < n; i++) b->partner[i] = -1;
  for (PetscInt root = 0; root < n; root++) {
    for (PetscInt i = root, j = matched[i];
         i != j && b->weak[i] && b->weak[j] && b->partner[i] < 0 && b->partner[j] < 0; i = matched[j], j = matched[i]) {
      b->partner[i] = j;
      b->partner[j] = i;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scalings become diag(factors) S and S. For a symmetric matrix the two may be exchanged, so their geometric mean
   is as good. */
static void Symmetrize(PetscInt n, const PetscReal *factors, Transform *t)
{
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal factor = factors ? factors[i] : 1.0;

    t->column_scale[i] = PetscSqrtReal(t->row_scale[i] / PetscAbsReal(factor)) * PetscSqrtReal(t->column_scale[i]);
    t->row_scale[i]    = factor * t->column_scale[i];
  }
}

/* Leaves the rows' new order in *rows, if they are to be permuted. */
static PetscErrorCode Match(const Csr *A, PetscBool insist, PetscBool mirrored, const PetscReal *factors,
                            Equilibration *b, PetscInt **rows)
{
  Transform *t = &b->transform;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Match));
  PetscCall(PetscMalloc1(A->m, rows));
  if (A->team) PetscCall(MatchByAuction(A, *rows, t->row_scale, t->column_scale));
  else PetscCall(MatchMaximumProduct(A, *rows, t->row_scale, t->column_scale, &t->deficiency));
  t->scaling = RobustPCScalings[ROBUSTPC_SCALING_MATCHING];
  PetscCall(MarkWeak(A, b));
  t->matched =
    Truth((insist || !(b->symmetry || (mirrored && (PetscReal)b->weak_count <= most_weak * (PetscReal)A->m))) &&
          !PermutationIsIdentity(A->m, *rows));
  if (t->matched) {
    b->symmetry   = SYMMETRY_NONE;
    b->weak_count = 0;
    PetscCall(SingletonsDestroy(&b->singletons));
    PetscCall(SingletonsFind(A, *rows, b->threads, &b->singletons));
  } else {
    if (b->symmetry) Symmetrize(A->m, factors, t);
    if (b->weak_count) PetscCall(PairWeak(A->m, *rows, b));
    if (!b->weak_count || PermutationIsIdentity(A->m, *rows)) PetscCall(PetscFree(*rows));
    b->matching = *rows;
    *rows       = NULL;
  }
  PetscCall(StageEnd(RobustPC_Match));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleAsTold(const Csr *A, const Preparation *preparation, Equilibration *b)
{
  Preparation unmatched = *preparation;
  Transform   told, *t = &b->transform;

  PetscFunctionBegin;
  unmatched.matching = ROBUSTPC_MATCHING_OFF;
  PetscCall(TransformCreateUnordered(A, &unmatched, &told));
  for (PetscInt i = 0; i < A->m; i++) {
    t->row_scale[i]    = told.row_scale ? told.row_scale[i] : 1.0;
    t->column_scale[i] = told.column_scale ? told.column_scale[i] : 1.0;
  }
  t->scaling = told.scaling;
  if (!TransformIsSymmetric(&told)) b->symmetry = SYMMETRY_NONE;
  PetscCall(TransformDestroy(&told));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool EquilibrationSuitsTeam(const Preparation *preparation)
{
  return Truth(preparation->scaling == ROBUSTPC_SCALING_AUTO && !preparation->scaling_function &&
               preparation->matching != ROBUSTPC_MATCHING_OFF && !preparation->ordering_function &&
               strcmp(preparation->ordering, ROBUSTPC_ORDERING_AUTO) == 0);
}

PetscErrorCode EquilibrationCreate(const Csr *A, const Preparation *preparation, Equilibration *b)
{
  const PetscBool free_hand = Truth(preparation->scaling == ROBUSTPC_SCALING_AUTO && !preparation->scaling_function);
  const PetscBool insist    = Truth(preparation->matching == ROBUSTPC_MATCHING_ON);
  Transform      *t         = &b->transform;
  PetscReal      *factors   = NULL;
  PetscInt       *rows      = NULL;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Scale));
  *b = (Equilibration){.transform = {.n = A->m, .ordering = MATORDERINGNATURAL},
                       .threads   = PetscMax(preparation->threads, 1)};
  PetscCall(PetscMalloc1(A->m, &t->row_scale));
  PetscCall(PetscMalloc1(A->m, &t->column_scale));
  PetscCall(PetscMalloc1(A->m, &b->weak));
  PetscCall(SingletonsFind(A, NULL, b->threads, &b->singletons));
  if (A->team) PetscCall(ProbedSymmetryFind(A, b->singletons.marked, &b->symmetry, free_hand ? &factors : NULL));
  else PetscCall(SymmetryFind(A, b->singletons.marked, b->threads, &b->symmetry, free_hand ? &factors : NULL));
  PetscBool mirrored = Truth(b->symmetry || SymmetryOfPattern(A, b->singletons.marked) >= symmetric_pattern);
  PetscCall(TeamAll(A->team, &mirrored));
  PetscCall(ScaleByFields(A, &(Fields){b->singletons.marked, factors, Truth(b->symmetry), mirrored, b->threads}, t,
                          b->weak, &b->weak_count, &b->by_fields));
  PetscBool strong = b->by_fields;
  if (!strong && !b->symmetry && !A->team) PetscCall(ScaleByDiagonal(A, NULL, t->row_scale, t->column_scale, &strong));
  if (!b->by_fields) b->weak_count = 0;
  t->scaling = b->weak_count ? "field by field" : "unit diagonal";
  PetscCall(StageEnd(RobustPC_Scale));

  if (insist || (!strong && preparation->matching == ROBUSTPC_MATCHING_AUTO)) {
    b->by_fields = PETSC_FALSE;
    PetscCall(Match(A, insist, mirrored, factors, b, &rows));
  } else if (!strong && free_hand) {
    t->scaling = RobustPCScalings[ROBUSTPC_SCALING_RUIZ];
    PetscCall(ScaleByNorms(A, NULL, ROBUSTPC_SCALING_RUIZ, t->row_scale, t->column_scale));
    if (b->symmetry) Symmetrize(A->m, factors, t);
    PetscCall(MarkWeak(A, b));
  }
  if (!free_hand) PetscCall(ScaleAsTold(A, preparation, b));
  if (!b->weak_count) PetscCall(PetscFree(b->weak));
  PetscCall(TransformPermute(t, rows, NULL));
  PetscCall(PetscFree(rows));
  PetscCall(PetscFree(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationGraph(const Csr *A, Equilibration *b, CompressedGraph **compressed)
{
  PetscFunctionBegin;
  if (!b->compressed.first)
    PetscCall(CompressedGraphCreate(
      A, &(Unknowns){b->transform.rows, b->singletons.marked, b->weak, b->partner, PETSC_TRUE, b->threads},
      &b->compressed));
  *compressed = &b->compressed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationOfOwnBlock(const Csr *A, const Equilibration *equilibration, Equilibration *part)
{
  const PetscInt   first = FirstRow(A), m = EndRow(A) - first;
  const Transform *whole = &equilibration->transform;

  PetscFunctionBegin;
  *part =
    (Equilibration){.symmetry = equilibration->symmetry, .by_fields = PETSC_TRUE, .threads = equilibration->threads};
  PetscCall(TransformCopy(&(Transform){.n            = m,
                                       .row_scale    = whole->row_scale + first,
                                       .column_scale = whole->column_scale + first,
                                       .scaling      = whole->scaling,
                                       .ordering     = MATORDERINGNATURAL},
                          &part->transform));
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
  PetscCall(CompressedGraphDestroy(&equilibration->compressed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
