/* Choosing and building a preconditioner. All is collective. */
#pragma once

#include "select/strategy.h"

/* Leaves a candidate, which may have failed. */
PetscErrorCode SelectorSetUp(Selector *selector, Problem *problem, const Request *request, SetupLog *log);
/* Whether the candidate holds something that a set-up for this problem could start from. */
PetscErrorCode SelectorCanReuse(const Selector *selector, Problem *problem, PetscBool *can);
/* Lets it serve another purpose, if that needs no set-up. */
PetscErrorCode SelectorAdapt(Selector *selector, MPI_Comm comm, RobustPCPurpose purpose, PetscBool *adapted);
PetscErrorCode SelectorReset(Selector *selector);
