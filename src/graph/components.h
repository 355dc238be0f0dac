/* The block triangular form of a square matrix. */
#pragma once

#include "sparse/csr.h"

/* Finds the strongly connected components of the graph of the nonzero entries. A(order, order) is block lower
   triangular, with block b from start[b] to start[b + 1] - 1, and the rows of a block in their old order. The caller
   frees both arrays. */
PetscErrorCode StrongComponents(const Csr *A, PetscInt *count, PetscInt **start, PetscInt **order);
