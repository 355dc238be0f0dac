/* PETSc's dumps. */
#pragma once

#include "contents.h"

typedef struct {
  Contents *contents;
  PetscInt  matrices, vectors; /* so far */
  PetscInt  matrix, vector;    /* the ones kept, from 1 */
  bool      vectorFirst, paired;
  long long length;     /* of the vector kept */
  PetscInt  firstOrder; /* of the first matrix, while it is set aside */
  Sbaij     firstSbaij;
} Series;

/* These announce the next object, and say whether to keep it: a matrix in the Contents, and a vector by
   SeriesKeepVector(). */
bool SeriesNextMatrix(Series *, bool square);
bool SeriesNextVector(Series *);
/* Makes room in contents->rhs. */
PetscErrorCode SeriesKeepVector(Series *, long long length);
/* Whether the rest of the file does not matter. */
bool           SeriesIsSettled(const Series *);
PetscErrorCode SeriesEnd(Input *, Series *);
