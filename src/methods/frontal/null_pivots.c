/* No bound on its size tells a null pivot: with z = L^-T e_k, pivot k is z^T B z, and gathers the rounding errors of
   all the rows that z moves. So it is null if the Rayleigh quotient d_k / z^T z is at the level of rounding. For a
   random w, the mean of (L^-1 w)_k^2 is z^T z, so one sweep estimates that for all pivots. Without symmetry, U gives
   the second z. */
#include "methods/frontal/null_pivots.h"
#include "base/noise.h"
#include "methods/frontal/slot_names.h"

enum {
  PROBES = 4 /* with fewer the estimate is too often far too low */
};

/* A null quotient is below this share of zeropivot, or of its default if that is less, times the sum of its row. */
static const PetscReal null_share = 0.2;

/* In a team, each rank keeps the slots of the fronts whose master it is. */
static void LoadAtRandom(const FrontInput *input, PetscInt probe, const FrontSweep *sweep)
{
  const Fronts *fronts = sweep->fronts;
  const Team   *team   = fronts->mapping.workforce.team;

  memset(sweep->x, 0, (size_t)(fronts->tree->n + fronts->guests) * sizeof(*sweep->x));
  for (PetscInt f = 0; f < fronts->tree->count; f++) {
    const Front *front = &fronts->tree->front[f];

    for (PetscInt s = front->first;
         s < front->first + front->pivots && (!team || fronts->mapping.group[f].first == team->rank); s++) {
      const PetscInt length = team ? input->row_length[s] : CsrRowLength(input->A, input->rows[s]);

      sweep->x[s] =
        PetscSqrtReal(3.0 * input->row_size[s] * (PetscReal)length) * Noise(NameOf(fronts, s) ^ (probe << 28));
    }
  }
}

/* Gives each slot the sum of all that have its name. */
static PetscErrorCode SumOverRanks(const Team *team, PetscSF names, PetscScalar *x)
{
  PetscScalar *sum;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(team->layout->n, &sum));
  PetscCall(ForestReduce(names, MPIU_SCALAR, x, sum, MPI_SUM));
  PetscCall(ForestBroadcast(names, MPIU_SCALAR, sum, x));
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies length[s] by the estimate of |z| for one side, in which each row has the weight of its sum. */
static PetscErrorCode EstimateLengths(const FrontInput *input, Fronts *fronts, int side, PetscReal *length)
{
  const Team    *team  = fronts->mapping.workforce.team;
  const PetscInt n     = fronts->tree->n + fronts->guests;
  FrontSweep     sweep = {.fronts = fronts, .side = side, .diagonal = DIAGONAL_SKIP, .count = 1};
  PetscReal     *sum;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n + 1, &sweep.x, FrontSweepWork(fronts, 1), &sweep.work, n, &sum));
  if (team) PetscCall(FrontsConnectNames(fronts));
  for (PetscInt c = 0; c < PROBES; c++) {
    LoadAtRandom(input, c, &sweep);
    PetscCall(front_kernelsInDouble.sweep(&sweep));
    if (team) PetscCall(SumOverRanks(team, fronts->names, sweep.x));
    for (PetscInt s = 0; s < n; s++) sum[s] += PetscSqr(PetscAbsScalar(sweep.x[s]));
  }
  for (PetscInt s = 0; s < n; s++) length[s] = (side ? length[s] : 1.0) * PetscSqrtReal(sum[s] / PROBES);
  PetscCall(PetscFree3(sweep.x, sweep.work, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Exchange(SmallPivot *pivot)
{
  PetscScalar *const entry[] = {pivot->diagonal, pivot->diagonal + 1, pivot->beside};

  for (int k = 0; k < (pivot->beside ? 3 : 1); k++) {
    const PetscScalar kept = *entry[k];

    *entry[k]       = pivot->other[k];
    pivot->other[k] = kept;
  }
}

PetscErrorCode NullPivotsFind(const FrontInput *input, Fronts *fronts, Diagnosis *diagnosis)
{
  const Team       *team      = fronts->mapping.workforce.team;
  const PivotGuard *guard     = &input->guard;
  const PetscReal   rounding  = null_share * PetscMin(usual_zero_pivot, guard->zero_pivot);
  PetscBool         settled   = PETSC_TRUE;
  PetscInt          counts[2] = {0, 0}, row = -1; /* new null pivots, and the negative ones among them */
  PetscReal        *length = NULL;

  PetscFunctionBegin;
  for (const SmallPivot *pivot = fronts->small; pivot; pivot = pivot->next)
    if (!pivot->replaced && guard->shift_type == MAT_SHIFT_INBLOCKS) settled = PETSC_FALSE;
  PetscCall(TeamAll(team, &settled));
  if (!settled) PetscCall(ArrayCreate(fronts->tree->n + fronts->guests, &length));
  for (int side = 0; length && side < SidesOf(fronts->symmetry); side++)
    PetscCall(EstimateLengths(input, fronts, side, length));
  for (SmallPivot **link = &fronts->small, *pivot; (pivot = *link);) {
    const PetscScalar value = *(pivot->beside ? pivot->beside : pivot->diagonal);
    const PetscReal   size  = RowSizeOf(input, fronts, pivot->row),
                    square  = !length ? 0.0 : length[pivot->slot] * (fronts->symmetry ? length[pivot->slot] : 1.0);

    if (pivot->replaced) {
      if (PetscAbsScalar(pivot->other[0]) < PETSC_MACHINE_EPSILON * size)
        pivot->other[0] = PETSC_MACHINE_EPSILON * size;
    } else if (PetscAbsScalar(value) <= rounding * square && rounding * square < size) {
      /* With a longer z every pivot would be null, and earlier ones are to blame. */
      counts[0] += pivot->beside ? 2 : 1;
      counts[1] += pivot->beside || PetscRealPart(value) < 0.0;
      row             = NameOf(fronts, pivot->row);
      pivot->other[0] = pivot->other[1] = PetscMax(guard->shift_amount, guard->zero_pivot) * size;
      Exchange(pivot);
    } else {
      *link = pivot->next;
      continue;
    }
    link = &pivot->next;
  }
  PetscCall(PetscFree(length));
  if (!settled) PetscCall(TeamReduce(team, 2, MPIU_INT, MPI_SUM, counts));
  if (!settled) PetscCall(TeamReduce(team, 1, MPIU_INT, MPI_MAX, &row));
  if (!diagnosis->replaced_pivots) diagnosis->replaced_row = row;
  diagnosis->replaced_pivots += counts[0];
  fronts->tally.negative -= counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

void NullPivotsExchange(const Fronts *fronts)
{
  for (SmallPivot *pivot = fronts->small; pivot; pivot = pivot->next) Exchange(pivot);
}
