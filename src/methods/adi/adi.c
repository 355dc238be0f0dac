/* Alternating direction implicit steps (Templates 3.6.3), for a matrix on a structured grid in its natural order. The
   entries at one distance from the diagonal couple the points of the grid's lines in one direction. With A_d those
   entries and their share of the diagonal D, a step with the shift r is x += 2 (r D + A_k)^-1 r D ... (r D + A_2)^-1 r
   D (r D + A_1)^-1 (b - B x), which is Peaceman and Rachford's in two directions and Douglas's in three. Entries of no
   direction enter through the residual alone. */
#include "methods/adi/adi.h"
#include "factors/packed.h"
#include "levels/refactor.h"
#include "parallel/split.h"

/* A distance is a direction if its entries weigh this share of the heaviest one's; a lighter one would cost a solve and
   gain little. */
static const PetscReal least_weight = 1e-6;

typedef struct {
  PetscInt     directions, distance[ADI_MOST_DIRECTIONS];
  PetscInt     steps, shifts; /* step s takes shift s % shifts */
  PetscReal   *shift, weight; /* the latter is 2, or 1 where a single direction is solved with no shift */
  Factors    **lines;         /* r D + A_d, for each shift and then each direction */
  Packed       B;
  PetscScalar *diagonal, *b, *r;
} Adi;

