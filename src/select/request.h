/* What is asked of one set-up: the options, the use that the KSP makes of the result, and what earlier solves have
   shown to be needed. It does not change during the set-up. */
#pragma once

#include "amg/hierarchy.h"
#include "select/cost.h"

/* A number that is left to the selector. */
#define AUTO (-1.0)
/* The same for lfil, where -1 is no limit. */
#define AUTO_LFIL (-2)

static inline PetscBool IsAuto(PetscReal value)
{
  return Truth(value < 0.0);
}

static inline PetscReal ValueOr(PetscReal value, PetscReal automatic)
{
  return IsAuto(value) ? automatic : value;
}

/* A pivot that rounding errors alone may have left, relative to its row. */
#define USUAL_ZERO_PIVOT (100.0 * PETSC_MACHINE_EPSILON)

/* Each has a table of strategies in selector.c. */
typedef enum {
  SELECT_METHOD, /* the type is one method, and only the ranks' shares are open */
  SELECT_DIRECT, /* PCFRONTAL */
  SELECT_ANY,    /* PCROBUST */
  SELECT_PART    /* an interior or the interface of its split */
} Scope;

/* The options of PCROBUST and PCFRONTAL. Each real one may be AUTO. */
typedef struct {
  PetscReal       max_fill, max_memory;
  PetscInt        max_tries, threads;
  PetscReal       pivot_threshold, growth_bound, relaxation, regularization;
  RobustPCPurpose purpose;
  RobustPCLag     lag;
} SelectorOptions;

/* The options that all types share. */
typedef struct {
  FactorOptions  options;
  Sharing        sharing;
  PetscBool      deflate, ksp_hooks;
  RobustPCCoarse coarse;
} Settings;

/* The set-up of a type that is distributed by nature. B is the prepared matrix, in AIJ; keep a reference to use it
   later. *op is NULL, or, with reuse on and the pattern unchanged, the last set-up's operator, to be updated or
   replaced; it may be left NULL after a failure. The diagnosis is this rank's share and names local rows of B; the
   caller reduces it and adds condest. */
typedef PetscErrorCode BuildFn(PC pc, Mat B, const Distribution *distribution, Operator **op, Diagnosis *diagnosis);

typedef struct {
  Scope           scope;
  Settings        shared; /* beyond SELECT_METHOD, droptol, lfil and the zero pivot may be AUTO */
  SelectorOptions own;    /* its purpose is never `auto`: pc/adapt.c has taken it from the KSP */
  Hints           hints;
  BuildFn        *build;       /* NULL unless the type has one */
  PC              pc;          /* for that alone */
  PetscBool       may_gather;  /* rank 0 may take over where subdomains fail */
  PetscBool       may_coarsen; /* and multigrid may be added where they are slow */
  PetscBool       inner;       /* the PC is a block or a smoother of another, with no test of convergence of its own */
  PetscReal       most_work;   /* for SELECT_PART */
  PetscBool       keeps_null_pivots; /* as a plain direct solver does, and does not replace them */
  PetscBool       same_matrix;       /* as in the last set-up */
  PetscReal       solves;            /* that a set-up is expected to serve; 0 if that is not known */
  Accuracy        accuracy;          /* the least that is acceptable */
  PetscInt        slow_solves;       /* that took far longer than their probe promised */
  PetscBool       prices; /* a direct factorization may pay, and is to be analysed; for the same matrix, no more */
  PetscBool       from_scratch; /* nothing may be kept from earlier matrices */
} Request;

/* Whether an option is set that only incomplete factors have. */
static inline PetscBool RulesOutDirect(const Request *r)
{
  return Truth(r->scope == SELECT_ANY &&
               (r->shared.options.controls.lfil >= 0 || !IsAuto(r->own.pivot_threshold) ||
                !IsAuto(r->own.growth_bound) || !IsAuto(r->own.relaxation) || !IsAuto(r->own.regularization)));
}

/* Whether incomplete factors come first, whatever they cost. A smoother within a multigrid method must be cheap. */
static inline PetscBool PrefersIncomplete(const Request *r)
{
  const PetscReal droptol = r->shared.options.controls.droptol;

  return Truth(RulesOutDirect(r) ||
               (IsAuto(droptol) ? r->inner && r->own.purpose == ROBUSTPC_PURPOSE_SMOOTHER : droptol > 0.0));
}

/* Whether anything less than a direct factorization may come first. */
static inline PetscBool AllowsIterative(const Request *r)
{
  return Truth(RulesOutDirect(r) || (r->accuracy == ACCURACY_ANY && r->shared.options.controls.droptol != 0.0));
}

/* Whether an option says how factors are to be made, or shared among the ranks. */
static inline PetscBool AsksForFactors(const Request *request)
{
  const FactorOptions *options     = &request->shared.options;
  const Preparation   *preparation = &options->preparation;
  const PivotGuard    *guard       = &options->controls.guard;

  return Truth(RulesOutDirect(request) || !IsAuto(options->controls.droptol) || !EquilibrationSuitsTeam(preparation) ||
               preparation->matching != ROBUSTPC_MATCHING_AUTO || guard->diagonal_shift > 0.0 ||
               guard->shift_type != MAT_SHIFT_INBLOCKS || request->shared.sharing.parallel != ROBUSTPC_PARALLEL_AUTO ||
               options->inspect);
}
