/* Which of the objects that PETSc's viewers wrote make up the system. A vector belongs to the matrix before it or, if
   the file begins with a vector, to the one after it. By default the first matrix that has a vector counts, or else the
   first of all. */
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
