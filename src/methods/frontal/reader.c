/* Unpacks the panels of exact factors, for the algorithms that read them after the factorization. In a team a front of
   the top is sent to all ranks, a panel at a time. */
#include "methods/frontal/reader.h"
#include "methods/frontal/strip.h"
#include <petscblaslapack.h>

PetscErrorCode FrontReaderCreate(FrontalFactors *factors, FrontReader *reader)
{
  const Fronts    *fronts  = &factors->fronts;
  const Mapping   *mapping = &fronts->mapping;
  const FrontTree *tree    = fronts->tree;

  PetscFunctionBegin;
  PetscCall(FrontalEnsureFronts(factors));
  const size_t largest = (size_t)fronts->tally.largest, widest = (size_t)fronts->tally.widest;
  *reader = (FrontReader){.fronts = fronts, .team = mapping->workforce.team};
  PetscCall(PetscCalloc5(tree->count, &reader->place, tree->count, &reader->parent, largest, &reader->own, largest,
                         &reader->holder, 2 * widest, &reader->indices));
  PetscCall(ArrayCreate(2 * widest * (largest + 1), &reader->values));
  for (const Subtree *s = mapping->subtree; s < mapping->subtree + mapping->subtrees; s++)
    memset(reader->place + s->first, FRONT_OWN, (size_t)(s->end - s->first));
  for (PetscInt k = 0; k < mapping->tops; k++) reader->place[mapping->top[k]] = reader->team ? FRONT_SHARED : FRONT_OWN;
  for (PetscInt f = 0; f <= tree->count; f++)
    FOR_CHILDREN (tree, f, c) reader->parent[c] = f < tree->count ? f : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontReaderDestroy(FrontReader *reader)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(reader->place, reader->parent, reader->own, reader->holder, reader->indices));
  PetscCall(PetscFree(reader->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the panels in their order, which is that of their first rows. */
static PetscErrorCode ListPanels(FrontReader *reader, const Team *team, FrontRows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(reader->holder, rows->eliminated));
  for (const Panel *panel = reader->fronts->front[rows->f].first; panel; panel = panel->next) {
    reader->own[panel->start]    = panel;
    reader->holder[panel->start] = TeamRank(team) + 1;
  }
  PetscCall(TeamReduce(team, rows->eliminated, MPIU_INT, MPI_MAX, reader->holder));
  for (PetscInt row = 0; row < rows->eliminated; row++) {
    if (!reader->holder[row]) continue;
    reader->own[rows->panels]      = reader->own[row];
    reader->holder[rows->panels++] = reader->holder[row] - 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Team *TeamOf(const FrontReader *reader, PetscInt f)
{
  return reader->place[f] == FRONT_SHARED ? reader->team : NULL;
}

PetscErrorCode FrontReaderOpen(FrontReader *reader, PetscInt f, FrontRows *rows)
{
  const Fronts     *fronts   = reader->fronts;
  const Team       *team     = TeamOf(reader, f);
  const PetscMPIInt master   = team ? fronts->mapping.group[f].first : 0;
  PetscInt          counts[] = {RowsOf(fronts, f), fronts->front[f].delayed, fronts->front[f].eliminated};

  PetscFunctionBegin;
  PetscCall(TeamBroadcast(team, master, 3, counts));
  *rows = (FrontRows){.f = f, .size = counts[0], .delayed = counts[1], .eliminated = counts[2]};
  PetscCall(PetscMalloc1(rows->size, &rows->slot));
  for (PetscInt row = 0; row < rows->size && TeamRank(team) == master; row++)
    rows->slot[row] = FrontSlot(fronts, f, row);
  PetscCall(TeamBroadcast(team, master, rows->size, rows->slot));
  PetscCall(ListPanels(reader, team, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Unpack(const Panel *stored, int sides, const DensePanel *panel)
{
  const size_t n = (size_t)panel->pivots, height = (size_t)panel->height;

  for (size_t k = 0; k < n; k++) {
    panel->diagonal[k] = PanelDiagonal(stored)[k];
    panel->beside[k]   = stored->paired ? PanelDiagonal(stored)[n + k] : 0.0;
  }
  if (stored->order) memcpy(panel->order[0], stored->order, (size_t)(sides * panel->width) * sizeof(PetscInt));
  for (int side = 0; side < sides; side++) {
    const PetscScalar *packed = PanelTriangle(stored, side);

    for (size_t j = 0; j < n; packed += n - ++j)
      memcpy(panel->side[side] + j * height + j + 1, packed, (n - j - 1) * sizeof(*packed));
    CopyBlock(stored->dense_rows, panel->pivots, PanelDense(stored, side),
              (Block){panel->side[side] + n, panel->height});
  }
}

PetscErrorCode FrontReaderPanel(FrontReader *reader, const FrontRows *rows, PetscInt k, DensePanel *panel)
{
  const Team       *team    = TeamOf(reader, rows->f);
  const PetscMPIInt holder  = (PetscMPIInt)reader->holder[k];
  const Panel      *stored  = TeamRank(team) == holder ? reader->own[k] : NULL;
  const int         sides   = SidesOf(reader->fronts->symmetry);
  PetscInt          shape[] = {stored ? stored->start : 0, stored ? stored->width : 0, stored ? stored->pivots : 0,
                      stored && stored->order};
  PetscMPIInt count = 0;

  PetscFunctionBegin;
  PetscCall(TeamBroadcast(team, holder, 4, shape));
  const size_t n = (size_t)shape[2], area = n * (size_t)(rows->size - shape[0]);
  PetscScalar *values = reader->values;
  *panel              = (DensePanel){shape[0],
                                     shape[1],
                                     shape[2],
                                     rows->size - shape[0],
                                     shape[3],
                                     {reader->indices, reader->indices + (sides - 1) * shape[1]},
                                     values,
                                     values + n,
                                     {values + 2 * n, values + 2 * n + (size_t)(sides - 1) * area}};
  if (stored) Unpack(stored, sides, panel);
  if (!team) PetscFunctionReturn(PETSC_SUCCESS);
  if (panel->permuted) PetscCall(TeamBroadcast(team, holder, (PetscInt64)sides * panel->width, reader->indices));
  PetscCall(PetscMPIIntCast((PetscInt)(2 * n + (size_t)sides * area), &count));
  PetscCallMPI(MPI_Bcast(values, count, MPIU_SCALAR, holder, team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt FrontRowOf(const FrontTree *tree, const FrontRows *rows, PetscInt slot, PetscInt guess)
{
  const Front *front = &tree->front[rows->f];
  PetscInt     low = rows->delayed + front->pivots, high = rows->size;

  for (PetscInt k = 0; slot < front->first && k < rows->delayed; k++)
    if (rows->slot[(guess + k) % rows->delayed] == slot) return (guess + k) % rows->delayed;
  if (slot < front->first + front->pivots) return slot < front->first ? -1 : rows->delayed + slot - front->first;
  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;

    if (rows->slot[middle] < slot) low = middle + 1;
    else high = middle;
  }
  return low < rows->size && rows->slot[low] == slot ? low : -1;
}

void FrontRowsInParent(const FrontTree *tree, const FrontRows *child, const FrontRows *parent, PetscInt *place)
{
  for (PetscInt i = 0, next = 0; i < child->size - child->eliminated; next = place[i++] + 1) {
    const PetscInt slot = child->slot[child->eliminated + i];

    place[i] = next < parent->size && parent->slot[next] == slot ? next : FrontRowOf(tree, parent, slot, next);
  }
}

void PanelDivide(const DensePanel *panel, Symmetry symmetry, PetscInt count, PetscScalar *X, size_t ld)
{
  const PetscScalar *d = panel->diagonal;

  for (PetscScalar *x = X; x < X + (size_t)count * ld; x += ld) {
    for (PetscInt k = 0; k < panel->pivots; k++) {
      const PetscScalar below = panel->beside[k], above = symmetry == SYMMETRY_HERMITIAN ? PetscConj(below) : below,
                        first = x[k];

      if (below == 0.0) x[k] /= d[k];
      else {
        const PetscScalar determinant = d[k] * d[k + 1] - below * above;

        x[k]     = (d[k + 1] * first - above * x[k + 1]) / determinant;
        x[k + 1] = (d[k] * x[k + 1] - below * first) / determinant;
        k++;
      }
    }
  }
}

void TransposedProduct(char op, PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha, const PetscScalar *A, size_t lda,
                       const PetscScalar *B, size_t ldb, PetscScalar beta, PetscScalar *C, size_t ldc)
{
  const PetscBLASInt size[] = {(PetscBLASInt)m, (PetscBLASInt)n, (PetscBLASInt)k},
                     ld[]   = {(PetscBLASInt)lda, (PetscBLASInt)ldb, (PetscBLASInt)ldc};

  if (m && n) BLASgemm_(&op, "N", &size[0], &size[1], &size[2], &alpha, A, &ld[0], B, &ld[1], &beta, C, &ld[2]);
}

void PanelSolve(const DensePanel *panel, int side, PetscBool left, char op, PetscInt count, PetscScalar *B, size_t ldb)
{
  const PetscBLASInt n = (PetscBLASInt)panel->pivots, other = (PetscBLASInt)count,
                     ld[] = {(PetscBLASInt)panel->height, (PetscBLASInt)ldb};
  const PetscScalar one   = 1.0;

  if (n > 1 && count)
    BLAStrsm_(left ? "L" : "R", "L", &op, "U", left ? &n : &other, left ? &other : &n, &one, panel->side[side], &ld[0],
              B, &ld[1]);
}
