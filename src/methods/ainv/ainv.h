/* Factored approximate inverses. */
#pragma once

#include "methods/ainv/sides.h"

FactorFn AinvFactor;
/* Only for factors by supernodes. */
RefactorFn AinvRefactor;
