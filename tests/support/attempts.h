/* What the selector has tried, from the fields of its log. */
#pragma once

#include "pc/context.h"
#include "support/suite.h"

/* The attempts of the last set-up on this rank, as in "ilu, ilu (more fill), direct". It lasts until the next call. */
static inline const char *AttemptsOf(PC pc)
{
  static LogText  text;
  const SetupLog *log = &ContextOf(pc)->log;

  text[0] = '\0';
  for (PetscInt k = 0; k < log->count; k++) {
    if (log->entry[k].strategy) LogPrintf(text, "%s%s", text[0] ? ", " : "", log->entry[k].strategy);
    if (log->entry[k].change) LogPrintf(text, " (%s)", log->entry[k].change);
  }
  return text;
}

static inline PetscBool AttemptsAre(PC pc, const char *attempts)
{
  return Truth(!strcmp(AttemptsOf(pc), attempts));
}

static inline PetscBool AttemptsHave(PC pc, const char *attempt)
{
  return Truth(strstr(AttemptsOf(pc), attempt) != NULL);
}

#define ExpectAfterAttempts(pc, condition) Expect(condition, "Not so: %s, after %s", #condition, AttemptsOf(pc))
