/* The two fields of a coupled problem, from its matrix alone. All is collective. */
#pragma once

#include "parallel/dist_csr.h"

/* By a few rows on each rank. */
PetscErrorCode LooksCoupled(const DistCsr *A, PetscBool *coupled);
/* second[i] tells whether an owned unknown is of the smaller field. */
PetscErrorCode FindCoupledFields(const DistCsr *A, PetscBool *second);
