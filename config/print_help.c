/* With -help, prints the options of every PC and KSP type that the library registers, each under a line "== pc TYPE" or
   "== ksp TYPE". The first of each kind is one of PETSc's, to show what all types inherit. config/interface.py reads
   the output. */
#include <robustpc.h>

/* PETSc prints a list of options only once for each prefix, so every type gets its own: "TYPE_". */
static PetscErrorCode Announce(PetscObject object, const char *kind, const char *type)
{
  PetscCall(PetscObjectSetOptionsPrefix(object, type));
  PetscCall(PetscObjectAppendOptionsPrefix(object, "_"));
  return PetscPrintf(PETSC_COMM_SELF, "== %s %s\n", kind, type);
}

static PetscErrorCode PrintPC(PCType type)
{
  PC pc;

  PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
  PetscCall(Announce((PetscObject)pc, "pc", type));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCSetFromOptions(pc));
  return PCDestroy(&pc);
}

static PetscErrorCode PrintKSP(KSPType type)
{
  KSP ksp;

  PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
  PetscCall(Announce((PetscObject)ksp, "ksp", type));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(KSPSetFromOptions(ksp));
  return KSPDestroy(&ksp);
}

/* Older releases of PETSc end a list of names with NULL, and may count that too. */
static PetscBool IsAmong(const char *name, int count, const char **names)
{
  for (int k = 0; k < count && names[k]; k++)
    if (!strcmp(name, names[k])) return PETSC_TRUE;
  return PETSC_FALSE;
}

static int CompareNames(const void *a, const void *b)
{
  return strcmp(*(const char *const *)a, *(const char *const *)b);
}

int main(int argc, char **argv)
{
  const PCType *pcs;
  const char  **before, **after;
  int           known, count;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(KSPInitializePackage());
  PetscCall(PetscFunctionListGet(KSPList, &before, &known));
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscFunctionListGet(KSPList, &after, &count));
  PetscCall(RobustPCGetTypes(&pcs));

  PetscCall(PrintPC(PCJACOBI));
  for (; *pcs; pcs++) PetscCall(PrintPC(*pcs));
  PetscCall(PrintKSP(KSPBCGS));
  if (!after[count - 1]) count--;
  qsort(after, (size_t)count, sizeof(*after), CompareNames);
  for (int k = 0; k < count; k++)
    if (!IsAmong(after[k], known, before)) PetscCall(PrintKSP(after[k]));

  PetscCall(PetscFree(before));
  PetscCall(PetscFree(after));
  PetscCall(PetscFinalize());
  return 0;
}
