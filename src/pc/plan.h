/* A type's set-ups with other options than the user's: those of the paper, or those of a further attempt after a poor
   first one. Options are written as "name value name value", without the -pc_T_. None overrides a pinned option. */
#pragma once

#include "pc/context.h"

/* When an attempt is made. Without any of these, it is made if no attempt before it was good enough. */
enum {
  ON_SADDLE_POINTS  = 1 << 0, /* only on such a matrix */
  OFF_SADDLE_POINTS = 1 << 1,
  FOR_LOADS         = 1 << 2, /* also if one was good enough but for smooth loads */
  NEARLY_COMPLETE   = 1 << 3, /* only if a direct factorization would be affordable */
  ON_SMALL_MATRICES = 1 << 4, /* only where its long set-up takes seconds at most */
  /* Only on a matrix that may be definite and has short rows, as from a mesh in two dimensions. */
  ON_THIN_DEFINITE = 1 << 5,
  IN_PART          = 1 << 6, /* also if some of its options are pinned otherwise */
  /* Only on a large matrix with a symmetric pattern, and if no option rules out supernodes. */
  ON_MESHES         = 1 << 7,
  OFF_MESHES        = 1 << 8,
  ON_DEFINITE       = 1 << 9, /* only on a matrix that may be definite */
  OFF_DEFINITE      = 1 << 10,
  BY_LOAD_ALONE     = 1 << 11, /* a cheap attempt, which is not worth a second probe */
  ON_LARGE_MATRICES = 1 << 12, /* not on a small one, nor as the only attempt that the user allows */
  WARY_OF_PIVOTS    = 1 << 13, /* probed thoroughly if a pivot is small */
  WHILE_SPARSE      = 1 << 14  /* only if the attempt before left room for one with several times its entries */
};

typedef struct {
  const char *options; /* "" for the defaults; NULL ends a list */
  unsigned    when;
} Attempt;

/* The attempts on a mesh. The fill of supernodes grows slowly as the tolerance falls, so that takes long strides. */
#define SUPERNODES "supernodes 1 matching off precision single "
/* clang-format off */
#define BY_SUPERNODES(saddle_droptol, more, when) \
  {SUPERNODES "droptol " saddle_droptol " lfil 600" more, (when) | ON_MESHES | BY_LOAD_ALONE | ON_SADDLE_POINTS}, \
  {SUPERNODES "droptol 1e-3 lfil 600" more, (when) | ON_MESHES | BY_LOAD_ALONE | OFF_SADDLE_POINTS}, \
  {SUPERNODES "droptol 1e-5 lfil 2000" more, (when) | ON_MESHES | BY_LOAD_ALONE}, \
  {"supernodes 1 matching off droptol 1e-8 lfil 8000" more, (when) | ON_MESHES | NEARLY_COMPLETE}
/* clang-format on */

#define UNPREPARED "scaling none matching off ordering natural"

#define AS_SADDLE_POINT "matching off ordering " MATORDERINGCONSTRAINED

/* What a probe says of a set-up. */
typedef struct {
  PetscReal   load, solution; /* costs, for a smooth load and for a rough solution; infinite after a failure */
  PetscBool   enough;
  const char *outcome;
} Score;

typedef struct {
  PetscErrorCode (*judge)(PC pc, unsigned when, Score *score); /* of a set-up that did not fail */
  PetscBool (*is_better)(Score later, Score best);
} Criterion;

struct Plan {
  const char *published; /* the options of the paper's algorithm */
  /* Names alone: who pins one of these has chosen the accuracy, and gets one attempt unless asking for more. */
  const char      *tuning;
  const Attempt   *attempts;
  const Criterion *criterion; /* NULL for the iterations that a probe forecasts */
};

/* Two lines for the table of a type that has a plan, and whose parameters have these members. */
/* clang-format off */
#define PLAN_OPTIONS(Struct, published, attempts) \
  {"published", "Run the algorithm of the paper, with nothing added; options that you set still hold", \
   "RobustPCSetPublished", BOOL_IN(Struct, published)}, \
  {"attempts", "Most set-ups, each judged by a probe; 1 for no probe; 0 for all if you have not set the " \
   "accuracy, else one", \
   "RobustPCSetAttempts", \
   INT_IN(Struct, attempts, 0, UNBOUNDED)}
/* clang-format on */
