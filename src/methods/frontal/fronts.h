/* What a multifrontal factorization is given, and what it stores. Both precisions share this.

   A front is eliminated panel by panel. A panel permutes the candidates in its window, eliminates the first of them,
   and leaves the rest to the next panel or to the parent. A solve repeats those permutations on the vector, so nothing
   that is stored is ever permuted again, and a delayed pivot keeps its slot. */
#pragma once

#include "factors/method.h"
#include "methods/frontal/tree_share.h"
#include "base/arena.h"
#include "analyze/symmetry.h"

/* Some rows of a panel: dense, or X V with X of `rank` columns, which V follows. */
typedef struct {
  PetscInt rows, rank; /* -1 if dense */
  void    *values;
} Tile;

/* Each side has a packed triangle and `dense_rows` rows. The diagonal of D, with `paired` its subdiagonal, and the
   first side follow the panel. */
typedef struct Panel Panel;
struct Panel {
  Panel    *next, *previous;
  void     *second; /* the second side lies apart, so that a sweep reads one stretch of memory */
  Tile     *tiles;  /* the rows after those, for one side and then the other */
  PetscInt *order;  /* of the window's rows, and without symmetry then of its columns; NULL for the identity */
  PetscInt  start, width, pivots; /* the window, by rows of the front */
  PetscInt  dense_rows, tile_count;
  PetscBool paired;
};

/* A front has the rows that its children delayed, its own, and those below. */
typedef struct {
  Panel    *first, *last;
  PetscInt *delayed_slots;
  PetscInt  delayed, eliminated; /* the second is -1 if a failure made its group abandon it */
} FactoredFront;

/* A pivot in double precision that may be null: see null_pivots.c. */
typedef struct SmallPivot SmallPivot;
struct SmallPivot {
  SmallPivot  *next;
  PetscScalar *diagonal, *beside; /* in its panel; the second is NULL unless it is of order 2 */
  PetscScalar  other[3];          /* what those three entries are exchanged with */
  PetscInt     slot, row;         /* in which it is eliminated, and in which its row began */
  PetscBool    replaced;          /* in the elimination already */
};

typedef struct {
  PetscReal entries, work;
  PetscInt  delayed, pairs, compressed; /* pivots that left their front; pivots of order 2; tiles of low rank */
  PetscInt  negative;                   /* eigenvalues of D */
  PetscInt  cancelled;                  /* pivots that are lost in the rounding errors of their precision */
  PetscInt  exact_zeros;                /* pivots that are exactly zero */
  PetscInt  largest, widest;            /* front and window */
} FrontTally;

static inline void FrontTallyAdd(FrontTally *sum, const FrontTally *part)
{
  sum->entries += part->entries;
  sum->work += part->work;
  sum->delayed += part->delayed;
  sum->pairs += part->pairs;
  sum->compressed += part->compressed;
  sum->negative += part->negative;
  sum->cancelled += part->cancelled;
  sum->exact_zeros += part->exact_zeros;
  sum->largest = PetscMax(sum->largest, part->largest);
  sum->widest  = PetscMax(sum->widest, part->widest);
}

/* A row that another rank has delayed gets a further slot here, from tree->n on. */
typedef struct {
  PetscReal size;
  PetscInt  name;
} Guest;

typedef struct {
  FrontTree     *tree;
  Mapping        mapping; /* in a team, that of the tree's share */
  Turns         *turns;   /* by front of the top */
  Guest         *guest;
  PetscInt       guests;
  PetscSF        names; /* see FrontsConnectNames() */
  Symmetry       symmetry;
  FactoredFront *front;
  Scratch        block; /* in which the arena begins */
  Arena          arena;
  FrontTally     tally;
  SmallPivot    *small; /* this rank's */
} Fronts;

/* Row s of the matrix to be factored is row rows[s] of A times row_scale[s]. Column j of A is column slot[j], times
   column_scale[slot[j]], and no part of it unless 0 <= slot[j] < tree->n. */
typedef struct {
  const Csr       *A;
  const PetscInt  *rows, *slot;
  const PetscReal *row_scale, *column_scale;
  const PetscReal *row_size;   /* what CsrRowSize() would give */
  const PetscInt  *row_length; /* in a team, of the rows of which A has only parts; else NULL */
  PivotGuard       guard;      /* with the whole shift as its diagonal_shift */
  PetscReal        droptol;
  PetscBool        again;                    /* the values are new ones, and more may follow */
  PetscReal        solves;                   /* that the factors are expected to serve */
  PetscReal        most_entries, most_bytes; /* on this rank */
  PetscInt         most_cancelled;           /* more end the work, as FAILURE_UNSTABLE */
} FrontInput;

