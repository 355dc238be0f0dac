/* A coarse level for a type that is one method. */
#pragma once

#include "select/strategy.h"

/* Adds a hierarchy to the candidate, if its subdomains are slow by themselves and the hierarchy mends that. */
PetscErrorCode TwoLevelTry(Selection *s, Candidate *c);
/* Adds it without a test. */
PetscErrorCode TwoLevelAdd(Selection *s, Candidate *c, PetscBool one_sided);
