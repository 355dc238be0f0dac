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

/* The rows that a node meets lie anywhere, so those this far ahead in its list are fetched early. */
static const PetscInt ahead = 6;

/* A sparse row for each component of a node, all on one pattern. Its places count from 1. */
typedef struct {
  PetscInt  length, *list; /* the column in each place */
  PetscInt *place;         /* by column, or 0 */
  PetscInt  zeroed;        /* the values up to this place; the memory beyond is not touched */
  PetscScalar (*value)[LANES];
} NodeRows;

static PetscErrorCode NodeRowsCreate(PetscInt n, NodeRows *rows)
{
  PetscFunctionBegin;
  *rows = (NodeRows){0};
  PetscCall(PetscCalloc1(n, &rows->place));
  PetscCall(PetscMalloc2(n + 1, &rows->list, n + 1, &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For `extra` more of n columns. */
static inline void ZeroAhead(NodeRows *rows, PetscInt extra, PetscInt n)
{
  while (rows->zeroed < PetscMin(rows->length + extra, n)) memset(rows->value[++rows->zeroed], 0, sizeof(*rows->value));
}

static inline PetscScalar *ColumnOf(NodeRows *rows, PetscInt j)
{
  const PetscInt old = rows->place[j], fresh = !old;

  rows->length += fresh;
  const PetscInt place = old + (rows->length & -fresh);
  rows->place[j]       = place;
  rows->list[place]    = j;
  return rows->value[place];
}

static inline void Empty(NodeRows *rows)
{
  for (PetscInt k = 1; k <= rows->length; k++) rows->place[rows->list[k]] = 0;
  memset(rows->value + 1, 0, (size_t)rows->length * sizeof(*rows->value));
  rows->length = 0;
}

/* Z += X Y, which empties X. */
VECTORIZED static void MoveThrough(NodeRows *X, const Csr *Y, NodeRows *Z)
{
  const PetscInt *restrict start = Y->start, *restrict col = Y->col;
  const PetscScalar *restrict val = Y->val;
  NodeRows z                      = *Z;

  for (PetscInt k = 1; k <= PetscMin(ahead, X->length); k++) PrefetchRow(Y, X->list[k]);
  for (PetscInt k = 1; k <= X->length; k++) {
    const PetscInt first = start[X->list[k]], end = start[X->list[k] + 1];
    PetscScalar    x[LANES];

    if (k + ahead <= X->length) PrefetchRow(Y, X->list[k + ahead]);
    memcpy(x, X->value[k], sizeof(x));
    ZeroAhead(&z, end - first, Y->n);
    for (PetscInt p = first; p < end; p++) {
      const PetscScalar y = val[p];

      if (y == 0.0) continue;
      PetscScalar *sum = ColumnOf(&z, col[p]);
#pragma omp simd
      for (int lane = 0; lane < LANES; lane++) sum[lane] += y * x[lane];
    }
  }
  Empty(X);
  *Z = z;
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
      ZeroAhead(sum, 1, f->P->n);
      (void)ColumnOf(sum, first + c);
      ZeroAhead(&stage[0], CsrRowLength(R, first + c), f->A->m);
      for (PetscInt p = R->start[first + c]; p < R->start[first + c + 1]; p++)
        ColumnOf(&stage[0], R->col[p])[c] = R->val[p];
    }
    MoveThrough(&stage[0], f->A, &stage[1]);
    MoveThrough(&stage[1], f->P, sum);
    PetscCall(PetscSortInt(sum->length, sum->list + 1));
    PetscCall(MakeRoom(N, first + size, (PetscInt64)size * sum->length));
    for (PetscInt c = 0; c < size; c++) {
      for (PetscInt k = 1; k <= sum->length; k++) CsrAppend(N, sum->list[k], sum->value[sum->place[sum->list[k]]][c]);
      CsrEndRow(N, first + c);
    }
    Empty(sum);
  }
  for (int k = 0; k < 3; k++) PetscCall(PetscFree(stage[k].place));
  for (int k = 0; k < 3; k++) PetscCall(PetscFree2(stage[k].list, stage[k].value));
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
