/* GMRES stalls until it has found each eigenvalue t_i that lies below the bulk [a, b] of the spectrum, and then goes on
   as if that were not there (van der Sluis and van der Vorst). With j of them it takes about

     j + (log(2 / goal) + sum_i log(b / t_i)) / log((sqrt(b) + sqrt(a)) / (sqrt(b) - sqrt(a)))

   iterations. The Ritz values, the eigenvalues of the Hessenberg matrix, stand for the spectrum. */
#include "verify/ritz.h"
#include <petscblaslapack.h>

/* Where the spectrum has no gap, the Ritz values grow at most as the squares of 1, 3, 5, ... A gap is a step of this
   many times that. */
static const PetscReal least_gap = 1.4;

/* By their real parts, and their moduli. A value that LAPACK does not find stays zero. */
static PetscErrorCode FindRitzValues(const Probe *probe, PetscReal *real, PetscReal *modulus)
{
  const PetscBLASInt n = (PetscBLASInt)probe->iterations, ld = PROBE_ITERATIONS, one = 1;
  PetscScalar  H[PROBE_ITERATIONS][PROBE_ITERATIONS], value[PROBE_ITERATIONS] = {0.0}, work[PROBE_ITERATIONS], unused;
  PetscReal    imaginary[PROBE_ITERATIONS] = {0.0};
  PetscBLASInt info;

  PetscFunctionBegin;
  for (int k = 0; k < n; k++) PetscCall(PetscArraycpy(H[k], probe->hessenberg[k], PROBE_ITERATIONS));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKhseqr", LAPACKhseqr_("E", "N", &n, &one, &n, H[0], &ld, value, &unused, &one, work, &ld, &info));
#else
  PetscCallBLAS("LAPACKhseqr",
                LAPACKhseqr_("E", "N", &n, &one, &n, H[0], &ld, value, imaginary, &unused, &one, work, &ld, &info));
#endif
  PetscCall(PetscFPTrapPop());
  for (int k = 0; k < n; k++) {
    real[k]    = info ? 0.0 : PetscRealPart(value[k]);
    modulus[k] = info ? 0.0 : hypot(PetscAbsScalar(value[k]), imaginary[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForecastByRitzValues(const Probe *probe, PetscReal *iterations)
{
  const PetscInt n = probe->iterations;
  PetscReal      real[PROBE_ITERATIONS], modulus[PROBE_ITERATIONS], digits = PetscLogReal(2.0 / PROBE_GOAL);
  PetscInt       order[PROBE_ITERATIONS];

  PetscFunctionBegin;
  *iterations = PETSC_MAX_REAL;
  if (probe->stationary || n < 2 || probe->residual[n] > 1.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindRitzValues(probe, real, modulus));
  for (PetscInt k = 0; k < n; k++) order[k] = k;
  PetscCall(PetscSortRealWithArrayInt(n, modulus, order));
  for (PetscInt j = 1; j <= n / 3 && modulus[0] > PETSC_SQRT_MACHINE_EPSILON * modulus[n - 1]; j++) {
    PetscReal a = modulus[j];

    digits += PetscLogReal(modulus[n - 1] / modulus[j - 1]);
    for (PetscInt k = j; k < n; k++) a = PetscMin(a, real[order[k]]);
    if (a < least_gap * PetscSqr((PetscReal)(2 * j + 1) / (PetscReal)(2 * j - 1)) * modulus[j - 1]) continue;
    *iterations = PetscMin(*iterations, (PetscReal)j + 0.5 * PetscSqrtReal(modulus[n - 1] / a) * digits);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
