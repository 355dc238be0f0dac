/* What a type says about itself, and what a PC of that type holds. */
#pragma once

#include "analyze/floating.h"
#include "select/history.h"
#include "select/selector.h"
#include "verify/refinement.h"
#include <petsc/private/pcimpl.h>

typedef struct Option Option;
typedef struct Plan   Plan;

/* Options that are not used while certain others have certain values, as in {"steps sweeps", "method=fsai,bordering
   lagged!=true"}. All the terms must hold. Values are written as in the view; "ranks", "gathered" and "factors" count
   as options. A table ends with {0}. */
typedef struct {
  const char *unused, *when;
} Condition;

/* The shared options that have a meaning for some types only. */
enum {
  TAKES_DROPTOL     = 1 << 0,
  TAKES_LFIL        = 1 << 1,
  TAKES_PREPARATION = 1 << 2, /* scaling, matching, ordering */
  TAKES_PRECISION   = 1 << 3,
  /* Zeropivot, shift_type, shift_amount; a `build` type must see to all the shift types itself. */
  TAKES_PIVOT_GUARD = 1 << 4,
  TAKES_SHIFT       = 1 << 5, /* diagonal_shift */
  TAKES_PARALLEL    = 1 << 6, /* parallel, overlap */
  TAKES_REUSE       = 1 << 7,
  TAKES_ALL         = (1 << 8) - 1,
  TAKES_DEFLATE     = 1 << 8,
  TAKES_THREADS     = 1 << 9,
  TAKES_SUPERNODES  = 1 << 10
};

typedef struct {
  const char   *name, *title;
  unsigned      takes;
  const Option *options;        /* the type's own, in its parameters; may be NULL */
  size_t        parameter_size; /* they start zeroed */
  /* Changes the shared defaults, fills in the parameters and, for a sequential type, names its method in
     settings->options. */
  void (*set_defaults)(Settings *settings, void *parameters);
  Scope    scope; /* beyond SELECT_METHOD, the parameters are SelectorOptions */
  BuildFn *build; /* NULL for a sequential type */

  /* The rest may be NULL. */
  const Plan *plan;  /* its paper's options and its further attempts */
  const char *alias; /* a second prefix under which the options are read, as -pc_ablu_ for ablu_y */
  /* Collective, before each set-up of a finite matrix, whose rows are in the context. It refuses options that do not go
     together, and may change this set-up's copy of the settings. */
  PetscErrorCode (*adjust)(PC pc, Settings *settings);
  /* Writes the advice, in place of the general one, or leaves it empty. */
  PetscErrorCode (*advise)(PC pc, RobustPCVerdict verdict, char *advice, size_t size);
  const char *remedy; /* or else: the advice after a small or zero pivot, or unstable solves */
  /* For options that fit no table, and objects that the parameters hold. */
  PetscErrorCode (*set_from_options)(PC pc, OptionItems PetscOptionsObject);
  PetscErrorCode (*reset)(PC pc);
  PetscErrorCode (*destroy)(PC pc);
  /* The modes in which options have no effect, beyond those that hold for all types. */
  const Condition *conditions;
  /* The names of the options that `adjust` may choose, beyond those that are `auto` in all types; see option.h. */
  const char *automatic;
} TypeInfo;

typedef struct {
  PetscViewer        viewer;
  RobustPCMonitorFn *function;
  void              *context;
} Monitor;

typedef union {
  PetscBool   flag;
  PetscInt    integer;
  PetscReal   real;
  PetscEnum   choice;
  char        text[64];
  const char *name; /* an ordering, as its setter takes it */
} OptionValue;

/* Where the value of an option comes from. */
typedef struct {
  enum {
    OPTION_USUAL,
    OPTION_CHOSEN, /* by the library, for the last set-up */
    OPTION_PINNED
  } source;
  OptionValue usual; /* while the option holds another value */
} OptionState;

enum {
  MOST_OPTIONS = 48 /* of one type */
};

