/* A factored inverse in dense panels. */
#pragma once

#include "factors/panels.h"

/* As PanelFactorsCreate(). */
PetscErrorCode InversePanelsCreate(const Supernodes *supernodes, PetscBool symmetric, PetscBool single,
                                   Factors **factors);
/* NULL for other factors. */
Panels *InversePanelsOf(const Factors *factors);
