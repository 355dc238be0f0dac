/* A strategy is one way to a preconditioner. selector.c says in which order they are tried. */
#pragma once

#include "base/setup_log.h"
#include "select/candidate.h"

/* What a direct factorization would take, as far as that has been worked out: see direct_estimate.h. */
typedef struct {
  Cost      cost;
  Forecast  forecast;
  PetscReal most_bytes;
  Analysis  analysis, earlier; /* the second is of the last set-up, whose tree may serve again */
  Transform order, earlier_order;
} DirectEstimate;

/* What lasts from one set-up to the next. A zeroed struct has made none. */
typedef struct {
  Candidate   candidate;
  uint64_t    pattern; /* a hash of this rank's, if the candidate may be reused */
  Team       *team;    /* made by SelectionJoinTeam() */
  OrderMemory order;   /* it outlasts a reset, since active-set methods reset at every new size */
} Selector;

/* One set-up, and what its strategies share. All that is given one is collective. */
typedef struct {
  Problem       *problem;
  const Request *request;
  Selector      *selector; /* while a strategy estimates, its candidate is the last that was rejected, or none */
  Solver        *solver;   /* if not NULL, the problem is a subdomain, and its factors go here */
  SetUpFn       *select;   /* runs a selector on a subdomain; its context is Subselectors */
  SetupLog      *log;
  LogEntry       entry; /* of the attempt that is under way, whose text the strategy writes */
  DirectEstimate direct;
  PetscInt       tries; /* of factorizations so far */
} Selection;

/* The selectors of a rank's subdomain, and of its part of an interface, in the order in which they are set up. */
typedef struct {
  Selector      selector[2];
  int           count;
  Request       request;       /* of the next; its settings are the solver's options */
  Equilibration equilibration; /* of the next, if that is known */
  SetupLog     *log;
} Subselectors;

typedef struct {
  PetscReal work;        /* that its attempts may still spend */
  PetscReal alternative; /* the work to a first solution if they fail */
} Budget;

struct Strategy {
  const char *name;
  size_t      data_size;
  /* Whether it applies, and is worth a try. If so it sets the parameters of the first attempt and any cost that it
     knows, and may lower the budget, which comes without limit. It leaves *applies false otherwise. */
  PetscErrorCode (*estimate)(Selection *, Candidate *, Budget *, PetscBool *applies);
  /* Makes what is applied, and fills in the cost and the diagnosis. */
  PetscErrorCode (*build)(Selection *, const Budget *, Candidate *);
  /* Fills in the assessment, after a failure too. */
  PetscErrorCode (*verify)(Selection *, Budget *, Candidate *);

  /* The rest may be NULL. */
  /* After a rejection: changes the parameters to those of the next more careful attempt, and returns the change in
     words; or returns NULL. */
  const char *(*escalate)(Selection *, const Budget *, Candidate *);
  /* Builds and verifies for new values on the same pattern, from what the candidate holds. */
  PetscErrorCode (*refactor)(Selection *, Candidate *, PetscBool *accepted);
  /* Lets this rank's part serve another purpose, if it can without a set-up. */
  PetscBool (*adapt)(Candidate *, RobustPCPurpose);
  /* Frees what `data` holds. */
  PetscErrorCode (*destroy)(Candidate *);
};

extern const Strategy edge_elements_strategy, coupled_fields_strategy, amg_strategy, split_ilu_strategy, ilu_strategy,
  direct_strategy, gathered_strategy, subdomains_strategy, fallback_ilu_strategy, unverified_ilu_strategy;

PetscErrorCode CandidateDestroy(Candidate *candidate);
/* Gives the options under which a solver is set up by the next of those selectors. */
PetscErrorCode SubselectorsBegin(Selection *s, Scope scope, Subselectors *parts, FactorOptions *options);
/* The `destroy` of a strategy whose data begin with them. */
PetscErrorCode SubselectorsDestroy(Candidate *candidate);

/* Gives the problem its `whole` matrix. */
PetscErrorCode SelectionJoinTeam(Selection *s);
/* Gives the candidate a solver for factors of that matrix, and an operator that applies it. */
PetscErrorCode SelectionProvideSolver(Selection *s, Candidate *candidate);
/* The user's limit on the entries of the factors, or 0. */
PetscReal SelectionMostEntries(const Selection *s);

/* The budget of a strategy that competes with a direct factorization of that work. */
Budget BudgetAgainst(PetscReal direct);
/* What a budget allows a candidate whose set-up it has paid for. */
IterationLimits LimitsOf(const Request *request, const Budget *budget, const Candidate *candidate);
/* Assesses an iterative candidate by a probe that has begun, and charges the budget for both. */
PetscErrorCode VerifyByProbe(Selection *s, Probe *probe, Budget *budget, Candidate *candidate);
/* The same with a probe of all that the candidate applies, on the user's vectors: a `verify` for any strategy. */
PetscErrorCode VerifyAsApplied(Selection *s, Budget *budget, Candidate *candidate);

/* A solver and its matrix, as the context of ProbeSolver(). */
typedef struct {
  Solver    *solver;
  const Csr *A;
} ProbedSolver;

ProbeOperatorFn ProbeSolver;
