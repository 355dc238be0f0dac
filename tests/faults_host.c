static const char help[] = "The library refuses a PETSc other than its own, and names both. This program stands in for "
                           "the routines that tell of it.\n\n";

#include "support/suite.h"

typedef struct {
  PetscInt      minor;
  PetscDataType scalar, real;
  size_t        index_bytes;
} Host;

static const Host own = {PETSC_VERSION_MINOR, PETSC_SCALAR, PETSC_REAL, sizeof(PetscInt)};
static Host       host;

static PetscErrorCode HostType(const char *name, PetscDataType *type, PetscBool *found)
{
  *type  = strcmp(name, "scalar") ? host.real : host.scalar;
  *found = PETSC_TRUE;
  return PETSC_SUCCESS;
}

static PetscErrorCode HostSize(PetscDataType type, size_t *size)
{
  *size = type == PETSC_INT       ? host.index_bytes
          : type == PETSC_FLOAT   ? sizeof(float)
          : type == PETSC_COMPLEX ? 2 * sizeof(PetscReal)
                                  : sizeof(double);
  return PETSC_SUCCESS;
}

/* It writes integers of the host's width. */
static PetscErrorCode HostVersion(void *major, void *minor, void *subminor, void *release)
{
  const int32_t narrow[] = {PETSC_VERSION_MAJOR, (int32_t)host.minor};
  const int64_t wide[]   = {PETSC_VERSION_MAJOR, host.minor};

  for (int k = 0; k < 2; k++)
    memcpy(k ? minor : major, host.index_bytes == sizeof(int32_t) ? (const void *)&narrow[k] : &wide[k],
           host.index_bytes);
  return PETSC_SUCCESS;
}

#define PetscDataTypeFromString HostType
#define PetscDataTypeGetSize    HostSize
#define PetscGetVersionNumber   HostVersion
#include "base/host.c" /* NOLINT(bugprone-suspicious-include) */

static PetscErrorCode ExpectRefused(Host other, const char *words)
{
  char release[64];

  PetscFunctionBegin;
  host = other;
  ExpectError(words, RobustPCInitializePackage());
  PetscCall(
    PetscSNPrintf(release, sizeof(release), "built for PETSc %d.%d with", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR));
  ExpectError(release, RobustPCInitializePackage());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscBool in_complex = Truth(PetscDefined(USE_COMPLEX)), wide = Truth(PetscDefined(USE_64BIT_INDICES));

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ExpectRefused((Host){99, own.scalar, own.real, own.index_bytes}, "runs PETSc 3.99"));
  PetscCall(ExpectRefused((Host){own.minor, in_complex ? own.real : PETSC_COMPLEX, own.real, own.index_bytes},
                          in_complex ? "with real" : "with complex"));
  PetscCall(ExpectRefused((Host){own.minor, PETSC_FLOAT, PETSC_FLOAT, own.index_bytes}, "32-bit precision"));
  PetscCall(
    ExpectRefused((Host){own.minor, own.scalar, own.real, wide ? 4 : 8}, wide ? "32-bit indices" : "64-bit indices"));
  host = own;
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    requires: double
    output_file: output/empty.out

TEST*/
