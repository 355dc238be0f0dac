static const char help[] = "Samples a Gaussian field with the sparse precision matrix Q, and finds its variances and\n\
a likelihood, all from one Cholesky factorization.\n\n";

#include <robustpc.h>
#include "problems.h"

/* Independent normal numbers, by the method of Box and Muller. */
static PetscErrorCode DrawWhiteNoise(PetscRandom random, Vec noise)
{
  PetscScalar *values;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(noise, &n));
  PetscCall(VecGetArray(noise, &values));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal u, v;

    PetscCall(PetscRandomGetValueReal(random, &u));
    PetscCall(PetscRandomGetValueReal(random, &v));
    values[i] = PetscSqrtReal(-2 * PetscLogReal(1 - u)) * PetscCosReal(2 * PETSC_PI * v);
  }
  PetscCall(VecRestoreArray(noise, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscInt m = 30, n = m * m, samples = 200;
  Mat            Q, F, covariance;
  PC             pc;
  Vec            noise, x;
  PetscRandom    random;
  PetscScalar    sign, trace;
  PetscReal      logarithm, norm, energy, squares = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CreateConvection(m, 0, &Q));
  PetscCall(MatShift(Q, 0.1));
  PetscCall(MatGetFactor(Q, MATSOLVERROBUST, MAT_FACTOR_CHOLESKY, &F));
  PetscCall(MatCholeskyFactorSymbolic(F, Q, NULL, NULL));
  PetscCall(MatCholeskyFactorNumeric(F, Q, NULL));
  PetscCall(RobustPCFactorGetPC(F, &pc));

  /* The variances, and the covariances of neighbours, are the entries of Q^-1 on the pattern of Q. */
  PetscCall(MatDuplicate(Q, MAT_DO_NOT_COPY_VALUES, &covariance));
  PetscCall(RobustPCGetInverseEntries(pc, covariance));
  PetscCall(MatGetTrace(covariance, &trace));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Mean variance: %.4f\n", (double)PetscRealPart(trace) / n));

  /* With Q = R^T R, the backward solve x = R^-1 noise has the covariance Q^-1. */
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(MatCreateVecs(Q, &x, &noise));
  for (PetscInt k = 0; k < samples; k++) {
    PetscCall(DrawWhiteNoise(random, noise));
    PetscCall(MatBackwardSolve(F, noise, x));
    PetscCall(VecNorm(x, NORM_2, &norm));
    squares += norm * norm / samples;
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The samples' variance is within 3%% of that: %s\n",
                        PetscAbsScalar(squares / trace - 1) < 0.03 ? "yes" : "no"));

  /* log p(x) = (log det Q - x^T Q x - n log 2 pi) / 2, here for x = 1. */
  PetscCall(RobustPCGetLogDeterminant(pc, &sign, &logarithm));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(Q, x, noise));
  PetscCall(VecDotRealPart(noise, x, &energy));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Log likelihood of a constant field: %.2f\n",
                        (double)(logarithm - energy - n * PetscLogReal(2 * PETSC_PI)) / 2));

  PetscCall(PetscRandomDestroy(&random));
  PetscCall(VecDestroy(&noise));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&covariance));
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&Q));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    requires: double
    nsize: {{1 2}}
    output_file: output/gaussian_field.out

TEST*/
