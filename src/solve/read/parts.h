/* Files of many arrays. */
#pragma once

#include "contents.h"

typedef struct {
  char      name[LONGEST_NAME];
  char      stem[LONGEST_NAME]; /* the name without folders, structures and extensions */
  size_t    place;              /* the length of the folders or structures in the name */
  long long length;             /* as a vector; 0 if unknown */
  bool      mayBeMatrix, mayBeRhs;
  bool      namesFolder; /* as in bcsstk01/bcsstk01.mtx */
  long long start, size; /* of a file of an archive, in the spool */
} Part;

bool IsNameOfRhs(const char *stem);
/* For an array, whose shape tells what it may be. */
void PartSetShape(Part *, long long rows, long long columns, bool sparse);

typedef PetscErrorCode PartReader(void *context, const Part *, Contents *);
/* Reads the part that the file is read for and, with a matrix, its right-hand side. `parts` is a list of Part, and
   `kind` a word for one. */
PetscErrorCode ReadParts(Input *, List *parts, const char *kind, PartReader *, void *context, Contents *);
