/* The library's types. */
#include "pc/steps.h"
#include "base/events.h"

/* clang-format off */
#define TYPE(name, create) PetscErrorCode create(PC);
#define METHOD(name, create) PetscErrorCode create(KSP);
#define ORDERING(name, order) PetscErrorCode order(Mat, MatOrderingType, IS *, IS *);
#include "pc/registry.h"
#undef TYPE
#undef METHOD
#undef ORDERING

static const PCType type_names[] = {
#define TYPE(name, create) name,
#define METHOD(name, create)
#define ORDERING(name, order)
#include "pc/registry.h"
#undef TYPE
#undef METHOD
#undef ORDERING
  NULL
};
/* clang-format on */

PetscErrorCode RegisterTypes(void)
{
  PetscFunctionBegin;
  PetscCall(EventsRegister());
#define TYPE(name, create)    PetscCall(PCRegister(name, create));
#define METHOD(name, create)  PetscCall(KSPRegister(name, create));
#define ORDERING(name, order) PetscCall(MatOrderingRegister(name, order));
#include "pc/registry.h"
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetTypes - Lists the library's `PC` types

  Not Collective

  Output Parameter:
. types - the names, ending in `NULL`; do not free them

  Level: intermediate
@*/
PetscErrorCode RobustPCGetTypes(const PCType **types)
{
  PetscFunctionBegin;
  PetscCheck(types, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the list is NULL");
  *types = type_names;
  PetscFunctionReturn(PETSC_SUCCESS);
}
