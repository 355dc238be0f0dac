/* Files of many arrays. */
#pragma once

#include "contents.h"

typedef struct {
  char      name[LONGEST_NAME];
  char      stem[LONGEST_NAME]; /* the name without folders, structures and extensions */
  bool      mayBeMatrix, mayBeRhs;
  bool      namesFolder; /* as in bcsstk01/bcsstk01.mtx */
  long long start, size; /* of a file of an archive, in the spool */
} Part;

bool IsNameOfRhs(const char *stem);
/* The part that the file is read for. `parts` is a list of Part. */
PetscErrorCode ChoosePart(Input *, const Contents *, const List *parts, const Part **chosen);
/* The right-hand side that comes with that matrix; NULL if there is none, or if none is wanted. */
PetscErrorCode ChooseCompanion(Input *, const Contents *, const List *parts, const Part *matrix, const Part **rhs);
