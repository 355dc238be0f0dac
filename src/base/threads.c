/* Running PETSc code on OpenMP threads. */
#include "base/threads.h"
#include "base/machine.h"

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

/* `function` is the address of a pointer. */
static PetscErrorCode FindSymbol(const char *name, void *function)
{
  void *found = NULL;

  PetscFunctionBegin;
  PetscCall(PetscDLSym(NULL, name, &found));
  memcpy(function, &found, sizeof(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBlas(void)
{
  int (*parallel)(void)        = NULL;
  char *(*configuration)(void) = NULL;

  PetscFunctionBegin;
  PetscCall(FindSymbol("openblas_get_num_threads", &blas.get_threads));
  PetscCall(FindSymbol("openblas_set_num_threads", &blas.set_threads));
  PetscCall(FindSymbol("openblas_get_parallel", &parallel));
  PetscCall(FindSymbol("openblas_get_config", &configuration));
  blas.unsafe = Truth(parallel && !parallel() && !(configuration && strstr(configuration(), "USE_LOCKING")));
  blas.sought = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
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

/* A debugging PETSc keeps one stack of calls for all threads, so there they take turns. */
PetscErrorCode ThreadsRun(int count, ThreadFn *run, void *context)
{
  int error = 0;

  PetscFunctionBegin;
  if (count == 1 || PetscDefined(USE_DEBUG)) {
    for (int thread = 0; thread < count; thread++) PetscCall(run(context, thread));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!blas.sought) PetscCall(FindBlas());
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
  PetscFunctionReturn(PETSC_SUCCESS);
}
