/* What a set-up has tried, in order. The diagnosis prints it, and tests read its fields. */
#pragma once

#include "base/compat.h"

typedef char LogText[256];

typedef struct {
  const char *strategy; /* NULL for a remark */
  const char *change;   /* from the attempt before it, or NULL */
  PetscBool   accepted;
  LogText     text;
} LogEntry;

/* A zeroed struct is empty. */
typedef struct {
  PetscInt  count;
  LogEntry *entry;
} SetupLog;

/* Appends to a text; what does not fit is cut. */
void           LogPrintf(LogText text, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
PetscErrorCode SetupLogAdd(SetupLog *log, const LogEntry *entry);
PetscErrorCode SetupLogRemark(SetupLog *log, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
PetscErrorCode SetupLogView(const SetupLog *log, PetscViewer viewer);
PetscErrorCode SetupLogClear(SetupLog *log);
