/* Partitioning a small graph on one rank. */
#pragma once

#include "sparse/csr.h"

/* Gives each vertex one of `parts` numbers. The entries of G are the weights of the edges, and
   its row sums those of the vertices. */
PetscErrorCode PartitionByBisection(const Csr *G, PetscInt parts, PetscInt *part);
