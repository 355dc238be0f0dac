"""Times a Schur complement, the diagonal of the inverse and splu, on a Laplacian and beside their peers."""

from __future__ import annotations

import argparse
import ctypes
import time
from collections.abc import Callable
from typing import Any

import numpy
import robustpc
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse import linalg


def laplacian(side: int, dimensions: int) -> sparse.csc_matrix:
    line = matrix = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    for _ in range(dimensions - 1):
        matrix = sparse.kronsum(matrix, line)
    return sparse.csc_matrix(matrix)


def seconds(repeats: int, work: Callable[..., Any], *arguments: Any) -> float:
    """The least of several."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def condense(matrix: sparse.csc_matrix, kept: Any, package: str) -> None:
    operator = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    operator.setOption(PETSc.Mat.Option.SPD, True)
    pc, indices = PETSc.PC().create(), PETSc.IS().createGeneral(kept.astype(PETSc.IntType))
    pc.setOperators(operator)
    pc.setType("cholesky")
    pc.setFactorSolverType(package)
    pc.setFactorSetUpSolverType()
    factor = pc.getFactorMatrix()
    ctypes.CDLL(str(robustpc.LIBRARY)).MatFactorSetSchurIS(*(ctypes.c_void_p(x.handle) for x in (factor, indices)))
    pc.setUp()
    for each in factor, pc, operator:
        each.destroy()


def solve(splu: Callable[..., Any], matrix: sparse.csc_matrix) -> None:
    splu(matrix).solve(numpy.ones(matrix.shape[0]))


def report(what: str, ours: float, other: float, name: str) -> None:
    print(f"{what}: {ours:.3g} s, {ours / other:.2g} times the {other:.3g} s of {name}", flush=True)


def main() -> None:
    parts = ["schur", "inverse", "small", "large"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts, help="SciPy takes minutes for `large`")
    parser.add_argument("--side", type=int, default=47, help="of the cube (default 47)")
    arguments = parser.parse_args()
    cube, square = laplacian(arguments.side, 3), laplacian(32, 2)
    n = cube.shape[0]
    if "schur" in arguments.parts:
        for place, kept in ("on a face", numpy.arange(500)), ("scattered", numpy.arange(500) * (n // 500)):
            ours, mumps = (seconds(1, condense, cube, kept, package) for package in ("robust", "mumps"))
            report(f"Schur complement of 500 of {n} unknowns, {place}", ours, mumps, "MUMPS")
    if "inverse" in arguments.parts:
        ours = seconds(2, robustpc.splu(cube).inverse_entries, sparse.identity(n))
        report("diagonal of the inverse", ours, seconds(2, robustpc.splu, cube), "the factorization")
    for part, matrix, repeats in ("small", square, 50), ("large", cube, 1):
        if part in arguments.parts:
            ours, theirs = (seconds(repeats, solve, splu, matrix) for splu in (robustpc.splu, linalg.splu))
            report(f"splu and a solve, {matrix.shape[0]} unknowns", ours, theirs, "SciPy's")


if __name__ == "__main__":
    main()
