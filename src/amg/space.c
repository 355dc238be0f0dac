/* A level's matrix with its halo, and votes on its rows. */
#include "amg/space.h"
#include "sparse/dense_rows.h"

/* An unknown counts as fixed if the rest of its row is below this share of the diagonal, as under a penalty. */
static const PetscReal fixed_below = 1e-8;

PetscErrorCode AmgSpaceCreate(DistCsr *A, AmgSpace *space)
{
  *space = (AmgSpace){.components = 1};
  return AmgSpaceSetMatrix(A, space);
}

PetscErrorCode AmgSpaceSetMatrix(DistCsr *A, AmgSpace *space)
{
  const Csr *rows = &space->halo.local;

  PetscFunctionBegin;
  space->A    = *A;
  space->halo = (Halo){.local = CsrBorrow(&A->rows)};
  *A          = (DistCsr){0};
  if (space->A.layout->size > 1) PetscCall(HaloCreate(space->A.layout, &space->A.rows, &space->halo));
  PetscCall(PetscCalloc5(rows->n, &space->field, rows->n, &space->diagonal, rows->n, &space->scale, rows->n,
                         &space->constant, rows->m, &space->node));
  for (PetscInt i = 0; i < rows->m; i++) {
    space->diagonal[i] = CsrEntry(rows, i, i);
    space->scale[i]    = PetscAbsScalar(space->diagonal[i]) > LEAST_DIVISOR
                           ? 1.0 / PetscSqrtReal(PetscAbsScalar(space->diagonal[i]))
                           : 0.0;
  }
  PetscCall(AmgSpaceShare(space, sizeof(PetscScalar), space->diagonal));
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgSpaceDestroy(AmgSpace *space)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(space->field, space->diagonal, space->scale, space->constant, space->node));
  PetscCall(PetscFree(space->mode));
  PetscCall(HaloDestroy(&space->halo));
  PetscCall(DistCsrDestroy(&space->A));
  *space = (AmgSpace){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgSpaceShare(const AmgSpace *space, size_t size, void *array)
{
  if (!space->halo.sf) return PETSC_SUCCESS;
  return ForestBroadcastBytes(space->halo.sf, size, array,
                              array ? (char *)array + size * (size_t)space->A.rows.m : NULL);
}

static PetscBool HasOnlyDiagonal(const AmgSpace *space, PetscInt i)
{
  const Csr      *rows  = &space->halo.local;
  const PetscReal least = fixed_below * PetscAbsScalar(space->diagonal[i]);

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
    if (rows->col[p] != i && PetscAbsScalar(rows->val[p]) > least) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool IsFixed(const AmgSpace *space, PetscInt i)
{
  return Truth(space->field[i] == FIELD_NONE && HasOnlyDiagonal(space, i));
}

PetscScalar RowTimesConstants(const AmgSpace *space, PetscInt i)
{
  const Csr  *rows = &space->halo.local;
  PetscScalar sum  = 0.0;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
    if (space->field[rows->col[p]] == space->field[i]) sum += rows->val[p] * space->constant[rows->col[p]];
  return sum;
}

PetscErrorCode AmgSpaceFinish(AmgSpace *space)
{
  const Csr *rows = &space->halo.local;
  PetscReal  entries;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(&space->A, &entries));
  const PetscReal dense = DenseLength(space->A.layout->N, entries);
  space->pressures      = PETSC_FALSE;
  for (PetscInt i = 0; i < rows->m; i++) {
    if (!IsBare(space, i) &&
        (space->scale[i] == 0.0 || (PetscReal)CsrRowLength(rows, i) > dense || HasOnlyDiagonal(space, i)))
      space->field[i] = FIELD_NONE;
    if (IsPressure(space, i)) space->pressures = PETSC_TRUE;
  }
  PetscCall(ReduceAny(space->A.layout->comm, &space->pressures));
  PetscCall(AmgSpaceShare(space, sizeof(PetscInt), space->field));
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->constant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgSpaceVote(const AmgSpace *space, PetscInt hits, PetscInt cases, PetscReal share, PetscBool *carried)
{
  PetscInt counts[2] = {hits, cases};

  PetscFunctionBegin;
  PetscCall(Reduce(space->A.layout->comm, 2, MPIU_INT, MPI_SUM, counts));
  *carried = Truth((PetscReal)counts[0] > share * (PetscReal)counts[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseningCreate(const AmgSpace *fine, PetscInt n, const char *way, Coarsening *coarsening)
{
  PetscFunctionBegin;
  *coarsening = (Coarsening){.way = way, .modes = fine->modes};
  PetscCall(PetscLayoutCreateFromSizes(fine->A.layout->comm, n, PETSC_DECIDE, 1, &coarsening->layout));
  PetscCall(PetscCalloc3(n, &coarsening->field, n, &coarsening->node, n, &coarsening->constant));
  PetscCall(PetscCalloc1((size_t)n * (size_t)fine->modes, &coarsening->mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseningDestroy(Coarsening *coarsening)
{
  PetscFunctionBegin;
  PetscCall(DistCsrDestroy(&coarsening->P));
  PetscCall(PetscLayoutDestroy(&coarsening->layout));
  PetscCall(PetscFree3(coarsening->field, coarsening->node, coarsening->constant));
  PetscCall(PetscFree(coarsening->mode));
  *coarsening = (Coarsening){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
