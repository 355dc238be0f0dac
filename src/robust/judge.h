/* Whether a trial solve shows that incomplete factors serve, and at a lower cost than the alternative. */
#pragma once

#include "prepare/trial.h"
#include "robust/choice.h"

/* In the units of thresholds.h; PETSC_MAX_REAL where there is no limit, or no alternative. */
typedef struct {
  PetscReal step, budget, alternative;
} Stakes;

/* Runs a trial that has begun, ends it, and fills in the rest of `attempt`. */
PetscErrorCode JudgeTrial(Trial *trial, const RobustParameters *parameters, Stakes stakes, Try *attempt);
/* Whether what a trial has shown is enough at these stakes. */
PetscBool JudgeAccepts(const Try *attempt, const RobustParameters *parameters, Stakes stakes);
/* Entry k of a smooth vector on n unknowns in the order of a sweep, with some roughness that depends on `index`
   alone. */
PetscReal TrialWave(PetscInt k, PetscInt n, PetscInt index);
