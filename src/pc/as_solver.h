/* The applies of PCROBUST for the purpose `solver`, on standard vectors. All are collective. */
#pragma once

#include "pc/context.h"

/* With the best factors that it needs and can have. x is whatever refinement has reached. */
PetscErrorCode SolveToRounding(PC pc, ApplyMode mode, Vec b, Vec x, Answer *answer);
/* The same as a PC's apply: any answer but a right one is a failure. */
PetscErrorCode ApplyAsSolver(PC pc, ApplyMode mode, Vec b, Vec x);

/* X, which may be B, by refinement of many columns together, and by `column` for those that this does not finish. */
PetscErrorCode SolveManyToRounding(PC pc, ApplyMode mode, Mat B, Mat X, ApplyInModeFn *column);
