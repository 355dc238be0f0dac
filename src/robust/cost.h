/* What each way to a solution costs, in the units of thresholds.h. */
#pragma once

#include "methods/frontal/analysis.h"

/* Of a matrix, or of its share on each rank. */
typedef struct {
  PetscReal rows, entries;
} Extent;

/* Of complete factors: what is still to be spent on their analysis, a factorization, a Krylov step with them, and the
   steps of a first solve. */
typedef struct {
  PetscReal analysis, factorization, step, steps;
} CompleteCost;

/* The forecast for a mesh of that width, without an analysis. */
Forecast     ForecastByWidth(Extent A, PetscReal width, PetscBool symmetric);
CompleteCost CostOfComplete(Extent A, const Forecast *forecast, PetscBool symmetric, PetscBool exact);
/* The share of such a cost that each of so many workers has. */
PetscReal SharedOver(PetscInt workers);
/* To the end of the first solve. */
PetscReal CostOfFirstSolve(const CompleteCost *cost);
/* Of incomplete factors with so many entries: computing them, and a Krylov step with them. */
PetscReal CostOfIncomplete(Extent A, PetscReal entries, PetscBool symmetric);
PetscReal CostOfIncompleteStep(Extent A, PetscReal entries, PetscBool symmetric);
/* The most entries that they may have for a cost. */
PetscReal EntriesForCost(Extent A, PetscReal cost, PetscBool symmetric);
/* Whether a budget allows the cheapest try that is likely to serve. */
PetscBool AllowsTry(Extent A, PetscReal budget, PetscReal nonzeros, PetscBool dominant, PetscBool symmetric);
/* A cost in products with the matrix, as the diagnosis gives it. */
double InProducts(Extent A, PetscReal cost);
