/* Choices for ambiguous files. Zero means undecided. */
#pragma once

#include "../base/bridge.h"

#define LONGEST_NAME 256 /* bytes, of a variable or of a file in an archive: what a tar header holds */

typedef enum {
  TRIANGLE_UNDECIDED,
  TRIANGLE_SYMMETRIC,
  TRIANGLE_HERMITIAN,
  TRIANGLE_ALONE
} Triangle;

typedef enum {
  SCALAR_UNDECIDED,
  SCALAR_SINGLE,
  SCALAR_DOUBLE,
  SCALAR_QUAD,
  SCALAR_SINGLE_COMPLEX,
  SCALAR_DOUBLE_COMPLEX,
  SCALAR_QUAD_COMPLEX,
  SCALAR_TYPES
} ScalarType;

typedef struct {
  Triangle   triangle;
  ScalarType scalar;
  PetscInt   system; /* among those of a PETSc dump, from 1 */
  char       matrixName[LONGEST_NAME], rhsName[LONGEST_NAME];

  /* What follows from the other file. */
  bool       separateRhs;  /* there is a -rhs */
  ScalarType matrixScalar; /* of the matrix's file, when that of -rhs is read */
} Choices;

extern const char *const ScalarNames[SCALAR_TYPES];

/* From the options database. */
PetscErrorCode ChoicesRead(Choices *);
