#include "support/square.h"

Square SquareIdentity(void)
{
  Square X = {0};

  for (int i = 0; i < ORDER; i++) X.a[i][i] = 1.0;
  return X;
}

Square SquareSum(PetscScalar alpha, Square X, PetscScalar beta, Square Y)
{
  FOR_ENTRIES(i, j) X.a[i][j] = alpha * X.a[i][j] + beta * Y.a[i][j];
  return X;
}

Square SquareProduct(Square X, Square Y)
{
  Square Z = {0};

  FOR_ENTRIES(i, k)
  {
    for (int j = 0; X.a[i][k] != 0.0 && j < ORDER; j++) Z.a[i][j] += X.a[i][k] * Y.a[k][j];
  }
  return Z;
}

Square SquareTranspose(Square X)
{
  Square T;

  FOR_ENTRIES(i, j) T.a[i][j] = X.a[j][i];
  return T;
}

Square SquareAdjoint(Square X)
{
  FOR_ENTRIES(i, j) X.a[i][j] = PetscConj(X.a[i][j]);
  return SquareTranspose(X);
}

/* Gauss-Jordan elimination, in which the largest row of each column is added to the pivot's in place of an exchange. */
Square SquareInverse(Square X)
{
  Square Y = SquareIdentity();

  for (int k = 0; k < ORDER; k++) {
    int largest = k;

    for (int i = k; i < ORDER; i++)
      largest = PetscAbsScalar(X.a[i][k]) > 2.0 * PetscAbsScalar(X.a[largest][k]) ? i : largest;
    for (int j = 0; largest != k && j < ORDER; j++) {
      X.a[k][j] += X.a[largest][j];
      Y.a[k][j] += Y.a[largest][j];
    }
    for (int i = 0; i < ORDER; i++) {
      const PetscScalar multiplier = i == k ? 0.0 : X.a[i][k] / X.a[k][k];

      for (int j = 0; j < ORDER; j++) {
        X.a[i][j] -= multiplier * X.a[k][j];
        Y.a[i][j] -= multiplier * Y.a[k][j];
      }
    }
  }
  FOR_ENTRIES(i, j) Y.a[i][j] /= X.a[i][i];
  return Y;
}

Square SquareBand(Square X, int size, int low, int high)
{
  FOR_ENTRIES(i, j) X.a[i][j] = j / size - i / size >= low && j / size - i / size <= high ? X.a[i][j] : 0.0;
  return X;
}

Square SquareMasked(Square X, Square pattern)
{
  FOR_ENTRIES(i, j) X.a[i][j] = pattern.a[i][j] != 0.0 ? X.a[i][j] : 0.0;
  return X;
}

PetscReal SquareNorm(Square X)
{
  PetscReal sum = 0.0;

  FOR_ENTRIES(i, j) sum += PetscSqr(PetscAbsScalar(X.a[i][j]));
  return PetscSqrtReal(sum);
}

PetscReal SquareDistance(Square X, Square Y)
{
  return SquareNorm(SquareSum(1.0, X, -1.0, Y)) / SquareNorm(Y);
}

PetscErrorCode SquareFromMat(Mat A, Square *X)
{
  PetscInt all[ORDER];

  PetscFunctionBeginUser;
  for (int i = 0; i < ORDER; i++) all[i] = i;
  PetscCall(MatGetValues(A, ORDER, all, ORDER, all, &X->a[0][0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SquareFromPC(PC pc, Square *X)
{
  Square columns, units = SquareIdentity();

  PetscFunctionBeginUser;
  for (int j = 0; j < ORDER; j++) {
    Vec b, x;

    PetscCall(VecCreateSeqWithArray(PetscObjectComm((PetscObject)pc), 1, ORDER, units.a[j], &b));
    PetscCall(VecCreateSeqWithArray(PetscObjectComm((PetscObject)pc), 1, ORDER, columns.a[j], &x));
    PetscCall(PCApply(pc, b, x));
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&x));
  }
  *X = SquareTranspose(columns);
  PetscFunctionReturn(PETSC_SUCCESS);
}
