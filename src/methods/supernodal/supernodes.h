/* The order and the supernodes of an incomplete factorization. */
#pragma once

#include "factors/panels.h"

/* Supernodes of B(order, order). Without `reorder` that has the fill of B's own order. */
PetscErrorCode SupernodesCreate(const Csr *B, PetscBool reorder, int threads, Supernodes *supernodes, PetscInt **order);
