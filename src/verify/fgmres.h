/* A KSP of the library's own around an apply, with none of the user's options, monitors or callbacks. */
#pragma once

#include "base/compat.h"
#include <petscksp.h>

/* KSPGMRES on the right would take the same iterations, but it creates a DM and so loads that whole package. */
static inline PetscErrorCode FgmresCreate(Mat A, const char *prefix, PetscErrorCode (*apply)(PC, Vec, Vec),
                                          const void *context, KSP *ksp)
{
  PC shell;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPFGMRES));
  PetscCall(KSPGetPC(*ksp, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, (void *)context));
  PetscCall(PCShellSetApply(shell, apply));
  PetscFunctionReturn(PETSC_SUCCESS);
}
