/* PCROBUST's set-up on one rank.

   Complete factors are the sure way, and their cost is known beforehand. Incomplete ones get a share of that cost as
   their budget, and are given up as soon as their fill or a trial solve shows that they would lose. If complete factors
   do not fit, or an option rules them out, the tries have no budget but the memory, and the best is kept. */
#pragma once

#include "robust/search.h"

/* The options's parameters are RobustParameters. */
SetUpFn RobustSetUp;
/* NULL if the solver is, or holds no factors. */
Record *RobustRecord(const Solver *solver);
/* Makes the solver's factors serve another purpose if that needs no new ones, and tells whether they do. */
PetscBool RobustAdapt(Solver *solver, RobustPCPurpose purpose);
