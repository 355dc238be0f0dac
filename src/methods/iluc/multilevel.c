#include "methods/iluc/multilevel.h"
#include "levels/tail.h"
#include "prepare/ordering.h"
#include "prepare/transform.h"
#include "sparse/permutation.h"

typedef struct {
  Controls             controls;
  MultilevelParameters parameters;
  Triangles            t;
  /* The Schur complement still to be eliminated. `map` leads to it from B: its rows and columns are among those of B, scaled. */
  Csr       S;
  Transform map;
  PetscInt *deferred;
} Multilevel;

static void UnscaleRows(Csr *factor, PetscInt first, PetscInt end, PetscInt *pivot_index, const PetscInt *origin, const PetscReal *scale)
{
  for (PetscInt s = first; s < end; s++) {
    for (PetscInt p = factor->start[s]; p < factor->start[s + 1]; p++) {
      factor->val[p] *= scale[pivot_index[s]] / scale[factor->col[p]];
      factor->col[p] = origin[factor->col[p]];
    }
    pivot_index[s] = origin[pivot_index[s]];
  }
}

/* Restates the steps from `first` on, which eliminated a part of S, in the numbering and scaling of B. */
static void Restate(Multilevel *ml, PetscInt first)
{
  Triangles       *t   = &ml->t;
  const Transform *map = &ml->map;

  for (PetscInt s = first; s < t->steps; s++) t->pivots[s] = t->pivots[s] / map->row_scale[t->pivot_row[s]] / map->column_scale[t->pivot_column[s]];
  UnscaleRows(&t->Lt, first, t->steps, t->pivot_row, map->rows, map->row_scale);
  UnscaleRows(&t->U, first, t->steps, t->pivot_column, map->columns, map->column_scale);
}

/* Follows the map by a step that takes n of its rows and columns, and perhaps scales them. */
static PetscErrorCode ExtendMap(Transform *map, PetscInt n, const Transform *step)
{
  Transform extended = {.n = n};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &extended.rows));
  PetscCall(PetscMalloc1(n, &extended.columns));
  PetscCall(PetscMalloc1(n, &extended.row_scale));
  PetscCall(PetscMalloc1(n, &extended.column_scale));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt i = Permuted(step->rows, k), j = Permuted(step->columns, k);

    extended.rows[k]         = Permuted(map->rows, i);
    extended.columns[k]      = Permuted(map->columns, j);
    extended.row_scale[k]    = (map->row_scale ? map->row_scale[i] : 1.0) * (step->row_scale ? step->row_scale[k] : 1.0);
    extended.column_scale[k] = (map->column_scale ? map->column_scale[j] : 1.0) * (step->column_scale ? step->column_scale[k] : 1.0);
  }
  PetscCall(TransformDestroy(map));
  *map = extended;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries that in the scaling of B count as zero are what rounding left of a cancellation; the next scaling must not blow them up. */
static void RemoveNoise(Multilevel *ml)
{
  Csr *S = &ml->S;

  S->count = 0;
  for (PetscInt i = 0, p = 0; i < S->m; i++) {
    for (const PetscInt end = S->start[i + 1]; p < end; p++)
      if (PetscAbsScalar(S->val[p]) > ml->controls.guard.zero_pivot * (ml->map.row_scale[i] * ml->map.column_scale[S->col[p]]))
        CsrAppend(S, S->col[p], S->val[p]);
    CsrEndRow(S, i);
  }
}

static PetscErrorCode EliminateSparse(Multilevel *ml, const Csr *B, Diagnosis *diagnosis)
{
  const PetscInt first = ml->t.steps;
  Csr            S     = {0};

  PetscFunctionBegin;
  PetscCall(CroutEliminate(B, &ml->controls, &ml->parameters.crout, &ml->t, ml->deferred, &S, diagnosis));
  if (ml->map.rows) Restate(ml, first);
  PetscCall(CsrDestroy(&ml->S));
  ml->S = S;
  if (!diagnosis->failure && CsrFindNotFinite(&S) >= 0) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, -1);
  if (diagnosis->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtendMap(&ml->map, S.m, &(Transform){.rows = ml->deferred, .columns = ml->deferred}));
  RemoveNoise(ml);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dense LU serves where it fits, and S is small or full enough for it to cost little more. Symmetry is worth more than that. */
static PetscBool SuitsDense(const Multilevel *ml, PetscBool stalled)
{
  const PetscReal m = (PetscReal)ml->S.m, budget = ml->parameters.crout.budget;
  const PetscReal entries = TrianglesEntries(&ml->t) + (ml->t.symmetric ? (PetscReal)ml->t.U.count : 0.0);

  if ((budget > 0.0 && entries + m * (m - 1.0) > budget) || (ml->t.symmetric && !stalled)) return PETSC_FALSE;
  if (ml->controls.lfil >= 0 && ml->S.m - 1 > ml->controls.lfil) return PETSC_FALSE;
  return Truth(m * m <= (stalled ? 20.0 : 3.0) * (PetscReal)ml->S.count + 100.0);
}

