/* What a preconditioner costs. Work is a count of operations, each weighted by about the nanoseconds that it takes on
   one core with AVX2 and a tuned BLAS. No decision reads a clock, so all ranks agree. */
#pragma once

#include "analyze/problem.h"
#include "methods/frontal/analysis.h"
#include "parallel/partition.h"

/* The work of what is not to be had, and a budget without limit. */
#define INFINITE_WORK PETSC_MAX_REAL

typedef enum {
  ACCURACY_ANY,
  ACCURACY_DIRECT,       /* a direct factorization, which may be compressed */
  ACCURACY_UNCOMPRESSED, /* and may still be in single precision */
  ACCURACY_EXACT,        /* in double precision */
  ACCURACY_STRICT        /* with nearly partial pivoting */
} Accuracy;

typedef struct {
  PetscReal analysis;   /* what is still to be spent once for the pattern */
  PetscReal set_up;     /* for each set of values */
  PetscReal iteration;  /* of a Krylov method: an apply, a product with the matrix, and the vectors */
  PetscReal iterations; /* of a first solve, with its probe */
} Cost;

static inline PetscReal WorkToFirstSolution(const Cost *cost)
{
  return cost->analysis + cost->set_up + cost->iterations * cost->iteration;
}

/* Scaling and ordering a matrix; and a product with it. */
PetscReal WorkOfPreparation(Extent A);
PetscReal WorkOfProduct(Extent A);
/* Work in such products, as the log gives it. */
double InProducts(Extent A, PetscReal work);

/* A direct factorization of a mesh with a separator of that many unknowns, without an analysis. */
Forecast  ForecastByWidth(Extent A, PetscReal width, PetscBool symmetric);
PetscReal WorkOfDissection(PetscReal edges);
Cost      CostOfDirect(Extent A, const Forecast *forecast, PetscBool symmetric, Accuracy accuracy);
/* The applies of each later solve with it: to 1e-8, or as a `solver` to rounding. */
PetscReal AppliesOfDirect(const Cost *cost, Accuracy accuracy, PetscBool solver);
/* The share of its cost that each of so many ranks or threads has. */
PetscReal SharedOver(PetscInt workers);

/* Incomplete factors with so many entries. */
Cost CostOfIncomplete(Extent A, PetscReal entries, PetscBool symmetric);
/* The most entries, and multiplications, that a budget buys. */
PetscReal EntriesForWork(Extent A, PetscReal work, PetscBool symmetric);
PetscReal UpdatesForWork(PetscReal work);
/* Of the cheapest ones that are likely to serve, to the first solution. */
PetscReal LeastWorkOfIncomplete(Extent A, PetscReal nonzeros, PetscBool dominant, PetscBool symmetric);
