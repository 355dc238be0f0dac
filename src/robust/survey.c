#include "robust/survey.h"
#include "sparse/hubs.h"

/* Dense rows, and their columns, are eliminated last and say nothing of the rest. */
static inline PetscBool IsHub(const Csr *A, PetscInt i, PetscReal dense)
{
  return Truth((PetscReal)CsrRowLength(A, i) > dense);
}

Survey SurveyEntries(const Csr *A)
{
  Survey          survey  = {.dominant = PETSC_TRUE, .diffusive = PETSC_TRUE};
  const PetscReal dense   = DenseLength(A->m, (PetscReal)A->count);
  PetscInt        chained = 0, hubs = 0, last_ordinary = -1;

  for (PetscInt i = 0; i < A->m; i++) {
    if (IsHub(A, i, dense)) hubs++;
    else last_ordinary = i;
  }

  for (PetscInt i = 0; i < A->m; i++) {
    PetscScalar diagonal = 0.0, sum = 0.0;
    PetscReal   size = 0.0;

    if (IsHub(A, i, dense)) continue;
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      if (hubs && IsHub(A, A->col[p], dense)) continue;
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
  survey.line_by_line = Truth(chained > A->m - A->m / 4 && last_ordinary == A->m - hubs - 1);
  return survey;
}

/* The widest level of a breadth-first search along the rows, and the most levels in a component. Roots are taken from either end. */
static PetscErrorCode MeasureLevels(const Csr *A, PetscBool backward, PetscInt *widest, PetscInt *depth)
{
  const PetscReal dense = DenseLength(A->m, (PetscReal)A->count);
  PetscInt       *found, count = 0;
  unsigned char  *seen;

  PetscFunctionBegin;
  *widest = *depth = 0;
  PetscCall(PetscMalloc2(A->m + 1, &found, A->m, &seen));
  for (PetscInt i = 0; i < A->m; i++) seen[i] = IsHub(A, i, dense) ? 1 : 0;
  for (PetscInt k = 0; k < A->m; k++) {
    const PetscInt root = backward ? A->m - 1 - k : k;
    PetscInt       head = count, levels = 0;

    if (seen[root]) continue;
    seen[root]     = 1;
    found[count++] = root;
    for (; head < count; levels++) {
      *widest = PetscMax(*widest, count - head);
      for (const PetscInt end = count; head < end; head++) {
        for (PetscInt p = A->start[found[head]], stop = A->start[found[head] + 1]; p < stop; p++) {
          found[count] = A->col[p];
          count += 1 - seen[A->col[p]];
          seen[A->col[p]] = 1;
        }
      }
    }
    *depth = PetscMax(*depth, levels);
  }
  PetscCall(PetscFree2(found, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A level is a separator, whose w unknowns end up as a dense block that takes w^3 operations. That says nothing of networks, which have
   rows of very different lengths, few levels, and often little fill. Upwinding can hide edges from one direction, so both are tried. */
PetscErrorCode SurveyIsThickMesh(const Csr *A, PetscBool *thick)
{
  const PetscReal n = (PetscReal)A->m, entries = (PetscReal)A->count;
  PetscInt        long_rows = 0, widest = 0, depth = 0;

  PetscFunctionBegin;
  *thick = PETSC_FALSE;
  for (PetscInt i = 0; i < A->m; i++) long_rows += (PetscReal)CsrRowLength(A, i) * n > 3.0 * entries;
  for (int backward = 0; backward < 2 && long_rows <= A->m / 2000 && !*thick; backward++) {
    PetscCall(MeasureLevels(A, Truth(backward), &widest, &depth));
    const PetscReal w = (PetscReal)widest, d = (PetscReal)depth;
    *thick = Truth(d * d * d >= 0.25 * n && w * d <= 4.0 * n && w * w * w > 2000.0 * entries);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
