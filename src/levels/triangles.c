/* Scalar levels, flattened. Levels that take one pivot a step share one pair of triangles, so that a solve makes two
   sweeps however many there are. Such a stack ends as one `Factors`, which interior.h or inner_solve.h makes a level of
   any other. */
#include "levels/triangles.h"
#include "factors/ldu.h"
#include "sparse/permutation.h"

PetscErrorCode TrianglesCreate(const Csr *B, PetscBool symmetric, Triangles *t)
{
  const PetscInt   n        = B->m;
  const PetscInt64 capacity = 3 * (PetscInt64)B->count; /* a first guess */

  PetscFunctionBegin;
  *t = (Triangles){.symmetric = symmetric};
  PetscCall(CsrCreate(n, n, symmetric ? 0 : capacity, &t->Lt));
  PetscCall(CsrCreate(n, n, capacity, &t->U));
  PetscCall(PetscMalloc1(n, &t->pivots));
  PetscCall(PetscMalloc1(n, &t->pivot_row));
  PetscCall(PetscMalloc1(n, &t->pivot_column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrianglesDestroy(Triangles *t)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&t->Lt));
  PetscCall(CsrDestroy(&t->U));
  PetscCall(CsrDestroy(&t->S));
  PetscCall(TransformDestroy(&t->map));
  PetscCall(PetscFree(t->pivots));
  PetscCall(PetscFree(t->pivot_row));
  PetscCall(PetscFree(t->pivot_column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrianglesBreakSymmetry(Triangles *t)
{
  PetscFunctionBegin;
  if (!t->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CsrReserve(&t->Lt, t->U.count));
  PetscCall(PetscArraycpy(t->Lt.start, t->U.start, t->steps + 1));
  PetscCall(PetscArraycpy(t->Lt.col, t->U.col, t->U.count));
  PetscCall(PetscArraycpy(t->Lt.val, t->U.val, t->U.count));
  t->Lt.count  = t->U.count;
  t->symmetric = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void UnscaleRows(Csr *factor, PetscInt first, PetscInt end, PetscInt *pivot_index, const PetscInt *origin,
                        const PetscReal *scale)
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
static void Restate(Triangles *t, PetscInt first)
{
  const Transform *map = &t->map;

  for (PetscInt s = first; s < t->steps; s++)
    t->pivots[s] = t->pivots[s] / map->row_scale[t->pivot_row[s]] / map->column_scale[t->pivot_column[s]];
  UnscaleRows(&t->Lt, first, t->steps, t->pivot_row, map->rows, map->row_scale);
  UnscaleRows(&t->U, first, t->steps, t->pivot_column, map->columns, map->column_scale);
}

PetscErrorCode TrianglesFollow(Triangles *t, const Transform *step)
{
  const PetscInt n   = step->n;
  Transform     *map = &t->map, extended = {.n = n};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &extended.rows));
  PetscCall(PetscMalloc1(n, &extended.columns));
  PetscCall(PetscMalloc1(n, &extended.row_scale));
  PetscCall(PetscMalloc1(n, &extended.column_scale));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt i = Permuted(step->rows, k), j = Permuted(step->columns, k);

    extended.rows[k]      = Permuted(map->rows, i);
    extended.columns[k]   = Permuted(map->columns, j);
    extended.row_scale[k] = (map->row_scale ? map->row_scale[i] : 1.0) * (step->row_scale ? step->row_scale[k] : 1.0);
    extended.column_scale[k] =
      (map->column_scale ? map->column_scale[j] : 1.0) * (step->column_scale ? step->column_scale[k] : 1.0);
  }
  PetscCall(TransformDestroy(map));
  *map = extended;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries that in the scaling of B count as zero are what rounding left of a cancellation; the next scaling must not
   blow them up. */
static void RemoveNoise(Triangles *t, PetscReal zero)
{
  Csr *S = &t->S;

  S->count = 0;
  for (PetscInt i = 0, p = 0; i < S->m; i++) {
    for (const PetscInt end = S->start[i + 1]; p < end; p++)
      if (PetscAbsScalar(S->val[p]) > zero * (t->map.row_scale[i] * t->map.column_scale[S->col[p]]))
        CsrAppend(S, S->col[p], S->val[p]);
    CsrEndRow(S, i);
  }
}

PetscErrorCode TrianglesPush(Triangles *t, ScalarLevelFn *eliminate, const Csr *B, const Controls *controls,
                             const void *parameters, Diagnosis *diagnosis)
{
  const PetscInt first = t->steps;
  PetscInt      *deferred;
  Csr            S = {0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(B->m, &deferred));
  PetscCall(eliminate(B, controls, parameters, t, deferred, &S, diagnosis));
  if (t->map.rows) Restate(t, first);
  t->levels.count = PetscMin(t->levels.count + 1, (PetscInt)PETSC_STATIC_ARRAY_LENGTH(t->levels.end));
  t->levels.end[t->levels.count - 1] = t->steps;
  PetscCall(CsrDestroy(&t->S));
  t->S = S;
  if (!diagnosis->failure && CsrFindNotFinite(&S) >= 0) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, -1);
  if (!diagnosis->failure) PetscCall(TrianglesFollow(t, &(Transform){.n = S.m, .rows = deferred, .columns = deferred}));
  if (!diagnosis->failure) RemoveNoise(t, controls->guard.zero_pivot);
  PetscCall(PetscFree(deferred));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberBySteps(Csr *A, PetscInt **order)
{
  PetscInt *step;

  PetscFunctionBegin;
  if (PermutationIsIdentity(A->n, *order)) PetscCall(PetscFree(*order));
  if (!*order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PermutationCreateInverse(A->n, *order, &step));
  for (PetscInt p = 0; p < A->count; p++) A->col[p] = step[A->col[p]];
  PetscCall(PetscFree(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrianglesFinish(Triangles *t, Factors **factors, Diagnosis *diagnosis)
{
  Csr L = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < t->S.m; k++) {
    t->pivot_row[t->steps + k]    = t->map.rows[k];
    t->pivot_column[t->steps + k] = t->map.columns[k];
  }
  t->Lt.m = t->U.m = t->steps;
  PetscCall(NumberBySteps(&t->Lt, &t->pivot_row));
  PetscCall(NumberBySteps(&t->U, &t->pivot_column));
  if (!t->symmetric) PetscCall(CsrTranspose(&t->Lt, &L));
  PetscCall(CsrDestroy(&t->Lt));
  PetscCall(LduCreate(t->symmetric ? NULL : &L, &t->pivots, &t->U, factors, diagnosis));
  (*factors)->schur   = CsrTake(&t->S);
  (*factors)->levels  = t->levels;
  (*factors)->rows    = t->pivot_row;
  (*factors)->columns = t->pivot_column;
  t->pivot_row = t->pivot_column = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
