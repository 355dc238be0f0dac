/* A line on standard error that says what is going on and for how long. A thread keeps it moving while PETSc is
   busy. */
#include "progress.h"
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

#define ERASE_LINE "\r\033[K"
#define REDRAW     0.2 /* seconds between updates: faster only flickers */
#define QUIET      0.5 /* seconds before a task shows, so that a quick run prints nothing */

static pthread_mutex_t lock    = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t  stopped = PTHREAD_COND_INITIALIZER;
static pthread_t       thread;
static bool            running, visible;
static char            task[28], detail[42]; /* with the time, they fit in 80 columns */
static double          began;

static double Now(void)
{
  struct timespec now;

  (void)clock_gettime(CLOCK_REALTIME, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void *Tick(void *unused)
{
  (void)pthread_mutex_lock(&lock);
  while (running) {
    const double          now = Now(), next = now + REDRAW;
    const struct timespec wake = {(time_t)next, (long)(1e9 * (next - (double)(time_t)next))};

    if (task[0] && now - began > QUIET) {
      (void)fprintf(stderr, ERASE_LINE "%s%s, %.0f s", task, detail, now - began);
      visible = true;
    }
    (void)pthread_cond_timedwait(&stopped, &lock, &wake);
  }
  (void)pthread_mutex_unlock(&lock);
  return NULL;
}

void ProgressStart(void)
{
  running = true;
  if (pthread_create(&thread, NULL, Tick, NULL)) running = false;
}

void ProgressStop(void)
{
  if (!running) return;
  ProgressClear();
  (void)pthread_mutex_lock(&lock);
  running = false;
  (void)pthread_cond_signal(&stopped);
  (void)pthread_mutex_unlock(&lock);
  (void)pthread_join(thread, NULL);
}

void ProgressClear(void)
{
  if (!running) return;
  (void)pthread_mutex_lock(&lock);
  if (visible) (void)fputs(ERASE_LINE, stderr);
  visible = false;
  task[0] = detail[0] = 0;
  began               = Now();
  (void)pthread_mutex_unlock(&lock);
}

static __attribute__((format(printf, 3, 0))) void Reword(char *text, size_t size, const char *format, va_list arguments)
{
  if (!running) return;
  (void)pthread_mutex_lock(&lock);
  (void)vsnprintf(text, size, format, arguments);
  (void)pthread_mutex_unlock(&lock);
}

void ProgressTask(const char *format, ...)
{
  va_list arguments;

  ProgressClear();
  va_start(arguments, format);
  Reword(task, sizeof(task), format, arguments);
  va_end(arguments);
}

void ProgressDetail(const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  Reword(detail, sizeof(detail), format, arguments);
  va_end(arguments);
}
