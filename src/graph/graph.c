/* Graphs of matrices, subgraphs, and breadth-first searches (Cuthill and McKee). */
#include "graph/graph.h"
#include "sparse/dense_rows.h"
#include "sparse/permutation.h"

PetscBool PatternIsSymmetric(PetscInt n, const PetscInt *start, const PetscInt *neighbor)
{
  uint64_t sum = 0;

  for (PetscInt v = 0; v < n; v++)
    for (PetscInt p = start[v]; p < start[v + 1]; p++) sum += EdgeSignature(v, neighbor[p]);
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
  PetscCall(PetscCalloc1(n + 1, &graph->start));
  PetscCall(PetscMalloc1(n, &graph->weight));
  PetscCall(PetscCalloc1(n, &graph->waits));
  PetscCall(PetscMalloc1((size_t)(2.0 * (PetscReal)A->count / PetscMax(dense, 1.0)) + 1, &graph->dense_row));
  PetscCall(ArrayCreate(2 * A->count + 1, &graph->neighbor));
  for (PetscInt k = 0; k < n; k++) {
    ordinary[k]      = (PetscReal)PetscMax(CsrRowLength(A, Permuted(rows, k)), start[k + 1] - start[k]) <= dense;
    graph->weight[k] = 1;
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
  PetscCall(PetscFree(graph->start));
  PetscCall(PetscFree(graph->neighbor));
  PetscCall(PetscFree(graph->weight));
  PetscCall(PetscFree(graph->waits));
  PetscCall(PetscFree(graph->dense_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lists of the halo, from the edges that reach it. */
static void ListHaloEdges(PetscInt count, Graph *part)
{
  PetscInt *next = part->start + 1, total = part->start[count];

  for (PetscInt v = count; v < part->n; v++) next[v] = 0;
  for (PetscInt p = 0; p < part->start[count]; p++)
    if (part->neighbor[p] >= count) next[part->neighbor[p]]++;
  for (PetscInt v = count; v < part->n; v++) {
    const PetscInt length = next[v];

    next[v] = total;
    total += length;
  }
  for (PetscInt v = 0; v < count; v++)
    for (PetscInt p = part->start[v]; p < part->start[v + 1]; p++)
      if (part->neighbor[p] >= count) part->neighbor[next[part->neighbor[p]]++] = v;
}

PetscErrorCode GraphExtract(const Graph *graph, PetscInt count, PetscInt *vertices, PetscBool halo, PetscInt *local,
                            Graph *part)
{
  size_t   most  = 1;
  PetscInt edges = 0, n = count;

  PetscFunctionBegin;
  *part = (Graph){0};
  for (PetscInt k = 0; k < count; k++) {
    local[vertices[k]] = k;
    most += (size_t)(graph->start[vertices[k] + 1] - graph->start[vertices[k]]);
  }
  PetscCall(PetscMalloc1(halo ? PetscMin((size_t)graph->n, count + most) + 1 : (size_t)count + 1, &part->start));
  PetscCall(PetscMalloc1(halo ? 2 * most : most, &part->neighbor));
  part->start[0] = 0;
  for (PetscInt k = 0; k < count; k++) {
    for (PetscInt p = graph->start[vertices[k]], end = graph->start[vertices[k] + 1]; p < end; p++) {
      const PetscInt w = graph->neighbor[p];

      if (halo && local[w] == -1) {
        local[w]      = n;
        vertices[n++] = w;
      }
      part->neighbor[edges] = local[w];
      edges += local[w] >= 0;
    }
    part->start[k + 1] = edges;
  }
  part->n = n;
  if (n > count) ListHaloEdges(count, part);
  PetscCall(PetscMalloc1(n, &part->weight));
  PetscCall(PetscMalloc1(n, &part->waits));
  for (PetscInt k = 0; k < n; k++) {
    part->weight[k]    = graph->weight[vertices[k]];
    part->waits[k]     = graph->waits[vertices[k]];
    local[vertices[k]] = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt GraphSearch(const Graph *graph, PetscInt root, unsigned char *restrict state, PetscInt *restrict list,
                     PetscInt *level, LevelStructure *shape)
{
  const unsigned char from          = state[root]++;
  const PetscInt *restrict neighbor = graph->neighbor;
  PetscInt found                    = 1;

  list[0] = root;
  *shape  = (LevelStructure){0};
  for (PetscInt head = 0; head < found; shape->levels++) {
    const PetscInt first  = head;
    PetscInt       weight = 0;

    for (const PetscInt stop = found; head < stop; head++) {
      const PetscInt v = list[head], before = found;

      PrefetchNeighbors(graph, list + head, found - head);
      weight += graph->weight[v];
      for (PetscInt p = graph->start[v], last = graph->start[v + 1]; p < last; p++) {
        list[found] = neighbor[p];
        found += state[neighbor[p]] == from;
      }
      for (PetscInt k = before; k < found; k++) state[list[k]]++;
      for (PetscInt k = before; level && k < found; k++) level[list[k]] = level[v] + 1;
    }
    if (weight > shape->widest) *shape = (LevelStructure){shape->levels, weight, first, head};
  }
  return found;
}

PetscErrorCode GraphCuthillMcKee(const Graph *graph, PetscInt count, PetscInt *vertices, unsigned char *state,
                                 PetscInt *level)
{
  PetscInt      *found, done = 0;
  LevelStructure shape;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count + 1, &found));
  for (PetscInt k = 0; k < count; k++) {
    if (state[vertices[k]] != 1) continue;
    const PetscInt size = GraphSearch(graph, vertices[k], state, found + done, NULL, &shape),
                   far  = found[done + size - 1];

    if (level) level[far] = done ? level[found[done - 1]] + 1 : 0;
    done += GraphSearch(graph, far, state, found + done, level, &shape);
  }
  for (PetscInt k = 0; k < count; k++) state[vertices[k] = found[k]] = 0;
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

/* Cuts the vertices of parts `first` to `end` - 1 in two, halfway through a breadth-first search, keeping each side
   ascending. */
static PetscErrorCode Bisect(const Graph *graph, PetscInt first, PetscInt middle, PetscInt end, PetscInt *order,
                             PetscInt *offset, unsigned char *state)
{
  const PetscInt count    = offset[end] - offset[first];
  PetscInt      *vertices = order + offset[first], *searched, near = 0, far = 0;
  PetscReal      weight = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &searched));
  for (PetscInt k = 0; k < count; k++) {
    searched[k]        = vertices[k];
    state[vertices[k]] = 1;
    weight += (PetscReal)(1 + graph->start[vertices[k] + 1] - graph->start[vertices[k]]);
  }
  PetscCall(GraphCuthillMcKee(graph, count, searched, state, NULL));
  weight *= (PetscReal)(middle - first) / (PetscReal)(end - first);
  for (PetscInt k = 0; k < count && weight > 0.0; k++) {
    state[searched[k]] = 1;
    weight -= (PetscReal)(1 + graph->start[searched[k] + 1] - graph->start[searched[k]]);
  }
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt v = vertices[k];

    if (state[v]) vertices[near++] = v;
    else searched[far++] = v;
    state[v] = 0;
  }
  PetscCall(PetscArraycpy(vertices + near, searched, far));
  offset[middle] = offset[first] + near;
  PetscCall(PetscFree(searched));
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
