/* Incomplete LQ factorization (Templates 3.4.5): B ~ L Q, with L lower triangular and the rows of Q nearly orthogonal.
   L L^H is then near B B^H, and the preconditioner is M^-1 = B^H (L L^H)^-1. B M^-1 is similar to a positive definite
   matrix, whatever B is. */
#pragma once

#include "factors/method.h"

FactorFn IlqFactor;
