/* What a direct factorization would cost, which every other strategy is measured against. Each routine is more exact,
   and dearer, than the one before. */
#pragma once

#include "select/strategy.h"

/* From the width of the mesh alone, for each rank and thread; its set-up is INFINITE_WORK if it would not fit. */
PetscErrorCode DirectCostByWidth(Selection *s, Cost *cost);
/* These two fill in s->direct. The first analyses only with `decisive`, and if it must to tell whether incomplete
   factors have a budget. */
PetscErrorCode EstimateDirect(Selection *s, PetscBool decisive);
PetscErrorCode AnalyseDirect(Selection *s);
/* The same from an analysis that is there. */
PetscErrorCode PriceAnalysis(Selection *s);
/* Gives an iterative candidate the cost that the analysis shows, as its `next`. */
PetscErrorCode PriceDirect(Selection *s, Candidate *candidate);
/* Takes the tree and order of factors that are to be discarded, for a later analysis whose graph turns out the same. */
PetscErrorCode DirectEstimateInherit(DirectEstimate *d, Solver *solver);
PetscErrorCode DirectEstimateDestroy(DirectEstimate *d);

/* By s->direct: the work to a first solution; and whether it fits the memory and the options. */
PetscReal DirectWork(const Selection *s);
PetscBool DirectFits(const Selection *s);
/* Whether the budget against that work allows the cheapest incomplete factors. */
PetscErrorCode IncompleteMayWin(Selection *s, PetscReal direct, PetscBool *may);
/* Whether the request lets all ranks make one together. */
PetscBool DirectIsShared(const Selection *s);
