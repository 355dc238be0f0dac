/* The progress line. */
#pragma once

void ProgressStart(void);
void ProgressStop(void);

/* These do nothing unless it was started. A task shows only once it has lasted half a second. */
void ProgressTask(const char *format, ...) __attribute__((format(printf, 1, 2)));
void ProgressDetail(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Ends the task and erases its line. Call it before printing anything else. */
void ProgressClear(void);
