/* Temporary files. */
#pragma once

#include "input.h"

typedef struct {
  FILE     *file;
  char      path[PETSC_MAX_PATH_LEN]; /* empty once the file has no name */
  long long size;
} Spool;

/* `spool` starts zeroed, and is to be cleared even after a failure. */
PetscErrorCode SpoolCreate(Input *, Spool *spool);
/* Appends bytes that came out of the Input, and flushes them. */
PetscErrorCode SpoolAppend(Input *, Spool *, const void *bytes, size_t count);
/* Removes the file's name, so that nothing is left behind however the program ends. */
void SpoolUnlink(Spool *);
void SpoolClear(Spool *);

/* The bytes that the file may unpack to, judging by the part that has been read. */
double         UnpackingAllowance(const Input *);
PetscErrorCode CheckUnpackedSize(Input *, double size);
