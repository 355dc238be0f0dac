"""Finds every eigenvalue of a vibrating membrane that lies in an interval, by SLEPc's spectrum slicing.

Slicing factors A - sI at several shifts s, and learns from each factor's inertia how many eigenvalues lie below s.
"""

import math
import sys

import robustpc  # noqa: F401
import slepc4py

slepc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

COLUMNS, ROWS = 40, 31
LOW, HIGH = 1.0, 1.2


def create_laplacian() -> PETSc.Mat:
    matrix = PETSc.Mat().createAIJ(COLUMNS * ROWS, nnz=5)
    for k in range(*matrix.getOwnershipRange()):
        y, x = divmod(k, COLUMNS)
        matrix[k, k] = 4
        for i, j in (x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1):
            if 0 <= i < COLUMNS and 0 <= j < ROWS:
                matrix[k, j * COLUMNS + i] = -1
    matrix.assemble()
    return matrix


def main() -> int:
    eps = SLEPc.EPS().create()
    eps.setOperators(create_laplacian())
    eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.ALL)
    eps.setInterval(LOW, HIGH)

    # Slicing has a KSP of its own, which options reach in every release of SLEPc. "robust" stands where "mumps" would.
    PETSc.Options().insertString(
        "-st_type sinvert -st_ksp_type preonly -st_pc_type cholesky -st_pc_factor_mat_solver_type robust"
    )
    eps.setFromOptions()
    eps.solve()

    found = sorted(eps.getEigenvalue(k).real for k in range(eps.getConverged()))
    across, along = ([2 - 2 * math.cos(math.pi * k / (n + 1)) for k in range(1, n + 1)] for n in (COLUMNS, ROWS))
    exact = sorted(a + b for a in across for b in along if LOW < a + b < HIGH)
    error = max(abs(a - b) for a, b in zip(found, exact))
    PETSc.Sys.Print(f"{len(found)} of the {len(exact)} eigenvalues in [{LOW}, {HIGH}], with errors up to {error:.1e}")
    return 0 if len(found) == len(exact) and error < 1e-9 else 1


if __name__ == "__main__":
    sys.exit(main())
