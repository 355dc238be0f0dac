/* What depends on the operating system and the processor. */
#include "base/machine.h"
#if defined(__SSE__)
  #include <xmmintrin.h>
#endif
#if defined(__linux__)
  #include <sys/resource.h>

/* The number after `label` at the start of a line of the file, or `otherwise`. */
static double ReadNumber(const char *path, const char *label, double otherwise)
{
  FILE *file = fopen(path, "r");
  char  line[256], *end;

  while (file && fgets(line, sizeof(line), file)) {
    if (strncmp(line, label, strlen(label)) != 0) continue;
    const double number = strtod(line + strlen(label), &end);
    if (end > line + strlen(label)) otherwise = number;
    break;
  }
  if (file) (void)fclose(file);
  return otherwise;
}

PetscReal MachineFreeMemory(void)
{
  const double unknown = 1e30, kilobyte = 1024.0;
  double       bytes =
    kilobyte * (ReadNumber("/proc/meminfo", "MemAvailable:", unknown) + ReadNumber("/proc/meminfo", "SwapFree:", 0.0));
  const double second =
    ReadNumber("/sys/fs/cgroup/memory.max", "", unknown) - ReadNumber("/sys/fs/cgroup/memory.stat", "anon ", 0.0);
  const double first = ReadNumber("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", unknown) -
                       kilobyte * ReadNumber("/proc/self/status", "RssAnon:", 0.0);
  struct rlimit limit;

  bytes = PetscMin(bytes, PetscMin(first, second));
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY)
    bytes = PetscMin(bytes, (double)limit.rlim_cur - kilobyte * ReadNumber("/proc/self/status", "VmSize:", 0.0));
  return bytes < 0.5 * unknown ? (PetscReal)PetscMax(bytes, 0.0) : PETSC_MAX_REAL;
}
#else
PetscReal MachineFreeMemory(void)
{
  return PETSC_MAX_REAL;
}
#endif

FloatingState FloatingStateNow(void)
{
#if defined(__SSE__)
  return _mm_getcsr();
#else
  return 0;
#endif
}

FloatingState FlushDenormals(void)
{
  const FloatingState state = FloatingStateNow();

#if defined(__SSE__)
  _mm_setcsr(state | _MM_FLUSH_ZERO_ON);
#endif
  return state;
}

void FloatingStateRestore(FloatingState state)
{
#if defined(__SSE__)
  _mm_setcsr(state);
#endif
}
