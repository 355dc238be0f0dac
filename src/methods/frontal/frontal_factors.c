/* The sweep each way through the fronts, which a solve on one rank and one in a team share. */
#include "methods/frontal/frontal_factors.h"

/* The transpose of a Hermitian operator is its conjugate. */
static void ConjugateInner(ApplyMode mode, const FrontSweep *sweep)
{
  for (ptrdiff_t i = 0; mode == APPLY_TRANSPOSE && sweep->fronts->symmetry == SYMMETRY_HERMITIAN &&
                        i < (sweep->fronts->tree->n + sweep->fronts->guests) * sweep->count;
       i++)
    sweep->x[i] = PetscConj(sweep->x[i]);
}

static PetscErrorCode Sweep(const FrontalFactors *f, FrontSweep *sweep)
{
  if (!f->columns.values) return f->kernels->sweep(sweep);
  ColumnsSweep(&f->columns, sweep);
  return PETSC_SUCCESS;
}

PetscErrorCode FrontalSweep(const FrontalFactors *f, ApplyMode mode, PetscInt count, PetscScalar *slots)
{
  const PetscBool transpose = Truth(mode == APPLY_TRANSPOSE), half = Truth(mode == APPLY_LEFT || mode == APPLY_RIGHT);
  const int       lower = transpose && !f->fronts.symmetry, upper = !transpose && !f->fronts.symmetry;
  FrontSweep      sweep = {.fronts   = &f->fronts,
                           .side     = lower,
                           .diagonal = FrontalDiagonalUse(f, mode),
                           .x        = slots,
                           .count    = count,
                           .work     = f->work};

  PetscFunctionBegin;
  ConjugateInner(mode, &sweep);
  if (mode != APPLY_RIGHT) PetscCall(Sweep(f, &sweep));
  sweep.back = PETSC_TRUE;
  sweep.side = upper;
  if (mode != APPLY_RIGHT) sweep.diagonal = DIAGONAL_SKIP;
  if (mode != APPLY_LEFT) PetscCall(Sweep(f, &sweep));
  ConjugateInner(mode, &sweep);
  PetscCall(PetscLogFlops((half ? 2.0 : 4.0) * (PetscReal)count * f->own_entries / SidesOf(f->fronts.symmetry)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
