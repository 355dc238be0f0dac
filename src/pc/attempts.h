/* Running a plan. */
#pragma once

#include "pc/option.h"
#include "pc/plan.h"

/* For the `adjust` of a type that takes supernodes. */
void AdjustToSupernodes(PC pc, Settings *settings);

/* One set-up with the options that the PC has now. */
typedef PetscErrorCode AttemptFn(PC pc, Diagnosis *diagnosis);

/* Collective. Leaves the result of the best attempt, and the options as they were. */
PetscErrorCode AttemptsRun(PC pc, AttemptFn *run, Diagnosis *diagnosis);
