/* Finds fields, nodes and the near-null space from the pattern and values of a matrix, and from hints. */
#include "amg/near_nullspace.h"
#include "sparse/dense_rows.h"
#include "base/noise.h"

/* A diagonal entry below this share of its row's largest is that of a multiplier. A larger share would depend more on
   the units. */
static const PetscReal no_diagonal = 1e-6;
/* So many of the unknowns must have the pattern of the one before them in their node; boundary conditions may spoil the
   rest. */
static const PetscReal whole_nodes = 0.9;
/* A sum over a row is small below this share of its largest term. */
static const PetscReal small_sum = 0.1;
/* Components are coupled if a row's entries for the others add up to this share of those for its own. */
static const PetscReal strong_coupling = 0.3;
/* A row is diffusive if its neighbours together pull with this much, for a unit diagonal; and that of a wave if its sum
   is below minus the second number, though small. */
static const PetscReal least_pull = 0.5, least_wave = 1e-4;
/* So many of the rows must show that the matrix is elliptic; a boundary may spoil the rest. */
static const PetscReal elliptic_rows = 0.7;
/* No entry may be over this for a unit diagonal, in more than this share of the rows. More would let in matrices whose
   rows are out of order or scaled unlike their columns, and whose coarse levels are noise. */
static const PetscReal largest_entry = 30.0, unsound_rows = 0.1;
/* What is decided by a vote looks at every so many rows; a prime, so as to meet all components. */
static const PetscInt vote_stride = 17, always_voting = 200;

static PetscInt NextVoter(PetscInt i)
{
  return i < always_voting ? i + 1 : i + vote_stride;
}

/* The rows without a diagonal are pressures if they are the fewer, and each has a short row that reaches other
   unknowns. */
static PetscErrorCode FindPressures(AmgSpace *space)
{
  const Csr *rows  = &space->halo.local;
  PetscInt   count = 0;
  PetscBool  odd   = PETSC_FALSE, too_many;
  PetscReal  entries, *pivot;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(&space->A, &entries));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscBool weak = Truth(PetscAbsScalar(space->diagonal[i]) <= no_diagonal * CsrRowMax(rows, i));

    space->field[i] = weak ? FIELD_PRESSURE : PetscRealPart(space->diagonal[i]) < 0.0 ? FIELD_NEGATIVE : 0;
    count += weak;
  }
  PetscCall(AmgSpaceShare(space, sizeof(PetscInt), space->field));
  PetscCall(PetscCalloc1(rows->m, &pivot));
  for (PetscInt i = 0; i < rows->m; i++) {
    if (!IsPressure(space, i)) continue;
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
      if (!IsPressure(space, rows->col[p]))
        pivot[i] += PetscSqr(PetscAbsScalar(rows->val[p]) * space->scale[rows->col[p]]);
    if (!(pivot[i] > LEAST_DIVISOR) || (PetscReal)CsrRowLength(rows, i) > DenseLength(space->A.layout->N, entries))
      odd = PETSC_TRUE;
  }
  PetscCall(ReduceAny(space->A.layout->comm, &odd));
  PetscCall(AmgSpaceVote(space, count, rows->m, 0.0, &space->bare));
  PetscCall(AmgSpaceVote(space, count, rows->m, 0.5, &too_many));
  space->bare = Truth(space->bare && !odd && !too_many);
  for (PetscInt i = 0; i < rows->m; i++) {
    if (IsBare(space, i)) space->scale[i] = 1.0 / PetscSqrtReal(pivot[i]);
    else if (IsPressure(space, i)) space->field[i] = FIELD_NONE;
  }
  PetscCall(PetscFree(pivot));
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves every unknown to the smoother unless the diagonal carries the matrix. */
static PetscErrorCode RequireDiagonal(AmgSpace *space)
{
  const Csr *rows   = &space->halo.local;
  PetscInt   voters = 0, unsound = 0;
  PetscBool  hopeless;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->m; i = NextVoter(i)) {
    PetscBool sound = Truth(space->field[i] != FIELD_NONE);

    if (IsBare(space, i)) continue;
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && sound; p++)
      sound = Truth(IsBare(space, rows->col[p]) ||
                    PetscAbsScalar(rows->val[p]) * space->scale[i] * space->scale[rows->col[p]] <= largest_entry);
    voters++;
    unsound += !sound;
  }
  PetscCall(AmgSpaceVote(space, unsound, voters, unsound_rows, &hopeless));
  for (PetscInt i = 0; i < rows->m && hopeless; i++) space->field[i] = FIELD_NONE;
  if (hopeless) space->bare = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares x^T A y with y^T A x, for two vectors of noise in the scale of the unknowns. Without `all` they are zero on
   the fixed ones and the bare pressures. */
