/* The program's PETSc answers every call, whichever one the library was linked with. Until the two are known to agree,
   no PetscInt, PetscScalar or struct may pass between them. */
#include "base/host.h"

typedef struct {
  long long major, minor;
  size_t    scalar_bytes, real_bytes, index_bytes;
} Build;

static PetscErrorCode HostSizeOf(const char *name, size_t *bytes)
{
  PetscDataType type = PETSC_DATATYPE_UNKNOWN;
  PetscBool     found[sizeof(int)]; /* one is an int in some releases, and a byte in others */

  PetscFunctionBegin;
  PetscCall(PetscDataTypeFromString(name, &type, found));
  PetscCall(PetscDataTypeGetSize(type, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindHost(Build *host)
{
  union {
    int32_t  narrow;
    int64_t  wide;
    PetscInt own;
  } major = {.wide = 0}, minor = {.wide = 0};

  PetscFunctionBegin;
  PetscCall(HostSizeOf("scalar", &host->scalar_bytes));
  PetscCall(HostSizeOf("real", &host->real_bytes));
  PetscCall(PetscDataTypeGetSize(PETSC_INT, &host->index_bytes));
  PetscCall(PetscGetVersionNumber(&major.own, &minor.own, NULL, NULL));
  host->major = host->index_bytes == sizeof(int32_t) ? major.narrow : major.wide;
  host->minor = host->index_bytes == sizeof(int32_t) ? minor.narrow : minor.wide;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void NameBuild(Build build, char *text, size_t size)
{
  (void)snprintf(text, size, "PETSc %lld.%lld with %s scalars of %zu-bit precision and %zu-bit indices", build.major,
                 build.minor, build.scalar_bytes > build.real_bytes ? "complex" : "real", CHAR_BIT * build.real_bytes,
                 CHAR_BIT * build.index_bytes);
}

PetscErrorCode CheckHostPetsc(void)
{
  Build host = {0};
  char  compiled[128], running[128];

  PetscFunctionBegin;
  PetscCall(FindHost(&host));
  NameBuild((Build){PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, sizeof(PetscScalar), sizeof(PetscReal), sizeof(PetscInt)},
            compiled, sizeof(compiled));
  NameBuild(host, running, sizeof(running));
  PetscCheck(strcmp(compiled, running) == 0, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "robustpc was built for %s, but the program runs %s: build robustpc with the PETSC_DIR and PETSC_ARCH of "
             "the program",
             compiled, running);
  PetscFunctionReturn(PETSC_SUCCESS);
}
