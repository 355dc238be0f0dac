/* Writing and printing the log of a set-up. */
#include "base/setup_log.h"
#include "base/memory.h"
#include <petscviewer.h>

#define APPEND_ARGUMENTS(text, format) \
  va_list arguments; \
  va_start(arguments, format); \
  (void)vsnprintf((text) + strlen(text), sizeof(LogText) - strlen(text), format, arguments); \
  va_end(arguments)

void LogPrintf(LogText text, const char *format, ...)
{
  APPEND_ARGUMENTS(text, format);
}

PetscErrorCode SetupLogAdd(SetupLog *log, const LogEntry *entry)
{
  PetscFunctionBegin;
  PetscCall(ArrayResize(log->count + 1, &log->entry));
  log->entry[log->count++] = *entry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetupLogRemark(SetupLog *log, const char *format, ...)
{
  LogEntry remark = {0};

  APPEND_ARGUMENTS(remark.text, format);
  return SetupLogAdd(log, &remark);
}

PetscErrorCode SetupLogView(const SetupLog *log, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < log->count; k++) {
    const LogEntry *e = &log->entry[k];

    if (!e->strategy) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", e->text));
    else
      PetscCall(PetscViewerASCIIPrintf(viewer, "%s%s%s: %s; %s\n", e->strategy, e->change ? ", " : "",
                                       e->change ? e->change : "", e->text, e->accepted ? "accepted" : "rejected"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetupLogClear(SetupLog *log)
{
  log->count = 0;
  return PetscFree(log->entry);
}
