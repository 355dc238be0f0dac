/* What depends on the operating system and the processor. */
#include "base/machine.h"
#if defined(__SSE__)
  #include <xmmintrin.h>
#endif
#if defined(__linux__)
  #include <sys/resource.h>

static const double unknown = 1e30;

/* The number after `label` at the start of a line of the file, or `otherwise`. */
static double ReadNumber(const char *folder, const char *name, const char *label, double otherwise)
{
  char  line[PETSC_MAX_PATH_LEN], *end;
  FILE *file = snprintf(line, sizeof(line), "%s/%s", folder, name) < (int)sizeof(line) ? fopen(line, "r") : NULL;

  while (file && fgets(line, sizeof(line), file)) {
    if (strncmp(line, label, strlen(label)) != 0) continue;
    const double number = strtod(line + strlen(label), &end);
    if (end > line + strlen(label)) otherwise = number;
    break;
  }
  if (file) (void)fclose(file);
  return otherwise;
}

static PetscBool ListsMemory(const char *controllers)
{
  const char *word = strstr(controllers, "memory");

  return Truth(word && (word == controllers || word[-1] == ',') && (!word[6] || word[6] == ','));
}

/* The lines are like "4:memory:/slurm/job_7" in version 1 and "0::/user.slice" in version 2. Where both are there, the
   first has the limit. */
static void FindOwnGroup(const char *list, ControlGroup *group, char path[1024])
{
  FILE *file = fopen(list, "r");
  char  line[1280];

  while (file && group->version != 1 && fgets(line, sizeof(line), file)) {
    char *controllers = strchr(line, ':'), *place = controllers ? strchr(++controllers, ':') : NULL;

    if (!place) continue;
    *place++ = 0;
    if (*controllers && !ListsMemory(controllers)) continue;
    group->version = *controllers ? 1 : 2;
    (void)snprintf(path, 1024, "%.*s", (int)strcspn(place, "\n"), place);
  }
  if (file) (void)fclose(file);
}

/* In a container the mount shows only a subtree, whose root then begins the group's path. */
void ControlGroupFind(const char *list, const char *mounts, ControlGroup *group)
{
  char path[1024] = "", line[4096], root[1024], point[1024], type[16], options[256];

  *group = (ControlGroup){0};
  FindOwnGroup(list, group, path);
  FILE *file = group->version ? fopen(mounts, "r") : NULL;
  while (file && !group->mount && fgets(line, sizeof(line), file)) {
    const char *second_half = strstr(line, " - ");

    if (!second_half || sscanf(line, "%*s %*s %*s %1023s %1023s", root, point) != 2 ||
        sscanf(second_half, " - %15s %*s %255s", type, options) != 2)
      continue;
    if (group->version == 2 ? strcmp(type, "cgroup2") != 0 : strcmp(type, "cgroup") != 0 || !ListsMemory(options))
      continue;
    const size_t shared = strcmp(root, "/") != 0 ? strlen(root) : 0;
    (void)snprintf(group->folder, sizeof(group->folder), "%s%s", point,
                   strncmp(path, root, shared) != 0 || strstr(path, "/..") ? "" : path + shared);
    group->mount = strlen(point);
  }
  if (file) (void)fclose(file);
}

/* Cached files are not counted, since the kernel gives them up. */
double ControlGroupFreeMemory(ControlGroup group)
{
  const PetscBool first = Truth(group.version == 1);
  double          bytes = unknown;

  for (char *end = group.folder + strlen(group.folder); group.mount && end && end >= group.folder + group.mount;
       end       = strrchr(group.folder, '/')) {
    *end               = 0;
    const double limit = ReadNumber(group.folder, first ? "memory.limit_in_bytes" : "memory.max", "", unknown);
    /* Version 1 writes "no limit" as nearly 2^63. */
    if (limit > 1e18) continue;
    bytes = fmin(bytes, limit - ReadNumber(group.folder, "memory.stat", first ? "total_rss " : "anon ", 0.0) -
                          ReadNumber(group.folder, "memory.stat", first ? "total_shmem " : "shmem ", 0.0));
  }
  return bytes;
}

PetscReal MachineFreeMemory(void)
{
  static ControlGroup group    = {.version = -1};
  const double        kilobyte = 1024.0;
  double              bytes    = kilobyte * (ReadNumber("/proc", "meminfo", "MemAvailable:", unknown) +
                             ReadNumber("/proc", "meminfo", "SwapFree:", 0.0));
  struct rlimit       limit;

  if (group.version < 0) ControlGroupFind("/proc/self/cgroup", "/proc/self/mountinfo", &group);
  bytes = fmin(bytes, ControlGroupFreeMemory(group));
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY)
    bytes = fmin(bytes, (double)limit.rlim_cur - kilobyte * ReadNumber("/proc/self", "status", "VmSize:", 0.0));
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
