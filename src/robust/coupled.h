/* PCROBUST on a few ranks: each eliminates its interior, and one factors what they leave of the interface. */
#pragma once

#include "levels/interior.h"
#include "prepare/distribution.h"

/* Makes no operator of this kind if the interface is too large for one rank to deal with in the time that an interior takes. Otherwise as
   SubdomainsSetUp(). The recipe is PCROBUST's. */
PetscErrorCode CoupledSetUp(const Slab *B, const Recipe *recipe, const Sharing *sharing, Operator **op, Diagnosis *diagnosis);
