/* Products with dense matrices, stored by columns `ld` apart: by the BLAS where they are large, and by vectorised loops
   elsewhere. */
#pragma once

#include "dense/entry.h"

#define Multiply            Precise(Multiply)
#define MultiplyTrapezoid   Precise(MultiplyTrapezoid)
#define SubtractColumnsFrom Precise(SubtractColumnsFrom)
#define DotColumns          Precise(DotColumns)
#define LargestSize         Precise(LargestSize)
#define ScaleColumn         Precise(ScaleColumn)
#define DivideColumn        Precise(DivideColumn)
#define SubtractFromVector  Precise(SubtractFromVector)
#define SubtractTransposed  Precise(SubtractTransposed)
#define SolveLower          Precise(SolveLower)
#define SolveUpper          Precise(SolveUpper)

/* The m by n matrix C becomes A op(B), or with `subtract` loses it. `op` is 'N', 'T' or 'C', as in the BLAS. */
void Multiply(PetscBool subtract, ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, Block A, char op, Block B, Block C);
/* C -= A B^T on and below the diagonal of C, and in some places above it. */
void MultiplyTrapezoid(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, Block A, Block B, Block C);
/* y = from - A x, for x with the given stride; and y = A^T conj(x), for y with that stride. A is m by n. */
void SubtractColumnsFrom(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, ptrdiff_t stride, const Entry *from,
                         Entry *y);
#define SubtractColumns(m, n, A, x, stride, y) SubtractColumnsFrom(m, n, A, x, stride, y, y)
void DotColumns(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, Entry *y, ptrdiff_t stride);
/* Not finite if an entry is not. */
Magnitude LargestSize(ptrdiff_t m, const Entry *x);
/* y = alpha x; y may be x. */
void ScaleColumn(ptrdiff_t m, Entry alpha, const Entry *x, Entry *y);

/* y = x / pivot. Unlike a product with the reciprocal, it makes exactly 1 of an entry that equals a real pivot. */
void DivideColumn(ptrdiff_t m, Entry pivot, const Entry *x, Entry *y);

/* These sum in PetscScalar. y -= A x and y -= A^T x, for an m by n matrix. */
void SubtractFromVector(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *y);
void SubtractTransposed(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *y);
/* C -= A op(B) in PetscScalar, where A and C have no gaps between their columns. */
void SubtractProduct(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, const PetscScalar *A, char op, const PetscScalar *B,
                     ptrdiff_t ldb, PetscScalar *C);
/* x = (I + L)^-1 x and x = (I + L)^-T x, for a strictly lower triangle that is packed column after column. */
void SolveLower(ptrdiff_t n, const Entry *L, PetscScalar *x);
void SolveUpper(ptrdiff_t n, const Entry *L, PetscScalar *x);
