"""The solver package on one rank, with the interface of SciPy's SuperLU."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import onenormest

from . import FactorizationError
from ._diagnosis import Diagnosis, diagnose
from ._library import call, register
from ._scipy import PetscOperator, convert

_REAL_PETSC = numpy.dtype(PETSc.ScalarType).kind != "c"
_Real: Any = numpy.ctypeslib.as_ctypes_type(PETSc.RealType)


def _handle(petsc_object: PETSc.Object) -> ctypes.c_void_p:
    return ctypes.c_void_p(petsc_object.handle)


def _real_form(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    """Each entry a + ib becomes [a -b; b a], which acts on a complex vector as NumPy stores it."""
    return sparse.kron(matrix.real, numpy.eye(2), "csr") + sparse.kron(matrix.imag, [[0, -1], [1, 0]], "csr")


def _read(address: ctypes.c_void_p, getter: str, restorer: str, count: int) -> Any:
    """A copy of the scalars of a Vec or of a dense Mat."""
    values, result = ctypes.c_void_p(), numpy.empty(count, PETSc.ScalarType)
    call(getter, address, ctypes.byref(values))
    ctypes.memmove(result.ctypes.data, values, result.nbytes)
    call(restorer, address, ctypes.byref(values))
    return result


class DirectSolver(PetscOperator):
    """What `splu()` returns. As a LinearOperator it multiplies by the inverse."""

    def __init__(self, matrix: Any, schur: Any, singular: bool) -> None:
        register()
        rows = matrix if sparse.issparse(matrix) else sparse.csr_matrix(matrix)
        self._doubled = _REAL_PETSC and rows.dtype.kind == "c"
        self._norm = abs(rows).sum(axis=0).max() if self._doubled else None
        operator = convert(_real_form(rows.tocsr()) if self._doubled else rows)
        super().__init__(complex if rows.dtype.kind == "c" else float, rows.shape)
        self.pc = PETSc.PC().create(PETSc.COMM_SELF)
        self.pc.setOperators(operator)
        self.pc.setType("lu")
        self.pc.setFactorSolverType("robust")
        self.pc.setFactorSetUpSolverType()
        self._factor = self.pc.getFactorMatrix()
        self._inner = ctypes.c_void_p()
        call("RobustPCFactorGetPC", _handle(self._factor), ctypes.byref(self._inner))
        call("RobustPCSetDropTolerance", self._inner, _Real(0))
        if singular:
            self.pc.setFactorShift("nonzero")
        self._kept = None if schur is None else self._keep(numpy.asarray(schur))
        self.pc.setUp()
        self._x, self._b = operator.createVecs()
        self._check()

    def _keep(self, indices: Any) -> int:
        if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
            raise TypeError("schur must be a list of indices")
        if len(set(indices.tolist())) < indices.size or numpy.any((indices < 0) | (indices >= self.shape[0])):
            raise ValueError(f"the indices of schur must differ, and lie between 0 and {self.shape[0] - 1}")
        if self._doubled:
            indices = (2 * indices[:, None] + [0, 1]).ravel()
        kept = PETSc.IS().createGeneral(indices.astype(PETSc.IntType), PETSc.COMM_SELF)
        call("MatFactorSetSchurIS", _handle(self._factor), _handle(kept))
        return int(indices.size)

    def _check(self) -> None:
        error = ctypes.c_int(0)
        call("MatFactorGetError", _handle(self._factor), ctypes.byref(error))
        if error.value and self._kept is not None:
            raise RuntimeError("the part of the matrix outside the Schur complement is singular, or does not fit")
        if error.value:
            raise FactorizationError(self.diagnosis)

    def _typed(self, values: Any) -> Any:
        return values if self.dtype.kind == "c" else values.real

    @property
    def diagnosis(self) -> Diagnosis:
        return diagnose(self.pc)

    @property
    def nnz(self) -> int:
        """The entries that the factors store."""
        return int(self._factor.getInfo()["nz_used"])

    def solve(self, rhs: Any, trans: str = "N") -> Any:
        """For a vector or for the columns of an array, which may be sparse; `trans` is N, T or H."""
        if trans not in ("N", "T", "H"):
            raise ValueError(f"trans must be N, T or H, not {trans!r}")
        b = rhs.toarray() if sparse.issparse(rhs) else numpy.asarray(rhs)
        if b.ndim not in (1, 2) or len(b) != self.shape[0]:
            raise ValueError(f"the right-hand side has the shape {b.shape}, but the matrix has {self.shape[0]} rows")
        if not b.size:
            return numpy.zeros(b.shape, numpy.result_type(b, self.dtype))
        if b.dtype.kind == "c" and self.dtype.kind != "c":
            return self.solve(b.real, trans) + 1j * self.solve(b.imag, trans)
        # The transpose of the real form is that of the adjoint.
        if self.dtype.kind == "c" and trans == ("T" if self._doubled else "H"):
            return self.solve(b.conj(), "H" if self._doubled else "T").conj()
        columns = numpy.array(b.T, complex if self._doubled else PETSc.ScalarType, order="C", ndmin=2)
        self._solve_in_place(columns.view(PETSc.ScalarType), trans != "N")
        return self._typed(columns.T.reshape(b.shape))

    def _solve_in_place(self, columns: Any, transposed: bool) -> None:
        """Each row of the array is a right-hand side. As in SciPy, one that is not finite gives NaNs."""
        finite = numpy.isfinite(columns).all(axis=1)
        columns[~finite] = 0
        if len(columns) == 1:
            self._b.array[:] = columns[0]
            (self._factor.solveTranspose if transposed else self._factor.solve)(self._b, self._x)
            columns[0] = self._x.array_r
        else:
            blocks = [
                PETSc.Mat().createDense(a.T.shape, array=a.T, comm=PETSc.COMM_SELF) for a in (columns.copy(), columns)
            ]
            for block in blocks:
                block.assemble()
            call("MatMatSolveTranspose" if transposed else "MatMatSolve", *map(_handle, (self._factor, *blocks)))
            for block in blocks:
                block.destroy()
        if not numpy.isfinite(columns).all():
            call("MatFactorClearError", _handle(self._factor))
            raise FactorizationError(self.diagnosis)
        columns[~finite] = numpy.nan

    def _matvec(self, b: Any) -> Any:
        return self.solve(b)

    _matmat = _matvec

    def _rmatvec(self, b: Any) -> Any:
        return self.solve(b, "H")

    _rmatmat = _rmatvec

    @property
    def schur(self) -> Any:
        """The dense Schur complement on the unknowns that `splu()` was given, in their order."""
        if self._kept is None:
            raise AttributeError("there is no Schur complement: pass schur=indices to splu()")
        dense, n = ctypes.c_void_p(), self._kept
        call("MatFactorGetSchurComplement", _handle(self._factor), ctypes.byref(dense), None)
        values = _read(dense, "MatDenseGetArrayRead", "MatDenseRestoreArrayRead", n * n).reshape(n, n).T
        return values[::2, ::2] + 1j * values[1::2, ::2] if self._doubled else self._typed(values)

    def slogdet(self) -> tuple[Any, float]:
        """The sign of the determinant and the logarithm of its magnitude, as `numpy.linalg.slogdet()` gives them."""
        if self._doubled:
            raise TypeError("the phase of a complex determinant needs a complex build of PETSc")
        sign, logarithm = numpy.zeros(1, PETSc.ScalarType), _Real()
        call("RobustPCGetLogDeterminant", self._inner, ctypes.c_void_p(sign.ctypes.data), ctypes.byref(logarithm))
        return self._typed(sign)[0], logarithm.value

    def inverse_entries(self, pattern: Any) -> sparse.csr_matrix:
        """The entries of the inverse at the places where a sparse matrix stores one."""
        places = sparse.csr_matrix(pattern, copy=True)
        if places.shape != self.shape:
            raise ValueError(f"the pattern has the shape {places.shape}, but the matrix {self.shape}")
        places.sum_duplicates()
        ones = sparse.csr_matrix((numpy.ones(places.nnz), places.indices, places.indptr), self.shape)
        entries = convert(sparse.kron(ones, sparse.csr_matrix([[1, 1], [0, 0]]), "csr") if self._doubled else ones)
        call("RobustPCGetInverseEntries", self._inner, _handle(entries))
        values = entries.getValuesCSR()[2]
        entries.destroy()
        values = values[::2] - 1j * values[1::2] if self._doubled else self._typed(values)
        return sparse.csr_matrix((values, places.indices, places.indptr), self.shape)

    def null_space(self) -> Any:
        """An orthonormal basis, as columns; there are none if the matrix is regular."""
        space, vectors = ctypes.c_void_p(), ctypes.POINTER(ctypes.c_void_p)()
        count, n = numpy.ctypeslib.as_ctypes_type(PETSc.IntType)(), self._x.getSize()
        call("RobustPCCreateNullSpace", self._inner, ctypes.byref(space))
        call("MatNullSpaceGetVecs", space, None, ctypes.byref(count), ctypes.byref(vectors))
        basis = numpy.empty((count.value, n), PETSc.ScalarType)
        for k, row in enumerate(basis):
            row[:] = _read(ctypes.c_void_p(vectors[k]), "VecGetArrayRead", "VecRestoreArrayRead", n)
        call("MatNullSpaceDestroy", ctypes.byref(space))
        if not self._doubled:
            return self._typed(basis.T)
        # The real form has each vector twice, as v and as i v.
        return numpy.linalg.svd(basis.view(complex).T, full_matrices=False)[0][:, : count.value // 2]

    def condest(self) -> float:
        """The condition number in the 1-norm, from below; infinite for a singular matrix."""
        estimate = _Real()
        call("RobustPCEstimateCondition", self._inner, ctypes.byref(estimate))
        if not self._doubled or not numpy.isfinite(estimate.value):
            return float(estimate.value)
        return float(onenormest(self) * self._norm)  # The real form has another 1-norm.
