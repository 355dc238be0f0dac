/* The pattern of ILU(k). */
#pragma once

#include "sparse/csr.h"

/* The strict triangles of ILU(levels) of B, whose rows are sorted, with room for values. Rows of L are sorted. */
PetscErrorCode LevelPattern(const Csr *B, PetscInt levels, Csr *L, Csr *U);