static PetscErrorCode NextLevel(Multilevel *ml, PetscBool stalled, Diagnosis *diagnosis)
{
  const PetscBool dense       = SuitsDense(ml, stalled);
  Preparation     preparation = {
        .scaling = ROBUSTPC_SCALING_AUTO, .matching = stalled ? ROBUSTPC_MATCHING_ON : ROBUSTPC_MATCHING_AUTO, .ordering = MATORDERINGNATURAL};
  Transform step;
  Csr       B;

  PetscFunctionBegin;
  if (ml->parameters.reorder && !dense) PetscCall(PetscStrncpy(preparation.ordering, ORDERING_FILL_REDUCING, sizeof(preparation.ordering)));
  PetscCall(TransformCreate(&ml->S, &preparation, &step));
  PetscCall(TransformMatrix(&step, &ml->S, PETSC_FALSE, &B));
  if (!TransformIsSymmetric(&step)) PetscCall(TrianglesBreakSymmetry(&ml->t));
  PetscCall(ExtendMap(&ml->map, B.m, &step));
  PetscCall(TransformDestroy(&step));
  if (dense) {
    const PetscInt first = ml->t.steps;

    PetscCall(TailEliminate(&B, &ml->controls.guard, &ml->t, diagnosis));
    Restate(ml, first);
    PetscCall(CsrDestroy(&ml->S));
  } else PetscCall(EliminateSparse(ml, &B, diagnosis));
  PetscCall(CsrDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteLevel(char *levels, PetscInt size)
{
  char number[32];

  PetscFunctionBegin;
  if (!levels) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(number, sizeof(number), "%s%" PetscInt_FMT, levels[0] ? " " : "", size));
  if (strlen(levels) + strlen(number) < LEVELS_TEXT) PetscCall(PetscStrlcat(levels, number, LEVELS_TEXT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultilevelFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors, Diagnosis *diagnosis)
{
  const PetscInt   most_stalls = 4;
  Multilevel       ml          = {.controls = *controls, .parameters = *(const MultilevelParameters *)parameters};
  CroutParameters *crout       = &ml.parameters.crout;
  PetscInt         size = B->m, stalls = 0;

  PetscFunctionBegin;
  if (ml.parameters.levels) ml.parameters.levels[0] = '\0';
  PetscCall(TrianglesCreate(B->m, 3 * (PetscInt64)B->count, controls->symmetric, &ml.t));
  PetscCall(PetscMalloc1(B->m, &ml.deferred));
  PetscCall(NoteLevel(ml.parameters.levels, size));
  PetscCall(EliminateSparse(&ml, B, diagnosis));
  crout->relaxation = 0.0;
  if (ml.parameters.schur && !diagnosis->failure) {
    for (PetscInt k = 0; k < ml.S.m; k++) TrianglesEndStep(&ml.t, ml.deferred[k], ml.deferred[k], 1.0);
    PetscCall(CsrDestroy(ml.parameters.schur));
    *ml.parameters.schur = CsrTake(&ml.S);
  }
  while (ml.S.m > 0 && !diagnosis->failure) {
    /* A level that eliminates little makes the next less choosy, until one takes any pivot: so the work stays linear. */
    const PetscBool stalled = Truth(ml.S.m > size - size / 5 - 1);

    if (stalled) {
      const PetscBool last = Truth(++stalls >= most_stalls);

      crout->growth_bound *= last ? 0.0 : 3.0;
      crout->pivot_threshold *= last ? 0.0 : 0.3;
    }
    size = ml.S.m;
    PetscCall(NoteLevel(ml.parameters.levels, size));
    PetscCall(NextLevel(&ml, stalled, diagnosis));
  }
  if (crout->budget > 0.0 && TrianglesEntries(&ml.t) > crout->budget) DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  if (!diagnosis->failure) PetscCall(TrianglesFinish(&ml.t, factors, diagnosis));
  else {
    /* The step that failed has left its row, in the numbering of its level. */
    if (diagnosis->failed_row >= 0) diagnosis->failed_row = Permuted(ml.map.rows, ml.t.pivot_row[ml.t.steps]);
    if (diagnosis->replaced_pivots) diagnosis->replaced_row = ml.t.pivot_row[diagnosis->replaced_row];
  }
  PetscCall(TrianglesDestroy(&ml.t));
  PetscCall(TransformDestroy(&ml.map));
  PetscCall(CsrDestroy(&ml.S));
  PetscCall(PetscFree(ml.deferred));
  PetscFunctionReturn(PETSC_SUCCESS);
}
