/* What the Ritz values of a probe say of a stall. */
#pragma once

#include "verify/probe.h"

/* The iterations to PROBE_GOAL, if a few eigenvalues lie far below the rest; and otherwise PETSC_MAX_REAL. */
PetscErrorCode ForecastByRitzValues(const Probe *probe, PetscReal *iterations);
