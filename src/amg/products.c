/* Products and sums of distributed rows, which may be rectangular. */
#include "amg/products.h"
#include "amg/tiles.h"
#include "dense/entry.h"
#include "parallel/split.h"

PetscErrorCode DistCsrFromRows(PetscLayout layout, Csr *rows, DistCsr *A)
{
  PetscFunctionBegin;
  *A = (DistCsr){.rows = CsrTake(rows)};
  PetscCall(PetscLayoutReference(layout, &A->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gustavson's product, in one pass. A row is summed in a dense array, and lists its columns without a branch. */
static PetscErrorCode MultiplyRows(const Csr *X, const Csr *Y, Csr *Z)
{
  PetscInt    *seen, *list;
  PetscScalar *sum;

  PetscFunctionBegin;
  PetscCall(CsrCreate(X->m, Y->n, (PetscInt64)PetscMin(X->count, Y->count) + X->m, Z));
  PetscCall(PetscCalloc3(Y->n, &seen, Y->n + 1, &list, Y->n, &sum));
  for (PetscInt i = 0; i < X->m; i++) {
    PetscInt length = 0;

    for (PetscInt p = X->start[i], row_end = X->start[i + 1]; p < row_end; p++) {
      const PetscScalar factor = X->val[p];

      if (factor == 0.0) continue;
      for (PetscInt q = Y->start[X->col[p]], end = Y->start[X->col[p] + 1]; q < end; q++) {
        const PetscInt j = Y->col[q];

        list[length] = j;
        length += seen[j] <= i;
        seen[j] = i + 1;
        sum[j] += factor * Y->val[q];
      }
    }
    PetscCall(CsrReserve(Z, length));
    for (PetscInt k = 0; k < length; k++) {
      CsrAppend(Z, list[k], sum[list[k]]);
      sum[list[k]] = 0.0;
    }
    CsrEndRow(Z, i);
  }
  PetscCall(PetscFree3(seen, list, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for up to TILE rows of X at once, and for runs of up to TILE rows of Y that have one pattern. A column's
   index is then read once for nine products. */
typedef struct {
  const Csr *Y;
  PetscInt  *head;        /* by row of Y, the first of its run */
  PetscInt  *place, *run; /* the runs that these rows of X meet; by head, 1 + its place among them */
  PetscInt  *seen, *list, runs, length;
  PetscScalar (*tile)[TILE][LANES]; /* of X, by run and transposed */
  PetscScalar (*sum)[LANES];        /* by column */
} NodeProduct;

static void LoadTiles(NodeProduct *z, const Csr *X, PetscInt first, PetscInt end)
{
  z->runs = 0;
  for (PetscInt i = first; i < end; i++) {
    for (PetscInt p = X->start[i]; p < X->start[i + 1]; p++) {
      const PetscInt head = z->head[X->col[p]];

      if (X->val[p] == 0.0) continue;
      if (!z->place[head]) {
        memset(z->tile[z->runs], 0, sizeof(*z->tile));
        z->run[z->runs++] = head;
        z->place[head]    = z->runs;
      }
      z->tile[z->place[head] - 1][X->col[p] - head][i - first] += X->val[p];
    }
  }
}

VECTORIZED static void AddRuns(NodeProduct *z, PetscInt mark)
{
  const Csr *Y            = z->Y;
  PetscInt *restrict seen = z->seen, *restrict list = z->list, length = 0;

  for (PetscInt k = 0; k < z->runs; k++) {
    const PetscInt     head = z->run[k], count = CsrRowLength(Y, head), *col = Y->col + Y->start[head];
    const PetscScalar *row[TILE];
    PetscScalar        tile[TILE][LANES];

    memcpy(tile, z->tile[k], sizeof(tile));
    /* A short run repeats its first row, which meets zeros. */
    for (PetscInt t = 0; t < TILE; t++)
      row[t] = Y->val + Y->start[head + t < Y->m && z->head[head + t] == head ? head + t : head];
    for (PetscInt q = 0; q < count; q++) {
      const PetscInt    j = col[q];
      const PetscScalar a = row[0][q], b = row[1][q], c = row[2][q];
      PetscScalar      *sum = z->sum[j];

      list[length] = j;
      length += seen[j] != mark;
      seen[j] = mark;
#pragma omp simd
      for (int lane = 0; lane < LANES; lane++) sum[lane] += a * tile[0][lane] + b * tile[1][lane] + c * tile[2][lane];
    }
    z->place[head] = 0;
  }
  z->length = length;
}

static PetscErrorCode MultiplyNodes(const Csr *X, const PetscInt *nodes, const Csr *Y, Csr *Z)
{
  NodeProduct z       = {.Y = Y};
  size_t      longest = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < X->m; i++) longest = PetscMax(longest, (size_t)CsrRowLength(X, i));
  PetscCall(CsrCreate(X->m, Y->n, (PetscInt64)PetscMin(X->count, Y->count) + X->m, Z));
  PetscCall(PetscCalloc7(Y->m, &z.head, Y->m, &z.place, TILE * longest, &z.run, Y->n, &z.seen, Y->n + 1, &z.list,
                         TILE * longest, &z.tile, Y->n, &z.sum));
  for (PetscInt k = 1; k < Y->m; k++)
    z.head[k] = k - z.head[k - 1] < TILE && CsrRowsSharePattern(Y, k - 1, k) ? z.head[k - 1] : k;
  for (PetscInt first = 0, end = 0; first < X->m; first = end) {
    while (end < X->m && end - first < TILE && nodes[end] == nodes[first]) end++;
    LoadTiles(&z, X, first, end);
    AddRuns(&z, end);
    /* One sort serves all rows of a square product, which is a level's matrix. */
    if (X->m == Y->n) PetscCall(PetscSortInt(z.length, z.list));
    PetscCall(CsrReserve(Z, (PetscInt64)(end - first) * z.length));
    for (PetscInt i = first; i < end; i++) {
      for (PetscInt k = 0; k < z.length; k++) CsrAppend(Z, z.list[k], z.sum[z.list[k]][i - first]);
      CsrEndRow(Z, i);
    }
    for (PetscInt k = 0; k < z.length; k++) memset(z.sum[z.list[k]], 0, sizeof(*z.sum));
  }
  PetscCall(PetscFree7(z.head, z.place, z.run, z.seen, z.list, z.tile, z.sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyLocally(const Csr *X, const PetscInt *nodes, const Csr *Y, Csr *Z)
{
  return nodes ? MultiplyNodes(X, nodes, Y, Z) : MultiplyRows(X, Y, Z);
}

PetscErrorCode DistCsrMultiply(const DistCsr *X, const PetscInt *nodes, const DistCsr *Y, PetscLayout columns,
                               DistCsr *Z)
{
  RightFactor right;
  Halo        halo;
  Csr         rows;

  PetscFunctionBegin;
  PetscCall(HaloCreate(Y->layout, &X->rows, &halo));
  if (columns->size > 1) PetscCall(RightFactorCreate(&halo, Y, NULL, columns, &right));
  PetscCall(MultiplyLocally(&halo.local, nodes, columns->size > 1 ? &right.halo.local : &Y->rows, &rows));
  if (columns->size > 1) PetscCall(RightFactorEnd(&right, columns, &rows));
  PetscCall(HaloDestroy(&halo));
  PetscCall(DistCsrFromRows(X->layout, &rows, Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrAdd(const DistCsr *X, const DistCsr *Y, PetscReal weight, DistCsr *Z)
{
  const Csr *x = &X->rows, *y = &Y->rows;
  Csr        sum;

  PetscFunctionBegin;
  PetscCall(CsrCreate(x->m, x->n, PetscMax(x->count, y->count), &sum));
  for (PetscInt i = 0; i < x->m; i++) {
    PetscCall(CsrReserve(&sum, (PetscInt64)CsrRowLength(x, i) + CsrRowLength(y, i)));
    for (PetscInt p = x->start[i], q = y->start[i]; p < x->start[i + 1] || q < y->start[i + 1];) {
      const PetscInt left  = p < x->start[i + 1] ? x->col[p] : PETSC_INT_MAX,
                     right = q < y->start[i + 1] ? y->col[q] : PETSC_INT_MAX;
      PetscScalar value    = 0.0;

      if (left <= right) value += x->val[p++];
      if (right <= left) value += y->val[q++];
      if (value != 0.0) CsrAppend(&sum, PetscMin(left, right), weight * value);
    }
    CsrEndRow(&sum, i);
  }
  PetscCall(DistCsrFromRows(X->layout, &sum, Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyNonzeros(const Csr *X, Csr *copy)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < X->count; p++) count += X->val[p] != 0.0;
  PetscCall(CsrCreate(X->m, X->n, 0, copy));
  PetscCall(CsrReserve(copy, (PetscInt64)count + 1));
  count = 0;
  for (PetscInt i = 0; i < X->m; i++) {
    for (PetscInt p = X->start[i], end = X->start[i + 1]; p < end; p++) {
      copy->col[count] = X->col[p];
      copy->val[count] = X->val[p];
      count += X->val[p] != 0.0;
    }
    copy->start[i + 1] = count;
  }
  copy->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
