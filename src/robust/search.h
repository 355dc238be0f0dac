/* One set-up of robust, with what it knows so far. */
#pragma once

#include "methods/frontal/frontal.h"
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

typedef struct {
  Solver                 *solver;
  const Csr              *A;
  const FactorOptions    *options;
  const RobustParameters *given;
  Diagnosis              *diagnosis;
  Extent                  size;
  Survey                  survey;
  /* Complete factors, by their analysis once there is one: */
  Analysis     analysis;
  Transform    order;
  Forecast     forecast;
  CompleteCost cost;
  PetscReal    most_bytes;
  PetscInt     tries;
  Record       record;
  Story        story;
} Search;

static const CompleteCost unattainable = {.factorization = PETSC_MAX_REAL};

/* The user's limit on the factors, or 0. */
static inline PetscReal MostEntries(const Search *s)
{
  return s->given->max_fill >= 0.0 ? PetscMax(s->given->max_fill * PetscMax(s->size.entries, s->size.rows), 0.5) : 0.0;
}
