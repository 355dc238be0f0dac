/* The command line: the program's own options, and its defaults for PETSc's. */
#include "settings.h"
#include <unistd.h>

static bool IsAmong(const char *word, const char *const list[])
{
  for (; *list; list++)
    if (!strcmp(word, *list)) return true;
  return false;
}

static bool BeginsWith(const char *text, const char *start)
{
  return !strncmp(text, start, strlen(start));
}

/* Whether an option's name says that it makes PETSc print. */
static bool Prints(const char *name)
{
  return strstr(name, "monitor") || strstr(name, "view") || strstr(name, "_diagnose") ||
         strstr(name, "converged_reason") || !strcmp(name, "-info");
}

PetscErrorCode IsRobustPCType(const char *type, bool *is)
{
  const PCType *types;

  PetscFunctionBegin;
  PetscCall(RobustPCGetTypes(&types));
  *is = IsAmong(type, types);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file is the argument that is neither an option nor an option's value. */
static PetscErrorCode FindPath(int argc, char **argv, Settings *settings)
{
  static const char *const switches[] = {"-compare", "-json", "-progress", "-no_progress", NULL};
  bool                     isValue    = false;

  PetscFunctionBegin;
  for (int k = 1; k < argc; k++) {
    PetscBool isOption;

    PetscCall(PetscOptionsValidKey(argv[k], &isOption));
    if (!isOption && !isValue) {
      PetscCheck(!settings->path, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
                 "unexpected argument '%s' after the file '%s'; a right-hand side goes after -rhs, and -compare, -json "
                 "and -progress take no value",
                 argv[k], settings->path);
      settings->path = argv[k];
    }
    isValue = isOption && !IsAmong(argv[k], switches);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPath(const char *option, char path[PETSC_MAX_PATH_LEN])
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, path, PETSC_MAX_PATH_LEN, &given));
  PetscCheck(!given || path[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs the name of a file", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddType(const char *type, Settings *settings)
{
  PetscFunctionBegin;
  PetscCheck(settings->typeCount < MOST_TYPES, PETSC_COMM_WORLD, PETSC_ERR_SUP, "cannot compare more than %d types",
             MOST_TYPES);
  PetscCall(PetscStrallocpy(type, &settings->types[settings->typeCount++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTypes(Settings *settings)
{
  char          type[256] = "robust";
  const PCType *types;
  PetscInt      count = MOST_TYPES;
  PetscBool     listed, named;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, "-compare_types", settings->types, &count, &listed));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", type, sizeof(type), &named));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-compare", &settings->compare));
  if (listed) {
    settings->compare   = PETSC_TRUE;
    settings->typeCount = count;
    PetscCheck(count > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "-compare_types needs a list of types, like ilutp,robust,lu");
  } else if (settings->compare) {
    PetscCall(RobustPCGetTypes(&types));
    for (; *types; types++) PetscCall(AddType(*types, settings));
    PetscCall(AddType(PetscGlobalSize == 1 ? PCILU : PCBJACOBI, settings)); /* whose blocks are ILU */
  }
  PetscCheck(type[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-pc_type needs the name of a type");
  for (PetscInt k = 0; k < settings->typeCount; k++)
    if (!strcmp(type, settings->types[k])) PetscFunctionReturn(PETSC_SUCCESS);
  if (named || !settings->compare) PetscCall(AddType(type, settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDefault(const char *option, const char *value)
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, option, &given));
  if (!given) PetscCall(PetscOptionsSetValue(NULL, option, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the method can, it stops on the residual of the system itself, not on the preconditioned one. FGMRES and a
   second Gram-Schmidt pass keep that residual true under an ill-conditioned preconditioner, so that a failure is not
   the Krylov method's. */
static PetscErrorCode SetKrylovDefaults(void)
{
  static const char *const restarted[] = {KSPGMRES, KSPFGMRES, KSPLGMRES, KSPDGMRES, NULL};
  static const char *const right[]     = {KSPGMRES, KSPLGMRES, KSPDGMRES, KSPBCGS, KSPCGS, KSPTFQMR, NULL};
  static const char *const left[]      = {KSPCG, KSPBICG, KSPRICHARDSON, NULL};
  char                     type[256];
  PetscBool                hasSide, hasNorm, scales;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_pc_side", &hasSide));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &hasNorm));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_diagonal_scale", &scales));
  /* Or the true residual would be the scaled system's. */
  if (scales) PetscCall(SetDefault("-ksp_diagonal_scale_fix", "true"));
  PetscCall(SetDefault("-ksp_type", hasSide || hasNorm ? KSPGMRES : KSPFGMRES));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_type", type, sizeof(type), NULL));
  if (IsAmong(type, restarted)) PetscCall(SetDefault("-ksp_gmres_restart", "50"));
  if (IsAmong(type, restarted)) PetscCall(SetDefault(REFINEMENT_OPTION, "refine_ifneeded"));
  if (!hasSide && !hasNorm && IsAmong(type, right)) PetscCall(SetDefault("-ksp_pc_side", "right"));
  if (!hasSide && !hasNorm && IsAmong(type, left)) PetscCall(SetDefault("-ksp_norm_type", "unpreconditioned"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Progress is for a terminal on which PETSc prints nothing meanwhile. */
static PetscErrorCode ReadProgress(int argc, char **argv, Settings *settings)
{
  PetscBool never;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-progress", &settings->progress));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_progress", &never));
  for (int k = 1; k < argc; k++)
    if (argv[k][0] == '-' && Prints(argv[k])) never = PETSC_TRUE;
  if (!never && isatty(STDERR_FILENO)) settings->progress = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettingsRead(int argc, char **argv, Settings *settings)
{
  PetscFunctionBegin;
  /* A debug build of PETSc would list unused options on standard output, after the JSON. */
  PetscCall(SetDefault("-options_left", "false"));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-json", &settings->json));
  PetscCall(FindPath(argc, argv, settings));
  PetscCall(ReadPath("-rhs", settings->rhs));
  PetscCall(ReadPath("-solution", settings->solution));
  PetscCall(ReadPath("-report", settings->report));
  PetscCheck(!settings->path || strcmp(settings->path, "-") != 0 || strcmp(settings->rhs, "-") != 0, PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT, "the matrix and -rhs cannot both come from standard input");
  settings->blockSize = PETSC_DECIDE;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-mat_block_size", &settings->blockSize, NULL));
  PetscCall(ReadProgress(argc, argv, settings));
  PetscCall(ReadTypes(settings));
  PetscCall(SetKrylovDefaults());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettingsClear(Settings *settings)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < settings->typeCount; k++) PetscCall(PetscFree(settings->types[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WarnOfUnusedOptions(int argc, char **argv)
{
  static const char *const readAtExit[] = {
    "-options_left", "-options_view",    "-citations", "-objects_dump", "-malloc_view",
    "-mpidump",      "-get_total_flops", "-nox",       "-nox_warning",  NULL};
  PetscInt count;
  char   **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt u = 0; u < count && !PetscGlobalRank; u++) {
    for (int k = 1; k < argc; k++)
      if (argv[k][0] == '-' && !strcmp(argv[k] + 1, names[u]) && !IsAmong(argv[k], readAtExit))
        (void)fprintf(stderr, "robustpc-solve: warning: the option %s was not used\n", argv[k]);
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the option is -pc_TYPE_... or -TYPE_... */
static bool IsOptionOf(const char *name, const char *type)
{
  name += BeginsWith(name, "-pc_") ? strlen("-pc_") : 1;
  return BeginsWith(name, type) && name[strlen(type)] == '_';
}

/* Whether the option shapes a solve with `type`. A type such as ablu_y also takes the options of ablu. */
static bool ShapesSolve(const char *name, const char *type, const PCType *types)
{
  if (Prints(name) || !strcmp(name, "-pc_type")) return false;
  for (; *types; types++)
    if (IsOptionOf(name, *types)) return BeginsWith(type, *types);
  return strstr(name, "ksp_") || strstr(name, "pc_") || BeginsWith(name, "-mat_");
}

PetscErrorCode CreateOptionsToPaste(const char *type, char **options)
{
  const PCType *types;
  char         *all, *rest;
  size_t        size;
  bool          keep = false;

  PetscFunctionBegin;
  PetscCall(RobustPCGetTypes(&types));
  PetscCall(PetscOptionsGetAll(NULL, &all));
  size = strlen("-pc_type ") + strlen(type) + strlen(all) + 2;
  PetscCall(PetscMalloc1(size, options));
  PetscCall(PetscSNPrintf(*options, size, "-pc_type %s", type));
  for (const char *word = strtok_r(all, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
    PetscBool isOption;

    PetscCall(PetscOptionsValidKey(word, &isOption));
    if (isOption) keep = ShapesSolve(word, type, types);
    if (!keep) continue;
    PetscCall(PetscStrlcat(*options, " ", size));
    PetscCall(PetscStrlcat(*options, word, size));
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
