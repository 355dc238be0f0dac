/* Carries matrices and vectors between the numberings of A and B. */
#include "prepare/distribution.h"
#include "parallel/exchange.h"
#include "analyze/scaling.h"

PetscInt DistributionRow(const Distribution *distribution, PetscInt k)
{
  return distribution->map.rows ? distribution->map.rows[k] : distribution->first + k;
}

PetscInt DistributionColumn(const Distribution *distribution, PetscInt k)
{
  return distribution->map.columns ? distribution->map.columns[k] : distribution->first + k;
}

PetscBool DistributionIsIdentity(const Distribution *distribution)
{
  return Truth(!distribution->b);
}

/* For each column of A that the halo has, its global index in B and its scaling. */
static PetscErrorCode DescribeColumns(const Distribution *d, const Halo *halo, PetscInt *index, PetscReal *scale)
{
  const PetscInt n = d->map.n, owned = halo->local.n - halo->ghosts;
  PetscInt      *own_index;
  PetscReal     *own_scale;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &own_index, n, &own_scale));
  for (PetscInt k = 0; k < n; k++) {
    own_index[k] = d->layout->rstart + k;
    own_scale[k] = d->map.column_scale ? d->map.column_scale[k] : 1.0;
    if (d->columns) continue;
    index[DistributionColumn(d, k) - d->first] = own_index[k];
    scale[DistributionColumn(d, k) - d->first] = own_scale[k];
  }
  if (d->columns) {
    PetscCall(ForestReduce(d->columns, MPIU_INT, own_index, index, MPI_REPLACE));
    PetscCall(ForestReduce(d->columns, MPIU_REAL, own_scale, scale, MPI_REPLACE));
  }
  PetscCall(ForestBroadcast(halo->sf, MPIU_INT, index, index + owned));
  PetscCall(ForestBroadcast(halo->sf, MPIU_REAL, scale, scale + owned));
  PetscCall(PetscFree2(own_index, own_scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `renamed` with this rank's rows of A, or those with these global indices: scaled, and with the column numbers
   of B. */
static PetscErrorCode ScaleAndRename(const Distribution *d, const DistCsr *A, const PetscInt *wanted, Csr *renamed)
{
  const Transform *map = &d->map;
  PetscInt        *index;
  PetscReal       *row_scale, *column_scale;
  Halo             halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(PetscMalloc3(halo.local.n + 1, &index, halo.local.n + 1, &column_scale, A->rows.m, &row_scale));
  PetscCall(DescribeColumns(d, &halo, index, column_scale));
  for (PetscInt i = 0; i < A->rows.m; i++) row_scale[i] = 1.0;
  if (map->row_scale && d->rows) PetscCall(ForestReduce(d->rows, MPIU_REAL, map->row_scale, row_scale, MPI_REPLACE));
  for (PetscInt k = 0; map->row_scale && !d->rows && k < map->n; k++)
    row_scale[DistributionRow(d, k) - d->first] = map->row_scale[k];
  for (PetscInt k = 0; k < renamed->m; k++) {
    const PetscInt i = wanted ? wanted[k] - A->layout->rstart : k;

    for (PetscInt p = A->rows.start[i]; p < A->rows.start[i + 1]; p++)
      CsrAppend(renamed, index[halo.local.col[p]],
                ScaleEntry(A->rows.val[p], row_scale[i], column_scale[halo.local.col[p]]));
    CsrEndRow(renamed, k);
  }
  PetscCall(PetscFree3(index, column_scale, row_scale));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionMatrix(const Distribution *d, const DistCsr *A, DistCsr *B)
{
  const Transform *map = &d->map;
  RowBatch         served;

  PetscFunctionBegin;
  *B = (DistCsr){.rows = CsrBorrow(&A->rows)};
  PetscCall(PetscLayoutReference(d->layout ? d->layout : A->layout, &B->layout));
  if (!map->rows && !map->row_scale) B->own = A->own;
  else if (A->layout->size == 1) PetscCall(TransformMatrix(map, &A->rows, PETSC_TRUE, &B->rows));
  else if (!map->rows) {
    PetscCall(CsrCreate(A->rows.m, A->rows.n, A->rows.count, &B->rows));
    PetscCall(ScaleAndRename(d, A, NULL, &B->rows));
  } else {
    PetscCall(RowsRequest(A->layout, map->n, map->rows, &served));
    PetscCall(RowsReserve(A->layout, &A->rows, &served));
    PetscCall(ScaleAndRename(d, A, served.index, &served.rows));
    PetscCall(RowsDeliver(A->layout, map->n, map->rows, &served, &B->rows));
    PetscCall(CsrSortRows(&B->rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionPermute(const Distribution *d, PetscBool rows, const PetscScalar *from, PetscScalar *to)
{
  PetscFunctionBegin;
  if (d->rows) PetscCall(ForestBroadcast(rows ? d->rows : d->columns, MPIU_SCALAR, from, to));
  else
    for (PetscInt k = 0; k < d->map.n; k++)
      to[k] = from[(rows ? DistributionRow(d, k) : DistributionColumn(d, k)) - d->first];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries a vector from A's numbering to B's, or back, by way of the rows or of the columns. Going back may spoil
   `prepared`. */
static PetscErrorCode Carry(const Distribution *d, PetscBool rows, PetscBool scaled, ScatterMode direction,
                            Vec original, Vec prepared)
{
  const PetscReal   *scale = !scaled ? NULL : rows ? d->map.row_scale : d->map.column_scale;
  const PetscInt    *order = rows ? d->map.rows : d->map.columns;
  const PetscScalar *from;
  PetscScalar       *values, *to;

  PetscFunctionBegin;
  PetscCall(VecGetArray(prepared, &values));
  if (direction == SCATTER_FORWARD) {
    PetscCall(VecGetArrayRead(original, &from));
    PetscCall(DistributionPermute(d, rows, from, values));
    PetscCall(VecRestoreArrayRead(original, &from));
  }
  GatherScaled(d->map.n, NULL, scale, values, values);
  if (direction == SCATTER_REVERSE) {
    PetscCall(VecGetArrayWrite(original, &to));
    if (d->rows) PetscCall(ForestReduce(rows ? d->rows : d->columns, MPIU_SCALAR, values, to, MPI_REPLACE));
    else
      for (PetscInt k = 0; k < d->map.n; k++) to[order ? order[k] - d->first : k] = values[k];
    PetscCall(VecRestoreArrayWrite(original, &to));
  }
  PetscCall(VecRestoreArray(prepared, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the two halves a vector is kept in A's layout, by way of the columns and without scaling. */
PetscErrorCode DistributionApply(Distribution *d, Operator *op, ApplyMode mode, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (DistributionIsIdentity(d) || (mode == APPLY_RIGHT && !op->has_halves)) PetscCall(OperatorApply(op, mode, b, x));
  else {
    PetscCall(
      Carry(d, Truth(mode == APPLY_WHOLE || mode == APPLY_LEFT), Truth(mode != APPLY_RIGHT), SCATTER_FORWARD, b, d->b));
    PetscCall(OperatorApply(op, mode, d->b, d->x));
    PetscCall(
      Carry(d, Truth(mode == APPLY_TRANSPOSE), Truth(mode != APPLY_LEFT || !op->has_halves), SCATTER_REVERSE, x, d->x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionRenumber(const Distribution *distribution, Diagnosis *diagnosis)
{
  PetscInt rows[] = {diagnosis->pivot_row, diagnosis->replaced_row, diagnosis->failed_row};

  PetscFunctionBegin;
  if (!distribution->map.rows) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rows); k++) {
    const PetscInt local = rows[k] - distribution->layout->rstart;

    rows[k] = rows[k] >= 0 && local >= 0 && local < distribution->map.n ? DistributionRow(distribution, local) : -1;
  }
  PetscCall(Reduce(distribution->layout->comm, PETSC_STATIC_ARRAY_LENGTH(rows), MPIU_INT, MPI_MAX, rows));
  diagnosis->pivot_row    = rows[0];
  diagnosis->replaced_row = rows[1];
  diagnosis->failed_row   = rows[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionLabels(const Distribution *d, const PetscInt **labels, PetscInt **moved)
{
  PetscFunctionBegin;
  *moved = NULL;
  if (!*labels || !d->map.columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayCreate(d->map.n, moved));
  if (d->columns) PetscCall(ForestBroadcast(d->columns, MPIU_INT, *labels, *moved));
  for (PetscInt k = 0; !d->columns && k < d->map.n; k++) (*moved)[k] = (*labels)[DistributionColumn(d, k) - d->first];
  *labels = *moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionDestroy(Distribution *d)
{
  PetscFunctionBegin;
  PetscCall(TransformDestroy(&d->map));
  PetscCall(PetscLayoutDestroy(&d->layout));
  PetscCall(PetscSFDestroy(&d->rows));
  PetscCall(PetscSFDestroy(&d->columns));
  PetscCall(VecDestroy(&d->b));
  PetscCall(VecDestroy(&d->x));
  *d = (Distribution){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributionView(const Distribution *d, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (d->gathered) PetscCall(PetscViewerASCIIPrintf(viewer, "the matrix was gathered on one rank for its matching\n"));
  if (d->parts)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the rows were partitioned anew, for %d ranks\n", (int)d->parts));
  if (!DistributionIsIdentity(d)) PetscCall(TransformView(&d->map, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
