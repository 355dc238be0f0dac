/* The command line. */
#pragma once

#include "report/results.h"

typedef struct {
  const char *path; /* NULL if the command line names no file */
  /* Empty if not given. */
  char      rhs[PETSC_MAX_PATH_LEN], solution[PETSC_MAX_PATH_LEN], report[PETSC_MAX_PATH_LEN];
  PetscInt  blockSize;
  PetscBool compare, json, progress;
  char     *types[MOST_TYPES]; /* of the preconditioners to run */
  PetscInt  typeCount;
} Settings;

/* `settings` starts zeroed, and is to be cleared even after a failure. */
PetscErrorCode SettingsRead(int argc, char **argv, Settings *settings);
PetscErrorCode SettingsClear(Settings *);
/* Warns of options on the command line that nothing has read. */
PetscErrorCode WarnOfUnusedOptions(int argc, char **argv);
/* The options that make another PETSc program solve as this one does with `type`. The caller frees them. */
PetscErrorCode CreateOptionsToPaste(const char *type, char **options);
PetscErrorCode IsRobustPCType(const char *type, bool *is);