static inline PetscReal RowSizeOf(const FrontInput *input, const Fronts *fronts, PetscInt slot)
{
  return slot < fronts->tree->n ? input->row_size[slot] : fronts->guest[slot - fronts->tree->n].size;
}

/* In a team, the global row of a slot; else the slot itself. */
static inline PetscInt NameOf(const Fronts *fronts, PetscInt slot)
{
  if (!fronts->tree->share) return slot;
  return slot < fronts->tree->n ? fronts->tree->share->name[slot] : fronts->guest[slot - fronts->tree->n].name;
}

/* How a sweep treats D. A half takes its share of a pivot of order 1, and the right one all of a pivot of order 2. */
typedef enum {
  DIAGONAL_SKIP     = 0,
  DIAGONAL_LEFT     = 1,
  DIAGONAL_RIGHT    = 2,
  DIAGONAL_WHOLE    = DIAGONAL_LEFT | DIAGONAL_RIGHT,
  DIAGONAL_ABSOLUTE = 4 /* with any of those: |D| stands for D */
} DiagonalUse;

/* What a sweep divides by. */
static inline PetscScalar PivotShare(DiagonalUse use, PetscScalar pivot)
{
  if (use & DIAGONAL_ABSOLUTE) pivot = PetscAbsScalar(pivot);
  if ((use & DIAGONAL_WHOLE) == DIAGONAL_WHOLE) return pivot;
  return use & DIAGONAL_LEFT ? PetscSqrtReal(PetscAbsScalar(pivot)) : pivot / PetscSqrtReal(PetscAbsScalar(pivot));
}

/* A pass over `count` vectors with one side of the factors. They are interleaved: slot s has x[s * count] on. */
typedef struct {
  const Fronts *fronts;
  int           side;
  PetscBool     back;
  DiagonalUse   diagonal;
  PetscScalar  *x;
  ptrdiff_t     count;
  PetscScalar  *work; /* FrontSweepWork() numbers */
} FrontSweep;

enum {
  WIDENED_ROWS = 256 /* of a block that several vectors pass at once; they are to stay in the second cache */
};

/* For one thread's front. */
static inline size_t FrontRoom(const Fronts *fronts, ptrdiff_t count)
{
  const size_t largest = (size_t)fronts->tally.largest, widest = (size_t)fronts->tally.widest;

  return ((fronts->mapping.workforce.team ? 2 : 1) * largest + widest) * (size_t)count +
         (count > 1 ? PetscMax(widest, WIDENED_ROWS) * widest : 0);
}

/* That for each thread, and then for each but the first the vectors in which it sums what its subtrees add to the
   top. */
static inline size_t FrontSweepWork(const Fronts *fronts, PetscInt count)
{
  const size_t threads = (size_t)fronts->mapping.workforce.threads;

  return threads * FrontRoom(fronts, count) + (threads - 1) * (size_t)fronts->tree->n * (size_t)count;
}

typedef struct {
  size_t entry_size;
  /* The diagnosis names slots. */
  PetscErrorCode (*eliminate)(const FrontInput *, Fronts *, Diagnosis *);
  /* x = D^-1 L^-1 x, or backwards x = L^-T D^-1 x, or with Hermitian factors L^-H. In a team x is the sum of the ranks'
     vectors, slots of one name taken together; the second needs each front's rows on its master, and leaves each slot
     on the master of the front that it belongs to. */
  PetscErrorCode (*sweep)(FrontSweep *);
} FrontKernels;

extern const FrontKernels front_kernelsInSingle, front_kernelsInDouble;

static inline int SidesOf(Symmetry symmetry)
{
  return symmetry == SYMMETRY_NONE ? 2 : 1;
}

static inline PetscInt FullySummed(const Fronts *fronts, PetscInt f)
{
  return fronts->front[f].delayed + fronts->tree->front[f].pivots;
}

static inline PetscInt RowsOf(const Fronts *fronts, PetscInt f)
{
  return FullySummed(fronts, f) + fronts->tree->front[f].below;
}

/* The slot of a row of front f. */
static inline PetscInt FrontSlot(const Fronts *fronts, PetscInt f, PetscInt row)
{
  const Front   *front = &fronts->tree->front[f];
  const PetscInt own   = row - fronts->front[f].delayed;

  return own < 0               ? fronts->front[f].delayed_slots[row]
         : own < front->pivots ? front->first + own
                               : fronts->tree->rows[front->offset + own - front->pivots];
}
