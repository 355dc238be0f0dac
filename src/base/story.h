/* The lines in which a method tells how it came to its choices. */
#pragma once

#include "base/compat.h"

/* A zeroed struct is empty. What does not fit is cut. */
typedef struct {
  char text[8192];
} Story;

__attribute__((format(printf, 2, 3))) static inline void StoryTell(Story *story, const char *format, ...)
{
  const size_t used = strlen(story->text);
  va_list      arguments;

  va_start(arguments, format);
  (void)vsnprintf(story->text + used, sizeof(story->text) - used, format, arguments);
  va_end(arguments);
}
