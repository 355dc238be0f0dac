/* All that is known of a multifrontal factorization before any of it is computed. */
#pragma once

#include "methods/frontal/order_memory.h"
#include "analyze/equilibration.h"

/* The order itself is in the transform that goes with it: the leading singletons, the slots of the tree, the trailing
   singletons. A team's transform has only the scalings of this rank's rows and columns. */
typedef struct {
  FrontTree *tree;
  PetscInt   leading, trailing;
  Symmetry   symmetry;
  PetscBool  rescaled; /* it is the symmetry of the matrix only with its rows scaled */
  PetscBool  renewed;  /* it was made for other values */
  PetscReal  solves;   /* that they are expected to serve */
  uint64_t   key;      /* of all that the tree was made from; 0 if that is not known */
} Analysis;

/* Without delayed pivots or compression. */
typedef struct {
  PetscReal operations, entries, bytes; /* the last at the peak */
  PetscReal least_bytes;                /* which even compression would leave */
} Forecast;

/* Orders a copy of the equilibration's transform. `earlier` and `earlier_order`, which may be NULL, are an analysis and
   its transform: if it was made from the same pattern, its tree serves again. Otherwise the order in `memory`, which
   may be NULL too, is mended if it can be. */
PetscErrorCode AnalysisCreate(const Csr *A, const Preparation *preparation, Equilibration *equilibration,
                              const Analysis *earlier, const Transform *earlier_order, OrderMemory *memory,
                              Analysis *analysis, Transform *transform);
/* A second name for it, which must be destroyed too. */
Analysis       AnalysisShare(const Analysis *analysis);
PetscErrorCode AnalysisDestroy(Analysis *analysis);
/* For new values under the old transform: gives up the symmetry if it no longer holds. */
PetscErrorCode AnalysisRenew(const Csr *A, const Transform *transform, Analysis *analysis);
Forecast       AnalysisForecast(const Analysis *analysis, const Csr *A, RobustPCPrecision precision);
