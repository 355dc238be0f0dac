/* The sure way: what complete factors cost, and making them. */
#pragma once

#include "robust/search.h"

/* By an estimate; or with `analyse` by their analysis, where the estimate does not settle the choice. */
PetscErrorCode PriceComplete(Search *s, PetscBool analyse);
PetscErrorCode AnalyseComplete(Search *s);
PetscReal      SureCost(const Search *s);
PetscBool      CompleteFits(const Search *s);
PetscBool      BudgetAllowsTry(const Search *s, PetscReal budget);
PetscErrorCode FactorCompletely(Search *s);
/* New values in the tree of the solver's factors. Leaves no factors unless they serve. */
PetscErrorCode RenewComplete(Search *s);
