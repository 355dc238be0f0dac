/* What PCROBUST says that it has done. */
#pragma once

#include "support/suite.h"

/* Whether the story of the last set-up on one rank holds these words. */
static inline PetscBool StoryHas(PC pc, const char *words)
{
  return Truth(strstr(ContextSolver(ContextOf(pc))->story, words) != NULL);
}

#define ExpectStory(pc, condition) \
  Expect(condition, "Not so: %s, in\n%s", #condition, ContextSolver(ContextOf(pc))->story)
