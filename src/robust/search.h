/* One set-up of robust, with what it knows so far. */
#pragma once

#include "methods/frontal/frontal.h"
#include "robust/policy.h"

typedef struct {
  Solver                 *solver;
  const Csr              *A;
  const Recipe           *recipe;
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
