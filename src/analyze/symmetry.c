/* Compares entries with their mirror images, after finding the row factors that they ask for. */
#include "analyze/symmetry.h"
#include "analyze/probed_symmetry.h"
#include "parallel/team.h"
#include "base/threads.h"

/* Factors may span this much more than the sizes of the rows do. Beyond that they are no change of units, but grow
   along a flow. */
static const PetscReal unexplained_span = 1e3;
/* The rows that are looked at for the symmetry of the pattern. */
static const PetscInt sampled_rows = 500;
/* And those in which a rank of a team looks for a proof that no factors exist. */
static const PetscInt searched_rows = 4000;

PetscReal SymmetryOfPattern(const Csr *A, const unsigned char *left_out)
{
  PetscReal entries = 0.0, mirrored = 0.0;

  for (PetscInt i = FirstRow(A); i < EndRow(A); i += (EndRow(A) - FirstRow(A)) / sampled_rows + 1) {
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && !(left_out && left_out[i]); p++) {
      if (A->col[p] == i || A->val[p] == 0.0 || (left_out && left_out[A->col[p]]) || !HasRow(A, A->col[p])) continue;
      entries++;
      mirrored += CsrFind(A, A->col[p], i) != NULL;
    }
  }
  return entries > 0.0 ? mirrored / entries : 1.0;
}

typedef struct {
  const Csr           *A;
  const unsigned char *left_out;
  PetscReal           *factor; /* NULL for ones */
  PetscInt            *next;   /* by row, its first entry left of the diagonal that has not been met from above */
  PetscBool            conjugate;
  int                  threads;
  PetscBool           *holds; /* by thread */
} Mirror;

static inline PetscBool Counts(const Mirror *m, PetscInt i)
{
  return Truth(!m->left_out || !m->left_out[i]);
}

static inline PetscReal FactorOf(const Mirror *m, PetscInt i)
{
  return m->factor ? m->factor[i] : 1.0;
}

/* Whether entry (i, j), which is `a`, and its mirror image `b` agree. The rows are looked at only if the two alone do
   not. */
static PetscBool Agree(const Mirror *m, PetscInt i, PetscInt j, PetscScalar a, PetscScalar b, PetscReal *largest)
{
  const PetscReal fi = FactorOf(m, i), fj = FactorOf(m, j), gap = PetscAbsScalar(fi * a - fj * b);

  if (gap <= rounding * PetscAbsScalar(fi * a) || !Counts(m, j)) return PETSC_TRUE;
  if (largest[i] == 0.0) largest[i] = CsrRowMax(m->A, i);
  if (largest[j] == 0.0) largest[j] = CsrRowMax(m->A, j);
  return Truth(gap <= rounding * PetscMin(PetscAbsReal(fi) * largest[i], PetscAbsReal(fj) * largest[j]));
}

/* Going down the rows meets the entries of column j in the order in which row j holds their mirror images. This checks
   the rows from `first` up to `last`, as far as the diagonal. */
