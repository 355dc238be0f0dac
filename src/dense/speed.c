/* A tuned BLAS beats plain loops on a product that fits the cache, and the reference BLAS loses to them severalfold. */
#define SINGLE_ENTRIES
#include "dense/speed.h"
#include "dense/loops.h"

PetscErrorCode BlasIsSlow(PetscBool *slow)
{
  const ptrdiff_t n       = 128;
  static double   best[2] = {0.0, 0.0};
  Entry          *room;

  PetscFunctionBegin;
  if (best[0] == 0.0) {
    PetscCall(PetscMalloc1(2 * n * n, &room));
    const Block A = {room, n}, C = {room + n * n, n};
    for (ptrdiff_t p = 0; p < 2 * n * n; p++) room[p] = 1;
    best[0] = best[1] = HUGE_VAL;
    for (int round = 0; round < 8; round++) {
      const double start = MPI_Wtime();

      if (round % 2) Multiply(PETSC_TRUE, n, n, n, A, 'T', A, C);
      for (ptrdiff_t j = 0; j < n && round % 2 == 0; j++) SubtractColumns(n, n, A, A.a + j, n, BlockAt(C, 0, j).a);
      best[round % 2] = fmin(best[round % 2], MPI_Wtime() - start);
    }
    PetscCall(PetscFree(room));
  }
  *slow = Truth(best[1] > 1.5 * best[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