static PetscErrorCode FindDirections(const Csr *B, PetscInt most, Adi *adi)
{
  PetscReal *weight, heaviest = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(B->m + 2, &weight));
  for (PetscInt i = 0; i < B->m; i++)
    for (PetscInt p = B->start[i]; p < B->start[i + 1]; p++)
      weight[PetscAbsInt(B->col[p] - i)] += PetscAbsScalar(B->val[p]);
  while (adi->directions < most) {
    PetscInt best = 1;

    for (PetscInt s = 2; s < B->m; s++) best = weight[s] > weight[best] ? s : best;
    heaviest = PetscMax(heaviest, weight[best]);
    if (adi->directions && weight[best] <= least_weight * heaviest) break;
    adi->distance[adi->directions++] = best;
    weight[best]                     = 0.0;
  }
  PetscCall(PetscFree(weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most points in a line. */
static PetscErrorCode FindLongestLine(const Csr *B, const Adi *adi, PetscInt *longest)
{
  PetscInt *length;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(B->m, &length));
  *longest = 1;
  for (const PetscInt *s = adi->distance; s < adi->distance + adi->directions; s++) {
    for (PetscInt i = 0; i < B->m; i++) {
      length[i] = i >= *s && CsrEntry(B, i, i - *s) != 0.0 ? length[i - *s] + 1 : 1;
      *longest  = PetscMax(*longest, length[i]);
    }
  }
  PetscCall(PetscFree(length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of D^-1 A_d for the Laplacian lie between `low` and `high`. Wachspress's shifts divide that range
   geometrically. */
static PetscErrorCode ChooseShifts(const Csr *B, PetscReal given, Adi *adi)
{
  PetscInt longest = 1;

  PetscFunctionBegin;
  PetscCall(FindLongestLine(B, adi, &longest));
  const PetscReal high      = 2.0 / (PetscReal)adi->directions,
                  low       = high * PetscSqr(PetscSinReal(PETSC_PI / (2.0 * ((PetscReal)longest + 1.0))));
  const PetscBool geometric = Truth(given == 0.0 && adi->directions > 1);

  adi->shifts = geometric ? adi->steps : 1;
  adi->weight = geometric || given > 0.0 ? 2.0 : 1.0;
  PetscCall(PetscMalloc1(adi->shifts, &adi->shift));
  for (PetscInt s = 0; s < adi->shifts; s++)
    adi->shift[s] = !geometric ? given : high * PetscPowReal(low / high, ((PetscReal)s + 0.5) / (PetscReal)adi->shifts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of the diagonal entry of row i that belongs to direction d. It goes by the stronger of the two neighbours
   in each direction, so that a wall, which takes one away, does not change it. */
static PetscReal ShareOfDiagonal(const Csr *B, const Adi *adi, PetscInt i, PetscInt d)
{
  PetscReal own = 0.0, all = 0.0;

  for (PetscInt e = 0; e < adi->directions; e++) {
    PetscReal stronger = 0.0;

    for (PetscInt p = B->start[i]; p < B->start[i + 1]; p++)
      if (PetscAbsInt(B->col[p] - i) == adi->distance[e]) stronger = PetscMax(stronger, PetscAbsScalar(B->val[p]));
    all += stronger;
    if (e == d) own = stronger;
  }
  return all > 0.0 ? own / all : 1.0 / (PetscReal)adi->directions;
}

/* Lines are tridiagonal, so their factors have no fill. */
static PetscErrorCode FactorLines(const Csr *B, const Controls *controls, const Adi *adi, PetscReal shift, PetscInt d,
                                  Factors **lines, Diagnosis *diagnosis)
{
  const PetscInt n = B->m;
  Csr            A, part[2];

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, 3 * (PetscInt64)n, &A));
  for (int k = 0; k < 2; k++) PetscCall(CsrCreate(n, n, n, &part[k]));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(CsrReserve(&A, 3));
    CsrAppend(&A, i, shift * adi->diagonal[i] + ShareOfDiagonal(B, adi, i, d) * CsrEntry(B, i, i));
    for (PetscInt p = B->start[i]; p < B->start[i + 1]; p++) {
      if (PetscAbsInt(B->col[p] - i) != adi->distance[d]) continue;
      CsrAppend(&A, B->col[p], B->val[p]);
      CsrAppend(&part[B->col[p] > i], B->col[p], 0.0);
    }
    CsrEndRow(&A, i);
    for (int k = 0; k < 2; k++) CsrEndRow(&part[k], i);
  }
  PetscCall(FactorOnPattern(&A, controls, 0.0, &part[0], &part[1], PETSC_FALSE, lines, diagnosis));
  if (!diagnosis->failure) PetscCall((*lines)->ops->pack(*lines, NULL, NULL, controls->precision));
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = b - B x, or b - B^T x */
static void FindResidual(Adi *adi, PetscBool transpose, const PetscScalar *x)
{
  const Kernels *kernels = PackedKernels(&adi->B);

  for (PetscInt i = 0; transpose && i < adi->B.csr.m; i++) adi->r[i] = 0.0;
  (transpose ? kernels->add_transpose : kernels->multiply)(&adi->B, x, adi->r);
  for (PetscInt i = 0; i < adi->B.csr.m; i++) adi->r[i] = adi->b[i] - adi->r[i];
}

/* The transpose takes the steps, and the directions within each, in reverse. */
static PetscErrorCode AdiApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  Adi            *adi       = factors->data;
  const PetscInt  n         = factors->n;
  const PetscBool transpose = Truth(mode == APPLY_TRANSPOSE);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    adi->b[i] = adi->r[i] = b[i];
    x[i]                  = 0.0;
  }
  for (PetscInt step = 0; step < adi->steps; step++) {
    const PetscInt s = (transpose ? adi->steps - 1 - step : step) % adi->shifts;

    if (step) FindResidual(adi, transpose, x);
    for (PetscInt d = 0; d < adi->directions; d++) {
      Factors *lines = adi->lines[s * adi->directions + (transpose ? adi->directions - 1 - d : d)];

      for (PetscInt i = 0; d && i < n; i++) adi->r[i] *= adi->shift[s] * adi->diagonal[i];
      PetscCall(lines->ops->apply(lines, mode, adi->r, adi->r));
    }
    for (PetscInt i = 0; i < n; i++) x[i] += adi->weight * adi->r[i];
  }
  PetscCall(PetscLogFlops(2.0 * (adi->steps - 1) * adi->B.csr.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdiView(Factors *factors, PetscViewer viewer)
{
  const Adi *adi = factors->data;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < adi->directions; d++)
    PetscCall(PetscViewerASCIIPrintf(
      viewer, "a direction: the entries at distance %" PetscInt_FMT " from the diagonal\n", adi->distance[d]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "shifts: from %.2e to %.2e\n", (double)adi->shift[0],
                                   (double)adi->shift[adi->shifts - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdiDestroy(Factors *factors)
{
  Adi *adi = factors->data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < adi->shifts * adi->directions; k++) PetscCall(FactorsDestroy(&adi->lines[k]));
  PetscCall(PetscFree4(adi->lines, adi->diagonal, adi->b, adi->r));
  PetscCall(PetscFree(adi->shift));
  PetscCall(PackedDestroy(&adi->B));
  PetscCall(PetscFree(factors->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdiFactor(const Csr *B, const Controls *controls, const void *context, Factors **factors,
                         Diagnosis *diagnosis)
{
  static const FactorsOps ops        = {.apply = AdiApply, .view = AdiView, .destroy = AdiDestroy};
  const AdiParameters    *parameters = context;
  const PetscInt          n          = B->m;
  Adi                    *adi;

  PetscFunctionBegin;
  PetscCall(PetscNew(&adi));
  adi->steps = parameters->steps;
  PetscCall(FindDirections(B, parameters->directions, adi));
  PetscCall(ChooseShifts(B, parameters->shift, adi));
  PetscCall(PetscCalloc4(adi->shifts * adi->directions, &adi->lines, n, &adi->diagonal, n, &adi->b, n, &adi->r));
  PetscCall(FactorsCreate(&ops, n, adi, factors));
  for (PetscInt i = 0; i < n && !diagnosis->failure; i++) {
    adi->diagonal[i] = CsrEntry(B, i, i);
    (void)GuardPivot(&controls->guard, CsrRowSize(B, i), i, &adi->diagonal[i], diagnosis);
  }
  for (PetscInt k = 0; k < adi->shifts * adi->directions && !diagnosis->failure; k++)
    PetscCall(
      FactorLines(B, controls, adi, adi->shift[k / adi->directions], k % adi->directions, &adi->lines[k], diagnosis));
  if (adi->steps == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockStack(1, &B, &adi->B.csr));
  PetscCall(PackedFinish(&adi->B, NULL, NULL, controls->precision));
  diagnosis->entries += (PetscReal)B->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