/* What a KSP needs of its PC. */
typedef struct {
  RobustPCPurpose purpose;
  PetscBool       inner;           /* see Request */
  PetscInt        most_iterations; /* if its solves can be followed, given up and begun again; else 0 */
  PetscBool       eigensolver;     /* it shifts and inverts, and wants the huge x of a singular matrix */
} Use;

/* pc->data of every type. */
typedef struct {
  const TypeInfo *type;
  Settings        settings;
  void           *parameters;
  OptionState     states[MOST_OPTIONS];
  const Plan     *inner_plan; /* in place of the type's, while an owner sets this PC up */

  /* During a set-up. They are held here so that an error leaks neither. */
  DistCsr A;
  Problem problem;
  /* The last set-up: */
  Selector         selector;
  SetupLog         log;
  PetscBool        diagnosed, stale; /* there was one; an option has changed since */
  PetscBool        inspected;        /* it kept an Inspection */
  PetscReal        matrix_entries;
  PetscObjectId    matrix_id; /* these two are those of the last matrix that it was given */
  PetscObjectState matrix_state;
  PetscObjectId    null_space_id; /* of the one that it has pinned, or 0 */
  FloatingRows     floating;      /* looked for only if the matrix seems singular */
  Diagnosis        diagnosis;     /* of all ranks, in the user's numbering */
  char             advice[1024];
  char             attempt[256]; /* the options that it added to the user's */
  /* Between set-ups: */
  Use            use;         /* at the last solve; its purpose is `auto` before the first */
  PetscBool      unannounced; /* a KSP is about to use the PC, and has not called its presolve */
  PetscBool      queried;     /* see AdaptToQuery() */
  PetscBool      unsolved;    /* the last solve has failed */
  PetscBool      again;       /* the next set-up is for the same matrix */
  SolveHistory   history;
  Vec            row_sizes; /* of the matrix that the preconditioner was made for, once it may lag */
  Refinement     refinement;
  Hints          hints;  /* from PCSetCoordinates() */
  PetscViewer    viewer; /* of -pc_T_diagnose */
  Monitor        monitor;
  struct Factor *package; /* if not NULL, the factor whose work it does; its options then begin -mat_robust_ */
  PetscBool      keeps_null_pivots; /* see Request */
  PetscBool      is_block;          /* another PC of this library solves a block with it */
  PC             exact;             /* see queries.c */
  Vec            copies[2];         /* of b and x, where those are not standard vectors */
  Vec            projected;         /* b without its part in the null space */
} Context;

/* NULL if the PC is not one of this library's. */
Context *ContextOf(PC pc);
/* This rank's solver of a sequential method, or NULL. */
Solver *ContextSolver(const Context *context);
/* For a setter outside the tables: makes the next PCSetUp() start afresh. */
void ContextInvalidate(PC pc);
/* Frees what the last set-up left. */
PetscErrorCode ContextClear(Context *context);
/* Frees what depends on the layout alone. */
PetscErrorCode ContextForgetVectors(Context *context);
/* Frees the matrix of a set-up. */
PetscErrorCode ContextForgetMatrix(Context *context);
/* Apply what the set-up has made so far, to standard vectors, and count that. */
PetscErrorCode ContextApply(Context *context, ApplyMode mode, Vec b, Vec x);
PetscErrorCode ContextApplyMany(Context *context, ApplyMode mode, Mat B, Mat X);

typedef PetscErrorCode ApplyInModeFn(PC pc, ApplyMode mode, Vec b, Vec x);
/* Calls that with standard vectors, which are copies if b or x is of another class. */
PetscErrorCode WithStandardVectors(PC pc, ApplyInModeFn *apply, ApplyMode mode, Vec b, Vec x);

ApplyInModeFn ContextApplyToAny;

/* The operation by which ContextOf() knows the library's PCs. */
PetscErrorCode PCSetUpOnBlocks_RobustPC(PC pc);

static inline Candidate *CandidateOf(PC pc)
{
  return &((Context *)pc->data)->selector.candidate;
}

static inline void *ParametersOf(PC pc)
{
  return ((Context *)pc->data)->parameters;
}
