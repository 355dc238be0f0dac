/* Scalings to unit norms (Ruiz's among them), to a unit diagonal, or by the user's function. */
#include "analyze/scaling.h"
#include "parallel/dist_csr.h"

typedef struct {
  const Csr *A;
  PetscSF    halo;
  PetscReal *rows, *columns;
} Scaled;

static inline PetscReal Reciprocal(PetscReal size)
{
  return size > 0.0 ? 1.0 / PetscMax(size, LEAST_DIVISOR) : 1.0;
}

static inline PetscReal Size(const Scaled *s, PetscInt i, PetscInt p)
{
  return PetscAbsScalar(ScaleEntry(s->A->val[p], s->rows[i], s->columns[s->A->col[p]]));
}

/* Gives the ghosts their owners' values, after combining theirs into those with `op` unless it is MPI_OP_NULL. */
static PetscErrorCode ShareColumns(const Scaled *s, MPI_Op op, PetscReal *values)
{
  PetscReal *ghosts = values + s->A->m;

  PetscFunctionBegin;
  if (!s->halo) PetscFunctionReturn(PETSC_SUCCESS);
  if (op != MPI_OP_NULL) PetscCall(ForestReduce(s->halo, MPIU_REAL, ghosts, values, op));
  PetscCall(ForestBroadcast(s->halo, MPIU_REAL, values, ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MaxOverRanks(const Scaled *s, PetscMPIInt count, PetscReal *values)
{
  PetscFunctionBegin;
  if (s->halo) PetscCall(Reduce(PetscObjectComm((PetscObject)s->halo), count, MPIU_REAL, MPIU_MAX, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 2-norms are summed relative to the largest entry, so that no square overflows. */
static PetscReal RowNorm(const Scaled *s, PetscInt i, NormType type)
{
  PetscReal largest = 0.0, sum = 0.0;

  for (PetscInt p = s->A->start[i]; p < s->A->start[i + 1]; p++) largest = PetscMax(largest, Size(s, i, p));
  if (type == NORM_INFINITY || largest == 0.0) return largest;
  for (PetscInt p = s->A->start[i]; p < s->A->start[i + 1]; p++) sum += PetscSqr(Size(s, i, p) / largest);
  return largest * PetscSqrtReal(sum);
}

static PetscErrorCode ColumnNorms(const Scaled *s, NormType type, PetscReal *norms)
{
  const Csr *A = s->A;
  PetscReal *sums;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(norms, A->n));
  for (PetscInt i = 0; i < A->m; i++)
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      norms[A->col[p]] = PetscMax(norms[A->col[p]], Size(s, i, p));
  PetscCall(ShareColumns(s, MPIU_MAX, norms));
  if (type == NORM_INFINITY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(A->n + 1, &sums));
  for (PetscInt i = 0; i < A->m; i++)
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      if (norms[A->col[p]] > 0.0) sums[A->col[p]] += PetscSqr(Size(s, i, p) / norms[A->col[p]]);
  PetscCall(ShareColumns(s, MPIU_SUM, sums));
  for (PetscInt j = 0; j < A->n; j++) norms[j] *= PetscSqrtReal(sums[j]);
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void NormalizeRows(const Scaled *s, NormType type)
{
  for (PetscInt i = 0; i < s->A->m; i++) s->rows[i] = Reciprocal(RowNorm(s, i, type));
}

static PetscErrorCode NormalizeColumns(const Scaled *s, NormType type, PetscReal *norms)
{
  PetscFunctionBegin;
  PetscCall(ColumnNorms(s, type, norms));
  for (PetscInt j = 0; j < s->A->n; j++) s->columns[j] = Reciprocal(norms[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each pass divides every row and column by the square root of its largest entry, which halves the logarithm of the
   error. */
static PetscErrorCode Equilibrate(const Scaled *s, PetscReal *norms)
{
  const PetscInt  passes = 20;   /* enough to bring any range of doubles that close */
  const PetscReal close  = 0.05; /* to 1; a closer scaling costs passes and changes no factorization much */
  PetscReal       error  = 1.0;

  PetscFunctionBegin;
  for (PetscInt pass = 0; pass < passes && error > close; pass++) {
    PetscCall(ColumnNorms(s, NORM_INFINITY, norms));
    error = 0.0;
    for (PetscInt i = 0; i < s->A->m; i++) {
      const PetscReal norm = RowNorm(s, i, NORM_INFINITY);

      if (norm > 0.0) error = PetscMax(error, PetscAbsReal(norm - 1.0));
      s->rows[i] = Reciprocal(PetscSqrtReal(norm > 0.0 ? norm : 1.0) / s->rows[i]);
    }
    for (PetscInt j = 0; j < s->A->n; j++) {
      if (norms[j] > 0.0) error = PetscMax(error, PetscAbsReal(norms[j] - 1.0));
      s->columns[j] = Reciprocal(PetscSqrtReal(norms[j] > 0.0 ? norms[j] : 1.0) / s->columns[j]);
    }
    PetscCall(MaxOverRanks(s, 1, &error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero diagonal entry gets its pivot from the neighbours that have one. Rows that are then large are evened out as by
   Ruiz. */
void ScaleByPivots(const Csr *A, PetscReal *rows, PetscReal *columns)
{
  const Scaled    s      = {A, NULL, rows, rows};
  const PetscInt  passes = 20;
  const PetscReal large  = 2.0;
  PetscBool       uneven = PETSC_TRUE;

  for (PetscInt i = 0; i < A->m; i++) {
    const PetscReal root = PetscSqrtReal(PetscAbsScalar(CsrEntry(A, i, i)));

    rows[i] = columns[i] = root > 0.0 ? Reciprocal(root) : 0.0;
  }
  for (PetscInt i = 0; i < A->m; i++) {
    PetscReal norm = 0.0;

    for (PetscInt p = A->start[i]; columns[i] == 0.0 && p < A->start[i + 1]; p++)
      norm = hypot(norm, PetscAbsScalar(A->val[p]) * columns[A->col[p]]);
    if (columns[i] == 0.0) rows[i] = Reciprocal(norm);
  }
  for (PetscInt pass = 0; pass < passes && uneven; pass++) {
    uneven = PETSC_FALSE;
    for (PetscInt i = 0; i < A->m; i++) {
      const PetscReal norm = RowNorm(&s, i, NORM_INFINITY);

      columns[i] = norm > large ? rows[i] / PetscSqrtReal(PetscMin(norm, PETSC_MAX_REAL)) : rows[i];
      if (norm > large) uneven = PETSC_TRUE;
    }
    for (PetscInt i = 0; i < A->m; i++) rows[i] = columns[i];
  }
}

PetscErrorCode ScaleByNorms(const Csr *A, PetscSF halo, RobustPCScaling scaling, PetscReal *rows, PetscReal *columns)
{
  const Scaled   s    = {A, halo, rows, columns};
  const NormType type = scaling == ROBUSTPC_SCALING_MAX ? NORM_INFINITY : NORM_2;
  PetscReal     *norms;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->m; i++) rows[i] = 1.0;
  for (PetscInt j = 0; j < A->n; j++) columns[j] = 1.0;
  PetscCall(PetscMalloc1(A->n + 1, &norms));
  if (scaling == ROBUSTPC_SCALING_RUIZ) PetscCall(Equilibrate(&s, norms));
  else {
    if (scaling == ROBUSTPC_SCALING_MAX || scaling == ROBUSTPC_SCALING_ROW_COLUMN) NormalizeRows(&s, type);
    PetscCall(NormalizeColumns(&s, type, norms));
    if (scaling == ROBUSTPC_SCALING_COLUMN_ROW) NormalizeRows(&s, type);
  }
  PetscCall(PetscFree(norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleByDiagonal(const Csr *A, PetscSF halo, PetscReal *rows, PetscReal *columns, PetscBool *strong)
{
  enum {
    SYMMETRICALLY,
    BY_ROWS,
    BY_COLUMNS,
    WAYS
  };
  const PetscReal allowed    = 2.0; /* off the diagonal; a positive definite matrix stays below 1 */
  const Scaled    s          = {A, halo, rows, columns};
  PetscReal       weak[WAYS] = {0.0}, missing = 0.0, *root = columns;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->m; i++) {
    root[i] = PetscSqrtReal(PetscAbsScalar(CsrEntry(A, i, i)));
    if (root[i] == 0.0) missing = 1.0;
  }
  PetscCall(MaxOverRanks(&s, 1, &missing));
  *strong = PETSC_FALSE;
  if (missing > 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShareColumns(&s, MPI_OP_NULL, root));
  for (PetscInt i = 0; i < A->m; i++) {
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      const PetscReal size = PetscAbsScalar(A->val[p]) * (1.0 / allowed), other = root[A->col[p]];

      if (size > root[i] * other) weak[SYMMETRICALLY] = 1.0;
      if (size > root[i] * root[i]) weak[BY_ROWS] = 1.0;
      if (size > other * other) weak[BY_COLUMNS] = 1.0;
    }
  }
  PetscCall(MaxOverRanks(&s, WAYS, weak));
  int way = SYMMETRICALLY;
  while (way < WAYS && weak[way] > 0.0) way++;
  *strong = Truth(way < WAYS);
  for (PetscInt j = 0; *strong && j < A->n; j++) {
    const PetscReal factor = Reciprocal(way == SYMMETRICALLY ? root[j] : root[j] * root[j]);

    if (j < A->m) rows[j] = way == BY_COLUMNS ? 1.0 : factor;
    columns[j] = way == BY_ROWS ? 1.0 : factor;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFactors(Vec given, const char *what, PetscInt n, PetscReal *factors)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(given, &values));
  for (PetscInt i = 0; i < n; i++) {
    factors[i] = PetscRealPart(values[i]);
    PetscCheck(isfinite(factors[i]) && factors[i] > 0.0 && PetscImaginaryPart(values[i]) == 0.0, PETSC_COMM_SELF,
               PETSC_ERR_USER,
               "The scaling function gave %s %" PetscInt_FMT " the factor %g; factors must be positive and finite",
               what, i, (double)factors[i]);
  }
  PetscCall(VecRestoreArrayRead(given, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleByFunction(const Csr *A, RobustPCScalingFn *function, void *context, PetscReal *rows,
                               PetscReal *columns)
{
  Mat mat;
  Vec r, c;

  PetscFunctionBegin;
  PetscCall(CsrAsMat(A, &mat));
  PetscCall(MatCreateVecs(mat, &c, &r));
  PetscCall(VecSet(r, 1.0));
  PetscCall(VecSet(c, 1.0));
  PetscCallBack("the scaling function", function(mat, r, c, context));
  PetscCall(TakeFactors(r, "row", A->m, rows));
  PetscCall(TakeFactors(c, "column", A->n, columns));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&c));
  PetscCall(MatDestroy(&mat));
  PetscFunctionReturn(PETSC_SUCCESS);
}
