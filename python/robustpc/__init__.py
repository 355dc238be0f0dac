"""Importing this registers robustpc's types with the PETSc of petsc4py, which may have started or not.

    import robustpc
    ksp.getPC().setType("robust")

Every setting is a PETSc option. `diagnose()` tells how a set-up went, `factor()` preconditions SciPy's solvers,
and `splu()` and `spsolve()` take the place of SciPy's.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._diagnosis import Diagnosis, Inertia, Verdict, diagnose
from ._library import LIBRARY, register

if TYPE_CHECKING:
    from ._direct import DirectSolver
    from ._scipy import Factors

__all__ = ["LIBRARY", "Diagnosis", "FactorizationError", "Inertia", "Verdict", "diagnose", "factor", "splu", "spsolve"]


class FactorizationError(RuntimeError):
    """The set-up of `factor()` or `splu()` failed, or a solve did."""

    def __init__(self, diagnosis: Diagnosis) -> None:
        super().__init__(diagnosis)
        self.diagnosis = diagnosis


def factor(matrix: Any, pc_type: str = "robust", **options: object) -> Factors:
    """An approximate inverse of a SciPy sparse matrix, as a LinearOperator for the `M` of SciPy's solvers.

    A keyword is an option of the type without its `-pc_T_`, as in `factor(A, "ilutp", droptol=1e-3)`.
    It is only a preconditioner. Where the inverse itself is meant, as for the `OPinv` of `eigsh`, use `splu()`.
    """
    from ._scipy import Factors  # This starts PETSc, and needs SciPy.

    return Factors(matrix, pc_type, options)


def splu(
    A: Any,
    permc_spec: str | None = None,
    diag_pivot_thresh: float | None = None,
    relax: int | None = None,
    panel_size: int | None = None,
    options: dict[str, object] | None = None,
    *,
    schur: Any = None,
    singular: bool = False,
) -> DirectSolver:
    """A direct solver for a sparse matrix, in the place of `scipy.sparse.linalg.splu`.

    The five arguments after A only tune SuperLU, and are ignored. `schur` lists the unknowns of a Schur complement.
    With `singular`, a singular matrix is accepted: consistent systems are solved, and it has a `null_space()`.
    """
    from ._direct import DirectSolver

    return DirectSolver(A, schur, singular)


def spsolve(A: Any, b: Any, permc_spec: str | None = None, use_umfpack: bool = True) -> Any:
    """Solves A x = b, in the place of `scipy.sparse.linalg.spsolve`, but raises an error if there is no solution.

    As there, a single column gives a vector, and several sparse ones a sparse matrix.
    The last two arguments are ignored.
    """
    from scipy import sparse

    x = splu(A).solve(b)
    if x.ndim == 1 or x.shape[1] == 1:
        return x.ravel()
    return sparse.csc_matrix(x) if sparse.issparse(b) else x


register()
