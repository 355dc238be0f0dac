/* P^T A P. */
#pragma once

#include "parallel/dist_csr.h"

typedef struct {
  const Halo    *A;
  const DistCsr *P;
  PetscLayout    columns; /* of P */
  /* Each is NULL, or labels the rows of A and of the result: neighbours with one label are multiplied together, and get
     one pattern. */
  const PetscInt *fine_nodes, *nodes;
  PetscBool       lean; /* A P is not stored; each row of the result then stores its diagonal */
} Projection;

/* Collective. The rows of N are sorted. */
PetscErrorCode TripleProduct(const Projection *f, DistCsr *N);
