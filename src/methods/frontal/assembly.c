/* Assembling a strip: the entries of the matrix, scaled as they are read, and the remainders of the children. */
#include "methods/frontal/strip.h"

PetscErrorCode LowerEntriesCreate(const FrontInput *input, PetscInt n, LowerEntries *lower)
{
  const Csr *A = input->A;
  PetscInt  *next;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 2, &next));
  for (PetscInt s = 0; s < n; s++) {
    for (PetscInt p = A->start[input->rows[s]], end = A->start[input->rows[s] + 1]; p < end; p++) {
      const PetscInt column = input->slot[A->col[p]];

      next[(size_t)column < (size_t)s ? column + 2 : 0]++;
    }
  }
  next[0] = 0;
  for (PetscInt s = 0; s < n; s++) next[s + 2] += next[s + 1];
  PetscCall(PetscMalloc3(n + 1, &lower->start, next[n + 1], &lower->row, next[n + 1], &lower->value));
  PetscCall(PetscArraycpy(lower->start, next + 1, n + 1));
  for (PetscInt s = 0; s < n; s++) {
    for (PetscInt p = A->start[input->rows[s]], end = A->start[input->rows[s] + 1]; p < end; p++) {
      const PetscInt column = input->slot[A->col[p]];

      if ((size_t)column >= (size_t)s) continue;
      lower->row[next[column + 1]]     = s;
      lower->value[next[column + 1]++] = (Entry)(A->val[p] * input->row_scale[s] * input->column_scale[column]);
    }
  }
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row s of the matrix from its diagonal on, and column s below it. `column` and `row` are indexed by the rows of the front; with symmetry
   they are one. */
static void AddEntries(const OpenFront *front, PetscInt s, Entry *column, Entry *row)
{
  const FrontInput *input = front->input;
  const Csr        *A     = input->A;
  const PetscInt   *place = front->place, later = front->fronts->tree->n - s, own = place[s];
  const PetscBool   hermitian = Truth(front->fronts->symmetry == SYMMETRY_HERMITIAN);
  Entry             unused;

  /* Whether an entry counts is unpredictable, so those that do not are stored too, elsewhere. */
  for (PetscInt p = A->start[input->rows[s]], end = A->start[input->rows[s] + 1]; p < end; p++) {
    const PetscInt slot = input->slot[A->col[p]], counts = (size_t)(slot - s) < (size_t)later, j = counts ? slot : s;
    const Entry    value = (Entry)(A->val[p] * input->row_scale[s] * input->column_scale[j]);

    *(counts ? &row[place[j]] : &unused) = ConjugateIf(hermitian, value);
  }
  column[own] = row[own];
  if (input->guard.diagonal_shift > 0.0)
    column[own] += (Entry)(input->guard.diagonal_shift * input->row_size[s] * (input->guard.shift_type == MAT_SHIFT_POSITIVE_DEFINITE ? 1.0 : Sign(row[own])));
  for (PetscInt p = row == column ? 0 : front->lower->start[s]; row != column && p < front->lower->start[s + 1]; p++)
    column[place[front->lower->row[p]]] = front->lower->value[p];
}

/* Adds the rows from i on of a child's column, whose first entry is that of row i. */
VECTORIZED static void AddColumn(const Remainder *child, ptrdiff_t i, const Entry *restrict from, Entry *restrict to)
{
  const PetscInt *place = child->place;
  const ptrdiff_t count = child->count;

  from -= i;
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

static void AddRemainder(const Remainder *child, int sides, Strip *strip)
{
  for (Strip *part = *child->strips; part && child->place[part->start - child->first] < strip->start + strip->width; part = part->next) {
    const PetscInt offset = part->start - child->first;

    for (PetscInt j = child->place[offset + part->width - 1] < strip->start ? part->width : 0; j < part->width; j++) {
      const PetscInt column = child->place[offset + j] - strip->start;

      for (int side = 0; side < sides && column >= 0 && column < strip->width; side++)
        AddColumn(child, offset + j, BlockAt(StripSide(part, side), j, j).a, BlockAt(StripSide(strip, side), -strip->start, column).a);
    }
  }
}

void StripAssemble(const OpenFront *front, Strip *strip)
{
  const int      sides   = SidesOf(front->fronts->symmetry);
  const PetscInt delayed = front->fronts->front[front->f].delayed, first = front->fronts->tree->front[front->f].first;

  memset(strip->values, 0, StripBytes(strip->width, strip->height, front->fronts->symmetry) - sizeof(Strip));
  for (PetscInt j = PetscMax(strip->start, delayed); j < PetscMin(strip->start + strip->width, front->summed); j++)
    AddEntries(front, first + j - delayed, BlockAt(StripSide(strip, 0), -strip->start, j - strip->start).a,
               BlockAt(StripSide(strip, sides - 1), -strip->start, j - strip->start).a);
  for (PetscInt c = 0; c < front->children; c++) AddRemainder(&front->child[c], sides, strip);
}
