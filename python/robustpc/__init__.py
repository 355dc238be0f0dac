"""Importing this registers robustpc's types with the PETSc of petsc4py, which may have started or not.

    import robustpc
    ksp.getPC().setType("robust")

Every setting is a PETSc option. `diagnose()` tells how a set-up went, and `factor()` serves SciPy's solvers.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._diagnosis import Diagnosis, Inertia, Verdict, diagnose
from ._library import LIBRARY, register

if TYPE_CHECKING:
    from ._scipy import Factors

__all__ = ["LIBRARY", "Diagnosis", "FactorizationError", "Inertia", "Verdict", "diagnose", "factor"]


class FactorizationError(RuntimeError):
    """The set-up of `factor()` failed, or a solve did."""

    def __init__(self, diagnosis: Diagnosis) -> None:
        super().__init__(diagnosis)
        self.diagnosis = diagnosis


def factor(matrix: Any, pc_type: str = "robust", **options: object) -> Factors:
    """An approximate inverse of a SciPy sparse matrix, as a LinearOperator for the `M` of SciPy's solvers.

    A keyword is an option of the type without its `-pc_T_`, as in `factor(A, "ilutp", droptol=1e-3)`.
    """
    from ._scipy import Factors  # This starts PETSc, and needs SciPy.

    return Factors(matrix, pc_type, options)


register()
