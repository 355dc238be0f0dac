/* The dense level. */
#pragma once

#include "levels/triangles.h"

/* A dense LU with pivoting, which reveals its rank: once nothing larger than a zero pivot is left,
   the remaining pivots are replaced, and a consistent system is still solved. */
ScalarLevelFn DenseEliminate;
