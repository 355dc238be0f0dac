/* The ordering for a direct factorization. */
#pragma once

#include "graph/etree.h"

/* `dissected` tells whether any separator was used; none is in a build without METIS. parts->workforce shares the work,
   and the caller frees parts->worker. */
PetscErrorCode OrderByDissection(const CompressedGraph *compressed, Parts *parts, PetscInt *order,
                                 PetscBool *dissected);
