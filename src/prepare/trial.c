#include "prepare/trial.h"
#include "base/progress.h"
#include "base/noise.h"
#include "sparse/permutation.h"
#include <petscblaslapack.h>

/* The relative residual at which a solve is taken to be done. */
static const PetscReal goal = PetscMax(1e-8, 100.0 * PETSC_MACHINE_EPSILON);

/* And the one that stands for an overflow, from which no iteration returns. */
static const PetscReal lost = 1e3;

static PetscErrorCode Dot(const Trial *trial, const PetscScalar *x, const PetscScalar *y, PetscScalar *dot)
{
  PetscScalar sum = 0.0;

  PetscFunctionBegin;
#pragma omp simd reduction(+ : sum)
  for (PetscInt i = 0; i < trial->n; i++) sum += PetscConj(x[i]) * y[i];
  *dot = sum;
  if (trial->comm != PETSC_COMM_SELF) PetscCall(Reduce(trial->comm, 1, MPIU_SCALAR, MPIU_SUM, dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normalize(const Trial *trial, PetscScalar *x, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(Dot(trial, x, x, &square));
  *norm                   = PetscSqrtReal(PetscRealPart(square));
  const PetscReal inverse = *norm > 0.0 ? 1.0 / *norm : 0.0;
  for (PetscInt i = 0; i < trial->n; i++) x[i] *= inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialBegin(Trial *trial, PetscScalar **b)
{
  PetscReal norm = 0.0;

  PetscFunctionBegin;
  trial->basis[0] = *b;
  *b              = NULL;
  PetscCall(Normalize(trial, trial->basis[0], &norm));
  trial->residual[0] = norm == 0.0 ? 0.0 : 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool TrialGoesOn(const Trial *trial)
{
  return Truth(trial->steps < PROBE_ITERATIONS && trial->residual[trial->steps] > goal &&
               trial->residual[trial->steps] < lost);
}

/* Only the residual is wanted, so of the Hessenberg matrix only its rotations are kept. */
PetscErrorCode TrialStep(Trial *trial)
{
  const PetscInt     k = trial->steps++;
  const PetscBLASInt n = (PetscBLASInt)trial->n, one = 1;
  PetscScalar        h, last                         = 0.0;
  PetscReal          norm = 0.0;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Probe));
  PetscCall(ArrayCreate(trial->n, &trial->basis[k + 1]));
  PetscScalar *w = trial->basis[k + 1];
  PetscCall(trial->apply(trial->context, trial->basis[k], w));
  for (PetscInt j = 0; j <= k; j++) {
    PetscCall(Dot(trial, trial->basis[j], w, &h));
    last = j == 0 ? h : trial->cosine[j - 1] * h - trial->sine[j - 1] * last;
    h    = -h;
    PetscCallBLAS("BLASaxpy", BLASaxpy_(&n, &h, trial->basis[j], &one, w, &one));
  }
  PetscCall(Normalize(trial, w, &norm));
  const PetscReal length = hypot(PetscAbsScalar(last), norm);
  trial->cosine[k]       = last / length;
  trial->sine[k]         = norm / length;
  trial->residual[k + 1] = length > 0.0 && isfinite(length) ? trial->residual[k] * PetscMin(norm / length, 1.0) : lost;
  PetscCall(StageEnd(RobustPC_Probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialStationaryStep(Trial *trial)
{
  const PetscInt k    = trial->steps++;
  PetscReal      norm = 0.0;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(trial->n, &trial->basis[k + 1]));
  PetscCall(trial->apply(trial->context, trial->basis[k], trial->basis[k + 1]));
  for (PetscInt i = 0; i < trial->n; i++) trial->basis[k + 1][i] = trial->basis[k][i] - trial->basis[k + 1][i];
  PetscCall(PetscFree(trial->basis[k]));
  PetscCall(Normalize(trial, trial->basis[k + 1], &norm));
  trial->residual[k + 1] = isfinite(norm) ? PetscMin(trial->residual[k] * norm, lost) : lost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal TrialForecast(const Trial *trial)
{
  const PetscInt  steps = trial->steps, half = steps / 2;
  const PetscReal now = trial->residual[steps], then = trial->residual[half];

  if (now <= goal) return (PetscReal)steps;
  if (!(now < then)) return PETSC_MAX_REAL;
  return (PetscReal)steps + (PetscReal)(steps - half) * PetscLogReal(goal / now) / PetscLogReal(now / then);
}

PetscErrorCode TrialEnd(Trial *trial)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k <= trial->steps; k++) PetscCall(PetscFree(trial->basis[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialOfSolver(void *context, const PetscScalar *x, PetscScalar *y)
{
  const SolverOnTrial *subject = context;

  PetscFunctionBegin;
  PetscCall(SolverApplyPrepared(subject->solver, x, y));
  PetscCall(SolverMultiplyPrepared(subject->solver, subject->A, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialRightHandSide(const SolverOnTrial *subject, PetscBool singular, PetscScalar **b)
{
  const PetscInt n = subject->A->m;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(n, b));
  for (PetscInt k = 0; k < n; k++) (*b)[k] = 1.0 + Noise(Permuted(subject->solver->transform.rows, k));
  if (singular) PetscCall(SolverMultiplyPrepared(subject->solver, subject->A, *b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
