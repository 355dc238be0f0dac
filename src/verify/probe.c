/* GMRES (Saad and Schultz) or a stationary iteration, one iteration at a time, of which only the residuals are kept. A
   KSP cannot be paused like this, and would cost small matrices more than their factors do. */
#include "verify/probe.h"
#include "base/memory.h"
#include "base/noise.h"
#include "base/progress.h"
#include <petscblaslapack.h>

/* The relative residual that stands for an overflow, from which no iteration returns. */
static const PetscReal lost = 1e3;

static PetscErrorCode Dot(const Probe *probe, const PetscScalar *x, const PetscScalar *y, PetscScalar *dot)
{
  PetscScalar sum = 0.0;

  PetscFunctionBegin;
#pragma omp simd reduction(+ : sum)
  for (PetscInt i = 0; i < probe->n; i++) sum += PetscConj(x[i]) * y[i];
  *dot = sum;
  if (probe->comm != PETSC_COMM_SELF) PetscCall(Reduce(probe->comm, 1, MPIU_SCALAR, MPIU_SUM, dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normalize(const Probe *probe, PetscScalar *x, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(Dot(probe, x, x, &square));
  *norm                   = PetscSqrtReal(PetscRealPart(square));
  const PetscReal inverse = *norm > 0.0 ? 1.0 / *norm : 0.0;
  for (PetscInt i = 0; i < probe->n; i++) x[i] *= inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeBegin(Probe *probe, PetscScalar **b)
{
  PetscReal norm = 0.0;

  PetscFunctionBegin;
  probe->basis[0] = *b;
  *b              = NULL;
  PetscCall(Normalize(probe, probe->basis[0], &norm));
  probe->residual[0] = norm == 0.0 ? 0.0 : 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ProbeGoesOn(const Probe *probe)
{
  return Truth(probe->iterations < PROBE_ITERATIONS && probe->residual[probe->iterations] > PROBE_GOAL &&
               probe->residual[probe->iterations] < lost);
}

/* Only the residual is wanted, so of the factors of the Hessenberg matrix only the rotations are kept. */
static PetscErrorCode IterateByGmres(Probe *probe)
{
  const PetscInt     k = probe->iterations++;
  const PetscBLASInt n = (PetscBLASInt)probe->n, one = 1;
  PetscScalar        h, last                         = 0.0;
  PetscReal          norm = 0.0;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Probe));
  PetscCall(ArrayCreate(probe->n, &probe->basis[k + 1]));
  PetscScalar *w = probe->basis[k + 1];
  PetscCall(probe->apply(probe->context, probe->basis[k], w));
  for (PetscInt j = 0; j <= k; j++) {
    PetscCall(Dot(probe, probe->basis[j], w, &h));
    probe->hessenberg[k][j] = h;
    last                    = j == 0 ? h : probe->cosine[j - 1] * h - probe->sine[j - 1] * last;
    h                       = -h;
    PetscCallBLAS("BLASaxpy", BLASaxpy_(&n, &h, probe->basis[j], &one, w, &one));
  }
  PetscCall(Normalize(probe, w, &norm));
  probe->hessenberg[k][k + 1] = norm;
  const PetscReal length      = hypot(PetscAbsScalar(last), norm);
  probe->cosine[k]            = last / length;
  probe->sine[k]              = norm / length;
  probe->residual[k + 1] = length > 0.0 && isfinite(length) ? probe->residual[k] * PetscMin(norm / length, 1.0) : lost;
  PetscCall(StageEnd(RobustPC_Probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterateStationary(Probe *probe)
{
  const PetscInt k    = probe->iterations++;
  PetscReal      norm = 0.0;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(probe->n, &probe->basis[k + 1]));
  PetscCall(probe->apply(probe->context, probe->basis[k], probe->basis[k + 1]));
  for (PetscInt i = 0; i < probe->n; i++) probe->basis[k + 1][i] = probe->basis[k][i] - probe->basis[k + 1][i];
  PetscCall(PetscFree(probe->basis[k]));
  PetscCall(Normalize(probe, probe->basis[k + 1], &norm));
  probe->residual[k + 1] = isfinite(norm) ? PetscMin(probe->residual[k] * norm, lost) : lost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeIterate(Probe *probe)
{
  return probe->stationary ? IterateStationary(probe) : IterateByGmres(probe);
}

PetscErrorCode ProbeEnd(Probe *probe)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k <= probe->iterations; k++) PetscCall(PetscFree(probe->basis[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal IterationsLeft(PetscInt iterations, PetscReal then, PetscReal now, PetscReal goal)
{
  if (now <= goal) return 0.0;
  return now < then ? (PetscReal)iterations * PetscLogReal(goal / now) / PetscLogReal(now / then) : PETSC_MAX_REAL;
}

/* At the rate of the later half, since the first iterations only remove what is easy. */
PetscReal ForecastIterations(PetscInt iterations, const PetscReal *residual, PetscReal goal)
{
  const PetscInt half = iterations / 2;

  return (PetscReal)iterations + IterationsLeft(iterations - half, residual[half], residual[iterations], goal);
}

/* Half a cosine, which has no constant part: that lies outside the range of a matrix with Neumann's conditions. */
PetscReal ProbeLoad(PetscInt k, PetscInt n, PetscInt index)
{
  const PetscReal t = 1.0 - 2.0 * ((PetscReal)k + 0.5) / (PetscReal)n;

  return t * (1.5 - 0.5 * t * t) + Noise(index);
}
