/* The model problems of the tutorials, on an m by m grid, and the check of their solutions. Nothing here knows of
   robustpc. */
#pragma once

#include <petscksp.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

static inline PetscErrorCode CreateMatrix(PetscInt n, PetscInt block_size, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, n, n));
  PetscCall(MatSetBlockSize(*A, block_size));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*A, PetscMin(n, 9), NULL));
  PetscCall(MatMPIAIJSetPreallocation(*A, 9, NULL, 9, NULL));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One row of h^2 (-Laplacian + peclet w . grad) by centred differences, for a wind w that circles the square [-1, 1]^2.
   A point has `fields` unknowns. Once peclet h passes 1, the diagonal no longer dominates. */
static inline PetscErrorCode SetConvectionRow(Mat A, PetscInt row, PetscInt m, PetscInt fields, PetscReal peclet)
{
  const PetscInt    i = row / fields % m, j = row / fields / m;
  const PetscReal   h = 2.0 / (m + 1), x = (i + 1) * h - 1, y = (j + 1) * h - 1;
  const PetscReal   east = peclet * h * y * (1 - x * x), north = -peclet * h * x * (1 - y * y);
  const PetscScalar values[] = {-1 - north, -1 - east, 4, -1 + east, -1 + north};
  /* PETSc passes over negative columns. */
  const PetscInt columns[] = {j > 0 ? row - fields * m : -1, i > 0 ? row - fields : -1, row,
                              i < m - 1 ? row + fields : -1, j < m - 1 ? row + fields * m : -1};

  PetscFunctionBeginUser;
  PetscCall(MatSetValues(A, 1, &row, 5, columns, values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateConvection(PetscInt m, PetscReal peclet, Mat *A)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(m * m, 1, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt row = first; row < end; row++) PetscCall(SetConvectionRow(*A, row, m, 1, peclet));
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AddSymmetricPair(Mat A, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetValue(A, i, j, value, ADD_VALUES));
  PetscCall(MatSetValue(A, j, i, value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Linearised incompressible flow, [F G; G^T 0], on a staggered grid that is open to the east and north. A cell's
   unknowns are the velocities through its east and north faces and then its pressure, whose diagonal entry is a stored
   zero. */
static inline PetscErrorCode CreateSaddlePoint(PetscInt m, PetscReal peclet, Mat *A)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(3 * m * m, 3, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt cell = first / 3; cell < end / 3; cell++) {
    const PetscInt u = 3 * cell, v = u + 1, p = u + 2;

    PetscCall(SetConvectionRow(*A, u, m, 3, peclet));
    PetscCall(SetConvectionRow(*A, v, m, 3, peclet));
    PetscCall(MatSetValue(*A, p, p, 0, ADD_VALUES));
    PetscCall(AddSymmetricPair(*A, u, p, -1));
    PetscCall(AddSymmetricPair(*A, v, p, -1));
    if (cell % m < m - 1) PetscCall(AddSymmetricPair(*A, u, p + 3, 1));
    if (cell / m < m - 1) PetscCall(AddSymmetricPair(*A, v, p + 3 * m, 1));
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AddResistor(Mat A, PetscInt i, PetscInt j, PetscReal conductance)
{
  const PetscInt    ends[]   = {i, j};
  const PetscScalar values[] = {conductance, -conductance, -conductance, conductance};

  PetscFunctionBeginUser;
  PetscCall(MatSetValues(A, 2, ends, 2, ends, values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Modified nodal analysis of a mesh of resistors that span six orders of magnitude. A voltage source drives the start
   of each line; the currents of these m sources come first, and their rows have no diagonal entry. A rail, the last
   unknown, touches every node. */
static inline PetscErrorCode CreateCircuit(PetscInt m, Mat *A)
{
  const PetscInt rail = m + m * m;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(rail + 1, 1, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt node = PetscMax(first, m); node < PetscMin(end, rail); node++) {
    const PetscInt i = node % m, j = node / m - 1;

    if (i == 0) PetscCall(AddSymmetricPair(*A, j, node, 1));
    if (i < m - 1) PetscCall(AddResistor(*A, node, node + 1, PetscPowRealInt(10, (3 * i + j) % 7 - 3)));
    if (j < m - 1) PetscCall(AddResistor(*A, node, node + m, PetscPowRealInt(10, (i + 5 * j) % 7 - 3)));
    PetscCall(AddResistor(*A, node, rail, 1e-2));
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves A x = A e, where e is all ones, and reports the true residual, which is the one to trust. */
static inline PetscErrorCode SolveAndReport(KSP ksp)
{
  Mat                A;
  Vec                x, b, r;
  PetscReal          norm_b, norm_r;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &norm_b));
  PetscCall(VecNorm(r, NORM_2, &norm_r));
  if (reason > 0 && norm_r < 1e-6 * norm_b)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solved: the relative residual is below 1e-6\n"));
  else
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "not solved: %s, relative residual %.1e\n", KSPConvergedReasons[reason],
                          (double)(norm_r / norm_b)));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GMRES, preconditioned from the right so that it measures the true residual. */
static inline PetscErrorCode CreateSolver(Mat A, KSP *ksp)
{
  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetPCSide(*ksp, PC_RIGHT));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 500));
  PetscFunctionReturn(PETSC_SUCCESS);
}
