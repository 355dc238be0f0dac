/* Smoothed aggregation: P = (I - w D^-1 A) T, where T holds the near-null space on each aggregate (Vanek et al.). */
#include "amg/aggregates.h"
#include "base/noise.h"

/* The weight of the neighbours in the smoothing of constants: 4/3 over the largest eigenvalue that strong connections
   usually have. */
static const PetscReal neighbor_weight = 0.75;
/* A row of P for constants drops what is below this share of its largest entry; more makes the next level sparser, and
   rougher. */
static const PetscReal least_weight = 0.1;
/* A mode adds nothing to an aggregate if the earlier ones leave less than this of it. */
static const PetscReal dependent_below = 1e-8;

enum {
  POWER_ITERATIONS = 8,
  MOST_WEIGHTS     = 6 /* in a row of P for constants */
};

/* Gram-Schmidt, twice, on the modes' entries in one aggregate, in the inner product of the diagonal. The first `rank`
   columns of Q replace them, and R, by rows, expresses the modes in those. */
static PetscInt Orthonormalize(const AmgSpace *space, PetscInt size, const PetscInt *member, PetscReal *Q, PetscReal *R)
{
  const PetscInt modes = space->modes;
  PetscInt       rank  = 0;

#define ENTRY(k, c) Q[(size_t)member[k] * modes + (c)]
  for (PetscInt c = 0; c < modes; c++) {
    PetscReal before = 0.0, after = 0.0;

    for (PetscInt k = 0; k < size; k++) ENTRY(k, rank) = ENTRY(k, c) / space->scale[member[k]];
    for (PetscInt k = 0; k < size; k++) before += PetscSqr(ENTRY(k, rank));
    for (PetscInt turn = 0; turn < 2 * rank; turn++) {
      PetscReal product = 0.0;

      for (PetscInt k = 0; k < size; k++) product += ENTRY(k, turn % rank) * ENTRY(k, rank);
      for (PetscInt k = 0; k < size; k++) ENTRY(k, rank) -= product * ENTRY(k, turn % rank);
      R[turn % rank * modes + c] += product;
    }
    for (PetscInt k = 0; k < size; k++) after += PetscSqr(ENTRY(k, rank));
    if (!(after > PetscSqr(dependent_below) * before)) continue;
    R[rank * modes + c] = PetscSqrtReal(after);
    for (PetscInt k = 0; k < size; k++) ENTRY(k, rank) /= R[rank * modes + c];
    rank++;
  }
  for (PetscInt k = 0; k < size; k++)
    for (PetscInt c = 0; c < rank; c++) ENTRY(k, c) *= space->scale[member[k]];
#undef ENTRY
  return rank;
}

