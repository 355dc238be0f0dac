/* Output files. */
#pragma once

#include <petscvec.h>

/* Refuses, before any long work, a path that cannot be written or that names one of `others`. Empty paths pass. */
PetscErrorCode CheckOutputPath(const char *option, const char *path, const char *const others[], int count);
PetscErrorCode OutputOpen(const char *path, FILE **);
/* An error if any write has failed. */
PetscErrorCode OutputClose(const char *path, FILE *);

/* Collective: writes x as a Matrix Market array, with all its digits. */
PetscErrorCode WriteSolution(const char *path, Vec x);

/* Both write ASCII whatever the bytes: those that are not UTF-8 count as Latin-1. */
void WriteHtmlText(FILE *, const char *text);
void WriteJsonString(FILE *, const char *text);
