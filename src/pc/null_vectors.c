/* The null space from the factors M of A + E, in which E has replaced the z null pivots. P = I - M^-1 A = M^-1 E has
   rank z and leaves each null vector as it is, so it projects on the null space: z random vectors give a basis. */
#include "pc/queries.h"
#include "base/noise.h"

/* The first pass projects; the second removes what the orthogonalization has made of its rounding errors. */
static const int passes = 2;
/* The second moves a unit null vector by rounding errors times the condition number of the rest, and any other by about
   1. */
static const PetscReal most_change = 1e-3;

/* The numbers are of the size that the factors expect of each unknown. */
static PetscErrorCode FillAtRandom(const PetscReal *scale, PetscInt k, Vec v)
{
  PetscScalar *values;
  PetscInt     first, end, n;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetSize(v, &n));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = scale[i - first] * Noise((PetscInt)(((PetscInt64)k * n + i) % INT_MAX));
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orthonormalize(Vec *v, PetscInt k, PetscScalar *work)
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2 && k; pass++) {
    PetscCall(VecMDot(v[k], k, v, work));
    for (PetscInt j = 0; j < k; j++) work[j] = -work[j];
    PetscCall(VecMAXPY(v[k], k, work, v));
  }
  PetscCall(VecNormalize(v[k], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(const Exact *exact, Vec v, Vec product, Vec change, PetscReal *size)
{
  PetscFunctionBegin;
  PetscCall(MatMult(exact->pc->pmat, v, product));
  PetscCall(ExactApply(exact, APPLY_WHOLE, product, change));
  PetscCall(VecAXPY(v, -1.0, change));
  PetscCall(VecNorm(change, NORM_2, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindNullVectors(PC pc, PetscInt *count, Vec **vectors)
{
  Exact        exact;
  PetscReal   *scale, size, worst = 0.0;
  PetscScalar *work;
  Vec          product, change;

  PetscFunctionBegin;
  PetscCall(FindExactFactors(pc, &exact));
  /* A team's scalings are those of this rank. */
  const PetscInt n = exact.team ? pc->pmat->rmap->n : pc->pmat->rmap->N;
  *count           = exact.zeros;
  *vectors         = NULL;
  if (!*count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(n + 1, &scale, *count, &work));
  for (PetscInt k = 0; exact.solver && k < n; k++)
    scale[Permuted(exact.solver->transform.columns, k)] = exact.solver->transform.column_scale[k];
  PetscCall(ExactShare(&exact, (size_t)n * sizeof(*scale), scale));
  PetscCall(MatCreateVecs(exact.pc->pmat, &change, &product));
  PetscCall(VecDuplicateVecs(change, *count, vectors));
  for (PetscInt k = 0; k < *count; k++)
    PetscCall(FillAtRandom(exact.team ? scale : scale + pc->pmat->rmap->rstart, k, (*vectors)[k]));
  for (int pass = 0; pass < passes; pass++) {
    for (PetscInt k = 0; k < *count; k++) {
      PetscCall(Project(&exact, (*vectors)[k], product, change, &size));
      PetscCall(Orthonormalize(*vectors, k, work));
      if (pass && !(size <= worst)) worst = size;
    }
  }
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&change));
  PetscCall(PetscFree2(scale, work));
  if (!(worst <= most_change)) PetscCall(VecDestroyVecs(*count, vectors));
  PetscCheck(*vectors, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
             "The matrix has %" PetscInt_FMT
             " null pivots, but no clear rank: some of its singular values are tiny without being zero",
             *count);
  PetscFunctionReturn(PETSC_SUCCESS);
}
