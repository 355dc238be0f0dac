/* The maximum-product matching (Olschowka and Neumaier; Duff and Koster). */
#pragma once

#include "sparse/csr.h"

/* Finds the permutation that maximises the product of |A(rows[j], j)|, and scalings, indexed as A, under which those
   entries are 1 and none is larger. If A is structurally singular, as many columns as possible are matched,
   `deficiency` tells how many are not, and the rows left over go to them in order. Where the scalings would not fit a
   PetscReal, those to unit largest entry stand in. */
PetscErrorCode MatchMaximumProduct(const Csr *A, PetscInt *rows, PetscReal *row_scale, PetscReal *column_scale,
                                   PetscInt *deficiency);
