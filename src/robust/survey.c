#include "robust/survey.h"

Survey SurveyEntries(const Csr *A)
{
  Survey   survey  = {.dominant = PETSC_TRUE, .diffusive = PETSC_TRUE};
  PetscInt chained = 0;

  for (PetscInt i = 0; i < A->m; i++) {
    PetscScalar diagonal = 0.0, sum = 0.0;
    PetscReal   size = 0.0;

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      if (A->col[p] == i) diagonal = A->val[p];
      chained += A->col[p] == i - 1;
      sum += A->val[p];
      size += PetscAbsScalar(A->val[p]);
    }
    const PetscReal pivot = PetscAbsScalar(diagonal), rest = size - pivot;
    survey.zero_diagonals += pivot == 0.0;
    if (pivot == 0.0 || rest > 1.001 * pivot) survey.dominant = survey.diffusive = PETSC_FALSE;
    if (PetscAbsScalar(sum) > pivot - 0.9 * rest + 0.001 * pivot) survey.diffusive = PETSC_FALSE;
  }
  survey.line_by_line = Truth(chained > A->m - A->m / 4);
  return survey;
}

/* A level of a breadth-first search is a separator, whose w unknowns end up as a dense block that takes w^3 operations. That says
   nothing of networks, which have few levels, all wide, and often little fill. */
PetscErrorCode SurveyIsThickMesh(const Csr *A, PetscBool *thick)
{
  PetscInt      *found, count = 0, widest = 0, depth = 0;
  unsigned char *seen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(A->m + 1, &found, A->m, &seen));
  for (PetscInt root = 0; root < A->m; root++) {
    PetscInt head = count, levels = 0;

    if (seen[root]) continue;
    seen[root]     = 1;
    found[count++] = root;
    for (; head < count; levels++) {
      widest = PetscMax(widest, count - head);
      for (const PetscInt end = count; head < end; head++) {
        for (PetscInt p = A->start[found[head]], stop = A->start[found[head] + 1]; p < stop; p++) {
          found[count] = A->col[p];
          count += 1 - seen[A->col[p]];
          seen[A->col[p]] = 1;
        }
      }
    }
    depth = PetscMax(depth, levels);
  }
  const PetscReal w = (PetscReal)widest, d = (PetscReal)depth, n = (PetscReal)A->m;
  *thick = Truth(d * d * d >= 0.25 * n && w * d <= 4.0 * n && w * w * w > 1000.0 * (PetscReal)A->count);
  PetscCall(PetscFree2(found, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyIsSaddlePoint(const Csr *A, const Survey *survey, const Graph *graph, PetscBool *saddle)
{
  PetscReal *root;
  PetscInt   inner = 0;

  PetscFunctionBegin;
  *saddle = Truth(survey->zero_diagonals > 0 && survey->zero_diagonals <= A->m / 2 && graph->symmetry > 0.9);
  if (!*saddle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(A->m, &root));
  for (PetscInt i = 0; i < A->m; i++) root[i] = PetscSqrtReal(PetscAbsScalar(CsrEntry(A, i, i)));
  for (PetscInt i = 0; i < A->m; i++) {
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && root[i] > 0.0; p++) {
      if (root[A->col[p]] == 0.0) continue;
      inner += A->col[p] != i;
      if (PetscAbsScalar(A->val[p]) > 10.0 * root[i] * root[A->col[p]]) *saddle = PETSC_FALSE;
    }
  }
  if (inner < A->m - survey->zero_diagonals) *saddle = PETSC_FALSE;
  PetscCall(PetscFree(root));
  PetscFunctionReturn(PETSC_SUCCESS);
}
