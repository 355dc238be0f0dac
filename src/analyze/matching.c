/* With cost c_ij = log(largest in row i) - log|a_ij| this is an assignment problem, solved by shortest augmenting
   paths. The duals keep c_ij - u_i - v_j >= 0, with equality on the matching. Only v is stored: a matched row's u
   follows from its matched entry. */
#include "analyze/matching.h"
#include "analyze/scaling.h"

enum {
  UNSEEN,
  REACHED,
  SETTLED,
  DEAD /* reached by a search that failed: no augmenting path can ever pass through */
};

typedef struct {
  PetscReal distance;
  PetscInt  column;
} Candidate;

typedef struct {
  const Csr *A;
  PetscReal *cost, *v;
  PetscInt  *row_of, *entry_of; /* the row matched to a column, and the entry matched in a row; -1 if none */

  /* One search. Columns at the current distance wait in `settled`, from `head` on, and need no heap. */
  unsigned char *state;
  PetscReal     *distance, shortest;
  PetscInt      *from_row, *from_entry, free_column;
  PetscInt      *reached, reached_count, *settled, settled_count;
  Candidate     *heap; /* a column's outdated candidates stay in it */
  PetscInt       heap_count;
} Matching;

/* The cost of a zero, beyond that of any entry; and what rounding may leave of a reduced cost that is zero. */
static const PetscReal no_edge = 1e30, slack = 1e-14;

static inline void HeapPush(Matching *m, Candidate candidate)
{
  PetscInt k = m->heap_count++;

  for (; k > 0 && m->heap[(k - 1) / 2].distance > candidate.distance; k = (k - 1) / 2)
    m->heap[k] = m->heap[(k - 1) / 2];
  m->heap[k] = candidate;
}

static inline Candidate HeapPop(Matching *m)
{
  const Candidate nearest = m->heap[0], last = m->heap[--m->heap_count];
  PetscInt        k = 0;

  for (PetscInt child = 1; child < m->heap_count; child = 2 * k + 1) {
    child += child + 1 < m->heap_count && m->heap[child + 1].distance < m->heap[child].distance;
    if (m->heap[child].distance >= last.distance) break;
    m->heap[k] = m->heap[child];
    k          = child;
  }
  m->heap[k] = last;
  return nearest;
}

static inline PetscReal Reduced(const Matching *m, PetscInt p)
{
  return m->cost[p] - m->v[m->A->col[p]];
}

static PetscReal RowDual(const Matching *m, PetscInt i)
{
  PetscReal u = no_edge;

  if (m->entry_of[i] >= 0) return Reduced(m, m->entry_of[i]);
  for (PetscInt p = m->A->start[i]; p < m->A->start[i + 1]; p++)
    if (m->cost[p] < no_edge) u = PetscMin(u, Reduced(m, p));
  return u < no_edge ? u : 0.0;
}

static inline void Match(Matching *m, PetscInt i, PetscInt p)
{
  m->entry_of[i]          = p;
  m->row_of[m->A->col[p]] = i;
}

/* v_j = min (c_ij - u_i), or 0 in an empty column; u = NULL stands for zeros. */
static void TightenColumns(Matching *m, const PetscReal *u)
{
  const Csr *A = m->A;

  for (PetscInt j = 0; j < A->n; j++) m->v[j] = no_edge;
  for (PetscInt i = 0; i < A->m; i++)
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      if (m->cost[p] < no_edge) m->v[A->col[p]] = PetscMin(m->v[A->col[p]], m->cost[p] - (u ? u[i] : 0.0));
  for (PetscInt j = 0; j < A->n; j++)
    if (m->v[j] == no_edge) m->v[j] = 0.0;
}

/* Matches along entries of zero reduced cost, the diagonal first. */
static void MatchGreedily(Matching *m)
{
  const Csr *A = m->A;

  for (int diagonal = 1; diagonal >= 0; diagonal--) {
    for (PetscInt i = 0; i < A->m; i++) {
      if (m->entry_of[i] >= 0) continue;
      const PetscReal u = RowDual(m, i);

      for (PetscInt p = A->start[i]; p < A->start[i + 1] && m->entry_of[i] < 0; p++)
        if ((!diagonal || A->col[p] == i) && m->row_of[A->col[p]] < 0 && Reduced(m, p) <= u + slack) Match(m, i, p);
    }
  }
}

/* Extends the paths through row i, which lies at distance `base`. */
static inline void Relax(Matching *m, PetscInt i, PetscReal base)
{
  const PetscReal offset = base - RowDual(m, i);

  for (PetscInt p = m->A->start[i], end = m->A->start[i + 1]; p < end; p++) {
    const PetscInt  j        = m->A->col[p];
    const PetscReal distance = offset + Reduced(m, p);

    if (distance >= m->shortest || m->state[j] >= SETTLED || (m->state[j] == REACHED && distance >= m->distance[j]))
      continue;
    if (m->state[j] == UNSEEN) m->reached[m->reached_count++] = j;
    m->state[j]      = REACHED;
    m->distance[j]   = distance;
    m->from_row[j]   = i;
    m->from_entry[j] = p;
    if (m->row_of[j] < 0) {
      m->shortest    = distance;
      m->free_column = j;
    } else if (distance <= base + slack) {
      m->state[j]                    = SETTLED;
      m->settled[m->settled_count++] = j;
    } else HeapPush(m, (Candidate){distance, j});
  }
}

