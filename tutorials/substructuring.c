static const char help[] = "Condenses a membrane onto one edge, as for a superelement, and solves there.\n\n";

#include <robustpc.h>
#include "problems.h"

int main(int argc, char **argv)
{
  const PetscInt m = 40;
  Mat            A, F, S;
  IS             edge;
  Vec            load, x, edge_load, edge_x, part;
  PetscReal      difference;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CreateConvection(m, 0, &A));

  /* The unknowns that stay are named before the factorization, which then eliminates only the others. */
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, m, 0, 1, &edge));
  PetscCall(MatGetFactor(A, MATSOLVERROBUST, MAT_FACTOR_CHOLESKY, &F));
  PetscCall(MatFactorSetSchurIS(F, edge));
  PetscCall(MatCholeskyFactorSymbolic(F, A, NULL, NULL));
  PetscCall(MatCholeskyFactorNumeric(F, A, NULL));

  /* S is the dense stiffness that the edge feels. A load on the edge needs nothing else. */
  PetscCall(MatFactorCreateSchurComplement(F, &S, NULL));
  PetscCall(MatCreateVecs(S, &edge_x, &edge_load));
  PetscCall(VecSet(edge_load, 1));
  PetscCall(MatFactorSolveSchurComplement(F, edge_load, edge_x));

  /* The same factor still solves with the whole matrix, which gives the interior too. */
  PetscCall(MatCreateVecs(A, &x, &load));
  PetscCall(VecISSet(load, edge, 1));
  PetscCall(MatSolve(F, load, x));
  PetscCall(VecGetSubVector(x, edge, &part));
  PetscCall(VecAXPY(edge_x, -1, part));
  PetscCall(VecRestoreSubVector(x, edge, &part));
  PetscCall(VecNorm(edge_x, NORM_INFINITY, &difference));
  PetscCall(
    PetscPrintf(PETSC_COMM_WORLD, "The two solutions %s on the edge\n", difference < 1e-10 ? "agree" : "differ"));

  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&edge_load));
  PetscCall(VecDestroy(&edge_x));
  PetscCall(ISDestroy(&edge));
  PetscCall(MatDestroy(&S));
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    requires: double
    output_file: output/substructuring.out

TEST*/
