/* The steps of a triangular solve with one front, from which those with the subtrees and with the top are made. */
#pragma once

#include "methods/frontal/strip.h"

#define PassBelow      Precise(PassBelow)
#define BeginForward   Precise(BeginForward)
#define ForwardWindow  Precise(ForwardWindow)
#define ForwardDivide  Precise(ForwardDivide)
#define EndForward     Precise(EndForward)
#define BeginBackward  Precise(BeginBackward)
#define BackwardDivide Precise(BackwardDivide)
#define BackwardWindow Precise(BackwardWindow)
#define EndBackward    Precise(EndBackward)
#define SweepFront     Precise(SweepFront)
#define SweepSubtrees  Precise(SweepSubtrees)

/* The vectors' rows of one front; room for a window of them, in a team for a message, and for a widened block. */
typedef struct {
  const FrontSweep *sweep;
  PetscScalar      *v, *small, *message, *wide;
  PetscScalar      *pivots; /* the vectors in which PassBelow() has the pivots' rows: `v`, unless threads share it */
} Local;

static inline Local LocalOf(const FrontSweep *sweep, int thread)
{
  const ptrdiff_t rows = sweep->fronts->tally.largest * sweep->count;
  PetscScalar    *v    = sweep->work + (size_t)thread * FrontRoom(sweep->fronts, sweep->count),
              *message = v + rows + sweep->fronts->tally.widest * sweep->count;

  return (Local){sweep, v, v + rows, message, message + (sweep->fronts->mapping.workforce.team ? rows : 0), v};
}

static inline PetscScalar *RowAt(const Local *local, PetscInt row)
{
  return local->v + row * local->sweep->count;
}

static inline void ClearRows(const Local *local, RowRange rows)
{
  memset(RowAt(local, rows.first), 0, (size_t)((rows.end - rows.first) * local->sweep->count) * sizeof(PetscScalar));
}

/* Where a subtree's fronts add to the slots from `limit` on, which other threads add to as well. */
typedef struct {
  PetscScalar *x;
  PetscInt     limit;
} Spill;

/* Of the rows below a panel's pivots, those from `from` up to `end` lose L times the pivots' rows; or backwards
   the pivots' rows lose L^T times them. A tile counts for the range in which it begins. */
void PassBelow(const Local *local, const Panel *panel, PetscInt from, PetscInt end);

/* A front's rows are taken from the vectors; each panel solves in its window, passes that on below, and divides; the
   rows are put back. */
void BeginForward(const Local *local, PetscInt f);
void ForwardWindow(const Local *local, const Panel *panel);
void ForwardDivide(const Local *local, const Panel *panel);
void EndForward(const Local *local, PetscInt f, Spill spill);
/* The transposed steps, which go in reverse. */
void BeginBackward(const Local *local, PetscInt f);
void BackwardDivide(const Local *local, const Panel *panel);
void BackwardWindow(const Local *local, const Panel *panel);
void EndBackward(const Local *local, PetscInt f);

/* A front that this rank has alone, in so many threads; and this rank's subtrees. */
PetscErrorCode SweepFront(const Local *local, PetscInt f, int threads, Spill spill);
PetscErrorCode SweepSubtrees(FrontSweep *sweep);
