#!/usr/bin/python3
"""Compares the iterates of qmr with SciPy's, and those of dqgmres with PETSc's GMRES, on Matrix Market files.

Usage: krylov_agreement.py LIBRARY MATRIX...    (needs SciPy and petsc4py)
"""

import sys
from pathlib import Path

import numpy as np
import petsc4py
import scipy.io
import scipy.sparse.linalg as sla

STEPS = 20
TOLERANCE = 1e-6


def petsc_iterates(matrix: scipy.sparse.csr_matrix, b: np.ndarray, method: str, pc: str, side: str) -> list[np.ndarray]:
    from petsc4py import PETSc

    A = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    x, rhs = A.createVecs()
    rhs.array = b
    ksp = PETSc.KSP().create()
    ksp.setOperators(A)
    ksp.setType(method)
    ksp.setFromOptions()
    ksp.getPC().setType(pc)
    ksp.setPCSide(getattr(PETSc.PC.Side, side.upper()))
    iterates = []
    for steps in range(1, STEPS + 1):
        ksp.setTolerances(rtol=0.0, atol=0.0, max_it=steps)
        ksp.solve(rhs, x)
        iterates.append(x.array.copy())
    return iterates


def scipy_iterates(matrix: scipy.sparse.csr_matrix, b: np.ndarray, pc: str, side: str) -> list[np.ndarray]:
    identity = sla.aslinearoperator(scipy.sparse.identity(len(b)))
    M = sla.aslinearoperator(scipy.sparse.diags(1 / matrix.diagonal())) if pc == "jacobi" else identity
    M1, M2 = (M, identity) if side == "left" else (identity, M)
    no_tolerance = {"rtol" if "rtol" in sla.qmr.__code__.co_varnames else "tol": 0.0, "atol": 0.0}
    iterates: list[np.ndarray] = []
    sla.qmr(matrix, b, M1=M1, M2=M2, maxiter=STEPS, callback=lambda x: iterates.append(x.copy()), **no_tolerance)
    return iterates


def distance(ours: list[np.ndarray], theirs: list[np.ndarray]) -> float:
    if len(theirs) < STEPS:
        sys.exit(f"the reference stopped after {len(theirs)} steps")
    return max(float(np.linalg.norm(x - y) / np.linalg.norm(y)) for x, y in zip(ours, theirs))


def main() -> int:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    petsc4py.init(
        f"agreement -dll_append {Path(sys.argv[1]).resolve()} -options_left 0 "
        f"-ksp_dqgmres_window {STEPS} -ksp_gmres_modifiedgramschmidt".split()
    )
    print("| Matrix | PC | qmr and SciPy's | dqgmres and GMRES |\n|---|---|--:|--:|")
    distances = []
    for path in sys.argv[2:]:
        matrix = scipy.sparse.csr_matrix(scipy.io.mmread(path))
        b = np.random.default_rng(0).standard_normal(matrix.shape[0])
        for pc, side in [("none", "right"), ("jacobi", "right"), ("jacobi", "left")]:
            ours, long_window, gmres = (
                petsc_iterates(matrix, b, method, pc, side) for method in ["qmr", "dqgmres", "gmres"]
            )
            distances += [distance(ours, scipy_iterates(matrix, b, pc, side)), distance(long_window, gmres)]
            print(f"| {Path(path).name.split('.')[0]} | {pc}, {side} | {distances[-2]:.0e} | {distances[-1]:.0e} |")
    print(f"largest distance in {STEPS} steps: qmr={np.max(distances[::2]):.1e} dqgmres={np.max(distances[1::2]):.1e}")
    return 0 if np.max(distances) < TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main())
