/* From elements of higher order to linear ones. The elements around an edge are among those around either of its ends,
   so the pattern of the edge's row lies within theirs: the ends cover it. The unknowns that nothing covers are the
   vertices, and each other one gets the mean of the vertices that cover it. For quadratic Lagrange elements that is
   linear interpolation, which is exact for every rigid motion and has two entries a row. */
#include "amg/space.h"

/* The share of the unknowns that two vertices or more must cover: 7/8 in a large mesh of tetrahedra, 3/4 in one of
   triangles. */
static const PetscReal least_covered = 0.45;
/* Near a boundary more vertices cover an edge than its two ends. A further one counts only if it pulls this much of
   what the second does. */
static const PetscReal as_strong = 0.9;
/* A row whose sum is this share of its diagonal has lost a neighbour to a boundary condition. */
static const PetscReal lost_neighbor = 0.01;

enum {
  WORDS      = 8,
  MOST_COVER = 8, /* the corners of a hexahedron */
  COVERED    = -1
};

/* A bit for each column of a row, by a hash. Patterns are compared by these, as a rare mistake costs little. */
typedef struct {
  uint64_t bits[WORDS];
} Signature;

typedef struct {
  const AmgSpace *space;
  Signature      *signature;
  PetscInt       *length; /* within the field */
  PetscInt       *vertex; /* its number on the next level, or COVERED */
} Covers;

static void TakeSignature(Covers *covers, PetscInt i)
{
  const AmgSpace *space     = covers->space;
  const Csr      *rows      = &space->halo.local;
  Signature       signature = {{0}};
  PetscInt        length    = 0;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
    const uint64_t hash = ((uint64_t)space->A.rows.col[p] * 0x9E3779B97F4A7C15U) >> 55;

    if (space->field[rows->col[p]] != space->field[i]) continue;
    signature.bits[hash / 64] |= (uint64_t)1 << hash % 64;
    length++;
  }
  covers->signature[i] = signature;
  covers->length[i]    = length;
}

static inline PetscBool IsCoveredBy(const Covers *covers, PetscInt i, PetscInt j)
{
  uint64_t outside = 0;

  if (covers->length[j] <= covers->length[i] || covers->space->field[j] != covers->space->field[i]) return PETSC_FALSE;
  for (int w = 0; w < WORDS; w++) outside |= covers->signature[i].bits[w] & ~covers->signature[j].bits[w];
  return Truth(!outside);
}

static PetscBool IsCovered(const Covers *covers, PetscInt i)
{
  const Csr *rows = &covers->space->halo.local;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
    if (IsCoveredBy(covers, i, rows->col[p])) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The vertices that unknown i lies between, from the one that pulls most. */
static PetscInt FindEnds(const Covers *covers, PetscInt i, PetscInt ends[MOST_COVER + 1])
{
  const AmgSpace *space = covers->space;
  const Csr      *rows  = &space->halo.local;
  PetscReal       pulls[MOST_COVER + 1];
  PetscInt        count = 0;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
    const PetscInt j = rows->col[p];
    PetscInt       k = count;

    if (covers->vertex[j] == COVERED || !IsCoveredBy(covers, i, j)) continue;
    const PetscReal pull =
      -PetscRealPart(TurnOf(space, i) * rows->val[p]) * space->constant[j] * PetscSign(space->constant[i]);
    for (; k > 0 && pulls[k - 1] < pull; k--) {
      pulls[k] = pulls[k - 1];
      ends[k]  = ends[k - 1];
    }
    pulls[k] = pull;
    ends[k]  = j;
    count    = PetscMin(count + 1, MOST_COVER);
  }
  while (count > 2 && pulls[count - 1] < pulls[1] - (1.0 - as_strong) * PetscAbsReal(pulls[1])) count--;
  return count;
}

static PetscBool BordersOnFixed(const AmgSpace *space, PetscInt i)
{
  return Truth(PetscAbsScalar(RowTimesConstants(space, i)) >
               lost_neighbor * PetscAbsScalar(space->diagonal[i] * space->constant[i]));
}

