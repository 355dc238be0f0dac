"""Runs robustpc-solve as a user would, and checks what it prints and writes.

Usage: solve_program.py [MPIEXEC...]. With an mpiexec command it runs the checks on several ranks, else those on one.
"""

from __future__ import annotations

import base64
import gzip
import json
import math
import os
import pty
import re
import select
import struct
import subprocess
import sys
import tempfile
import zlib
from html.parser import HTMLParser
from pathlib import Path

PROGRAM = os.environ["ROBUSTPC_SOLVE"]
ILUTP = ["-pc_type", "ilutp"]
SIDE = 7
N = SIDE * SIDE
Matrix = dict[tuple[int, int], float]


def grid(shift: int) -> Matrix:
    """Convection and diffusion on a grid, with the rows rotated by `shift`, which empties the diagonal."""
    stencil = [(0, 0, 4.5), (0, -1, -1.5), (0, 1, -0.5), (-1, 0, -1.0), (1, 0, -1.0)]
    return {
        ((y * SIDE + x + shift) % N, (y + dy) * SIDE + x + dx): value
        for y in range(SIDE)
        for x in range(SIDE)
        for dy, dx, value in stencil
        if 0 <= y + dy < SIDE and 0 <= x + dx < SIDE
    }


def market(a: Matrix, comment: str = "") -> bytes:
    n = 1 + max(max(position) for position in a)
    entries = "".join(f"{i + 1} {j + 1} {value}\n" for (i, j), value in a.items())
    return f"%%MatrixMarket matrix coordinate real general\n%{comment}\n{n} {n} {len(a)}\n{entries}".encode("latin-1")


def run(status: int, *arguments: str, stdin: bytes = b"", launcher: list[str] | None = None) -> tuple[str, str]:
    done = subprocess.run(
        [*(launcher or []), PROGRAM, *arguments], input=stdin, capture_output=True, timeout=50, check=False
    )
    out, err = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert done.returncode == status, f"{arguments} gave {done.returncode}:\n{out}{err}"
    return out, err


def read_solution(path: str) -> list[complex]:
    return [complex(*map(float, line.split())) for line in Path(path).read_text().splitlines()[2:]]


def residual(a: Matrix, x: list[complex], b: list[float]) -> float:
    r = [complex(value) for value in b]
    for (i, j), value in a.items():
        r[i] -= value * x[j]
    return math.hypot(*map(abs, r)) / math.hypot(*b)


