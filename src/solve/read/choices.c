/* What the user decides where a file is ambiguous. */
#include "choices.h"

const char *const ScalarNames[SCALAR_TYPES] = {"auto",           "single",         "double",      "quad",
                                               "single_complex", "double_complex", "quad_complex"};

PetscErrorCode ChoicesRead(Choices *choices)
{
  static const char *const triangles[] = {"auto", "symmetric", "hermitian", "alone"};
  PetscInt                 triangle = 0, scalar = 0;
  PetscBool                numbered;

  PetscFunctionBegin;
  *choices = (Choices){0};
  PetscCall(
    PetscOptionsGetEList(NULL, NULL, "-triangle", triangles, PETSC_STATIC_ARRAY_LENGTH(triangles), &triangle, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-scalar", ScalarNames, SCALAR_TYPES, &scalar, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-system", &choices->system, &numbered));
  PetscCheck(!numbered || choices->system > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-system counts from 1");
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix_name", choices->matrixName, sizeof(choices->matrixName), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-rhs_name", choices->rhsName, sizeof(choices->rhsName), NULL));
  choices->triangle = (Triangle)triangle;
  choices->scalar   = (ScalarType)scalar;
  PetscFunctionReturn(PETSC_SUCCESS);
}