/* T, and the unknowns that are its columns. */
static PetscErrorCode Tentative(const AmgSpace *space, const Aggregates *aggregates, Coarsening *coarsening)
{
  const PetscInt m = space->A.rows.m, modes = space->modes, width = PetscMax(modes, 1);
  PetscInt      *first, *owner;
  PetscReal     *Q, *R;
  Csr            rows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(aggregates->count + 1, &first, m, &owner, (size_t)m * width, &Q,
                         ((size_t)aggregates->count * modes) * modes, &R));
  PetscCall(PetscArraycpy(Q, modes ? space->mode : space->constant, (size_t)m * width));
  for (PetscInt a = 0; a < aggregates->count; a++) {
    const PetscInt *member = aggregates->member + aggregates->first[a],
                   size    = aggregates->first[a + 1] - aggregates->first[a];

    first[a + 1] = first[a] + (modes ? Orthonormalize(space, size, member, Q, R + (size_t)first[a] * modes) : 1);
    for (PetscInt k = 0; k < size; k++) owner[member[k]] = a + 1;
  }
  PetscCall(CoarseningCreate(space, first[aggregates->count], "aggregates", coarsening));
  PetscCall(PetscArraycpy(coarsening->mode, R, (size_t)coarsening->layout->n * modes));
  for (PetscInt a = 0; a < aggregates->count; a++) {
    for (PetscInt k = first[a]; k < first[a + 1]; k++) {
      const PetscInt i = aggregates->member[aggregates->first[a]];

      coarsening->field[k]    = space->field[i];
      coarsening->node[k]     = coarsening->layout->rstart + first[a];
      coarsening->constant[k] = 1.0;
    }
  }
  PetscCall(CsrCreate(m, coarsening->layout->N, 0, &rows));
  PetscCall(CsrReserve(&rows, (PetscInt64)m * width));
  for (PetscInt i = 0; i < m; i++) {
    for (PetscInt c = 0; owner[i] && c < first[owner[i]] - first[owner[i] - 1]; c++)
      CsrAppend(&rows, coarsening->layout->rstart + first[owner[i] - 1] + c, Q[(size_t)i * width + c]);
    CsrEndRow(&rows, i);
  }
  PetscCall(DistCsrFromRows(space->A.layout, &rows, &coarsening->P));
  PetscCall(PetscFree4(first, owner, Q, R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of Jacobi's method with the strong connections alone. Its diagonal is such that it acts on the constants as A
   does. */
static PetscErrorCode AverageNeighbors(const AmgSpace *space, const Csr *strong, Csr *S)
{
  const Csr     *rows  = &space->halo.local;
  const PetscInt first = space->A.layout->rstart;

  PetscFunctionBegin;
  PetscCall(CsrCreate(rows->m, space->A.layout->N, 0, S));
  PetscCall(CsrReserve(S, (PetscInt64)strong->count + rows->m));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscBool alone = Truth(!CsrRowLength(strong, i));
    PetscReal       pivot = 0.0;

    for (PetscInt p = strong->start[i]; p < strong->start[i + 1]; p++)
      pivot += PetscRealPart(strong->val[p]) * space->constant[strong->col[p]];
    if (!alone)
      pivot = pivot / space->constant[i] +
              PetscMax(0.0, PetscRealPart(TurnOf(space, i) * RowTimesConstants(space, i)) / space->constant[i]);
    CsrAppend(S, first + i, alone ? 1.0 : 1.0 - neighbor_weight);
    for (PetscInt p = strong->start[i]; p < strong->start[i + 1]; p++) {
      const PetscInt j = strong->col[p];

      CsrAppend(S, j < rows->m ? first + j : space->halo.ghost[j - rows->m], neighbor_weight * strong->val[p] / pivot);
    }
    CsrEndRow(S, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest eigenvalue of D^-1 A within the fields, by the power method. */
static PetscErrorCode JacobiRadius(const AmgSpace *space, PetscReal *radius)
{
  const Csr *rows = &space->halo.local;
  PetscReal *x, *y;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows->n, &x, rows->m, &y));
  for (PetscInt i = 0; i < rows->m; i++) y[i] = Noise(space->A.layout->rstart + i);
  for (PetscInt step = 0; step < POWER_ITERATIONS; step++) {
    PetscReal squares[2] = {0.0, 0.0};

    for (PetscInt i = 0; i < rows->m; i++) x[i] = space->scale[i] * y[i];
    PetscCall(AmgSpaceShare(space, sizeof(PetscReal), x));
    for (PetscInt i = 0; i < rows->m; i++) {
      PetscScalar sum = 0.0;

      if (!IsCoarsened(space, i)) continue;
      for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
        if (Akin(space, i, rows->col[p])) sum += rows->val[p] * x[rows->col[p]];
      squares[0] += PetscSqr(y[i]);
      y[i] = space->scale[i] * PetscRealPart(TurnOf(space, i) * sum);
      squares[1] += PetscSqr(y[i]);
    }
    PetscCall(Reduce(space->A.layout->comm, 2, MPIU_REAL, MPIU_SUM, squares));
    *radius = squares[1] > squares[0] ? PetscSqrtReal(squares[1] / squares[0]) : 1.0;
  }
  PetscCall(PetscFree2(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of Jacobi's method with all connections, as no diagonal could make up for a dropped one on several modes. */
static PetscErrorCode DampedJacobi(const AmgSpace *space, Csr *S)
{
  const Csr *rows   = &space->halo.local;
  PetscReal  radius = 1.0;

  PetscFunctionBegin;
  PetscCall(JacobiRadius(space, &radius));
  PetscCall(CsrCreate(rows->m, space->A.layout->N, 0, S));
  PetscCall(CsrReserve(S, (PetscInt64)rows->count + rows->m));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscBool   alone  = Truth(!IsCoarsened(space, i));
    const PetscScalar factor = alone ? 0.0 : -4.0 / (3.0 * radius) / space->diagonal[i];

    CsrAppend(S, space->A.layout->rstart + i, 1.0);
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && !alone; p++)
      if (Akin(space, i, rows->col[p])) CsrAppend(S, space->A.rows.col[p], PetscRealPart(factor * rows->val[p]));
    CsrEndRow(S, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the largest weights of each row, and their sum. All have the sign of the row's constant. */
static void Truncate(Csr *P)
{
  PetscInt count = 0;

  for (PetscInt i = 0, p = 0; i < P->m; i++) {
    PetscInt    columns[MOST_WEIGHTS + 1], kept  = 0;
    PetscScalar weights[MOST_WEIGHTS + 1], whole = 0.0, part = 0.0;

    for (; p < P->start[i + 1]; p++) {
      PetscInt k = kept;

      for (; k > 0 && PetscAbsScalar(weights[k - 1]) < PetscAbsScalar(P->val[p]); k--) {
        weights[k] = weights[k - 1];
        columns[k] = columns[k - 1];
      }
      whole += weights[k] = P->val[p];
      columns[k]          = P->col[p];
      kept                = PetscMin(kept + 1, MOST_WEIGHTS);
    }
    while (kept > 0 && !(PetscAbsScalar(weights[kept - 1]) > least_weight * PetscAbsScalar(weights[0]))) kept--;
    for (PetscInt k = 0; k < kept; k++) part += weights[k];
    for (PetscInt k = 0; k < kept; k++) {
      P->col[count]   = columns[k];
      P->val[count++] = weights[k] * (whole / part);
    }
    P->start[i + 1] = count;
  }
  P->count = count;
}

static PetscErrorCode Smooth(const AmgSpace *space, const Csr *strong, Coarsening *coarsening)
{
  DistCsr T = coarsening->P, S;
  Csr     rows;

  PetscFunctionBegin;
  if (space->modes) PetscCall(DampedJacobi(space, &rows));
  else PetscCall(AverageNeighbors(space, strong, &rows));
  PetscCall(DistCsrFromRows(space->A.layout, &rows, &S));
  PetscCall(DistCsrMultiply(&S, space->modes ? BlockLabels(space) : NULL, &T, coarsening->layout, &coarsening->P));
  if (!space->modes) Truncate(&coarsening->P.rows);
  PetscCall(DistCsrDestroy(&S));
  PetscCall(DistCsrDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsenByAggregates(const AmgSpace *space, Coarsening *coarsening)
{
  Csr        strong;
  Aggregates aggregates;

  PetscFunctionBegin;
  PetscCall(StrongConnections(space, &strong));
  PetscCall(AggregatesCreate(space, &strong, &aggregates));
  PetscCall(Tentative(space, &aggregates, coarsening));
  PetscCall(AggregatesDestroy(&aggregates));
  /* Joining the values of all cells at a point gives continuous elements, which are smooth as they are. */
  if (!space->cell_size) PetscCall(Smooth(space, &strong, coarsening));
  else coarsening->way = "continuous elements";
  PetscCall(CsrDestroy(&strong));
  PetscFunctionReturn(PETSC_SUCCESS);
}
