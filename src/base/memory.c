/* Arrays that may be large. */
#include "base/memory.h"
#if defined(__linux__)
  #include <sys/mman.h>
  #include <unistd.h>
#endif

/* Faulting a factor in by small pages can cost as much as computing it. The advice covers every page that the array
   touches, since a mapping that is split could no longer be grown in place. */
static void AskForHugePages(void *array, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t worthwhile = (size_t)4 << 20; /* two huge pages, so that one lies wholly inside */

  if (bytes < worthwhile) return;
  const size_t offset = (uintptr_t)array % (size_t)sysconf(_SC_PAGESIZE);
  (void)madvise((char *)array - offset, bytes + offset + sizeof(size_t), MADV_HUGEPAGE);
#endif
}

/* PETSc 3.18 reports a failed allocation with neither its cause nor its code, so its report is kept back. */
static PetscErrorCode Allocate(size_t bytes, void **array)
{
  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const PetscErrorCode refused = *array ? PetscRealloc(bytes, array) : PetscMalloc(bytes, array);
  PetscCall(PetscPopErrorHandler());
  PetscFunctionReturn(refused);
}

PetscErrorCode ArrayResizeBytes(size_t count, size_t size, void *array)
{
  void *old;

  PetscFunctionBegin;
  PetscCheck(count <= PTRDIFF_MAX / size, PETSC_COMM_SELF, PETSC_ERR_MEM,
             "An array of %zu items is larger than the address space", count);
  const size_t bytes = PetscMax(count, 1) * size;
  memcpy(&old, array, sizeof(old));
  PetscErrorCode refused;
#pragma omp critical(robustpc_handlers)
  refused = Allocate(bytes, &old);
  if (!refused) memcpy(array, &old, sizeof(old));
  PetscCheck(!refused, PETSC_COMM_SELF, PETSC_ERR_MEM,
             "Out of memory for an array of %zu bytes: keep less fill, or use more ranks", bytes);
  AskForHugePages(old, bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}
