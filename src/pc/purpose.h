/* What the solver around a PC needs of it, as far as can be told from outside. */
#pragma once

#include "base/compat.h"

/* Whether the prefix is that of a block, a level or a part of another preconditioner. */
PetscBool PrefixIsNested(const char *prefix);
/* For a KSP of this type, which may be NULL, under this prefix. */
RobustPCPurpose PurposeOfKSP(const char *type, const char *prefix);
/* The same before the PC has met its KSP, from the options database. */
PetscErrorCode PurposeFromOptions(PC pc, RobustPCPurpose *purpose);
