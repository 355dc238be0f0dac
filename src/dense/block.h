/* Dense blocks, stored by columns without gaps. Small ones are worked on by loops of a fixed length, and large ones by
   the BLAS. */
#pragma once

#include "sparse/csr.h"

enum {
  SMALL_BLOCK = 8 /* a column of this length stays in registers; each size up to it costs a copy of the loops */
};

/* Runs the statement with `name` set to `size`, as a constant if that is small, so that the compiler unrolls the loops
   inlined in it. */
/* clang-format off */
#define WITH_BLOCK_SIZE(name, size, statement) \
  switch (size) { \
  case 1: { const ptrdiff_t name = 1; statement; } break; \
  case 2: { const ptrdiff_t name = 2; statement; } break; \
  case 3: { const ptrdiff_t name = 3; statement; } break; \
  case 4: { const ptrdiff_t name = 4; statement; } break; \
  case 5: { const ptrdiff_t name = 5; statement; } break; \
  case 6: { const ptrdiff_t name = 6; statement; } break; \
  case 7: { const ptrdiff_t name = 7; statement; } break; \
  case 8: { const ptrdiff_t name = 8; statement; } break; \
  default: { const ptrdiff_t name = (size); statement; } \
  }
/* clang-format on */

/* A function with this attribute may be called only if HasFma(). */
#if defined(__x86_64__)
  #define TARGET_FMA __attribute__((target("avx2,fma")))
  #define HasFma()   (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#else
  #define TARGET_FMA
  #define HasFma() 0
#endif

void DenseFromRows(const Csr *rows, PetscScalar *A);
/* LU with partial pivoting in place, as by LAPACK's getrf. A zero pivot is left for the caller to find. */
PetscErrorCode DenseFactor(PetscInt n, PetscScalar *A, PetscBLASInt *exchanges);
/* C = A B, or C -= A B if `subtract`, where A is m by k and B is k by n. */
void DenseProduct(PetscBool subtract, PetscInt m, PetscInt k, PetscInt n, const PetscScalar *A, const PetscScalar *B,
                  PetscScalar *C);
/* The sum of |scale a|^2 over the entries. */
PetscReal DenseSquaredNorm(size_t count, const PetscScalar *A, PetscReal scale);
/* The sum of their magnitudes, and the largest. */
PetscReal DenseSumOfMagnitudes(size_t count, const PetscScalar *A);
PetscReal DenseLargest(size_t count, const PetscScalar *A);

/* Whether single precision holds the entries, but for those that are negligible beside the largest, with room to
   spare. */
static inline PetscBool DenseSuitsSingle(size_t count, const PetscScalar *A)
{
  const PetscReal largest = DenseLargest(count, A), range = 1e15; /* its square is still a float */

  return Truth(largest == 0.0 || (largest > 1.0 / range && largest < range));
}
