"""A PC on one rank, as one of SciPy's linear operators."""

from __future__ import annotations

import ctypes
import itertools
import sys
from typing import Any

import numpy
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from . import FactorizationError
from ._diagnosis import Diagnosis, diagnose
from ._library import call, register

_serial_numbers = itertools.count()


def convert(matrix: Any) -> PETSc.Mat:
    rows = sparse.csr_matrix(matrix, copy=True)
    if rows.shape[0] != rows.shape[1]:
        raise ValueError(f"the matrix must be square, not {rows.shape[0]} by {rows.shape[1]}")
    if not numpy.can_cast(rows.dtype, PETSc.ScalarType, "same_kind"):
        raise TypeError(f"this build of PETSc holds {numpy.dtype(PETSc.ScalarType)}, and the matrix {rows.dtype}")
    if max(rows.nnz, rows.shape[0]) > numpy.iinfo(PETSc.IntType).max:
        raise OverflowError("the matrix needs a PETSc with 64-bit indices")
    rows.sum_duplicates()
    arrays = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data.astype(PETSc.ScalarType)
    return PETSc.Mat().createAIJ(rows.shape, csr=arrays, comm=PETSc.COMM_SELF)


def _was_read(option: str) -> bool:
    used = ctypes.c_int(0)
    call("PetscOptionsUsed", None, option.encode(), ctypes.byref(used))
    return bool(used.value)


def _set_options(pc: PETSc.PC, options: dict[str, object]) -> None:
    """Under a prefix that no other PC has."""
    prefix, database = f"robustpc{next(_serial_numbers)}_", PETSc.Options()
    names = {keyword: f"{prefix}pc_{pc.getType()}_{keyword}" for keyword in options}
    pc.setOptionsPrefix(prefix)
    try:
        for keyword, name in names.items():
            database[name] = options[keyword]
        pc.setFromOptions()
        if unknown := [keyword for keyword, name in names.items() if not _was_read(name)]:
            raise TypeError(f"{pc.getType()} has no option {', '.join(unknown)}")
    finally:
        for name in names.values():
            del database[name]
        pc.setOptionsPrefix(None)


class PetscOperator(LinearOperator):
    """Frees its PETSc objects when it is dropped. Otherwise petsc4py only queues them, perhaps for good."""

    def __del__(self) -> None:
        self.__dict__.clear()
        if not sys.is_finalizing() and not PETSc.Sys.isFinalized():
            PETSc.garbage_cleanup(PETSc.COMM_SELF)


class Factors(PetscOperator):
    """Multiplies by an approximate inverse. `pc` is the PETSc object that does so."""

    def __init__(self, matrix: Any, pc_type: str, options: dict[str, object]) -> None:
        register()
        operator = convert(matrix)
        super().__init__(PETSc.ScalarType, operator.getSize())
        self.pc = PETSc.PC().create(PETSc.COMM_SELF)
        self.pc.setOperators(operator)
        self.pc.setType(pc_type)
        _set_options(self.pc, options)
        self.pc.setUp()
        self._check()
        self._x, self._b = operator.createVecs()

    @property
    def diagnosis(self) -> Diagnosis:
        return diagnose(self.pc)

    def solve(self, rhs: Any, trans: str = "N") -> Any:
        """For a vector, or the columns of an array; as for `spilu`, `trans` is N, T or H."""
        if trans not in ("N", "T", "H"):
            raise ValueError(f"trans must be N, T or H, not {trans!r}")
        return {"N": self, "T": self.T, "H": self.H}[trans] @ numpy.asarray(rhs)

    def _check(self) -> None:
        reason = ctypes.c_int(0)
        # Older releases of petsc4py lack this.
        call("PCGetFailedReason", ctypes.c_void_p(self.pc.handle), ctypes.byref(reason))
        if reason.value:
            raise FactorizationError(self.diagnosis)

    def _apply(self, routine: Any, b: Any) -> Any:
        if numpy.iscomplexobj(b) and self.dtype.kind != "c":
            return self._apply(routine, b.real) + 1j * self._apply(routine, b.imag)
        self._b.array[:] = numpy.ravel(b)
        routine(self._b, self._x)
        self._check()
        return self._x.array.copy()

    def _matvec(self, b: Any) -> Any:
        return self._apply(self.pc.apply, b)

    def _rmatvec(self, b: Any) -> Any:
        return self._apply(self.pc.applyTranspose, b.conj()).conj()
