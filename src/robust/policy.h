/* PCROBUST's set-up on one rank.

   Complete factors are the sure way, and their cost is known beforehand. Incomplete ones get a share of that cost as their budget, and
   are given up as soon as their fill or a trial solve shows that they would lose. If complete factors do not fit, or an option rules
   them out, the tries have no budget but the memory, and the best is kept. */
#pragma once

#include "robust/cost.h"
#include "robust/incomplete.h"

enum {
  MOST_TRIES = 32
};

/* What a solver remembers of its set-up. Costs are PETSC_MAX_REAL for what cannot be had. */
typedef struct {
  PetscBool       complete, crowded; /* it holds complete factors; those did not fit */
  Incomplete      plan;
  Try             attempt;
  PetscReal       set_up, step; /* the costs of these factors, for new values and in a solve */
  CompleteCost    better;       /* of complete ones if these are not, and else of exact ones */
  RobustPCPurpose serves;
  Lessons         lessons;
  PetscInt        renewals; /* the set-ups with this pattern since the first */
} Record;

/* The recipe's parameters are RobustParameters. */
SetUpFn RobustSetUp;
/* NULL if the solver is, or holds no factors. */
Record *RobustRecord(const Solver *solver);
/* Makes the solver's factors serve another purpose if that needs no new ones, and tells whether they do. */
PetscBool RobustAdapt(Solver *solver, RobustPCPurpose purpose);
