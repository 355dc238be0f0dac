#include "amg/adaptive.h"
#include "amg/near_nullspace.h"
#include "base/noise.h"

/* More steps give smoother modes, and so fewer steps in every solve. */
static const PetscInt smoothing_steps = 8;
/* For a rotation: inverse iteration brings out the smooth part of noise, and cycles then leave what the translations
   miss. */
static const PetscInt inverse_steps = 2, rotation_cycles = 6;
/* The smoother is slow on a vector if its last step leaves this share of it. */
static const PetscReal slow_share = 0.8;

/* Of tier->x, in the scale of the unknowns; those in no field, and bare pressures, are made zero first. */
static PetscErrorCode Measure(AmgLevel *tier, const AmgSpace *space, PetscReal *norm)
{
  PetscScalar *x;

  PetscFunctionBegin;
  *norm = 0.0;
  PetscCall(VecGetArray(tier->x, &x));
  for (PetscInt i = 0; i < space->A.rows.m; i++) {
    if (space->field[i] == FIELD_NONE || IsBare(space, i)) x[i] = 0.0;
    *norm += PetscSqr(PetscRealPart(x[i]) / tier->scale[i]);
  }
  PetscCall(VecRestoreArray(tier->x, &x));
  PetscCall(Reduce(space->A.layout->comm, 1, MPIU_REAL, MPIU_SUM, norm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindConstants(AmgLevel *tier, AmgSpace *space, PetscBool *found)
{
  PetscScalar *x;
  PetscReal    before, after;

  PetscFunctionBegin;
  PetscCall(ConstantsAreSlow(space, found));
  *found = Truth(*found || space->modes);
  if (*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayWrite(tier->x, &x));
  for (PetscInt i = 0; i < space->A.rows.m; i++) x[i] = space->scale[i];
  PetscCall(VecRestoreArrayWrite(tier->x, &x));
  PetscCall(Measure(tier, space, &after));
  *found = PETSC_TRUE;
  for (PetscInt step = 0; step < smoothing_steps && *found; step++) {
    before = after;
    PetscCall(AmgLevelRelax(tier, 1));
    PetscCall(Measure(tier, space, &after));
    *found = Truth(after > (step ? slow_share : 0.0) * before && after < before / slow_share);
  }
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArray(tier->x, &x));
  for (PetscInt i = 0; i < space->A.rows.m; i++)
    if (x[i] != 0.0) space->constant[i] = PetscRealPart(x[i]);
  PetscCall(VecRestoreArray(tier->x, &x));
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->constant));
  space->relaxed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from tier->x its parts along the modes from `first` to before `last`, which have norm 1 and are orthogonal. */
static PetscErrorCode Separate(AmgLevel *tier, const AmgSpace *space, const PetscReal *mode, PetscInt modes,
                               PetscInt first, PetscInt last)
{
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArray(tier->x, &x));
  for (PetscInt c = first; c < last; c++) {
    PetscReal product = 0.0;

    for (PetscInt i = 0; i < space->A.rows.m; i++)
      product += PetscRealPart(x[i]) * mode[(size_t)i * modes + c] / PetscSqr(tier->scale[i]);
    PetscCall(Reduce(space->A.layout->comm, 1, MPIU_REAL, MPIU_SUM, &product));
    for (PetscInt i = 0; i < space->A.rows.m; i++) x[i] -= product * mode[(size_t)i * modes + c];
  }
  PetscCall(VecRestoreArray(tier->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of inverse iteration on tier->x, with the cycle for the inverse. */
static PetscErrorCode InvertOnce(AmgLevel *tier, const AmgSpace *space)
{
  PetscScalar *b;

  PetscFunctionBegin;
  PetscCall(VecCopy(tier->x, tier->b));
  PetscCall(VecGetArray(tier->b, &b));
  for (PetscInt i = 0; i < space->A.rows.m; i++) b[i] *= IsPressure(space, i) ? 0.0 : space->diagonal[i];
  PetscCall(VecRestoreArray(tier->b, &b));
  PetscCall(AmgLevelCycle(tier, PETSC_FALSE, tier->b, tier->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindRotations(AmgLevel *tier, AmgSpace *space)
{
  const PetscInt m = space->A.rows.m, components = space->components,
                 modes = components + components * (components - 1) / 2;
  PetscScalar *x;
  PetscReal    norm;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)m * (size_t)modes, &space->mode));
  for (PetscInt i = 0; i < m; i++)
    if (space->field[i] != FIELD_NONE)
      space->mode[(size_t)i * modes + space->field[i] % MOST_COMPONENTS] = space->constant[i];
  for (PetscInt c = components; c < modes; c++) {
    PetscCall(VecGetArrayWrite(tier->x, &x));
    for (PetscInt i = 0; i < m; i++)
      x[i] = IsPressure(space, i) ? 0.0 : space->scale[i] * Noise((space->A.layout->rstart + i) ^ (c << 24));
    PetscCall(VecRestoreArrayWrite(tier->x, &x));
    for (PetscInt cycle = 0; cycle < inverse_steps + rotation_cycles; cycle++) {
      PetscCall(cycle < inverse_steps ? InvertOnce(tier, space) : AmgLevelRelax(tier, 1));
      PetscCall(Separate(tier, space, space->mode, modes, components, c));
    }
    PetscCall(Measure(tier, space, &norm));
    PetscCall(VecGetArray(tier->x, &x));
    for (PetscInt i = 0; i < m && norm > LEAST_DIVISOR && norm < PETSC_MAX_REAL; i++)
      if (!IsPressure(space, i)) space->mode[(size_t)i * modes + c] = PetscRealPart(x[i]) / norm;
    PetscCall(VecRestoreArray(tier->x, &x));
  }
  space->modes = modes;
  PetscFunctionReturn(PETSC_SUCCESS);
}
