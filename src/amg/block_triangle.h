/* A block triangle with multigrid on both blocks, for two coupled fields. */
#pragma once

#include "amg/hierarchy.h"

/* Collective. *op is NULL, or that of the last set-up, whose fields and interpolations then serve the new values. The
   diagnosis is that of all ranks. */
PetscErrorCode BlockTriangleSetUp(const DistCsr *A, const Hints *hints, Operator **op, Diagnosis *diagnosis);
