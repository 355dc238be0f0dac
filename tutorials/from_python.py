"""Solves a system whose diagonal is zero, from petsc4py. Importing robustpc is all that it takes to have its types."""

import sys

import petsc4py
import robustpc

petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402


def create_matrix(n: int) -> PETSc.Mat:
    """Row i holds 4 and 1, one and three places to the right of the diagonal, cyclically."""
    matrix = PETSc.Mat().createAIJ(n, nnz=2)
    for i in range(*matrix.getOwnershipRange()):
        matrix[i, (i + 1) % n] = 4
        matrix[i, (i + 3) % n] = 1
    matrix.assemble()
    return matrix


def main() -> int:
    matrix = create_matrix(100)
    x, b = matrix.createVecs()
    b.setRandom()

    # Every setting of the library is an option. Those on the command line are left to win.
    options = PETSc.Options()
    if "pc_ilutp_droptol" not in options:
        options["pc_ilutp_droptol"] = 1e-4

    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setTolerances(rtol=1e-8)
    ksp.getPC().setType("ilutp")
    ksp.setFromOptions()
    ksp.solve(b, x)

    residual = (b - matrix * x).norm() / b.norm()
    PETSc.Sys.Print(f"{ksp.getIterationNumber()} iterations, relative residual {residual:.1e}")
    diagnosis = robustpc.diagnose(ksp)
    PETSc.Sys.Print(f"The factors hold {diagnosis.fill:.1f} times the matrix's entries; {diagnosis}")
    return 0 if residual < 1e-6 else 1


if __name__ == "__main__":
    sys.exit(main())
