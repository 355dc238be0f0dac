/* An entry outweighs its two diagonal entries if it is much larger than their geometric mean, which no symmetric change
   of units affects. Which of the two is to blame no size can tell, so it is the one for which more of its row does so:
   a pressure has only such entries, and a velocity a few. */
#include "analyze/fields.h"
#include "analyze/symmetry.h"
#include "parallel/team.h"
#include "base/threads.h"

/* The most that a scaled entry may be. Threshold pivoting accepts the diagonal beside that, and a definite matrix stays
   below 1. */
static const PetscReal outweighs = 4.0;

typedef struct {
  const Csr    *A;
  const Fields *fields;
  PetscReal    *root; /* of the diagonal entry; infinite for a singleton, which nothing outweighs */
  /* The share of a row's nonzero entries that outweigh; then the largest scaled entry of a column. */
  PetscReal *blame;
  PetscReal *diagonal; /* its magnitude */
  PetscReal *rows, *columns;
} FieldScaling;

static inline PetscReal FactorOf(const FieldScaling *s, PetscInt i)
{
  return s->fields->factors ? s->fields->factors[i] : 1.0;
}

/* Counts the rows with any blame. */
static PetscErrorCode Blame(const FieldScaling *s, PetscInt *count)
{
  const Csr *A = s->A;

  PetscFunctionBegin;
  IN_THREADS(s->fields->threads)
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscReal bound = outweighs * s->root[i] / PetscAbsReal(FactorOf(s, i));
    PetscInt        heavy = 0, entries = 0;

    for (PetscInt p = A->start[i], end = s->fields->single[i] ? p : A->start[i + 1]; p < end; p++) {
      heavy += PetscAbsScalar(A->val[p]) > bound * s->root[A->col[p]];
      entries += A->val[p] != 0.0;
    }
    s->blame[i] = s->root[i] == 0.0 ? 2.0 : heavy ? (PetscReal)heavy / (PetscReal)(entries - 1) : 0.0;
  }
  PetscCall(TeamShare(A->team, MPIU_REAL, s->blame));
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) *count += s->blame[i] > 0.0;
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkWeakRows(const FieldScaling *s, unsigned char *weak, PetscInt *count)
{
  const Csr *A = s->A;

  PetscFunctionBegin;
  IN_THREADS(s->fields->threads)
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscReal bound = outweighs * s->root[i] / PetscAbsReal(FactorOf(s, i));
    int             worse = s->root[i] == 0.0;

    for (PetscInt p = A->start[i], end = s->blame[i] > 0.0 ? A->start[i + 1] : p; p < end; p++)
      worse |= (PetscAbsScalar(A->val[p]) > bound * s->root[A->col[p]]) & (s->blame[i] >= s->blame[A->col[p]]);
    weak[i] = (unsigned char)worse;
  }
  PetscCall(TeamShare(A->team, MPI_UNSIGNED_CHAR, weak));
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) *count += weak[i];
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of row i under the columns' scalings so far, which are 0 where none is known. */
static PetscReal RowLargest(const FieldScaling *s, PetscInt i, const PetscReal *columns)
{
  PetscReal largest = 0.0;

  for (PetscInt p = s->A->start[i]; p < s->A->start[i + 1]; p++)
    largest = PetscMax(largest, PetscAbsScalar(s->A->val[p]) * columns[s->A->col[p]]);
  return largest * PetscAbsReal(FactorOf(s, i));
}

/* The same for the chosen columns, into `root`, which is zero. */
static PetscErrorCode ColumnsLargest(const FieldScaling *s, const unsigned char *chosen)
{
  const Csr *A       = s->A;
  const int  threads = PetscMax(s->fields->threads, 1);
  PetscReal *others;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)(threads - 1) * (size_t)A->m, &others));
  IN_THREADS(threads)
  for (int thread = 0; thread < threads; thread++) {
    const PetscInt first = FirstRow(A), count = EndRow(A) - first;
    PetscReal     *largest = thread && A->m ? others + (ptrdiff_t)(thread - 1) * A->m : s->root;

    for (PetscInt i    = first + ThreadsShare(count, thread, threads),
                  stop = first + ThreadsShare(count, thread + 1, threads);
         i < stop; i++) {
      const PetscReal scale = s->rows[i] * PetscAbsReal(FactorOf(s, i));

      for (PetscInt p = A->start[i], end = scale > 0.0 ? A->start[i + 1] : p; p < end; p++)
        if (chosen[A->col[p]] && A->val[p] != 0.0)
          largest[A->col[p]] = PetscMax(largest[A->col[p]], PetscAbsScalar(A->val[p]) * scale);
    }
  }
  for (ptrdiff_t other = 0; other < threads - 1; other++)
    for (PetscInt j = 0; j < A->m; j++) s->root[j] = PetscMax(s->root[j], others[other * A->m + j]);
  PetscCall(PetscFree(others));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the rows and columns that have no scaling yet, which are those that `chosen` marks, against those that
   have. */