/* Also counts the unknowns that lie between several vertices. */
static PetscErrorCode Interpolate(const Covers *covers, PetscInt width, Csr *P, PetscInt *between)
{
  const AmgSpace *space = covers->space;

  PetscFunctionBegin;
  PetscCall(CsrCreate(space->A.rows.m, width, 2 * (PetscInt64)space->A.rows.m, P));
  for (PetscInt i = 0; i < P->m; i++) {
    PetscInt       ends[MOST_COVER + 1];
    const PetscInt count = covers->vertex[i] == COVERED && IsCoarsened(space, i) ? FindEnds(covers, i, ends) : 0;
    /* The other end is fixed. */
    const PetscInt parts = count == 1 && !space->relaxed && BordersOnFixed(space, i) ? 2 : count;

    PetscCall(CsrReserve(P, MOST_COVER));
    if (covers->vertex[i] != COVERED) CsrAppend(P, covers->vertex[i], 1.0);
    for (PetscInt k = 0; k < count; k++)
      if (space->constant[ends[k]] != 0.0)
        CsrAppend(P, covers->vertex[ends[k]], space->constant[i] / space->constant[ends[k]] / (PetscReal)parts);
    CsrEndRow(P, i);
    *between += parts > 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberVertices(Covers *covers, PetscInt count, Coarsening *coarsening)
{
  const AmgSpace *space = covers->space;

  PetscFunctionBegin;
  PetscCall(CoarseningCreate(space, count, "the vertices of the elements", coarsening));
  for (PetscInt i = 0, k = 0; i < space->A.rows.m; i++) {
    if (covers->vertex[i] == COVERED) continue;
    coarsening->field[k]    = space->field[i];
    coarsening->node[k]     = space->node[i];
    coarsening->constant[k] = space->constant[i];
    for (PetscInt c = 0; c < space->modes; c++)
      coarsening->mode[(size_t)k * space->modes + c] = space->mode[(size_t)i * space->modes + c];
    covers->vertex[i] = coarsening->layout->rstart + k++;
  }
  PetscCall(AmgSpaceShare(space, sizeof(PetscInt), covers->vertex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsenToVertices(const AmgSpace *space, Coarsening *coarsening)
{
  const Csr *rows   = &space->halo.local;
  Covers     covers = {.space = space};
  PetscInt   taking = 0, covered = 0, vertices = 0, between = 0;
  PetscBool  serves;
  Csr        P = {0};

  PetscFunctionBegin;
  *coarsening = (Coarsening){0};
  PetscCall(ArrayCreate(rows->n, &covers.signature));
  PetscCall(PetscCalloc2(rows->n, &covers.length, rows->n, &covers.vertex));
  for (PetscInt i = 0; i < rows->m; i++)
    if (IsCoarsened(space, i)) TakeSignature(&covers, i);
  PetscCall(AmgSpaceShare(space, sizeof(Signature), covers.signature));
  PetscCall(AmgSpaceShare(space, sizeof(PetscInt), covers.length));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscBool takes_part = IsCoarsened(space, i);

    covers.vertex[i] = IsBare(space, i) || (takes_part && !IsCovered(&covers, i)) ? vertices++ : COVERED;
    taking += takes_part;
    covered += takes_part && covers.vertex[i] == COVERED;
  }
  PetscCall(AmgSpaceVote(space, covered, taking, least_covered, &serves));
  if (serves) {
    PetscCall(NumberVertices(&covers, vertices, coarsening));
    PetscCall(Interpolate(&covers, coarsening->layout->N, &P, &between));
    PetscCall(DistCsrFromRows(space->A.layout, &P, &coarsening->P));
    PetscCall(AmgSpaceVote(space, between, taking, least_covered, &serves));
  }
  if (!serves) PetscCall(CoarseningDestroy(coarsening));
  PetscCall(PetscFree(covers.signature));
  PetscCall(PetscFree2(covers.length, covers.vertex));
  PetscFunctionReturn(PETSC_SUCCESS);
}