class Page(HTMLParser):
    def __init__(self, path: str) -> None:
        super().__init__()
        self.tags: list[str] = []
        self.links: list[str] = []
        self.text = ""
        self.feed(Path(path).read_text(encoding="ascii"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tags.append(tag)
        self.links += [value or "" for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data: str) -> None:
        self.text += data


def dots(link: str) -> set[tuple[int, int]]:
    """The pixels of a PNG image that are not blank."""
    png, chunks = base64.b64decode(link.removeprefix("data:image/png;base64,"), validate=True)[8:], {}
    while png:
        end = 8 + struct.unpack(">I", png[:4])[0]
        assert struct.unpack(">I", png[end : end + 4])[0] == zlib.crc32(png[4:end])
        chunks[png[4:8]], png = png[8:end], png[end + 4 :]
    width = struct.unpack(">I", chunks[b"IHDR"][:4])[0] + 1
    return {(k // width, k % width - 1) for k, shade in enumerate(zlib.decompress(chunks[b"IDAT"])) if shade}


def check_solve_and_dump(launcher: list[str]) -> None:
    """A pipe and a separate right-hand side in, a solution out; then the same from PETSc's own dump of that system."""
    a, b = grid(0), [float(i % 5 - 1) for i in range(N)]
    Path("b.txt").write_text("".join(f"{value}\n" for value in b))
    dump = ["-ksp_view_mat", "binary:dump", "-ksp_view_rhs", "binary:dump::append"]
    out, _ = run(
        0,
        "-json",
        "-",
        *ILUTP,
        "-rhs",
        "b.txt",
        "-solution",
        "x.mtx",
        "-ksp_rtol",
        "1e-5",
        *dump,
        stdin=gzip.compress(market(a)),
        launcher=launcher,
    )
    result, x = json.loads(out), read_solution("x.mtx")
    assert (
        math.isclose(result["runs"][0]["true_residual"], residual(a, x, b), abs_tol=1e-13) and residual(a, x, b) < 1e-5
    )
    expected = {
        "rows": N,
        "entries": len(a),
        "dominant_rows": N,
        "bandwidth": SIDE,
        "longest_row": 5,
        "pattern_symmetry": 1,
        "hermitian": False,
    }
    assert expected.items() <= result["matrix"].items(), result
    out, _ = run(0, "dump", *ILUTP, "-solution", "y.mtx", "-ksp_rtol", "1e-5", launcher=launcher)
    assert read_solution("y.mtx") == x and "right-hand side: from the file" in out and "verdict: stable" in out, out


def check_condition(launcher: list[str]) -> None:
    """The inverse of [1 -1; 0 1e-6] is [1 1e6; 0 1e6]."""
    Path("steep.mtx").write_bytes(market({(0, 0): 1.0, (0, 1): -1.0, (1, 1): 1e-6}))
    out = run(0, "steep.mtx", "-pc_robust_diagnose", launcher=launcher)[0]
    assert out.count("condition number: about 2.0e+06; trust 9 digits") == 2, out


def check_comparison(launcher: list[str]) -> None:
    """PETSc's ILU fails without a diagonal, the table goes on, and the best options solve the system again."""
    Path("shifted.mtx").write_bytes(market(grid(3)))
    out, _ = run(
        0,
        "-compare",
        "shifted.mtx",
        "-pc_ilutp_lfil",
        "30",
        "-solution",
        "x.mtx",
        "-report",
        "all.html",
        launcher=launcher,
    )
    rows = {line.split()[0]: line.split() for line in out.split("\n\n")[1].splitlines()[1:]}
    assert rows["bjacobi" if launcher else "ilu"][1] == "no" and rows["ilutp"][1] == "yes", out
    assert max(abs(value - 1) for value in read_solution("x.mtx")) < 1e-5
    assert dots(Page("all.html").links[0]) == set(grid(3))
    options = out.split("best: ")[1].split()
    assert ("-pc_ilutp_lfil" in options) == (options[1] == "ilutp")
    again = json.loads(run(0, "shifted.mtx", "-json", *options, launcher=launcher)[0])["runs"][0]
    assert again["iterations"] == int(rows[options[1]][2])


def check_refusal(launcher: list[str]) -> None:
    Path("bad.mtx").write_bytes(market(grid(0)).replace(b"4.5", b"4,5"))
    out, err = run(2, "bad.mtx", *ILUTP, "-json", launcher=launcher)
    message = json.loads(out)["error"]
    assert (
        message.startswith("bad.mtx, line 4: '4,5' has a decimal comma")
        and err.count(message) == 1
        and "PETSC ERROR" not in err
    ), err


def check_fewer_rows_than_ranks(launcher: list[str]) -> None:
    Path("tiny.mtx").write_bytes(market({(0, 0): 2, (0, 1): 1, (1, 1): 4}))
    out, _ = run(0, "tiny.mtx", "-solution", "x.mtx", launcher=launcher)
    assert "fgmres with robust" in out and max(abs(value - 1) for value in read_solution("x.mtx")) < 1e-7


def check_report() -> None:
    """The pictures are the matrix's, and a hostile name and comment stay text."""
    name, comment, a = '<b>"\\&amp;\u00e9\U0001f600.mtx', "</pre><script>caf\u00e9</script>", grid(3)
    Path(name).write_bytes(market(a, comment))
    result = json.loads(run(0, name, *ILUTP, "-json", "-report", "one.html")[0])
    assert (result["matrix"]["file"], result["matrix"]["comments"], result["matrix"]["zero_diagonals"]) == (
        name,
        comment + "\n",
        N,
    )
    page = Page("one.html")
    assert name in page.text and comment in page.text and "verdict: stable" in page.text and "script" not in page.tags
    given, prepared, factors = map(dots, page.links)
    assert given == set(a) and len(prepared) == len(a) and {(i, i) for i in range(N)} <= prepared & factors
    assert page.tags.count("figure") == 6 and all(stage in page.text for stage in ("matching", "factoring", "solving"))
    Path("fronts.mtx").write_bytes(market(grid(0)))
    run(0, "fronts.mtx", "-pc_type", "frontal", "-report", "fronts.html")
    boxes = re.findall(r"<title>(\d+) of \d+</title></rect>", Path("fronts.html").read_text())
    assert len(boxes) > 1 and sum(map(int, boxes)) == N, "the fronts that are drawn do not eliminate every unknown"


def check_report_stays_small() -> None:
    n = 30000
    Path("long.mtx").write_bytes(market({(i, j): 3 if i == j else 1 for i in range(n) for j in (i * i % n, i)}))
    run(0, "long.mtx", *ILUTP, "-report", "long.html")
    assert Path("long.html").stat().st_size < 150000


def check_false_convergence() -> None:
    """On the left, Jacobi hides the residual of the heavy row, and PETSc stops too soon."""
    Path("heavy.mtx").write_bytes(market({(0, 0): 1e12, (0, 1): 1e5, (1, 1): 1}))
    Path("b.txt").write_text("0\n1\n")
    left = ["-pc_type", "jacobi", "-ksp_pc_side", "left", "-ksp_rtol", "1e-5"]
    out, err = run(1, "heavy.mtx", "-rhs", "b.txt", *left, "-solution", "none.mtx", "-pc_typo")
    assert "converged: no" in out and "CONVERGED_RTOL" in out and not Path("none.mtx").exists(), out
    assert "-pc_typo was not used" in err


def check_badly_scaled_rows(launcher: list[str]) -> None:
    """Penalties hide the other rows from the residual, so Jacobi meets the tolerance at once with a wrong solution."""
    a = {(i, j): 1e30 if i == j and i < SIDE else value for (i, j), value in grid(0).items()}
    Path("penalty.mtx").write_bytes(market(a))
    jacobi = ["penalty.mtx", "-pc_type", "jacobi", "-json"]
    result = json.loads(run(0, *jacobi, "-solution", "x.mtx", launcher=launcher)[0])["runs"][0]
    assert max(abs(value - 1) for value in read_solution("x.mtx")) < 1e-6
    assert result["backward_error"] < 1e-7 and 0 < result["scaled_iterations"] < result["iterations"], result
    if not launcher:
        result = json.loads(run(1, *jacobi, "-ksp_max_it", "3")[0])["runs"][0]
        assert result["true_residual"] < 1e-8 < 1e-4 < result["backward_error"] and "badly scaled" in result["cause"], (
            result
        )


def check_choices() -> None:
    """The flags reach the readers, and the block size comes from the .info file."""
    upper = struct.pack(">12i4d", 1211216, 4, 4, 4, 2, 1, 1, 0, 0, 3, 1, 2, 1, 2, 4, 8)
    Path("upper").write_bytes(upper + upper + struct.pack(">2i4d", 1211214, 4, 3, 4, 8, 2))
    Path("upper.info").write_text("-matload_block_size 1\n-matload_block_size 2\n-vecload_block_size 2\n")
    assert "-triangle symmetric" in run(2, "upper")[1]
    result = json.loads(
        run(
            0,
            "upper",
            "-triangle",
            "symmetric",
            "-system",
            "2",
            "-scalar",
            "double",
            "-pc_type",
            "none",
            "-solution",
            "x.mtx",
            "-json",
        )[0]
    )
    assert result["matrix"]["block_size"] == 2 and max(abs(value - 1) for value in read_solution("x.mtx")) < 1e-7


def check_rows_that_sum_to_zero() -> None:
    Path("neumann.mtx").write_bytes(market({(0, 0): 1, (0, 1): -1, (1, 0): -1, (1, 1): 1}))
    result = json.loads(run(0, "neumann.mtx", "-json", "-compare_types", "none,lu")[0])
    assert [(each["pc_type"], each["iterations"], each["converged"]) for each in result["runs"]] == [
        ("none", 1, True),
        ("lu", 0, False),
    ]
    assert result["best"] == 0 and result["matrix"]["hermitian"]


def check_misuse() -> None:
    Path("a.mtx").write_bytes(market(grid(0)))
    for arguments, message in [
        ([], "no matrix file"),
        (["absent.mtx"], "absent.mtx: cannot open it"),
        (["a.mtx", "b.mtx"], "unexpected argument 'b.mtx'"),
        (["a.mtx", "-solution", "./a.mtx"], "would overwrite"),
        (["a.mtx", "-report", "absent/a.html"], "absent/a.html: cannot write it"),
        (["a.mtx", "-ksp_type", "nonesuch"], "nonesuch"),
    ]:
        assert message in run(2, *arguments, *ILUTP)[1], arguments
    assert Path("a.mtx").read_bytes() == market(grid(0))
    assert "-compare_types" in run(0, "--help")[0]


def check_progress() -> None:
    """While the program waits for its input, a terminal shows what it is doing; afterwards the line is erased."""
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [PROGRAM, "-", *ILUTP], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=terminal
    ) as process:
        shown = b""
        while b"reading the matrix" not in shown and select.select([screen], [], [], 40)[0]:
            shown += os.read(screen, 4096)
        out, _ = process.communicate(market(grid(0)))
    assert b"reading the matrix" in shown and b"converged: yes" in out and b"\x1b" not in out
    os.set_blocking(screen, False)
    assert os.read(screen, 4096).endswith(b"\r\x1b[K")


def main() -> None:
    launcher = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        check_solve_and_dump(launcher)
        check_condition(launcher)
        check_comparison(launcher)
        check_refusal(launcher)
        check_badly_scaled_rows(launcher)
        if launcher:
            check_fewer_rows_than_ranks(launcher)
        else:
            check_report()
            check_report_stays_small()
            check_false_convergence()
            check_rows_that_sum_to_zero()
            check_choices()
            check_misuse()
            check_progress()


if __name__ == "__main__":
    main()
