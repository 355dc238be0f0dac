/* How PCROBUST fits the program around it: the purpose that its KSP has for it, and what it learns from the solves. */
#pragma once

#include "pc/context.h"
#include "robust/policy.h"
#include "robust/refine.h"

/* The type's parameters. */
typedef struct {
  RobustParameters parameters;
  RobustPCPurpose  seen; /* at the last solve; `auto` before the first */
  Refinement       refinement;
  /* For the pattern with this hash, on several ranks: */
  uint64_t pattern;
  Division division;
  /* Since the last set-up: the solves that have begun, and the applies before the last of them. */
  PetscReal solves, earlier_applies;
} Fitting;

/* The hooks of TypeInfo. */
PetscErrorCode FittingAdjust(PC pc, Settings *settings);
PetscErrorCode FittingBeforeSolve(PC pc, KSP ksp);
PetscErrorCode FittingReset(PC pc);
