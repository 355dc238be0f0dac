"""The diagnosis of a set-up: docs/diagnosis.md says what it means."""

from __future__ import annotations

import ctypes
import enum
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ._library import call

if TYPE_CHECKING:
    from petsc4py import PETSc


class Verdict(enum.IntEnum):
    STABLE = 0
    SMALL_PIVOT = 1
    UNSTABLE_SOLVES = 2
    ZERO_PIVOT = 3
    NOT_FINITE = 4
    OVER_BUDGET = 5
    UNSOLVED = 6


class Inertia(NamedTuple):
    negative: int
    zero: int
    positive: int


@dataclass(frozen=True)
class Diagnosis:
    """What the type does not know is None."""

    verdict: Verdict
    row: int | None  # where the set-up failed, or else that of the smallest pivot
    advice: str
    inertia: Inertia | None
    # In the order of RobustPCStatistic:
    largest_entry: float | None
    inverse_pivot: float | None
    condest: float | None
    fill: float | None
    frobenius_residual: float | None

    def __str__(self) -> str:
        return self.verdict.name.lower().replace("_", " ") + (f": {self.advice}" if self.advice else "")


def diagnose(solver: PETSc.PC | PETSc.KSP) -> Diagnosis:
    """Of the last set-up of a PC that has one of robustpc's types or uses its solver package. Collective."""
    import numpy
    from petsc4py import PETSc

    pc = solver.getPC() if isinstance(solver, PETSc.KSP) else solver
    if not isinstance(pc, PETSc.PC) or not pc.handle:
        raise TypeError(f"diagnose() takes a PC or a KSP that has been created, not {solver!r}")
    handle = ctypes.c_void_p(pc.handle)
    if pc.getType() in ("lu", "cholesky", "ilu", "icc"):
        call("RobustPCFactorGetPC", ctypes.c_void_p(pc.getFactorMatrix().handle), ctypes.byref(handle))
    integer, real = map(numpy.ctypeslib.as_ctypes_type, (PETSc.IntType, PETSc.RealType))

    def statistic(which: int) -> float | None:
        value = real()
        call("RobustPCGetStatistic", handle, which, ctypes.byref(value))
        return None if value.value < 0 else value.value

    verdict, row, advice, counts = ctypes.c_int(), integer(), ctypes.c_char_p(), [integer() for _ in Inertia._fields]
    call("RobustPCGetVerdict", handle, ctypes.byref(verdict), ctypes.byref(row))
    call("RobustPCGetAdvice", handle, ctypes.byref(advice))
    call("RobustPCGetInertia", handle, *map(ctypes.byref, counts))
    inertia = None if counts[0].value < 0 else Inertia(*(count.value for count in counts))
    return Diagnosis(
        Verdict(verdict.value),
        None if row.value < 0 else row.value,
        (advice.value or b"").decode(),
        inertia,
        *map(statistic, range(5)),
    )
