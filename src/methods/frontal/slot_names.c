/* The way from the rows of the ranks to the slots of a team's fronts. */
#include "methods/frontal/slot_names.h"

PetscErrorCode FrontsConnectNames(Fronts *fronts)
{
  const PetscInt n = fronts->tree->n + fronts->guests;
  PetscInt      *name;

  PetscFunctionBegin;
  if (fronts->names) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &name));
  for (PetscInt s = 0; s < n; s++) name[s] = NameOf(fronts, s);
  PetscCall(ForestCreate(fronts->mapping.workforce.team->layout, n, name, &fronts->names));
  PetscCall(PetscFree(name));
  PetscFunctionReturn(PETSC_SUCCESS);
}
