/* Approximate inverses in factored form: unit upper triangular W and Z, and a diagonal D, with W^T B Z near D. */
#pragma once

#include "methods/ainv/sides.h"

FactorFn AinvFactor;
