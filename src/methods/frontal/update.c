/* A strip loses L D U, for the rows and columns of a panel that meet in it. Products with tiles of low rank are taken
   factor by factor. */
#include "methods/frontal/strip.h"

/* The product of two compressed tiles has a lower rank than either. Its rows and columns below this share of droptol
   are left out. */
static const PetscReal product_share = 0.5;

/* B = A D^T, for A of m rows, which is conjugated for Hermitian factors. */
static void MultiplyByPivots(const Panel *panel, PetscBool hermitian, ptrdiff_t m, Block A, Block B)
{
  const Entry *d = PanelDiagonal(panel), *beside = d + panel->pivots;

  for (ptrdiff_t k = 0; k < panel->pivots; k++) {
    const Entry *x = BlockAt(A, 0, k).a, *y = x + A.ld;
    Entry       *u = BlockAt(B, 0, k).a, *v = u + B.ld;

    if (panel->paired && beside[k] != 0) {
      for (ptrdiff_t i = 0; i < m; i++) {
        u[i] = d[k] * ConjugateIf(hermitian, x[i]) + ConjugateIf(hermitian, beside[k] * y[i]);
        v[i] = beside[k] * ConjugateIf(hermitian, x[i]) + d[k + 1] * ConjugateIf(hermitian, y[i]);
      }
      k++;
    } else if (!hermitian) ScaleColumn(m, d[k], x, u);
    else
      for (ptrdiff_t i = 0; i < m; i++) u[i] = d[k] * Conjugate(x[i]);
  }
}

/* The harmonic mean of the pivots' sizes, in which the small ones count most. */
static Magnitude TypicalPivot(const Panel *panel)
{
  const Entry *d = PanelDiagonal(panel), *beside = d + panel->pivots;
  Magnitude    sum = 0;

  for (ptrdiff_t k = 0; k < panel->pivots; k++) {
    const PetscBool pair = Truth(panel->paired && beside[k] != 0);

    sum += pair ? 2 / Size(beside[k]) : 1 / Size(d[k]);
    k += pair;
  }
  return (Magnitude)panel->pivots / sum;
}

/* The tile of the other side that meets the strip's diagonal, times D, is B if it is dense, and else X B. */
typedef struct {
  const Tile *tile;
  Block       B;
  ptrdiff_t   pivots;
  char        op; /* by which X is transposed */
  Magnitude   negligible;
  Entry      *middle, *product;
} Across;

static void SubtractTile(const Across *across, const Tile *tile, Block C, Worker *worker)
{
  const Tile     *other = across->tile;
  const ptrdiff_t m = tile->rows, n = other->rows, k = across->pivots;
  ptrdiff_t       rows = 0, columns = 0;

  if (tile->rank == 0 || other->rank == 0) return;
  if (other->rank < 0 && tile->rank < 0) {
    Multiply(PETSC_TRUE, m, n, k, TileLeft(tile), 'T', across->B, C);
    worker->tally.work += 2.0 * (PetscReal)(m * n * k);
    return;
  }
  const Block     middle = {across->middle, tile->rank < 0 ? m : tile->rank};
  const ptrdiff_t width  = other->rank < 0 ? n : other->rank;

  Multiply(PETSC_FALSE, middle.ld, width, k, tile->rank < 0 ? TileLeft(tile) : TileRight(tile), 'T', across->B, middle);
  for (ptrdiff_t j = 0; j < width; j++) {
    ptrdiff_t i = middle.ld;

    if (!(LargestSize(middle.ld, BlockAt(middle, 0, j).a) <= across->negligible)) columns = j + 1;
    while (tile->rank > 0 && columns > j && i > rows && Size(*BlockAt(middle, i - 1, j).a) <= across->negligible) i--;
    if (columns > j) rows = i;
  }
  if (other->rank < 0) Multiply(PETSC_TRUE, m, n, rows, TileLeft(tile), 'N', middle, C);
  else if (tile->rank < 0) Multiply(PETSC_TRUE, m, n, columns, middle, across->op, TileLeft(other), C);
  else if (rows < columns) {
    Multiply(PETSC_FALSE, rows, n, columns, middle, across->op, TileLeft(other), (Block){across->product, rows});
    Multiply(PETSC_TRUE, m, n, rows, TileLeft(tile), 'N', (Block){across->product, rows}, C);
  } else {
    Multiply(PETSC_FALSE, m, columns, rows, TileLeft(tile), 'N', middle, (Block){across->product, m});
    Multiply(PETSC_TRUE, m, n, columns, (Block){across->product, m}, across->op, TileLeft(other), C);
  }
  worker->tally.work +=
    2.0 * (PetscReal)(middle.ld * width * k + m * n * (other->rank < 0 ? rows : PetscMin(rows, columns)));
}

static PetscErrorCode UpdateByTiles(const OpenFront *front, const Panel *panel, PetscInt t, Strip *strip,
                                    Worker *worker)
{
  const int       sides     = SidesOf(front->fronts->symmetry);
  const PetscBool hermitian = Truth(front->fronts->symmetry == SYMMETRY_HERMITIAN);
  const PetscInt  first     = panel->tile_count - (front->strips - t);
  Across          across    = {.pivots = panel->pivots, .op = hermitian ? 'C' : 'T'};
  size_t          most      = (size_t)panel->pivots;
  Entry          *work      = NULL;

  PetscFunctionBegin;
  for (PetscInt i = first; i < panel->tile_count; i++) most = PetscMax(most, (size_t)panel->tiles[i].rows);
  PetscCall(ScratchTake(&worker->scratch, 3 * most * most * sizeof(Entry), &work));
  across.negligible = (Magnitude)(product_share * front->input->droptol) * TypicalPivot(panel);
  across.middle     = work + most * most;
  across.product    = work + 2 * most * most;
  for (int side = 0; side < sides; side++) {
    const Tile *tiles = panel->tiles + side * panel->tile_count,
               *other = &panel->tiles[(sides - 1 - side) * panel->tile_count + first];

    across.tile = other;
    across.B    = (Block){work, other->rank < 0 ? other->rows : other->rank};
    MultiplyByPivots(panel, hermitian, across.B.ld, other->rank < 0 ? TileLeft(other) : TileRight(other), across.B);
    for (PetscInt i = first, row = 0; i < panel->tile_count; row += tiles[i++].rows)
      SubtractTile(&across, &tiles[i], BlockAt(StripSide(strip, side), row, 0), worker);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StripUpdate(const OpenFront *front, const Panel *panel, PetscInt t, Strip *strip, Worker *worker)
{
  const int      sides = SidesOf(front->fronts->symmetry);
  const PetscInt row   = strip->start - panel->start - panel->pivots;
  Block          B     = {.ld = strip->width};

  PetscFunctionBegin;
  if (panel->tiles) PetscCall(UpdateByTiles(front, panel, t, strip, worker));
  else PetscCall(ScratchTake(&worker->scratch, (size_t)strip->width * (size_t)panel->pivots * sizeof(Entry), &B.a));
  for (int side = 0; side < sides && !panel->tiles; side++) {
    MultiplyByPivots(panel, Truth(front->fronts->symmetry == SYMMETRY_HERMITIAN), strip->width,
                     BlockAt(PanelDense(panel, sides - 1 - side), row, 0), B);
    MultiplyTrapezoid(strip->height, strip->width, panel->pivots, BlockAt(PanelDense(panel, side), row, 0), B,
                      StripSide(strip, side));
    worker->tally.work +=
      (PetscReal)panel->pivots * (PetscReal)strip->width * (PetscReal)(2 * strip->height - strip->width);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
