/* Assembling a strip: the entries of the matrix, scaled as they are read, and the contribution blocks of the
   children. */
#include "methods/frontal/strip.h"
#include "base/threads.h"
#include "dense/simd.h"

typedef struct {
  const FrontInput *input;
  const Fronts     *fronts;
  PetscInt         *next;  /* by column, its count, and then its next place */
  LowerEntries     *lower; /* without arrays while they are only counted */
} Transposer;

/* The rows of the fronts from `first` up to `end`. */
static void TransposeRows(const Transposer *t, PetscInt first, PetscInt end)
{
  const FrontInput *input = t->input;
  const Csr        *A     = input->A;
  const Front      *front = t->fronts->tree->front;
  const PetscInt    last = front[end - 1].first + front[end - 1].pivots, ahead = 3;
  PetscInt          unused = 0;

  for (PetscInt s = front[first].first; s < last; s++) {
    const PetscInt start = A->start[input->rows[s]], stop = A->start[input->rows[s] + 1];

    if (s + ahead < last) __builtin_prefetch(&A->col[A->start[input->rows[s + ahead]]]);
    for (PetscInt p = start; !t->lower->start && p < stop; p++) {
      const PetscInt column = input->slot[A->col[p]];

      ++*((size_t)column < (size_t)s ? &t->next[column] : &unused);
    }
    for (PetscInt p = start; t->lower->start && p < stop; p++) {
      const PetscInt column = input->slot[A->col[p]];

      if ((size_t)column >= (size_t)s) continue;
      t->lower->entry[t->next[column]].row      = s;
      t->lower->entry[t->next[column]++].source = p;
    }
  }
}

/* The earlier columns of a row lie in its own subtree, so no two threads meet. */
static PetscErrorCode TransposeSubtrees(void *context, int thread)
{
  const Mapping *mapping = &((const Transposer *)context)->fronts->mapping;

  FOR_SUBTREES (mapping, thread, subtree) TransposeRows(context, subtree->first, subtree->end);
  return PETSC_SUCCESS;
}

