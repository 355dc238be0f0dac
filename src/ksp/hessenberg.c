/* The least squares problem min ||gamma e_1 - H y|| of a Hessenberg matrix, solved by Givens rotations as its columns
   arrive.

   With A w_j = sum_i h_ij v_i and a banded H, the R of H = Q R is banded too. Hence the directions P = W R^-1 obey a
   short recurrence, and x is updated at each step. */
#include "ksp/hessenberg.h"
#include "base/memory.h"

PetscErrorCode WindowNext(KSP ksp, Window *window, Vec *next)
{
  PetscFunctionBegin;
  if (window->count == window->allocated) {
    PetscCall(ArrayResize(window->allocated + 1, &window->vectors));
    PetscCall(VecDuplicate(ksp->work[0], &window->vectors[window->allocated]));
    window->allocated++;
  }
  *next = window->vectors[window->count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowAdvance(Window *window, PetscScalar scale)
{
  return VecScale(window->vectors[window->count++], scale);
}

PetscErrorCode WindowTrim(Window *window, PetscInt length)
{
  PetscFunctionBegin;
  for (; window->count > length; window->count--) {
    Vec oldest = window->vectors[0];

    PetscCall(PetscArraymove(window->vectors, window->vectors + 1, window->allocated - 1));
    window->vectors[window->allocated - 1] = oldest;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowDestroy(Window *window)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < window->allocated; k++) PetscCall(VecDestroy(&window->vectors[k]));
  PetscCall(PetscFree(window->vectors));
  *window = (Window){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RotateColumn(KSP ksp, PetscInt j, Rotation *rotations, PetscScalar *h, PetscReal below)
{
  PetscReal size = 0.0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < j; i++) {
    const Rotation    g     = rotations[i];
    const PetscScalar upper = g.cosine * h[i] + g.sine * h[i + 1];

    h[i + 1] = g.cosine * h[i + 1] - PetscConj(g.sine) * h[i];
    h[i]     = upper;
    size     = PetscMax(size, PetscAbsScalar(upper));
  }
  const PetscReal   magnitude = PetscAbsScalar(h[j]), length = PetscHypotReal(magnitude, below);
  const PetscScalar phase = magnitude > 0.0 ? h[j] / magnitude : 1.0;

  h[j] = phase * length;
  if (length <= PETSC_MACHINE_EPSILON * size)
    PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "the preconditioned matrix is singular on the Krylov space"));
  else rotations[j] = (Rotation){magnitude / length, phase * (below / length)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The column of R has an entry for each earlier direction and one for this: it reaches one row higher than that of
   H. */
PetscErrorCode HessenbergBeginColumn(KSP ksp, Hessenberg *H, PetscInt band, PetscScalar **h, Vec *w)
{
  const PetscInt earlier = PetscMin(H->directions.count, band);

  PetscFunctionBegin;
  if (earlier >= H->capacity) {
    H->capacity = 2 * earlier + 1;
    PetscCall(ArrayResize(H->capacity, &H->rotations));
    PetscCall(ArrayResize(H->capacity, &H->column));
  }
  PetscCall(PetscArraymove(H->rotations, H->rotations + H->directions.count - earlier, earlier));
  PetscCall(WindowTrim(&H->directions, earlier));
  PetscCall(WindowNext(ksp, &H->directions, w));
  PetscCall(PetscArrayzero(H->column, earlier + 1));
  *h = H->column + earlier + 1 - band;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HessenbergEndColumn(KSP ksp, Hessenberg *H, PetscReal below, Vec tested, Step *step)
{
  const PetscInt earlier   = H->directions.count;
  Vec            direction = H->directions.vectors[earlier];

  PetscFunctionBegin;
  PetscCall(RotateColumn(ksp, earlier, H->rotations, H->column, below));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  const Rotation    g        = H->rotations[earlier];
  const PetscScalar diagonal = H->column[earlier];

  for (PetscInt i = 0; i < earlier; i++) H->column[i] = -H->column[i];
  if (earlier) PetscCall(VecMAXPY(direction, earlier, H->column, H->directions.vectors));
  PetscCall(WindowAdvance(&H->directions, 1.0 / diagonal));
  *step = (Step){.direction = direction,
                 .length    = g.cosine * H->gamma,
                 .weight    = g.cosine * H->gamma / diagonal,
                 .next      = tested,
                 .sine2     = PetscSqr(PetscAbsScalar(g.sine)),
                 .cosine2   = PetscSqr(g.cosine),
                 .last      = Truth(below == 0.0)};
  H->gamma *= -PetscConj(g.sine);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HessenbergDestroy(Hessenberg *H)
{
  PetscFunctionBegin;
  PetscCall(WindowDestroy(&H->directions));
  PetscCall(PetscFree(H->rotations));
  PetscCall(PetscFree(H->column));
  H->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
