/* Opening a front: its rows, where those of its children go, and its strips. */
#include "methods/frontal/elimination.h"
#include "dense/simd.h"

/* The widest strip of a compressed front. Smaller tiles have lower ranks, and more of them take more calls of the
   BLAS. */
static const PetscInt tile_side = 240;
/* Runs of rows are added as vectors if they are this long on average. */
static const PetscInt long_run = 6;

static void SplitEvenly(OpenFront *front, PetscInt first, PetscInt end)
{
  const PetscInt strips = (end - first + dense_strip - 1) / dense_strip;

  for (PetscInt t = 1; t <= strips; t++)
    front->bound[++front->strips] = first + (PetscInt)((PetscInt64)(end - first) * t / strips);
}

/* How far a row lies from the one before it. */
static PetscInt SeamBefore(const OpenFront *front, PetscInt row)
{
  const Fronts  *fronts = front->fronts;
  const PetscInt slot   = FrontSlot(fronts, front->f, row);
  PetscInt       seam   = 0;

  if (row <= fronts->front[front->f].delayed) return 0;
  for (PetscInt s = FrontSlot(fronts, front->f, row - 1) + 1; s <= slot && seam < PETSC_INT_MAX; s++)
    seam = PetscMax(seam, fronts->tree->seam[s]);
  return seam;
}

/* Cuts at the widest seam near the middle, so that each tile joins two compact parts of the mesh. */
static void SplitAtSeams(OpenFront *front, PetscInt first, PetscInt end)
{
  const PetscInt margin = (end - first) * 3 / 10;
  PetscInt       cut = first + (end - first) / 2, widest = 0;

  if (end - first <= tile_side) {
    if (end > first) front->bound[++front->strips] = end;
    return;
  }
  for (PetscInt row = first + margin; row < end - margin; row++) {
    const PetscInt seam = SeamBefore(front, row);

    if (seam <= widest) continue;
    widest = seam;
    cut    = row;
  }
  SplitAtSeams(front, first, cut);
  SplitAtSeams(front, cut, end);
}

/* Finds the rows of the parent that those of a child's contribution block are. `maps` has room for two indices for
   each. */
static void MapContributionBlock(const OpenFront *front, PetscInt c, PetscInt *maps, ContributionBlock *child)
{
  const Front   *shape   = &front->fronts->tree->front[c];
  const PetscInt delayed = child->count - shape->below, *rows = front->fronts->tree->rows + shape->offset;
  PetscInt       runs = 0;

  child->place = maps;
  child->run   = maps + child->count;
  for (PetscInt i = 0; i < delayed; i++) child->place[i] = front->place[FrontSlot(front->fronts, c, child->first + i)];
  for (PetscInt i = 0; i < shape->below; i++) child->place[delayed + i] = front->place[rows[i]];
  if (SimdSpreads()) {
    SpreadMasks(child->count, child->place, child->run);
    return;
  }
  for (PetscInt i = child->count - 1; i >= 0; i--) {
    const PetscInt ends = i == child->count - 1 || child->place[i + 1] != child->place[i] + 1;

    child->run[i] = ends ? i + 1 : child->run[i + 1];
    runs += ends;
  }
  if (child->count < long_run * runs) child->run = NULL;
}

PetscErrorCode FrontOpen(Elimination *e, PetscInt f)
{
  OpenFront       *front  = &e->front;
  const Fronts    *fronts = front->fronts;
  const FrontTree *tree   = fronts->tree;
  FactoredFront   *record = &fronts->front[f];
  size_t           rows   = 0;

  PetscFunctionBegin;
  front->f        = f;
  front->children = front->strips = 0;
  FOR_CHILDREN (tree, f, c) {
    front->children++;
    record->delayed += LeftOver(fronts, c);
    rows += (size_t)(LeftOver(fronts, c) + tree->front[c].below);
  }
  front->fully_summed = record->delayed + tree->front[f].pivots;
  front->size         = front->fully_summed + tree->front[f].below;
  front->compress     = Truth(front->input->droptol > 0.0 && FrontIsLarge(tree->front[f].pivots, tree->front[f].below));
  PetscCall(ArenaTake(&e->worker.arena, (size_t)record->delayed * sizeof(PetscInt), &record->delayed_slots));
  PetscCall(ScratchTake(&e->maps,
                        (size_t)front->children * sizeof(ContributionBlock) +
                          (2 * rows + (size_t)front->size + 1) * sizeof(PetscInt),
                        &front->child));
  PetscInt next = 0, *maps = (PetscInt *)(front->child + front->children);
  FOR_CHILDREN (tree, f, c)
    for (PetscInt i = 0; i < LeftOver(fronts, c); i++)
      record->delayed_slots[next++] = FrontSlot(fronts, c, fronts->front[c].eliminated + i);
  for (PetscInt row = 0; row < front->fully_summed; row++) front->place[FrontSlot(fronts, f, row)] = row;
  for (PetscInt i = 0; i < tree->front[f].below; i++)
    front->place[tree->rows[tree->front[f].offset + i]] = front->fully_summed + i;
  next = 0;
  FOR_CHILDREN (tree, f, c) {
    front->child[next] = (ContributionBlock){.strips = &e->contribution[c],
                                             .first  = fronts->front[c].eliminated,
                                             .count  = LeftOver(fronts, c) + tree->front[c].below};
    MapContributionBlock(front, c, maps, &front->child[next]);
    maps += 2 * front->child[next++].count;
  }
  front->bound    = maps;
  front->bound[0] = 0;
  (front->compress ? SplitAtSeams : SplitEvenly)(front, 0, front->fully_summed);
  (front->compress ? SplitAtSeams : SplitEvenly)(front, front->fully_summed, front->size);
  e->worker.tally.largest = PetscMax(e->worker.tally.largest, front->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}
