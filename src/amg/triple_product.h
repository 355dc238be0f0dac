/* P^T A P without storing A P. */
#pragma once

#include "parallel/dist_csr.h"

/* Collective. N = R A P, where R = P^T, with sorted rows that store their diagonal. `nodes` is NULL, or labels the rows
   of R: neighbours with one label are multiplied together, and get one pattern. */
PetscErrorCode TripleProduct(const DistCsr *R, const PetscInt *nodes, const DistCsr *A, const DistCsr *P, DistCsr *N);
