/* What robust finds out about a matrix before it factors anything. */
#pragma once

#include "analyze/equilibration.h"

typedef struct {
  Equilibration equilibration;
  PetscReal     nonzeros;
  PetscBool     symmetric; /* the equilibration leaves all of it equal to its plain transpose, the singletons too */
  PetscBool     dominant;  /* every diagonal entry is about the sum of the rest of its row, or more */
  PetscBool     diffusive; /* and the rest has the opposite sign */
  PetscBool
            saddle; /* the weak rows constrain an operator in the strong ones. If those are only a diagonal, as in optimal control, the
                       operator is in the constraints, and a matching finds it */
  PetscBool line_by_line; /* most unknowns are coupled to the one before, as on a grid in its natural order */
} Survey;

PetscErrorCode SurveyCreate(const Csr *A, const Preparation *preparation, Survey *survey);
/* The same with an equilibration that is known, and which it takes over. */
void           SurveyCreateFromEquilibration(const Csr *A, Equilibration *equilibration, Survey *survey);
PetscErrorCode SurveyDestroy(Survey *survey);
