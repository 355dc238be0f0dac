static const char help[] = "Each of a type's own options has a setter and a getter that the shared library exports, "
                           "and they agree with the option.\n\n";

#include "support/suite.h"

static PetscDLHandle library;

/* `routine` is the address of a function pointer. */
static PetscErrorCode FindRoutine(const char *name, void *routine)
{
  void *address;

  PetscFunctionBegin;
  PetscCall(PetscDLSym(library, name, &address));
  Expect(address, "%s() is not exported", name);
  memcpy(routine, &address, sizeof(address));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets each of two values, and finds it where the option is kept and through the getter. */
#define ROUND_TRIP(Kind, low, high) \
  for (int k = 0; k < 2; k++) { \
    PetscErrorCode (*set)(PC, Kind) = NULL, (*get)(PC, Kind *) = NULL; \
    const Kind value = (Kind)(k ? (high) : (low)); \
    Kind       read; \
    PetscCall(FindRoutine(option->setter, &set)); \
    PetscCall(FindRoutine(getter, &get)); \
    PetscCall(set(pc, value)); \
    PetscCall(get(pc, &read)); \
    Expect(read == value && *(Kind *)((char *)ParametersOf(pc) + option->offset) == value, "%s() does not set %s", \
           option->setter, option->name); \
  }

static PetscErrorCode TestOption(PC pc, const Option *option)
{
  char getter[128];

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(getter, option->setter, sizeof(getter)));
  char *verb = strstr(getter, "Set");

  Expect(verb, "%s() is no setter", option->setter);
  *verb = 'G';
  if (option->kind == KIND_BOOL) ROUND_TRIP(PetscBool, PETSC_FALSE, PETSC_TRUE)
  if (option->kind == KIND_ENUM) ROUND_TRIP(PetscEnum, 0, 1)
  if (option->kind == KIND_INT) ROUND_TRIP(PetscInt, option->least, option->least + 1.0)
  if (option->kind == KIND_REAL) ROUND_TRIP(PetscReal, option->least, PetscMin(option->most, option->least + 0.5))
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The types are those of the shared library, which is registered in place of the copy that tests link. */
int main(int argc, char **argv)
{
  const char   *path = getenv("ROBUSTPC_LIBRARY");
  const PCType *names;
  PetscErrorCode (*initialize)(void) = NULL;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  Expect(path, "ROBUSTPC_LIBRARY must name the shared library");
  PetscCall(PetscDLOpen(path, PETSC_DL_LOCAL, &library));
  PetscCall(FindRoutine("RobustPCInitializePackage", &initialize));
  PetscCall(initialize());
  PetscCall(RobustPCGetTypes(&names));
  for (; *names; names++) {
    PC pc;

    PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
    PetscCall(PCSetType(pc, *names));
    for (const Option *option = ((Context *)pc->data)->type->options; option && option->name; option++)
      PetscCall(TestOption(pc, option));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
