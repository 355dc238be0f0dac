/* A front is never formed as a whole, but strip by strip: a range of its columns, from the diagonal down, and without
   symmetry the same rows, transposed. A strip is assembled and takes the updates of the panels before it. Then it
   becomes a panel itself, or waits for the parent. */
#pragma once

#include "dense/loops.h"
#include "methods/frontal/fronts.h"

#define LowerEntriesCreate Precise(LowerEntriesCreate)
#define StripAssemble      Precise(StripAssemble)
#define StripUpdate        Precise(StripUpdate)
#define PanelCreate        Precise(PanelCreate)
#define SweepTree          Precise(SweepTree)

/* A pivot must be this share of its column's largest entry. More is stabler, and delays more pivots, which adds
   fill. */
static const PetscReal pivot_threshold = 0.01;
/* No larger pivot, relative to its row, can be null: the errors of a null vector's entries add up to less. */
static const PetscReal small_pivot = 1e-6;

typedef struct Strip Strip;
struct Strip {
  Strip   *next;
  PetscInt start, width, height; /* it has the front's rows from `start` on */
  Entry    values[];
};

static inline size_t StripBytes(PetscInt width, PetscInt height, Symmetry symmetry)
{
  return sizeof(Strip) + (size_t)SidesOf(symmetry) * (size_t)width * (size_t)height * sizeof(Entry);
}

static inline PetscErrorCode StripCreate(PetscInt start, PetscInt width, PetscInt height, Symmetry symmetry,
                                         Strip **strip)
{
  PetscFunctionBegin;
  *strip = NULL;
  PetscCall(ArrayResizeBytes(StripBytes(width, height, symmetry), 1, strip));
  **strip = (Strip){.start = start, .width = width, .height = height};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline Block StripSide(Strip *strip, int side)
{
  return (Block){strip->values + (ptrdiff_t)side * strip->width * strip->height, strip->height};
}

static inline void CopyBlock(ptrdiff_t m, ptrdiff_t n, Block from, Block to)
{
  for (ptrdiff_t j = 0; j < n; j++) memcpy(BlockAt(to, 0, j).a, BlockAt(from, 0, j).a, (size_t)m * sizeof(Entry));
}

/* What a child leaves. Its row first + i is row place[i] of the parent. */
typedef struct {
  Strip   **strips;
  PetscInt  first, count;
  PetscInt *place;
  /* By row, the end of its run of consecutive places, or NULL if the runs are short; or the masks for add_spread. */
  PetscInt *run;
} ContributionBlock;

/* A front at work. */
typedef struct {
  const FrontInput   *input;
  const LowerEntries *lower;
  Fronts             *fronts;
  PetscInt            f, size, fully_summed; /* its rows, and those that may be pivots */
  PetscInt           *place;                 /* by slot, its row */
  PetscInt           *origin;                /* by slot, the slot that the row now there began in */
  PetscInt            children, strips;
  ContributionBlock  *child;
  PetscInt           *bound; /* strip t has the columns bound[t] to bound[t + 1] - 1 */
  PetscBool           compress;
} OpenFront;

static inline PetscErrorCode FrontCreateStrip(const OpenFront *front, PetscInt t, Strip **strip)
{
  const PetscInt start = front->bound[t];

  return StripCreate(start, front->bound[t + 1] - start, front->size - start, front->fronts->symmetry, strip);
}

/* The columns from `first` up to `end`, as a strip of their own. */
static inline PetscErrorCode StripCut(Strip *strip, PetscInt first, PetscInt end, Symmetry symmetry, Strip **piece)
{
  PetscFunctionBegin;
  PetscCall(StripCreate(strip->start + first, end - first, strip->height - first, symmetry, piece));
  for (int side = 0; side < SidesOf(symmetry); side++)
    CopyBlock((*piece)->height, (*piece)->width, BlockAt(StripSide(strip, side), first, first),
              StripSide(*piece, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the scratch held is lost. `array` is the address of a pointer. */
static inline PetscErrorCode ScratchTake(Scratch *scratch, size_t size, void *array)
{
  PetscFunctionBegin;
  if (size > scratch->size || !scratch->bytes) {
    PetscCall(PetscFree(scratch->bytes));
    scratch->size = size + size / 2;
    PetscCall(ArrayCreate(scratch->size, &scratch->bytes));
  }
  memcpy(array, &scratch->bytes, sizeof(scratch->bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What one stream of work owns. */
typedef struct {
  Arena       arena;
  Arena       second; /* a part of that, for the second sides while it lasts */
  FrontTally  tally;
  Diagnosis   diagnosis;
  Scratch     scratch;
  SmallPivot *small;
} Worker;

static inline Entry *PanelDiagonal(const Panel *panel)
{
  return (Entry *)((const char *)panel + ArenaRound(sizeof(Panel)));
}

static inline Entry *PanelTriangle(const Panel *panel, int side)
{
  return side ? panel->second : PanelDiagonal(panel) + (panel->paired ? 2 * panel->pivots : panel->pivots);
}

static inline size_t SideBytes(size_t pivots, size_t dense_rows)
{
  return sizeof(Entry) * (pivots * (pivots - 1) / 2 + pivots * dense_rows);
}

/* Of the panel and what follows it. */
static inline size_t PanelBytes(const Panel *panel)
{
  return ArenaRound(sizeof(Panel)) + sizeof(Entry) * (size_t)panel->pivots * (panel->paired ? 2 : 1) +
         SideBytes(panel->pivots, panel->dense_rows);
}

static inline Block PanelDense(const Panel *panel, int side)
{
  return (Block){PanelTriangle(panel, side) + (ptrdiff_t)panel->pivots * (panel->pivots - 1) / 2, panel->dense_rows};
}

static inline Block TileLeft(const Tile *tile)
{
  return (Block){tile->values, tile->rows};
}

static inline Block TileRight(const Tile *tile)
{
  return (Block){(Entry *)tile->values + (ptrdiff_t)tile->rows * tile->rank, PetscMax(tile->rank, 1)};
}

/* assembly.c */
PetscErrorCode LowerEntriesCreate(const FrontInput *input, const Fronts *fronts, LowerEntries *lower);
/* Fills a strip from the matrix and the children's contribution blocks. */
void StripAssemble(const OpenFront *front, Strip *strip);

/* update.c: subtracts a panel's share from strip t. */
PetscErrorCode StripUpdate(const OpenFront *front, const Panel *panel, PetscInt t, Strip *strip, Worker *worker);

/* panel.c: eliminates what it can of *failed, which may be NULL, and strip t, which follows them. Replaces *failed by
   what it cannot. *panel is NULL if that is all, or if the diagnosis has a failure. */
PetscErrorCode PanelCreate(const OpenFront *front, PetscInt t, Strip *strip, Strip **failed, Panel **panel,
                           Worker *worker);

/* top_sweeps.c */
PetscErrorCode SweepTree(FrontSweep *sweep);
