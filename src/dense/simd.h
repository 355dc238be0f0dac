/* The kernels of loops.h in the vector instructions of the processor at hand. */
#pragma once

#include "dense/entry.h"

#define simd_kernels Precise(simd_kernels)
#define SimdSelect   Precise(SimdSelect)

/* C -= A B, or C = A B, where entry (p, j) of B is b[p * down + j * across]. */
typedef struct {
  ptrdiff_t    m, n, k;
  Block        A, C;
  const Entry *b;
  ptrdiff_t    down, across;
  PetscBool    subtract, lower; /* with the second, only entries on and below the diagonal of C need be computed */
} Product;

typedef struct {
  void (*multiply)(const Product *);
  void (*subtract_columns)(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, ptrdiff_t stride, const Entry *from,
                           Entry *y);
  void (*dot_columns)(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, Entry *y, ptrdiff_t stride);
  Magnitude (*largest)(ptrdiff_t m, const Entry *x);
  void (*scale)(ptrdiff_t m, Entry alpha, PetscBool divide, const Entry *x, Entry *y);
  void (*subtract_from_vector)(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *y);
  void (*subtract_transposed)(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *y);
  void (*solve_lower)(ptrdiff_t n, const Entry *L, PetscScalar *x);
  void (*solve_upper)(ptrdiff_t n, const Entry *L, PetscScalar *x);
  /* Entry (place[i], place[j]) of `to` gains entry (i, j) of `from`, for j from `first` up to `end`, and i from j up to
   m. Only AVX-512 has it. */
  void (*add_spread)(ptrdiff_t first, ptrdiff_t end, ptrdiff_t m, const PetscInt *place, const PetscInt *masks,
                     Block from, Block to);
} SimdKernels;

/* NULL unless scalars are real doubles, and the processor has AVX2 or AVX-512. */
extern const SimdKernels *simd_kernels;
/* Takes the widest vectors of at most so many bits. That is done with 512 as the library is loaded. */
void SimdSelect(int bits);

static inline PetscBool SimdSpreads(void)
{
  return Truth(simd_kernels && simd_kernels->add_spread);
}

/* For ascending places: bit b of masks[i] tells whether place[i] + b is one, as far as a vector reaches. */
static inline void SpreadMasks(ptrdiff_t m, const PetscInt *place, PetscInt *masks)
{
  const PetscInt lanes = 64 / sizeof(Entry);

  for (PetscInt i = (PetscInt)m - 1, mask = 0; i >= 0; i--) {
    const PetscInt gap = i + 1 < m ? PetscMin(place[i + 1] - place[i], lanes) : 0;

    masks[i] = mask = (PetscInt)((1 | (uint32_t)mask << gap) & ((1U << lanes) - 1));
  }
}

/* Column j of a packed triangle, such that its entry i lies in row i. */
static inline const Entry *PackedColumn(ptrdiff_t n, const Entry *L, ptrdiff_t j)
{
  return L + j * (2 * n - j - 3) / 2 - 1;
}
