/* P^T A P, one coarse node v at a time: T = P(:, v)^T A lives on the unknowns near v, and T P gives the rows of all its
   components. So A P, which may be larger than A, need not be stored. Each rank forms the terms of its own rows of A,
   so that only rows of P and of the result travel. */
#include "amg/triple_product.h"
#include "amg/products.h"
#include "amg/tiles.h"
#include "dense/entry.h"
#include "parallel/exchange.h"
#include "parallel/split.h"

/* The first rows are often at a boundary, and shorter than the rest. */
static const PetscReal margin = 1.2;

/* A sparse row for each component of a node, all on one pattern. */
typedef struct {
  PetscInt       length, *list;
  unsigned char *listed;
  PetscScalar (*value)[LANES];
} NodeRows;

static PetscErrorCode NodeRowsCreate(PetscInt n, NodeRows *rows)
{
  rows->length = 0;
  return PetscCalloc3(n + 1, &rows->list, n, &rows->listed, n, &rows->value);
}

static inline void ListColumn(NodeRows *rows, PetscInt j)
{
  rows->list[rows->length] = j;
  rows->length += !rows->listed[j];
  rows->listed[j] = 1;
}

static inline void ClearColumn(NodeRows *rows, PetscInt j)
{
  memset(rows->value[j], 0, sizeof(*rows->value));
  rows->listed[j] = 0;
}

/* Z += X Y, which empties X. */
VECTORIZED static void MoveThrough(NodeRows *X, const Csr *Y, NodeRows *Z)
{
  NodeRows z = *Z;

  for (PetscInt k = 0; k < X->length; k++) {
    const PetscInt i = X->list[k], *restrict col = Y->col;
    PetscScalar    x[LANES];

    memcpy(x, X->value[i], sizeof(x));
    ClearColumn(X, i);
    for (PetscInt p = Y->start[i], end = Y->start[i + 1]; p < end; p++) {
      const PetscScalar y   = Y->val[p];
      PetscScalar      *sum = z.value[col[p]];

      if (y == 0.0) continue;
      ListColumn(&z, col[p]);
#pragma omp simd
      for (int lane = 0; lane < LANES; lane++) sum[lane] += y * x[lane];
    }
  }
  X->length = 0;
  *Z        = z;
}

/* The columns of each factor number the rows of the next. */
typedef struct {
  const Csr      *R, *A, *P;
  const PetscInt *nodes;
} Triple;

/* Growing by steps would leave holes in the heap, so the rows so far tell what all will need. */
static PetscErrorCode MakeRoom(Csr *N, PetscInt rows, PetscInt64 extra)
{
  const PetscReal rest = margin * (PetscReal)(N->count + extra) / (PetscReal)rows * (PetscReal)(N->m - rows);

  if (extra <= N->capacity - N->count) return PETSC_SUCCESS;
  return CsrGrow(N, extra + (PetscInt64)PetscMin(rest, 0.5 * (PetscReal)(PETSC_INT_MAX - N->count)));
}

