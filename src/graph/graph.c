#include "graph/graph.h"
#include "sparse/dense_rows.h"
#include "sparse/permutation.h"

/* Scrambles a vertex, so that sums over two different sets differ. */
static inline uint64_t Scrambled(PetscInt v)
{
  const uint64_t bits = ((uint64_t)v + 1) * 0x9E3779B97F4A7C15U;

  return (bits ^ (bits >> 31)) * 0xD1342543DE82EF95U;
}

/* If every edge has its reverse these terms cancel, and otherwise they do so once in 2^64 graphs. */
PetscBool PatternIsSymmetric(PetscInt n, const PetscInt *start, const PetscInt *neighbor)
{
  uint64_t sum = 0;

  for (PetscInt v = 0; v < n; v++) {
    const uint64_t own = Scrambled(v);

    for (PetscInt p = start[v]; p < start[v + 1]; p++) {
      const uint64_t other = Scrambled(neighbor[p]);

      sum += own * (other >> 17) - other * (own >> 17);
    }
  }
  return Truth(sum == 0);
}

/* The pattern of (P A)^T: column j has the rows row[start[j]] to row[start[j + 1] - 1]. */
static PetscErrorCode TransposePattern(const Csr *A, const PetscInt *rows, PetscInt **start, PetscInt **row)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(A->n + 2, start));
  PetscCall(ArrayCreate(A->count, row));
  PetscInt *next = *start + 1;
  for (PetscInt p = 0; p < A->count; p++) next[A->col[p] + 1]++;
  for (PetscInt j = 0; j < A->n; j++) next[j + 1] += next[j];
  for (PetscInt k = 0; k < A->m; k++) {
    const PetscInt i = Permuted(rows, k);

    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) (*row)[next[A->col[p]]++] = k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphCreate(const Csr *A, const PetscInt *rows, Graph *graph)
{
  const PetscInt  n             = A->m;
  const PetscReal dense         = DenseLength(n, (PetscReal)A->count);
  const PetscBool own_transpose = Truth(!rows && PatternIsSymmetric(n, A->start, A->col));
  PetscInt       *start = A->start, *row = A->col, count = 0, mirrored = 0;
  unsigned char  *ordinary;

  PetscFunctionBegin;
  PetscCheck(A->count <= PETSC_INT_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The graph has more edges than PetscInt can count: use more ranks or 64-bit indices");
  *graph = (Graph){.n = n};
  if (!own_transpose) PetscCall(TransposePattern(A, rows, &start, &row));
  PetscCall(PetscMalloc1(n, &ordinary));
  PetscCall(PetscCalloc2(n + 1, &graph->start, (size_t)(2.0 * (PetscReal)A->count / PetscMax(dense, 1.0)) + 1,
                         &graph->dense_row));
  PetscCall(ArrayCreate(2 * A->count + 1, &graph->neighbor));
  for (PetscInt k = 0; k < n; k++) {
    ordinary[k] = (PetscReal)PetscMax(CsrRowLength(A, Permuted(rows, k)), start[k + 1] - start[k]) <= dense;
    if (!ordinary[k]) graph->dense_row[graph->dense_rows++] = k;
  }
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt i = Permuted(rows, k), p_end = A->start[i + 1], q_end = start[k + 1];

    for (PetscInt p = A->start[i], q = start[k]; ordinary[k] && (p < p_end || q < q_end);) {
      const PetscInt in_row = p < p_end ? A->col[p] : n, in_column = q < q_end ? row[q] : n,
                     j    = PetscMin(in_row, in_column);
      const PetscInt edge = (j != k) & ordinary[j];

      graph->neighbor[count] = j;
      count += edge;
      mirrored += edge & (in_row == in_column);
      p += in_row == j;
      q += in_column == j;
    }
    graph->start[k + 1] = count;
  }
  graph->symmetry = count ? 2.0 * (PetscReal)mirrored / ((PetscReal)count + (PetscReal)mirrored) : 1.0;
  PetscCall(PetscFree(ordinary));
  if (!own_transpose) PetscCall(PetscFree(start));
  if (!own_transpose) PetscCall(PetscFree(row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphDestroy(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(graph->start, graph->dense_row));
  PetscCall(PetscFree(graph->neighbor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the vertices in state `from` that `root` reaches, breadth first, and puts them in state `to`. */
static PetscInt Search(const Graph *graph, PetscInt root, unsigned char *state, unsigned char from, unsigned char to,
                       PetscInt *found, PetscInt *level)
{
  PetscInt count = 1;

  found[0]    = root;
  state[root] = to;
  for (PetscInt head = 0; head < count; head++) {
    const PetscInt v = found[head];

    for (PetscInt p = graph->start[v], end = graph->start[v + 1]; p < end; p++) {
      const PetscInt w = graph->neighbor[p];

      if (state[w] != from) continue;
      state[w]       = to;
      found[count++] = w;
      if (level) level[w] = level[v] + 1;
    }
  }
  return count;
}

PetscErrorCode GraphSweep(const Graph *graph, PetscInt count, PetscInt *vertices, unsigned char *state, PetscInt *level)
{
  PetscInt *found, done = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &found));
  for (PetscInt k = 0; k < count; k++) {
    if (state[vertices[k]] != 1) continue;
    const PetscInt size = Search(graph, vertices[k], state, 1, 2, found + done, NULL), far = found[done + size - 1];

    if (level) level[far] = done ? level[found[done - 1]] + 1 : 0;
    done += Search(graph, far, state, 2, 0, found + done, level);
  }
  PetscCall(PetscArraycpy(vertices, found, count));
  PetscCall(PetscFree(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphOrderTowards(const Graph *graph, const PetscInt *marked, PetscInt *order)
{
  PetscInt       first = graph->n, unreached = 0;
  unsigned char *waiting;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->n, &waiting));
  for (PetscInt v = graph->n - 1; v >= 0; v--) {
    waiting[v] = !marked[v];
    if (marked[v]) order[--first] = v;
  }
  for (PetscInt k = 0; k < graph->dense_rows; k++) {
    if (waiting[graph->dense_row[k]]) order[--first] = graph->dense_row[k];
    waiting[graph->dense_row[k]] = 0;
  }
  for (PetscInt head = graph->n - 1; head >= first; head--) {
    for (PetscInt p = graph->start[order[head] + 1] - 1; p >= graph->start[order[head]]; p--) {
      if (waiting[graph->neighbor[p]]) order[--first] = graph->neighbor[p];
      waiting[graph->neighbor[p]] = 0;
    }
  }
  for (PetscInt v = 0; v < graph->n; v++)
    if (waiting[v]) order[unreached++] = v;
  PetscCall(PetscFree(waiting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the vertices of parts `first` to `end` - 1 in two, across a breadth-first sweep, keeping each side ascending. */
static PetscErrorCode Bisect(const Graph *graph, PetscInt first, PetscInt middle, PetscInt end, PetscInt *order,
                             PetscInt *offset, unsigned char *state)
{
  const PetscInt count    = offset[end] - offset[first];
  PetscInt      *vertices = order + offset[first], *swept, near = 0, far = 0;
  PetscReal      weight = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &swept));
  for (PetscInt k = 0; k < count; k++) {
    swept[k]           = vertices[k];
    state[vertices[k]] = 1;
    weight += (PetscReal)(1 + graph->start[vertices[k] + 1] - graph->start[vertices[k]]);
  }
  PetscCall(GraphSweep(graph, count, swept, state, NULL));
  weight *= (PetscReal)(middle - first) / (PetscReal)(end - first);
  for (PetscInt k = 0; k < count && weight > 0.0; k++) {
    state[swept[k]] = 1;
    weight -= (PetscReal)(1 + graph->start[swept[k] + 1] - graph->start[swept[k]]);
  }
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt v = vertices[k];

    if (state[v]) vertices[near++] = v;
    else swept[far++] = v;
    state[v] = 0;
  }
  PetscCall(PetscArraycpy(vertices + near, swept, far));
  offset[middle] = offset[first] + near;
  PetscCall(PetscFree(swept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphPartition(const Graph *graph, PetscInt parts, PetscInt *order, PetscInt *offset)
{
  unsigned char *state;
  PetscInt       span = 1;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(graph->n, &state));
  for (PetscInt k = 0; k < graph->n; k++) order[k] = k;
  offset[0]     = 0;
  offset[parts] = graph->n;
  while (span < parts) span *= 2;
  for (span /= 2; span >= 1; span /= 2)
    for (PetscInt first = 0; first + span < parts; first += 2 * span)
      PetscCall(Bisect(graph, first, first + span, PetscMin(first + 2 * span, parts), order, offset, state));
  PetscCall(PetscFree(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row k of the factor is the union of the paths from its entries up the elimination tree, which is built along the
   way. */
PetscErrorCode GraphCountFill(const Graph *graph, const PetscInt *order, PetscReal limit, PetscReal *entries,
                              PetscReal *work)
{
  PetscInt  *position, *parent, *seen, *below;
  PetscInt64 count = (PetscInt64)graph->dense_rows * graph->n;

  PetscFunctionBegin;
  PetscCall(PermutationCreateInverse(graph->n, order, &position));
  PetscCall(PetscCalloc3(graph->n, &parent, graph->n, &seen, graph->n, &below));
  for (PetscInt k = 0; k < graph->n && (PetscReal)count <= limit; k++) {
    const PetscInt v = Permuted(order, k);

    parent[k] = -1;
    seen[k]   = k;
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++) {
      for (PetscInt j = position[graph->neighbor[p]]; j < k && seen[j] != k; j = parent[j]) {
        if (parent[j] < 0) parent[j] = k;
        seen[j] = k;
        below[j]++;
        count++;
      }
    }
  }
  *entries = (PetscReal)count;
  *work    = 0.0;
  for (PetscInt k = 0; k < graph->n; k++) *work += PetscSqr((PetscReal)(below[k] + graph->dense_rows));
  PetscCall(PetscFree3(parent, seen, below));
  PetscCall(PetscFree(position));
  PetscFunctionReturn(PETSC_SUCCESS);
}