static PetscErrorCode IsSymmetric(const AmgSpace *space, PetscBool all, PetscBool *symmetric)
{
  const Csr     *rows    = &space->halo.local;
  const PetscInt N       = space->A.layout->N;
  PetscScalar    sums[2] = {0.0, 0.0};
  PetscReal(*noise)[2];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->n, &noise));
  for (PetscInt i = 0, row = space->A.layout->rstart; i < rows->m; i++, row++) {
    const PetscReal scale = !all && (IsBare(space, i) || IsFixed(space, i)) ? 0.0 : space->scale[i];

    noise[i][0] = scale * Noise(row);
    noise[i][1] = scale * Noise(-1 - row);
  }
  PetscCall(AmgSpaceShare(space, sizeof(*noise), noise));
  for (PetscInt i = 0; i < rows->m; i++) {
    PetscScalar Ax = 0.0, Ay = 0.0;

    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
      Ax += rows->val[p] * noise[rows->col[p]][0];
      Ay += rows->val[p] * noise[rows->col[p]][1];
    }
    sums[0] += noise[i][0] * Ay - noise[i][1] * Ax;
    sums[1] += space->scale[i] == 0.0 ? 1.0 : 0.0;
  }
  PetscCall(PetscFree(noise));
  PetscCall(Reduce(space->A.layout->comm, 2, MPIU_SCALAR, MPIU_SUM, sums));
  *symmetric =
    Truth(sums[1] == 0.0 && PetscAbsScalar(sums[0]) <= 1e4 * PETSC_MACHINE_EPSILON * PetscSqrtReal((PetscReal)N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest number such that the unknowns, without the pressures, come in runs of so many with one pattern. `first`
   counts those on the ranks before. */
static PetscErrorCode CountComponents(const AmgSpace *space, PetscInt first, PetscInt *components)
{
  const Csr *rows                      = &space->halo.local;
  PetscInt   hits[MOST_COMPONENTS + 1] = {0}, cases[MOST_COMPONENTS + 1] = {0};
  PetscBool  found = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0, before = -1, place = first, voter = 0; i < rows->m; i++) {
    if (IsBare(space, i)) continue;
    if (i >= voter && before >= 0 && space->field[i] != FIELD_NONE && space->field[before] != FIELD_NONE) {
      const PetscBool same = CsrRowsSharePattern(rows, before, i);

      for (PetscInt size = 2; size <= MOST_COMPONENTS; size++) {
        cases[size] += place % size != 0;
        hits[size] += place % size != 0 && same;
      }
      voter = NextVoter(i);
    }
    before = i;
    place++;
  }
  /* A multiple of the true size would pass the vote too, but less well. */
  PetscCall(Reduce(space->A.layout->comm, MOST_COMPONENTS + 1, MPIU_INT, MPI_SUM, hits));
  PetscCall(Reduce(space->A.layout->comm, MOST_COMPONENTS + 1, MPIU_INT, MPI_SUM, cases));
  *components = 1;
  for (PetscInt size = 2; size <= MOST_COMPONENTS; size++) {
    const PetscReal missed = (PetscReal)(cases[size] - hits[size]) / (PetscReal)PetscMax(cases[size], 1);

    if (!hits[size] || missed > (found ? 0.25 / (PetscReal)size : 1.0 - whole_nodes)) continue;
    *components = size;
    found       = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberComponents(AmgSpace *space, PetscInt first, PetscInt components)
{
  PetscFunctionBegin;
  space->components = components;
  for (PetscInt i = 0, place = first; i < space->A.rows.m; i++) {
    space->node[i] = IsBare(space, i) ? -1 - i : place / components;
    if (IsBare(space, i)) continue;
    if (space->field[i] != FIELD_NONE) space->field[i] = (space->field[i] & FIELD_NEGATIVE) + place % components;
    place++;
  }
  PetscCall(AmgSpaceShare(space, sizeof(PetscInt), space->field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of a run are one field after all, as in a discontinuous element, if only their sum is near-null. */
static PetscErrorCode JudgeComponents(AmgSpace *space, PetscBool *one_field)
{
  const Csr *rows   = &space->halo.local;
  PetscInt   voters = 0, together = 0, coupled = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->m; i = NextVoter(i)) {
    PetscScalar sum[2]  = {0.0, 0.0};
    PetscReal   size[2] = {0.0, 0.0};

    if (!IsCoarsened(space, i)) continue;
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
      const PetscInt j = rows->col[p], other = space->field[j] != space->field[i];

      if (!IsCoarsened(space, j)) continue;
      sum[other] += rows->val[p];
      size[other] += PetscAbsScalar(rows->val[p]) * space->scale[j];
    }
    voters++;
    together += PetscAbsScalar(sum[0] + sum[1]) < small_sum * PetscAbsScalar(sum[0]) &&
                PetscAbsScalar(sum[0]) > small_sum * PetscAbsScalar(space->diagonal[i]);
    coupled += size[1] > strong_coupling * size[0];
  }
  PetscCall(AmgSpaceVote(space, together, voters, 0.5, one_field));
  PetscCall(AmgSpaceVote(space, coupled, voters, 0.5, &space->coupled));
  space->coupled = Truth(space->coupled && !*one_field);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindNodes(AmgSpace *space, PetscInt block_size)
{
  PetscInt  count = 0, first, components = block_size;
  PetscBool one_field = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->A.rows.m; i++) count += !IsBare(space, i);
  PetscCallMPI(MPI_Scan(&count, &first, 1, MPIU_INT, MPI_SUM, space->A.layout->comm));
  first -= count;
  if (block_size < 2 || block_size > MOST_COMPONENTS || space->bare)
    PetscCall(CountComponents(space, first, &components));
  PetscCall(NumberComponents(space, first, components));
  if (components > 1) PetscCall(JudgeComponents(space, &one_field));
  if (one_field) PetscCall(NumberComponents(space, first, 1));
  space->cell_size = one_field && !space->bare ? components : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the real parts of the user's vectors. One alone serves as the constants. */
static PetscErrorCode TakeNearNullSpace(MatNullSpace near_null, AmgSpace *space)
{
  const PetscInt m = space->A.rows.m;
  PetscBool      has_ones;
  PetscInt       given;
  const Vec     *vectors;

  PetscFunctionBegin;
  PetscCall(MatNullSpaceGetVecs(near_null, &has_ones, &given, &vectors));
  const PetscInt modes = given + (has_ones ? 1 : 0);
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  space->modes = modes > 1 ? modes : 0;
  if (space->modes) space->cell_size = 0;
  PetscCall(PetscMalloc1((size_t)m * (size_t)space->modes, &space->mode));
  PetscReal *mode = space->modes ? space->mode : space->constant;
  for (PetscInt k = 0; k < modes; k++) {
    const PetscScalar *values = NULL;
    PetscInt           length = m;

    if (k < given) PetscCall(VecGetLocalSize(vectors[k], &length));
    PetscCheck(length == m, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "The near-null space is not distributed as the matrix is");
    if (k < given) PetscCall(VecGetArrayRead(vectors[k], &values));
    for (PetscInt i = 0; i < m; i++)
      mode[(size_t)i * modes + k] = IsBare(space, i) ? (PetscReal)(k == 0) : values ? PetscRealPart(values[i]) : 1.0;
    if (k < given) PetscCall(VecRestoreArrayRead(vectors[k], &values));
  }
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->constant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rigid motions: a translation along each axis, and a rotation in each plane. Points that do not fit the rows are
   of no use. */
static PetscErrorCode TakeCoordinates(const Hints *hints, AmgSpace *space)
{
  const PetscInt m = space->A.rows.m, dimension = hints->dimension, modes = dimension * (dimension + 1) / 2;
  PetscBool      unfit =
    Truth(dimension != space->components || (hints->points != m && (space->bare || hints->points * dimension != m)));

  PetscFunctionBegin;
  PetscCall(ReduceAny(space->A.layout->comm, &unfit));
  if (unfit) PetscFunctionReturn(PETSC_SUCCESS);
  space->modes = modes;
  PetscCall(PetscCalloc1((size_t)m * (size_t)modes, &space->mode));
  for (PetscInt i = 0; i < m; i++) {
    const PetscReal *point = hints->coordinates + (size_t)dimension * (size_t)(i / (m / hints->points));
    const PetscInt   axis  = space->field[i] == FIELD_NONE ? 0 : space->field[i] % MOST_COMPONENTS;
    PetscReal       *mode  = space->mode + (size_t)i * modes;

    mode[axis] = 1.0;
    for (PetscInt a = 0, k = dimension; a < dimension && !IsBare(space, i); a++)
      for (PetscInt b = 0; b < a; b++, k++) mode[k] = axis == a ? point[b] : axis == b ? -point[a] : 0.0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgSpaceOfMatrix(const DistCsr *A, const Hints *hints, AmgSpace *space)
{
  Csr     rows = CsrBorrow(&A->rows);
  DistCsr borrowed;

  PetscFunctionBegin;
  PetscCall(DistCsrFromRows(A->layout, &rows, &borrowed));
  PetscCall(AmgSpaceCreate(&borrowed, space));
  for (PetscInt i = 0; i < A->rows.m; i++) space->constant[i] = 1.0;
  PetscCall(FindPressures(space));
  PetscCall(RequireDiagonal(space));
  PetscCall(AmgSpaceFinish(space));
  PetscCall(IsSymmetric(space, PETSC_FALSE, &space->sweepable));
  if (space->sweepable) PetscCall(IsSymmetric(space, PETSC_TRUE, &space->mirrored));
  space->symmetric = space->bare ? space->mirrored : space->sweepable;
  PetscCall(FindNodes(space, hints->block_size));
  if (hints->near_null) PetscCall(TakeNearNullSpace(hints->near_null, space));
  else if (space->coupled) PetscCall(TakeCoordinates(hints, space));
  space->blocked = Truth(space->coupled || space->modes);
  if (hints->without_rotations) space->coupled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConstantsAreNearNull(const AmgSpace *space, PetscBool *slow)
{
  PetscInt voters = 0, hits = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->A.rows.m; i = NextVoter(i)) {
    if (!IsCoarsened(space, i)) continue;
    voters++;
    hits +=
      PetscAbsScalar(RowTimesConstants(space, i)) < small_sum * PetscAbsScalar(space->diagonal[i] * space->constant[i]);
  }
  PetscCall(AmgSpaceVote(space, hits, voters, 0.4, slow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LooksElliptic(const AmgSpace *space, PetscBool *elliptic)
{
  const Csr *rows   = &space->halo.local;
  PetscInt   voters = 0, hits = 0, waves = 0;
  PetscBool  wavy;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->m; i = NextVoter(i)) {
    PetscReal pull = 0.0, sum = 0.0, lowest = 0.0, highest = 0.0;

    if (IsBare(space, i) || IsFixed(space, i)) continue;
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && space->field[i] != FIELD_NONE; p++) {
      const PetscInt  j     = rows->col[p];
      const PetscReal value = PetscRealPart(TurnOf(space, i) * rows->val[p]);

      if (space->field[j] == space->field[i]) sum += value * space->scale[i] * space->scale[i];
      if (space->field[j] == space->field[i] && j != i) pull -= value * space->scale[i] * space->scale[j];
      if (IsBare(space, j)) lowest = PetscMin(lowest, value);
      if (IsBare(space, j)) highest = PetscMax(highest, value);
    }
    voters++;
    hits += space->bare ? lowest < 0.0 && highest > 0.0 : pull > least_pull;
    waves += sum < -least_wave && sum > -2.0 * small_sum;
  }
  PetscCall(AmgSpaceVote(space, hits, voters, elliptic_rows, elliptic));
  PetscCall(AmgSpaceVote(space, waves, voters, elliptic_rows, &wavy));
  *elliptic = Truth(*elliptic && !wavy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OffDiagonalWeight(const AmgSpace *space, PetscReal *weight)
{
  const Csr *rows    = &space->halo.local;
  PetscReal  sums[2] = {0.0, 0.0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->m; i = NextVoter(i)) {
    if (!IsCoarsened(space, i)) continue;
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
      if (rows->col[p] != i && IsCoarsened(space, rows->col[p]))
        sums[0] += PetscSqr(PetscAbsScalar(rows->val[p]) * space->scale[i] * space->scale[rows->col[p]]);
    sums[1] += 1.0;
  }
  PetscCall(Reduce(space->A.layout->comm, 2, MPIU_REAL, MPIU_SUM, sums));
  *weight = sums[0] / PetscMax(sums[1], 1.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