static PetscErrorCode Multiply(const Triple *f, Csr *N)
{
  const Csr *R = f->R;
  NodeRows   stage[3]; /* R, R A, and R A P */

  PetscFunctionBegin;
  PetscCall(CsrCreate(R->m, f->P->n, f->A->count / 8, N));
  PetscCall(NodeRowsCreate(f->A->m, &stage[0]));
  PetscCall(NodeRowsCreate(f->P->m, &stage[1]));
  PetscCall(NodeRowsCreate(f->P->n, &stage[2]));
  for (PetscInt first = 0, size; first < R->m; first += size) {
    NodeRows *sum = &stage[2];

    for (size = 1; f->nodes && size < LANES && first + size < R->m && f->nodes[first + size] == f->nodes[first];)
      size++;

    for (PetscInt c = 0; c < size; c++) {
      ListColumn(sum, first + c);
      for (PetscInt p = R->start[first + c]; p < R->start[first + c + 1]; p++) {
        ListColumn(&stage[0], R->col[p]);
        stage[0].value[R->col[p]][c] = R->val[p];
      }
    }
    MoveThrough(&stage[0], f->A, &stage[1]);
    MoveThrough(&stage[1], f->P, sum);
    PetscCall(PetscSortInt(sum->length, sum->list));
    PetscCall(MakeRoom(N, first + size, (PetscInt64)size * sum->length));
    for (PetscInt c = 0; c < size; c++) {
      for (PetscInt k = 0; k < sum->length; k++) CsrAppend(N, sum->list[k], sum->value[sum->list[k]][c]);
      CsrEndRow(N, first + c);
    }
    while (sum->length) ClearColumn(sum, sum->list[--sum->length]);
  }
  for (int k = 0; k < 3; k++) PetscCall(PetscFree3(stage[k].list, stage[k].listed, stage[k].value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P has a row for each column of A, and the first are this rank's. */
static PetscErrorCode Project(const Projection *f, const Csr *P, const PetscInt *nodes, Csr *N)
{
  const Csr *A   = &f->A->local;
  Csr        own = CsrBorrow(P), R, AP;

  PetscFunctionBegin;
  own.count = P->start[own.m = A->m];
  PetscCall(CsrTranspose(&own, &R));
  if (f->lean) {
    PetscCall(Multiply(&(Triple){&R, A, P, nodes}, N));
    PetscCall(CsrShrink(N));
  } else {
    PetscCall(MultiplyLocally(A, f->fine_nodes, P, &AP));
    PetscCall(MultiplyLocally(&R, nodes, &AP, N));
    PetscCall(CsrDestroy(&AP));
    PetscCall(CsrSortRows(N));
  }
  PetscCall(CsrDestroy(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Renumbers the columns of the halo in the order of their global indices, which it lists, and with them the labels. */
static PetscErrorCode OrderGlobally(PetscLayout columns, Halo *halo, const PetscInt *nodes, PetscInt *global,
                                    PetscInt *labels)
{
  const PetscInt own   = columns->n;
  PetscInt       below = 0, *shared;

  PetscFunctionBegin;
  while (below < halo->ghosts && halo->ghost[below] < columns->rstart) below++;
  for (PetscInt p = 0, *col = halo->columns; p < halo->local.count; p++)
    col[p] += col[p] < own ? below : col[p] < own + below ? -own : 0;
  PetscCall(PetscCalloc1(halo->local.n + 1, &shared));
  if (nodes) PetscCall(PetscArraycpy(shared, nodes, own));
  PetscCall(ForestBroadcast(halo->sf, MPIU_INT, shared, shared + own));
  for (PetscInt j = 0; j < halo->local.n; j++) {
    const PetscInt old = j < below ? own + j : j < below + own ? j - below : j;

    global[j] = old < own ? columns->rstart + old : halo->ghost[old - own];
    labels[j] = shared[old];
  }
  PetscCall(PetscFree(shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TripleProduct(const Projection *f, DistCsr *N)
{
  RightFactor right;
  PetscInt   *global, *labels;
  Csr         parts, rows;

  PetscFunctionBegin;
  if (f->columns->size == 1) PetscCall(Project(f, &f->P->rows, f->nodes, &rows));
  else {
    PetscCall(RightFactorCreate(f->A, f->P, NULL, f->columns, &right));
    PetscCall(PetscMalloc2(right.halo.local.n, &global, right.halo.local.n, &labels));
    PetscCall(OrderGlobally(f->columns, &right.halo, f->nodes, global, labels));
    PetscCall(Project(f, &right.halo.local, f->nodes ? labels : NULL, &parts));
    PetscCall(HaloDestroy(&right.halo));
    PetscCall(CsrDestroy(&right.stack));
    for (PetscInt p = 0; p < parts.count; p++) parts.col[p] = global[parts.col[p]];
    parts.n = f->columns->N;
    PetscCall(RowsSumAtOwners(f->columns, global, &parts, &rows));
    PetscCall(PetscFree2(global, labels));
  }
  PetscCall(DistCsrFromRows(f->columns, &rows, N));
  PetscFunctionReturn(PETSC_SUCCESS);
}
