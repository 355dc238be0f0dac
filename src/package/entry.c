/* The library's entry points. */
#include "package/factor.h"
#include "base/host.h"
#include "pc/steps.h"

static PetscBool initialized = PETSC_FALSE;

/*@
  RobustPCFinalizePackage - Lets the types be registered again; `PetscFinalize()` calls it

  Not Collective

  Level: developer
@*/
PetscErrorCode RobustPCFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCInitializePackage - Registers every type; a linked program calls it after `PetscInitialize()`, and -dll_append
  does so by itself

  Not Collective

  Level: beginner
@*/
PetscErrorCode RobustPCInitializePackage(void)
{
  PetscErrorCode (*registered)(PC) = NULL;

  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckHostPetsc());
  /* Of several copies of the library in one process, the first serves. */
  PetscCall(PCInitializePackage());
  PetscCall(PetscFunctionListFind(PCList, PCROBUST, &registered));
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(RegisterTypes());
  PetscCall(KeepDefaults());
  PetscCall(PackageRegister());
  PetscCall(PetscRegisterFinalize(RobustPCFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What -dll_append calls. */
ROBUSTPC_EXTERN PetscErrorCode PetscDLLibraryRegister_robustpc(void);

PetscErrorCode PetscDLLibraryRegister_robustpc(void)
{
  return RobustPCInitializePackage();
}
