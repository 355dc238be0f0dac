/* Tries of incomplete factors, staked against the sure way. */
#pragma once

#include "robust/judge.h"
#include "robust/search.h"

/* Factors and judges, within stakes->budget, from which it takes what it spends. */
PetscErrorCode TryIncomplete(Search *s, PetscReal room, Stakes *stakes, Try *attempt);
/* Tries until one passes, or the tries or the budget run out. With no alternative the best is kept, and so made again
   if need be. */
PetscErrorCode ExploreIncomplete(Search *s, Stakes stakes, PetscInt most_tries, PetscBool thin);
/* New values under the old transform and choice. With reuse the factors keep their pattern too, and serve if a first
   step gains about what it did. Leaves no factors unless they serve. */
PetscErrorCode RenewIncomplete(Search *s);
/* In place of complete factors, the same ones from the code for incomplete factors. Leaves none unless they are sparse
   and serve. */
PetscErrorCode TryScalars(Search *s);
