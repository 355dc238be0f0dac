/* PCROBUST split among ranks: each eliminates its interior, and what they leave of the interface is the next level. */
#pragma once

#include "levels/interior.h"
#include "prepare/distribution.h"

/* Makes no operator of this kind if the interface leaves too little to the interiors. Otherwise as
   SubdomainsSetUp(). The options is PCROBUST's. */
PetscErrorCode CoupledSetUp(const DistCsr *B, const FactorOptions *options, const Sharing *sharing, Operator **op,
                            Diagnosis *diagnosis);
