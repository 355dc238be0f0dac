/* All that a type's file needs. The life cycle in lifecycle.c does the rest. */
#pragma once

#include "pc/option.h"

/* The body of a type's PCCreate_T(). */
PetscErrorCode PCCreateFromType(PC pc, const TypeInfo *type);