static PetscBool RowsAreMirrored(const Mirror *m, PetscInt first, PetscInt last, PetscReal *largest)
{
  const Csr *A = m->A;

  for (PetscInt i = first; i < last; i++) m->next[i] = A->start[i];
  for (PetscInt i = 0; i < last; i++) {
    for (PetscInt p = i < first ? CsrFindFrom(A, i, first) : m->next[i], end = Counts(m, i) ? A->start[i + 1] : p;
         p < end && A->col[p] < last; p++) {
      const PetscInt j     = A->col[p];
      PetscScalar    image = j == i ? A->val[p] : 0.0;

      if (j > i && Counts(m, j)) {
        PetscInt q = m->next[j];

        for (; q < A->start[j + 1] && A->col[q] < i; q++)
          if (!Agree(m, j, A->col[q], A->val[q], 0.0, largest)) return PETSC_FALSE;
        if (q < A->start[j + 1] && A->col[q] == i) image = A->val[q++];
        m->next[j] = q;
      }
      if (m->conjugate) image = PetscConj(image);
      if ((m->factor || image != A->val[p]) && !Agree(m, i, j, A->val[p], image, largest)) return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

static PetscErrorCode CheckShare(void *context, int thread)
{
  const Mirror *m = context;
  PetscReal    *largest;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(m->A->m, &largest));
  m->holds[thread] = RowsAreMirrored(m, ThreadsShare(m->A->m, thread, m->threads),
                                     ThreadsShare(m->A->m, thread + 1, m->threads), largest);
  PetscCall(PetscFree(largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSymmetric(Mirror *m, PetscBool *holds)
{
  PetscFunctionBegin;
  if (m->A->team) PetscFunctionReturn(ProbedSymmetryHolds(m->A, m->left_out, m->factor, m->conjugate, holds));
  PetscCall(PetscMalloc2(m->threads, &m->holds, m->A->m, &m->next));
  PetscCall(ThreadsRun(m->threads, CheckShare, m));
  *holds = PETSC_TRUE;
  for (int thread = 0; thread < m->threads; thread++) *holds = Truth(*holds && m->holds[thread]);
  PetscCall(PetscFree2(m->holds, m->next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same from entry p of row i. */
static PetscReal Ratio(const Mirror *m, PetscInt i, PetscInt p)
{
  const PetscScalar *image = CsrFind(m->A, m->A->col[p], i);

  return SymmetryRatio(m->A->val[p], image ? *image : 0.0, m->conjugate);
}

/* Gives a row without a factor the one that its largest tie to a row with a factor asks for, or else 1. */
static PetscReal FactorFromNeighbors(const Mirror *m, PetscInt i)
{
  const Csr *A    = m->A;
  PetscInt   best = -1;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
    if (m->factor[A->col[p]] != 0.0 && A->val[p] != 0.0 &&
        (best < 0 || PetscAbsScalar(A->val[p]) > PetscAbsScalar(A->val[best])))
      best = p;
  const PetscReal ratio = best < 0 ? 0.0 : Ratio(m, i, best);
  return ratio != 0.0 ? m->factor[A->col[best]] / ratio : 1.0;
}

/* Spreads the factors along significant entries, breadth first. Gives up where a cycle of such entries shows that there
   are none. It keeps to this rank's rows, and to `most_rows` of them. */
static PetscBool SpreadFactors(const Mirror *m, PetscInt most_rows, PetscInt *queue)
{
  const Csr *A     = m->A;
  PetscInt   found = 0;

  for (PetscInt i = 0; i < A->m; i++) m->factor[i] = 0.0;
  for (PetscInt root = FirstRow(A), head = 0; root < EndRow(A) && head < most_rows; root++) {
    if (m->factor[root] != 0.0 || !Counts(m, root)) continue;
    m->factor[queue[found++] = root] = FactorFromNeighbors(m, root);
    for (; head < PetscMin(found, most_rows); head++) {
      const PetscInt i    = queue[head];
      PetscReal      most = 0.0;

      for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
        if (A->col[p] != i && Counts(m, A->col[p])) most = PetscMax(most, PetscAbsScalar(A->val[p]));
      for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
        const PetscInt  j     = A->col[p];
        const PetscBool known = Truth(m->factor[j] != 0.0);

        if ((known && head % 64) || j == i || !(PetscAbsScalar(A->val[p]) > significant * most) || !Counts(m, j) ||
            !HasRow(A, j))
          continue;
        const PetscReal factor = m->factor[i] * Ratio(m, i, p);
        if (!isnormal(factor) || (known && PetscAbsReal(factor / m->factor[j] - 1.0) > PETSC_SQRT_MACHINE_EPSILON)) {
          if (most > PETSC_SQRT_MACHINE_EPSILON * CsrRowMax(A, i)) return PETSC_FALSE;
        } else if (!known) m->factor[queue[found++] = j] = factor;
      }
    }
  }
  return PETSC_TRUE;
}

/* Whether factors are a change of units, and do not grow along a flow. Sets those of the rows left out to 1. */
static PetscErrorCode FactorsAreUnits(const Mirror *m, PetscBool *units)
{
  /* Of each, the least size, negated, and the largest. */
  PetscReal factors[2] = {-PETSC_MAX_REAL, 0.0}, rows[2] = {-PETSC_MAX_REAL, 0.0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->A->m; i++) {
    if (!Counts(m, i)) m->factor[i] = 1.0;
    else {
      factors[0] = PetscMax(factors[0], -PetscAbsReal(m->factor[i]));
      factors[1] = PetscMax(factors[1], PetscAbsReal(m->factor[i]));
    }
  }
  PetscCall(TeamReduce(m->A->team, 2, MPIU_REAL, MPIU_MAX, factors));
  const PetscReal least = -factors[0], most = factors[1];
  for (PetscInt i = 0; i < m->A->m && most > unexplained_span * least; i++) {
    const PetscReal size = Counts(m, i) ? CsrRowMax(m->A, i) : 0.0;

    if (size > 0.0) rows[0] = PetscMax(rows[0], -size);
    rows[1] = PetscMax(rows[1], size);
  }
  PetscCall(TeamReduce(m->A->team, 2, MPIU_REAL, MPIU_MAX, rows));
  *units = Truth(most / least <= unexplained_span * PetscMax(-rows[1] / rows[0], 1.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A team first takes a quick look at some rows of each rank. */
static PetscErrorCode FindFactors(const Mirror *m, PetscBool *found)
{
  const Csr *A = m->A;
  PetscInt  *queue;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->m, &queue));
  *found = SpreadFactors(m, A->team ? searched_rows : A->m, queue);
  PetscCall(PetscFree(queue));
  PetscCall(TeamAll(A->team, found));
  if (*found && A->team) PetscCall(ProbedSymmetryFactors(A, m->left_out, m->conjugate, m->factor, found));
  if (*found) PetscCall(FactorsAreUnits(m, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetryFind(const Csr *A, const unsigned char *left_out, int threads, Symmetry *symmetry,
                            PetscReal **factors)
{
  Mirror m = {.A = A, .left_out = left_out, .threads = threads};

  PetscFunctionBegin;
  *symmetry = SYMMETRY_NONE;
  for (int scaled = 0; scaled <= (factors != NULL) && !*symmetry; scaled++) {
    if (scaled) PetscCall(PetscMalloc1(A->m, &m.factor));
    for (int conjugate = PetscDefined(USE_COMPLEX); conjugate >= 0 && !*symmetry; conjugate--) {
      PetscBool possible = PETSC_TRUE;

      m.conjugate = Truth(conjugate);
      if (scaled) PetscCall(FindFactors(&m, &possible));
      if (possible) PetscCall(IsSymmetric(&m, &possible));
      if (possible) *symmetry = conjugate ? SYMMETRY_HERMITIAN : SYMMETRY_PLAIN;
    }
  }
  if (!*symmetry) PetscCall(PetscFree(m.factor));
  if (factors) *factors = m.factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The probe reads the rows in their order, and so is several times quicker; but it forgives a little less. */
PetscErrorCode SymmetryHolds(const Csr *A, const unsigned char *left_out, PetscReal *factors, Symmetry symmetry,
                             PetscBool *holds)
{
  Mirror m = {
    .A = A, .left_out = left_out, .factor = factors, .conjugate = Truth(symmetry == SYMMETRY_HERMITIAN), .threads = 1};

  PetscFunctionBegin;
  PetscCall(ProbedSymmetryHolds(A, left_out, factors, m.conjugate, holds));
  if (!*holds && !A->team) PetscCall(IsSymmetric(&m, holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}