static PetscErrorCode Transpose(Transposer *t)
{
  const Mapping *mapping = &t->fronts->mapping;

  PetscFunctionBegin;
  PetscCall(ThreadsRun(mapping->workforce.threads, TransposeSubtrees, t));
  for (PetscInt k = 0; k < mapping->tops; k++) TransposeRows(t, mapping->top[k], mapping->top[k] + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LowerEntriesCreate(const FrontInput *input, const Fronts *fronts, LowerEntries *lower)
{
  const PetscInt n = fronts->tree->n;
  PetscInt      *start;

  PetscFunctionBegin;
  *lower = (LowerEntries){0};
  PetscCall(PetscCalloc1(n + 2, &start));
  PetscCall(Transpose(&(Transposer){input, fronts, start + 2, lower}));
  for (PetscInt s = 0; s < n; s++) start[s + 2] += start[s + 1];
  PetscCall(ArrayCreate(start[n + 1], &lower->entry));
  lower->start = start;
  PetscCall(Transpose(&(Transposer){input, fronts, start + 1, lower}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of A are read out of their order, so each is fetched this many slots early; likewise the entries of a
   column. */
static const PetscInt rows_ahead = 3, entries_ahead = 32;

static inline void FetchRow(const Csr *A, PetscInt i)
{
  for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p += 64 / sizeof(*A->val)) {
    __builtin_prefetch(A->col + p);
    __builtin_prefetch(A->val + p);
  }
}

/* Row s of the matrix from its diagonal on, and column s below it. `column` and `row` are indexed by the rows of the
   front; with symmetry they are one. */
static void AddEntries(const OpenFront *front, PetscInt s, Entry *column, Entry *row)
{
  const FrontInput *input = front->input;
  const Csr        *A     = input->A;
  const PetscInt   *place = front->place, later = front->fronts->tree->n - s, own = place[s];
  const PetscBool   hermitian = Truth(front->fronts->symmetry == SYMMETRY_HERMITIAN);
  Entry             unused;

  if (later > rows_ahead) FetchRow(A, input->rows[s + rows_ahead]);
  /* Whether an entry counts is unpredictable, so those that do not are stored too, elsewhere. */
  for (PetscInt p = A->start[input->rows[s]], end = A->start[input->rows[s] + 1]; p < end; p++) {
    const PetscInt slot = input->slot[A->col[p]], counts = (size_t)(slot - s) < (size_t)later, j = counts ? slot : s;
    const Entry    value = (Entry)(A->val[p] * input->row_scale[s] * input->column_scale[j]);

    *(counts ? &row[place[j]] : &unused) = ConjugateIf(hermitian, value);
  }
  column[own] = row[own];
  if (input->guard.diagonal_shift > 0.0)
    column[own] += (Entry)(input->guard.diagonal_shift * input->row_size[s] *
                           (input->guard.shift_type == MAT_SHIFT_POSITIVE_DEFINITE ? 1.0 : Sign(row[own])));
  for (PetscInt p = row == column ? 0 : front->lower->start[s]; row != column && p < front->lower->start[s + 1]; p++) {
    const PetscInt i     = front->lower->entry[p].row,
                   ahead = PetscMin(p + entries_ahead, front->lower->start[s + later] - 1);

    __builtin_prefetch(&A->val[front->lower->entry[ahead].source]);
    column[place[i]] = (Entry)(A->val[front->lower->entry[p].source] * input->row_scale[i] * input->column_scale[s]);
  }
}

/* Adds the rows from i on of a child's column. */
VECTORIZED static void AddColumn(const ContributionBlock *child, ptrdiff_t i, const Entry *restrict from,
                                 Entry *restrict to)
{
  const PetscInt *place = child->place;
  const ptrdiff_t count = child->count;

  if (!child->run)
    for (; i < count; i++) to[place[i]] += from[i];
  while (i < count) {
    const ptrdiff_t end    = child->run[i];
    Entry *restrict target = to + (place[i] - i);

#pragma omp simd
    for (ptrdiff_t k = i; k < end; k++) target[k] += from[k];
    i = end;
  }
}

static void AddContributionBlock(const ContributionBlock *child, int sides, Strip *strip)
{
  for (Strip *part = *child->strips; part && child->place[part->start - child->first] < strip->start + strip->width;
       part        = part->next) {
    const PetscInt offset = part->start - child->first;
    PetscInt       first = 0, end = part->width;

    while (first < end && child->place[offset + first] < strip->start) first++;
    while (end > first && child->place[offset + end - 1] >= strip->start + strip->width) end--;
    for (int side = 0; side < sides; side++) {
      const Block from = BlockAt(StripSide(part, side), -offset, -offset),
                  to   = BlockAt(StripSide(strip, side), -strip->start, -strip->start);

      if (SimdSpreads())
        simd_kernels->add_spread(offset + first, offset + end, child->count, child->place, child->run, from, to);
      else
        for (PetscInt j = offset + first; j < offset + end; j++)
          AddColumn(child, j, BlockAt(from, 0, j).a, BlockAt(to, 0, child->place[j]).a);
    }
  }
}

void StripAssemble(const OpenFront *front, Strip *strip)
{
  const int      sides   = SidesOf(front->fronts->symmetry);
  const PetscInt delayed = front->fronts->front[front->f].delayed, first = front->fronts->tree->front[front->f].first;

  memset(strip->values, 0, StripBytes(strip->width, strip->height, front->fronts->symmetry) - sizeof(Strip));
  for (PetscInt j = PetscMax(strip->start, delayed); j < PetscMin(strip->start + strip->width, front->fully_summed);
       j++)
    AddEntries(front, first + j - delayed, BlockAt(StripSide(strip, 0), -strip->start, j - strip->start).a,
               BlockAt(StripSide(strip, sides - 1), -strip->start, j - strip->start).a);
  for (PetscInt c = 0; c < front->children; c++) AddContributionBlock(&front->child[c], sides, strip);
}