/* Dijkstra's search from a free row to the nearest free column. */
static void Search(Matching *m, PetscInt root)
{
  m->shortest      = 0.5 * no_edge;
  m->free_column   = -1;
  m->reached_count = m->settled_count = m->heap_count = 0;
  Relax(m, root, 0.0);
  for (PetscInt head = 0;; head++) {
    while (head == m->settled_count && m->heap_count > 0) {
      const PetscInt j = HeapPop(m).column;

      if (m->state[j] == SETTLED) continue;
      m->state[j]                    = SETTLED;
      m->settled[m->settled_count++] = j;
    }
    if (head == m->settled_count || m->distance[m->settled[head]] + slack >= m->shortest) {
      m->settled_count = head;
      return;
    }
    Relax(m, m->row_of[m->settled[head]], m->distance[m->settled[head]]);
  }
}

static void Augment(Matching *m, PetscInt root)
{
  Search(m, root);
  for (PetscInt k = 0; k < m->reached_count; k++) m->state[m->reached[k]] = m->free_column < 0 ? DEAD : UNSEEN;
  if (m->free_column < 0) return;
  for (PetscInt k = 0; k < m->settled_count; k++) m->v[m->settled[k]] += m->distance[m->settled[k]] - m->shortest;
  for (PetscInt j = m->free_column; j >= 0;) {
    const PetscInt i = m->from_row[j], released = m->entry_of[i] < 0 ? -1 : m->A->col[m->entry_of[i]];

    Match(m, i, m->from_entry[j]);
    j = released;
  }
}

/* The scalings are exp(u_i) / (largest in row i) and exp(v_j), less a constant that brings the two to the same
   range. */
static PetscErrorCode TakeScalings(Matching *m, PetscReal *row_scale, PetscReal *column_scale)
{
  const PetscInt  n     = m->A->m;
  const PetscReal limit = 0.45 * PetscLogReal(PETSC_MAX_REAL); /* so that the product of two scalings is finite */
  PetscReal      *u = m->distance, prepared = 0.0, extreme = 0.0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) u[i] = RowDual(m, i);
  TightenColumns(m, u);
  for (PetscInt i = 0; i < n; i++) {
    u[i] -= row_scale[i];
    prepared += (u[i] - m->v[i]) / (2.0 * (PetscReal)n);
  }
  for (PetscInt i = 0; i < n; i++)
    extreme = PetscMax(extreme, PetscMax(PetscAbsReal(u[i] - prepared), PetscAbsReal(m->v[i] + prepared)));
  if (extreme > limit) PetscCall(ScaleByNorms(m->A, NULL, ROBUSTPC_SCALING_MAX, row_scale, column_scale));
  for (PetscInt i = 0; i < n && extreme <= limit; i++) {
    row_scale[i]    = PetscExpReal(u[i] - prepared);
    column_scale[i] = PetscExpReal(m->v[i] + prepared);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the logarithm of each row's largest entry in `largest`. */
static void ComputeCosts(Matching *m, PetscReal *largest)
{
  const Csr *A = m->A;

  for (PetscInt i = 0; i < A->m; i++) {
    PetscReal least = no_edge;

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      m->cost[p] = A->val[p] == 0.0 ? no_edge : -PetscLogReal(PetscAbsScalar(A->val[p]));
      least      = PetscMin(least, m->cost[p]);
    }
    largest[i] = least < no_edge ? -least : 0.0;
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) m->cost[p] += largest[i];
  }
}

PetscErrorCode MatchMaximumProduct(const Csr *A, PetscInt *rows, PetscReal *row_scale, PetscReal *column_scale,
                                   PetscInt *deficiency)
{
  const PetscInt n = A->m;
  Matching       m = {.A = A, .row_of = rows};

  PetscFunctionBegin;
  PetscCall(ArrayCreate(A->count, &m.cost));
  PetscCall(PetscMalloc1(A->count, &m.heap));
  PetscCall(PetscMalloc7(n, &m.v, n, &m.entry_of, n, &m.distance, n, &m.from_row, n, &m.from_entry, n, &m.reached, n,
                         &m.settled));
  PetscCall(PetscCalloc1(n, &m.state));
  for (PetscInt i = 0; i < n; i++) m.row_of[i] = m.entry_of[i] = -1;
  ComputeCosts(&m, row_scale);
  TightenColumns(&m, NULL);
  MatchGreedily(&m);
  for (PetscInt i = 0; i < n; i++)
    if (m.entry_of[i] < 0) Augment(&m, i);
  PetscCall(TakeScalings(&m, row_scale, column_scale));
  *deficiency = 0;
  for (PetscInt i = 0, j = 0; i < n; i++) {
    if (m.entry_of[i] >= 0) continue;
    while (rows[j] >= 0) j++;
    rows[j] = i;
    ++*deficiency;
  }
  PetscCall(PetscFree(m.state));
  PetscCall(PetscFree7(m.v, m.entry_of, m.distance, m.from_row, m.from_entry, m.reached, m.settled));
  PetscCall(PetscFree(m.heap));
  PetscCall(PetscFree(m.cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}
