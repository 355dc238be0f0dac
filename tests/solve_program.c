static const char help[] =
  "Checks the figures and curves that robustpc-solve reports. solve_program.py runs the program itself.\n";

#include "solve_files.h"
#include "solve/report/picture.h"

/* [4 -1 0 0; -2 1 0 0; 0 0 0 0; 8 0 0 0], with a stored zero. */
static PetscErrorCode CheckProperties(void)
{
  static const char text[] =
    "%%MatrixMarket matrix coordinate integer general\n4 4 6\n1 1 4\n1 2 -1\n2 1 -2\n2 2 1\n4 1 8\n1 4 0\n";
  Reading    reading;
  Properties p;

  PetscFunctionBeginUser;
  PetscCall(ReadBytes(text, strlen(text), 0, &reading));
  PetscCall(RowsGetProperties(&reading.rows, &p));
  PetscCheck(p.order == 4 && p.entries == 6 && p.storedZeros == 1 && p.longestRow == 3 && p.bandwidth == 3,
             PETSC_COMM_SELF, PETSC_ERR_PLIB, "wrong sizes");
  PetscCheck(p.zeroDiagonals == 2 && p.dominantRows == 1 && p.emptyRows == 1 && p.emptyColumns == 2, PETSC_COMM_SELF,
             PETSC_ERR_PLIB, "wrong counts");
  PetscCheck(p.smallest == 1 && p.largest == 8, PETSC_COMM_SELF, PETSC_ERR_PLIB, "wrong magnitudes");
  PetscCheck(!p.hermitian && PetscAbsReal(3 * p.patternSymmetry - 2) < PETSC_SMALL, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "wrong symmetry");
  PetscCall(ReadingClear(&reading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* However long a series, its curve fits, and keeps a lone peak and the last value. */
static PetscErrorCode CheckCurve(size_t count)
{
  PetscScalar *values;
  Curve        curve;
  double       peak = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count, &values));
  for (size_t k = 0; k < count; k++) values[k] = k == count / 3 ? -1e6 : k == count - 1 ? 1e-3 : 1;
  CurveSet(&curve, "", values, count);
  PetscCall(PetscFree(values));
  PetscCheck(curve.count > 1 && curve.count <= MOST_POINTS, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "%zu values give %d points", count, curve.count);
  for (int k = 0; k < curve.count; k++) peak = fmax(peak, curve.y[k]);
  PetscCheck(fabs(peak - 6) < 1e-6 && fabs(curve.y[curve.count - 1] + 3) < 1e-6 &&
               curve.x[curve.count - 1] == (double)(count - 1),
             PETSC_COMM_SELF, PETSC_ERR_PLIB, "the curve of %zu values loses its peak or its end", count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(CheckProperties());
  for (size_t count = 2; count < 1000000; count += count < 3 * MOST_POINTS ? 1 : count) PetscCall(CheckCurve(count));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: figures
    test:
      suffix: one_rank
      command: python3 $ROBUSTPC_DIR/tests/solve_program.py
    test:
      suffix: three_ranks
      requires: !defined(PETSC_HAVE_MPIUNI)
      command: python3 $ROBUSTPC_DIR/tests/solve_program.py ${mpiexec} -n 3

TEST*/
