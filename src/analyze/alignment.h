/* Which rows of a matrix were rows of an earlier one. */
#pragma once

#include "sparse/csr.h"

/* Row i of A was row was[i] of `earlier`, or is new if that is -1. Only the patterns are read. It is a good guess if
   few rows have come or gone and the others have kept their order; in any case no row is named twice. */
PetscErrorCode AlignRows(const Csr *A, const Csr *earlier, PetscInt *was);
