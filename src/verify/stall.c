/* A solve has stalled if, at its recent rate, what is left of it would cost more than the remedy or pass the limit. */
#include "verify/stall.h"
#include "verify/probe.h"

PetscBool HasStalled(StallWatch *w, PetscInt iteration, PetscReal residual, PetscReal goal)
{
  const PetscReal taken = (PetscReal)iteration;

  if (iteration >= 2 * w->iteration[1]) {
    w->iteration[0] = w->iteration[1];
    w->residual[0]  = w->residual[1];
    w->iteration[1] = iteration;
    w->residual[1]  = residual;
  }
  const PetscReal left = IterationsLeft(iteration - w->iteration[0], w->residual[0], residual, goal);

  if (w->limits.limit > 0.0 && 2.0 * taken >= w->limits.limit && left > w->limits.limit - taken) return PETSC_TRUE;
  return Truth(taken >= w->limits.patience && left > w->limits.remedy);
}
