/* OpenMP threads. */
#pragma once

#include "base/compat.h"

typedef PetscErrorCode ThreadFn(void *context, int thread);

/* Calls `run` for each thread below `count`, at once if the builds allow it, and thread 0 on the caller's. Meanwhile
   PetscMalloc() takes a lock, and a threaded BLAS is held to one thread. `run` must not log, nor call MPI but on thread
   0, nor wait for another thread. */
PetscErrorCode ThreadsRun(int count, ThreadFn *run, void *context);
/* Whether threads are running, with a BLAS that two of them must not call at once: an OpenBLAS built without threads or
   locks. */
PetscBool ThreadsMustAvoidBlas(void);
/* Whether MPI's thread level lets the process have several. If not, they take turns. */
PetscBool ThreadsAllowed(void);
/* An error unless this build can run so many. */
PetscErrorCode ThreadsCheck(MPI_Comm comm, PetscInt count);

/* A call of the BLAS, for which threads take turns if they must. */
#define BLAS_IN_THREAD(call) \
  do { \
    if (!ThreadsMustAvoidBlas()) call; \
    else _Pragma("omp critical(robustpc_blas)") call; \
  } while (0)

/* Shares the loop that follows among so many threads. It must call nothing of PETSc's, and no result may depend on how
   it is shared. */
#define THREADS_PRAGMA(text) _Pragma(#text)
/* clang-format off */
#define IN_THREADS(n) \
  THREADS_PRAGMA(omp parallel for schedule(static) num_threads(PetscMax(n, 1)) if ((n) > 1 && ThreadsAllowed()))
/* clang-format on */

/* Where the share of a thread begins, of n items that `threads` divide evenly; with thread = threads, n. */
static inline PetscInt ThreadsShare(PetscInt n, int thread, int threads)
{
  return (PetscInt)((PetscInt64)n * thread / threads);
}

/* Hands out the next of some tasks that threads share. */
static inline PetscInt ThreadsTake(PetscInt *next)
{
  PetscInt taken;

#pragma omp atomic capture
  taken = (*next)++;
  return taken;
}