static PetscErrorCode ScaleAgainstKnown(const FieldScaling *s, const unsigned char *chosen, PetscBool singletons,
                                        PetscBool *serves)
{
  const Csr *A = s->A;

  PetscFunctionBegin;
  IN_THREADS(s->fields->threads)
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) s->blame[i] = chosen[i] ? RowLargest(s, i, s->columns) : 0.0;
  PetscCall(TeamShare(A->team, MPIU_REAL, s->blame));
  for (PetscInt i = 0; i < A->m; i++) s->root[i] = s->fields->symmetric && !singletons ? s->blame[i] : 0.0;
  if (singletons || !s->fields->symmetric) PetscCall(ColumnsLargest(s, chosen));
  PetscCall(TeamCombine(A->team, MPIU_REAL, MPI_MAX, s->root));
  for (PetscInt i = 0; i < A->m && *serves; i++) {
    if (!chosen[i]) continue;
    const PetscReal diagonal = s->diagonal[i], own = diagonal > 0.0 || !singletons ? PetscSqrtReal(diagonal) : 1.0;
    PetscReal       row = PetscMax(s->blame[i], own), column = PetscMax(s->root[i], own);

    if (!singletons && !(s->blame[i] > 0.0 && s->root[i] > 0.0)) *serves = PETSC_FALSE;
    /* A singleton has entries in its row or in its column, so the other scaling can restore its diagonal. */
    if (singletons && row > own) column = diagonal / row;
    else if (singletons && column > own) row = diagonal / column;
    s->rows[i]    = 1.0 / row;
    s->columns[i] = 1.0 / column;
  }
  PetscCall(TeamAll(A->team, serves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleByFields(const Csr *A, const Fields *fields, Transform *transform, unsigned char *weak,
                             PetscInt *weak_count, PetscBool *serves)
{
  FieldScaling s       = {.A = A, .fields = fields, .rows = transform->row_scale, .columns = transform->column_scale};
  PetscInt     singles = 0, blamed = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(A->m, &s.root, A->m, &s.blame, A->m, &s.diagonal));
  IN_THREADS(fields->threads)
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscScalar *diagonal = CsrFind(A, i, i);

    s.diagonal[i] = diagonal ? PetscAbsScalar(*diagonal * FactorOf(&s, i)) : 0.0;
  }
  PetscCall(TeamShare(A->team, MPIU_REAL, s.diagonal));
  for (PetscInt i = 0; i < A->m; i++) {
    s.root[i] = fields->single[i] ? INFINITY : PetscSqrtReal(s.diagonal[i]);
    weak[i]   = 0;
    singles += fields->single[i] && HasRow(A, i);
  }
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &singles));
  *weak_count = 0;
  PetscCall(Blame(&s, &blamed));
  if (blamed && fields->may_be_saddle) PetscCall(MarkWeakRows(&s, weak, weak_count));
  *serves = Truth(!blamed || (*weak_count > 0 && 2 * *weak_count <= AllRows(A) - singles));
  for (PetscInt i = 0; i < A->m && *serves; i++) s.rows[i] = s.columns[i] = weak[i] ? 0.0 : 1.0 / s.root[i];
  if (*serves && *weak_count) PetscCall(ScaleAgainstKnown(&s, weak, PETSC_FALSE, serves));
  if (*serves && singles) PetscCall(ScaleAgainstKnown(&s, fields->single, PETSC_TRUE, serves));
  for (PetscInt i = 0; i < A->m && *serves; i++) {
    *serves = Truth(isnormal(s.rows[i]) && isnormal(s.columns[i]) &&
                    (!(weak[i] || fields->single[i]) || RowLargest(&s, i, s.columns) * s.rows[i] <= outweighs));
    s.rows[i] *= FactorOf(&s, i);
  }
  PetscCall(TeamAll(A->team, serves));
  PetscCall(PetscFree3(s.root, s.blame, s.diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
