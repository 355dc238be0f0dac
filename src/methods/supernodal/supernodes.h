/* The order and the supernodes of an incomplete factorization. */
#pragma once

#include "factors/method.h"
#include "factors/panels.h"

/* Supernodes of B(order, order). Without controls->reorder that has the fill of B's own order. For `shallow` see
   Parts. */
PetscErrorCode SupernodesCreate(const Csr *B, const Controls *controls, PetscBool shallow, Supernodes *supernodes,
                                PetscInt **order);
