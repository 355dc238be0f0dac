/* System and processor. */
#pragma once

#include "base/compat.h"

/* The bytes that this process could still get, within its own limits and those of its control group; PETSC_MAX_REAL if
   that is not known. */
PetscReal MachineFreeMemory(void);

/* On Linux, the group whose limit on memory a container or a batch system sets. */
typedef struct {
  int    version; /* 1 or 2; 0 if there is none */
  char   folder[2048];
  size_t mount; /* the length of the mount point, with which that begins */
} ControlGroup;

/* From files like /proc/self/cgroup and /proc/self/mountinfo. */
void ControlGroupFind(const char *list, const char *mounts, ControlGroup *group);
/* The least that it or a group above it has left; huge if none has a limit. */
double ControlGroupFreeMemory(ControlGroup group);

typedef unsigned FloatingState;

FloatingState FloatingStateNow(void);
/* Makes this thread round denormal results to zero, since they slow some processors a hundredfold, and returns the
   state before. */
FloatingState FlushDenormals(void);
void          FloatingStateRestore(FloatingState state);
