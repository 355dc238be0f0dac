"""The Python package, wherever `import robustpc` finds it."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy
import robustpc
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import eigsh, gmres

ROOT = Path(__file__).resolve().parent.parent


def shifted(n: int) -> sparse.csr_matrix:
    """Nonsymmetric, with a zero diagonal, and complex if PETSc is."""
    large = 4 + 1j if numpy.dtype(PETSc.ScalarType).kind == "c" else 4
    return sparse.csr_matrix(
        large * numpy.roll(numpy.eye(n), 1, 1) + numpy.roll(numpy.eye(n), 3, 1) - numpy.roll(numpy.eye(n), 17, 1)
    )


class Import(unittest.TestCase):
    def run_python(self, program: str) -> None:
        subprocess.run([sys.executable, "-B", "-c", program + "; PETSc.PC().create().setType('robust')"], check=True)

    def test_before_petsc_keeps_the_arguments(self) -> None:
        self.run_python(
            "import robustpc, petsc4py; petsc4py.init(['', '-n', '3']); "
            "from petsc4py import PETSc; assert PETSc.Options().getInt('n') == 3"
        )

    def test_after_petsc(self) -> None:
        self.run_python("from petsc4py import PETSc; import robustpc")

    def test_beside_another_copy(self) -> None:
        use = "pc = PETSc.PC().create(); pc.setOperators(PETSc.Mat().createAIJ(1, csr=([0, 1], [0], [2.0])))"
        use += (
            "; pc.setType('lu'); pc.setFactorSolverType('robust'); pc.setUp(); import robustpc; robustpc.diagnose(pc)"
        )
        with tempfile.TemporaryDirectory() as folder:
            copy = shutil.copy(robustpc.LIBRARY, folder)
            start = f"import petsc4py; petsc4py.init(['', '-dll_append', '{copy}']); from petsc4py import PETSc; "
            self.run_python(start + use)
            self.run_python("import robustpc; " + start + use)

    def test_comma_in_the_path(self) -> None:
        with tempfile.TemporaryDirectory(suffix=",old") as folder:
            shutil.copytree(robustpc.LIBRARY.parent, Path(folder, "robustpc"))
            self.run_python(f"import sys; sys.path.insert(0, '{folder}'); import robustpc; from petsc4py import PETSc")

    def test_another_petsc_is_refused(self) -> None:
        program = (
            "import petsc4py; petsc4py.get_config = lambda: {'PETSC_DIR': '/elsewhere', 'PETSC_ARCH': ''}; "
            "import robustpc"
        )
        self.assertIn(
            "petsc4py uses that in /elsewhere",
            subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True).stderr,
        )

    def test_names_follow_the_header(self) -> None:
        header = (ROOT / "include/robustpc.h").read_text()
        self.assertEqual(
            re.findall(r"^  ROBUSTPC_VERDICT_(\w+)", header, flags=re.M), [verdict.name for verdict in robustpc.Verdict]
        )
        statistics = [name.lower() for name in re.findall(r"^  ROBUSTPC_STATISTIC_(\w+)", header, flags=re.M)]
        self.assertEqual(statistics[:5], list(robustpc.Diagnosis.__annotations__)[-5:])


class Factor(unittest.TestCase):
    def test_preconditions_gmres(self) -> None:
        matrix, b = shifted(200), numpy.arange(200.0)
        x, status = gmres(matrix, b, M=robustpc.factor(matrix), atol=0, restart=15, maxiter=2)
        self.assertEqual(status, 0)
        self.assertLess(numpy.linalg.norm(matrix @ x - b), 1e-4 * numpy.linalg.norm(b))

    def test_exact_factors_solve_every_way(self) -> None:
        matrix, b = shifted(50), numpy.random.default_rng(1).random((50, 3, 2)) @ [1, 1j]
        factors = robustpc.factor(matrix.tocoo(), "ilutp", droptol=0, lfil=-1)
        for trans, operator in ("N", matrix), ("T", matrix.T), ("H", matrix.T.conj()):
            numpy.testing.assert_allclose(operator @ factors.solve(b, trans), b, atol=1e-12)

    def test_diagnosis(self) -> None:
        matrix = sparse.diags([-1, 0.7, -1], [-1, 0, 1], (40, 40))
        diagnosis = robustpc.factor(matrix, "frontal", droptol=0, precision="double").diagnosis
        negative = sum(numpy.linalg.eigvalsh(matrix.toarray()) < 0)
        self.assertEqual(
            (diagnosis.verdict, diagnosis.inertia), (robustpc.Verdict.STABLE, (negative, 0, 40 - negative))
        )
        self.assertIsNone(diagnosis.frobenius_residual)
        self.assertGreater(diagnosis.fill or 0, 0.5)

    def test_failure_names_the_row(self) -> None:
        with self.assertRaises(robustpc.FactorizationError) as caught:
            robustpc.factor(sparse.diags([1, 2, numpy.nan, 4]))
        self.assertEqual(
            (caught.exception.diagnosis.verdict, caught.exception.diagnosis.row), (robustpc.Verdict.NOT_FINITE, 2)
        )

    def test_misuse(self) -> None:
        self.assertRaisesRegex(TypeError, "no option drop_tol", robustpc.factor, shifted(20), drop_tol=0.1)
        self.assertRaisesRegex(ValueError, "square", robustpc.factor, shifted(20)[:5])
        self.assertRaises(PETSc.Error, robustpc.factor, shifted(20), droptol=-5)
        self.assertRaises(PETSc.Error, robustpc.diagnose, PETSc.KSP().create())
        self.assertRaises(TypeError, robustpc.diagnose, PETSc.PC())


def close(x: object, y: object) -> None:
    numpy.testing.assert_allclose(numpy.asarray(x), numpy.asarray(y), atol=1e-12)


class Direct(unittest.TestCase):
    def test_against_numpy(self) -> None:
        b, kept = numpy.random.default_rng(1).random((40, 3, 2)) @ [1, 1j], [30, 2, 7]
        rest = numpy.setdiff1d(range(40), kept)
        for matrix in shifted(40).real + 7 * sparse.eye(40), shifted(40) + (2 + 7j) * sparse.eye(40):
            dense, factors = matrix.toarray(), robustpc.splu(matrix.tocsc(), permc_spec="COLAMD")
            inverse = numpy.linalg.inv(dense)
            for trans, operator in ("N", dense), ("T", dense.T), ("H", dense.T.conj()):
                close(operator @ factors.solve(b, trans), b)
                close(operator @ factors.solve(b[:, 0].real, trans), b[:, 0].real)
            close(robustpc.spsolve(matrix, sparse.eye(40)).toarray(), inverse)
            close(factors.inverse_entries(matrix).toarray(), inverse * (dense != 0))
            interior = numpy.linalg.solve(dense[rest][:, rest], dense[rest][:, kept])
            close(robustpc.splu(matrix, schur=kept).schur, dense[kept][:, kept] - dense[kept][:, rest] @ interior)
            self.assertTrue(0.3 < factors.condest() / abs(numpy.linalg.cond(dense, 1)) < 1.001)
            if numpy.can_cast(matrix.dtype, PETSc.ScalarType):
                close(factors.slogdet(), numpy.linalg.slogdet(dense))

    def test_shift_and_invert(self) -> None:
        matrix = sparse.diags([-1, 2, -1], [-1, 0, 1], (300, 300))
        value = eigsh(matrix, 1, sigma=0, OPinv=robustpc.splu(matrix))[0]
        self.assertAlmostEqual(value[0] / (2 - 2 * numpy.cos(numpy.pi / 301)), 1, 9)

    def test_singular(self) -> None:
        for scale in 1, 1 + 2j:
            matrix = scale * sparse.block_diag([[[1, -1], [-1, 1]], [[3]], [[0]]])
            self.assertRaises(robustpc.FactorizationError, robustpc.spsolve, matrix, [1, 0, 0, 0])
            factors = robustpc.splu(matrix, singular=True)
            basis = factors.null_space()
            close(basis.conj().T @ basis, numpy.eye(2))
            close(matrix @ basis, 0)
            close(matrix @ factors.solve([1, -1, 3, 0]), [1, -1, 3, 0])
            self.assertEqual(factors.condest(), numpy.inf)

    def test_misuse(self) -> None:
        factors = robustpc.splu(shifted(20))
        self.assertRaisesRegex(ValueError, "20 rows", factors.solve, numpy.ones(19))
        self.assertRaisesRegex(ValueError, "must differ", robustpc.splu, shifted(20), schur=[1, 1])
        self.assertRaisesRegex(ValueError, "shape", factors.inverse_entries, sparse.eye(3))
        self.assertTrue(numpy.isnan(factors.solve(numpy.full(20, numpy.nan))).all())
        self.assertEqual(factors.null_space().shape, (20, 0))

    def test_dropped_factors_are_freed(self) -> None:
        for factors in [robustpc.factor(shifted(20))], [robustpc.splu(shifted(20))]:
            matrix = factors.pop().pc.getOperators()[0]
            robustpc.factor(shifted(20))
            self.assertEqual(matrix.getRefCount(), 1)


if __name__ == "__main__":
    unittest.main(testRunner=unittest.TextTestRunner(sys.stdout))
