/* Archives. */
#pragma once

#include "parts.h"
#include "spool.h"

typedef struct {
  Input *in;
  Spool  spool;
  List   parts;  /* of Part */
  Input *member; /* the one that is open */
  char   memberName[LONGEST_MESSAGE];
} Bundle;

bool IsBundle(const Input *);
/* `bundle` starts zeroed, and is to be cleared even after a refusal. */
PetscErrorCode BundleUnpack(Input *, Bundle *bundle);
/* NULL if there is no file of this name. */
const Part *BundleFind(const Bundle *, const char *name);
/* Makes the part bundle->member, in place of the one before. */
PetscErrorCode BundleOpen(Bundle *, const Part *);
PetscErrorCode BundleClear(Bundle *);
