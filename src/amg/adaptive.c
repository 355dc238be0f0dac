/* The near-null space, from the errors that a level is slow to remove: adaptive smoothed aggregation (Brezina et
   al.). */
#include "amg/adaptive.h"
#include "amg/near_nullspace.h"
#include "base/noise.h"

/* More steps give smoother modes, and so fewer iterations in every solve. */
static const PetscInt smoothing_steps = 8;
/* For a rotation: inverse iteration brings out the smooth part of noise, and cycles then leave what the translations
   miss. */
static const PetscInt inverse_steps = 2, rotation_cycles = 6;
/* The smoother is slow on a vector if its last step leaves this share of it. */
static const PetscReal slow_share = 0.8;

/* Of level->x, in the scale of the unknowns; those in no field, and bare pressures, are made zero first. */
static PetscErrorCode Measure(AmgLevel *level, const AmgSpace *space, PetscReal *norm)
{
  PetscScalar *x = level->x;

  PetscFunctionBegin;
  *norm = 0.0;
  for (PetscInt i = 0; i < space->A.rows.m; i++) {
    if (!IsCoarsened(space, i)) x[i] = 0.0;
    *norm += PetscSqr(PetscRealPart(x[i]) / level->scale[i]);
  }
  PetscCall(Reduce(space->A.layout->comm, 1, MPIU_REAL, MPIU_SUM, norm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindConstants(AmgLevel *level, AmgSpace *space, PetscBool *found)
{
  PetscScalar *x = level->x;
  PetscReal    before, after;

  PetscFunctionBegin;
  PetscCall(ConstantsAreNearNull(space, found));
  *found = Truth(*found || space->modes);
  if (*found) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < space->A.rows.m; i++) x[i] = space->scale[i];
  PetscCall(Measure(level, space, &after));
  *found = PETSC_TRUE;
  for (PetscInt step = 0; step < smoothing_steps && *found; step++) {
    before = after;
    PetscCall(AmgLevelRelax(level));
    PetscCall(Measure(level, space, &after));
    *found = Truth(after > (step ? slow_share : 0.0) * before && after < before / slow_share);
  }
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < space->A.rows.m; i++)
    if (x[i] != 0.0) space->constant[i] = PetscRealPart(x[i]);
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->constant));
  space->relaxed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from level->x its parts along the modes from `first` to before `last`, which have norm 1 and are orthogonal. */
static PetscErrorCode Separate(AmgLevel *level, const AmgSpace *space, const PetscReal *mode, PetscInt modes,
                               PetscInt first, PetscInt last)
{
  PetscScalar *x = level->x;

  PetscFunctionBegin;
  for (PetscInt c = first; c < last; c++) {
    PetscReal product = 0.0;

    for (PetscInt i = 0; i < space->A.rows.m; i++)
      product += PetscRealPart(x[i]) * mode[(size_t)i * modes + c] / PetscSqr(level->scale[i]);
    PetscCall(Reduce(space->A.layout->comm, 1, MPIU_REAL, MPIU_SUM, &product));
    for (PetscInt i = 0; i < space->A.rows.m; i++) x[i] -= product * mode[(size_t)i * modes + c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of inverse iteration on level->x, with the cycle for the inverse. */
static PetscErrorCode InvertOnce(AmgLevel *level, const AmgSpace *space)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->A.rows.m; i++)
    level->b[i] = IsPressure(space, i) ? 0.0 : space->diagonal[i] * level->x[i];
  PetscCall(AmgLevelCycle(level, PETSC_FALSE, 1, level->b, level->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindRotations(AmgLevel *level, AmgSpace *space)
{
  const PetscInt m = space->A.rows.m, components = space->components,
                 modes = components + components * (components - 1) / 2;
  PetscScalar *x       = level->x;
  PetscReal    norm;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)m * (size_t)modes, &space->mode));
  for (PetscInt i = 0; i < m; i++)
    if (space->field[i] != FIELD_NONE)
      space->mode[(size_t)i * modes + space->field[i] % MOST_COMPONENTS] = space->constant[i];
  for (PetscInt c = components; c < modes; c++) {
    for (PetscInt i = 0; i < m; i++)
      x[i] = IsPressure(space, i) ? 0.0 : space->scale[i] * Noise((space->A.layout->rstart + i) ^ (c << 24));
    for (PetscInt cycle = 0; cycle < inverse_steps + rotation_cycles; cycle++) {
      PetscCall(cycle < inverse_steps ? InvertOnce(level, space) : AmgLevelRelax(level));
      PetscCall(Separate(level, space, space->mode, modes, components, c));
    }
    PetscCall(Measure(level, space, &norm));
    for (PetscInt i = 0; i < m && norm > LEAST_DIVISOR && norm < PETSC_MAX_REAL; i++)
      if (!IsPressure(space, i)) space->mode[(size_t)i * modes + c] = PetscRealPart(x[i]) / norm;
  }
  space->modes = modes;
  PetscFunctionReturn(PETSC_SUCCESS);
}
