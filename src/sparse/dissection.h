/* The ordering for complete factors: nested dissection for as long as a separator saves more work than it takes to find, and minimum
   fill in the parts that are left. */
#pragma once

#include "sparse/quotient.h"
#include "sparse/team.h"

/* `dissected` tells whether any separator was used; none is in a build without METIS. */
PetscErrorCode OrderByDissection(const Quotient *quotient, const Workforce *workforce, PetscInt *order, PetscBool *dissected);
