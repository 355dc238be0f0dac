/* The componentwise backward error, row by row: what one residual and a block of them share. */
#pragma once

#include "verify/residual.h"

/* Terms below this have lost digits to underflow, in the solve if not in the product. */
static const PetscReal underflow = sizeof(PetscReal) > sizeof(float) ? 1e-250 : 1e-28;
/* The rounding error of a sum grows as the root of its length, which is allowed for beyond so many terms. */
static const PetscInt usual_row = 64;

/* Within a factor sqrt(2) of the modulus, at much less cost. */
static ALWAYS_INLINE PetscReal Magnitude(PetscScalar z)
{
  return PetscDefined(USE_COMPLEX) ? fabs(PetscRealPart(z)) + fabs(PetscImaginaryPart(z)) : fabs(PetscRealPart(z));
}

static ALWAYS_INLINE PetscReal Allowance(const Residual *residual, PetscInt i)
{
  const PetscInt length =
    CsrRowLength(&residual->own.rows, i) + (residual->sf ? CsrRowLength(&residual->other.rows, i) : 0);

  return length > usual_row ? PetscSqrtReal((PetscReal)length / usual_row) : 1.0;
}

/* Raises *ratio to above / below, and to PETSC_MAX_REAL for a NaN. */
static ALWAYS_INLINE void Raise(PetscReal *ratio, PetscReal above, PetscReal below)
{
  if (above != 0.0 && !(above <= *ratio * below))
    *ratio = isfinite(above / below) ? PetscMax(above / below, *ratio) : PETSC_MAX_REAL;
}

/* Takes row i into the largest error, residual and terms. */
static ALWAYS_INLINE void TakeRow(const Residual *residual, PetscInt i, PetscReal size, PetscReal terms,
                                  PetscReal most[3])
{
  if (!(size <= most[0] * terms) || !isfinite(size))
    Raise(&most[0], isfinite(size) ? size : NAN, Allowance(residual, i) * terms + underflow);
  most[1] = PetscMax(most[1], size);
  most[2] = PetscMax(most[2], terms);
}

/* A system all of which is near underflow is judged by its largest terms. */
static inline PetscReal ErrorOf(PetscReal most[3])
{
  if (most[2] * PETSC_MACHINE_EPSILON < underflow) Raise(&most[0], most[1], most[2]);
  return most[0];
}
