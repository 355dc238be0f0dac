/* Running PETSc code on OpenMP threads. */
#if !defined(_GNU_SOURCE)
  #define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr() */
#endif
#include "base/threads.h"
#include "base/machine.h"
#include <dlfcn.h>
#include <petscblaslapack.h>

/* The allocator that the locks stand in front of. */
static PetscErrorCode (*allocate)(size_t, PetscBool, int, const char[], const char[], void **);
static PetscErrorCode (*reallocate)(size_t, int, const char[], const char[], void **);
static PetscErrorCode (*release)(void *, int, const char[], const char[]);

static PetscErrorCode AllocateLocked(size_t bytes, PetscBool clear, int line, const char function[], const char file[],
                                     void **result)
{
  PetscErrorCode error;

#pragma omp critical(robustpc_heap)
  error = allocate(bytes, clear, line, function, file, result);
  return error;
}

static PetscErrorCode ReallocateLocked(size_t bytes, int line, const char function[], const char file[], void **result)
{
  PetscErrorCode error;

#pragma omp critical(robustpc_heap)
  error = reallocate(bytes, line, function, file, result);
  return error;
}

static PetscErrorCode ReleaseLocked(void *array, int line, const char function[], const char file[])
{
  PetscErrorCode error;

#pragma omp critical(robustpc_heap)
  error = release(array, line, function, file);
  return error;
}

/* OpenBLAS's, or all NULL. MKL needs no telling, as it stays serial within a parallel region. */
static struct {
  int (*get_threads)(void);
  void (*set_threads)(int);
  PetscBool sought, unsafe;
} blas;

static PetscBool running;

/* `function` is the address of a pointer. A build with 64-bit integers may have a suffix on its names. */
static void FindSymbol(void *library, const char *name, void *function)
{
  static const char *const suffixes[] = {"", "64_", "_64"};
  void                    *found      = NULL;
  char                     whole[64];

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(suffixes) && !found; k++) {
    (void)snprintf(whole, sizeof(whole), "openblas_%s%s", name, suffixes[k]);
    found = dlsym(library ? library : RTLD_DEFAULT, whole);
  }
  memcpy(function, &found, sizeof(found));
}

/* Asks the library that our own calls go to: under Python it is not among the global symbols, and NumPy may have
   brought another. */
static void FindBlas(void)
{
  int (*parallel)(void)        = NULL;
  char *(*configuration)(void) = NULL;
  Dl_info place;
  void   *library = dladdr((void *)BLASgemm_, &place) ? dlopen(place.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : NULL;

  FindSymbol(library, "get_num_threads", &blas.get_threads);
  FindSymbol(library, "set_num_threads", &blas.set_threads);
  FindSymbol(library, "get_parallel", &parallel);
  FindSymbol(library, "get_config", &configuration);
  blas.unsafe = Truth(parallel && !parallel() && !(configuration && strstr(configuration(), "USE_LOCKING")));
  blas.sought = PETSC_TRUE;
  if (library) (void)dlclose(library);
}

/* Returns the number before. */
static int SetBlasThreads(int count)
{
  const int before = blas.get_threads && blas.set_threads ? blas.get_threads() : count;

  if (before != count) blas.set_threads(count);
  return before;
}

PetscBool ThreadsMustAvoidBlas(void)
{
  return Truth(running && blas.unsafe);
}

PetscBool ThreadsAllowed(void)
{
  int level = MPI_THREAD_FUNNELED;

#if !defined(PETSC_HAVE_MPIUNI)
  (void)MPI_Query_thread(&level);
#endif
  return Truth(level >= MPI_THREAD_FUNNELED);
}

/* A debugging PETSc keeps one stack of calls for all threads, so there they take turns. */
PetscErrorCode ThreadsRun(int count, ThreadFn *run, void *context)
{
  int error = 0;

  PetscFunctionBegin;
  if (count == 1 || PetscDefined(USE_DEBUG) || !ThreadsAllowed()) {
    for (int thread = 0; thread < count; thread++) PetscCall(run(context, thread));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!blas.sought) FindBlas();
  const FloatingState callers      = FloatingStateNow();
  const int           blas_threads = SetBlasThreads(1);
  running                          = PETSC_TRUE;
  allocate                         = PetscTrMalloc;
  reallocate                       = PetscTrRealloc;
  release                          = PetscTrFree;
  PetscTrMalloc                    = AllocateLocked;
  PetscTrRealloc                   = ReallocateLocked;
  PetscTrFree                      = ReleaseLocked;
#pragma omp parallel for schedule(static, 1) num_threads(count) reduction(max : error)
  for (int thread = 0; thread < count; thread++) {
    const FloatingState own = FloatingStateNow();

    FloatingStateRestore(callers);
    const int code = (int)run(context, thread);
    error          = PetscMax(error, code);
    FloatingStateRestore(own);
  }
  PetscTrMalloc  = allocate;
  PetscTrRealloc = reallocate;
  PetscTrFree    = release;
  running        = PETSC_FALSE;
  SetBlasThreads(blas_threads);
  PetscCall((PetscErrorCode)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ThreadsCheck(MPI_Comm comm, PetscInt count)
{
  PetscFunctionBegin;
#if !defined(_OPENMP)
  PetscCheck(count == 1, comm, PETSC_ERR_SUP, "Cannot use %" PetscInt_FMT " threads: robustpc was built without OpenMP",
             count);
#endif
  if (count > 1 && !ThreadsAllowed())
    PetscCall(PetscInfo(NULL, "The threads take turns, since MPI was started below MPI_THREAD_FUNNELED\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
