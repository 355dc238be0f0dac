"""Usage: snippets.py BUILD C-COMPILER...

Checks the manual against the build: its links, the options and make targets that it names, and its fenced blocks.

  sh       lines that call ./app or robustpc-solve are run, and must use all their options
  console  the same for lines after "$ "; each other line must be in the output, but for its digits
  python   the blocks of a page are run in order, where petsc4py and SciPy are at hand
  c        each block is compiled as the body of a function
"""

from __future__ import annotations

import importlib.util
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "tutorials/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PROGRAM = re.compile(r"(mpiexec -n \d+ )?(\./app|robustpc-solve) ?")

# What the snippets take as given.
SHELL_FILES = r"""
printf '%s\n' '%%MatrixMarket matrix coordinate real general' '2 2 3' '1 1 2' '1 2 1' '2 2 3' > a.mtx
printf '%s\n' '%%MatrixMarket matrix array real general' '2 1' 1 2 > b.mtx
gzip -c a.mtx > a.mtx.gz
"""
PYTHON_NAMES = """
import numpy, robustpc, scipy.sparse, scipy.sparse.linalg
n = 20
A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n), "csr")
K = A - scipy.sparse.diags(A @ numpy.ones(n))
b = numpy.ones(n)
"""
C_NAMES = """PC pc, PC inner, Mat F, Mat pattern, MatNullSpace space, PetscScalar sign, PetscReal logarithm,
  PetscReal estimate, PetscReal fill, RobustPCVerdict verdict, PetscInt row"""


def blocks(page: Path, *languages: str) -> list[tuple[str, str]]:
    return [(language, body) for language, body in BLOCK.findall(page.read_text()) if language in languages]


def anchors(page: Path) -> set[str]:
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def check_links(page: Path) -> Iterator[str]:
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"the link to {path}#{anchor} leads nowhere"


def check_names(page: Path) -> Iterator[str]:
    names = set((ROOT / "config/names.txt").read_text().split())
    types = {name.split("_")[1] for name in names if name.startswith("-pc_")} - {"type"}
    makefiles = "".join(
        file.read_text() for file in [ROOT / "makefile", *ROOT.glob("*/*.mk"), *ROOT.glob("tests/*/*.mk")]
    )
    for option, kind in re.findall(r"(?<![\w-])(-pc_([a-z]+)_\w*[a-z])\b", page.read_text()):
        if kind in types and option not in names:
            yield f"there is no option {option}"
    for target in re.findall(r"(?:^|`|petsc )make ([a-z][a-z-]*)\b(?!/)", page.read_text(), re.MULTILINE):
        if not re.search(rf"^{target}:", makefiles, re.MULTILINE):
            yield f"there is no target {target}"


def without_digits(text: str) -> str:
    return re.sub(r"\d+", "0", text.strip())


def commands(page: Path) -> Iterator[tuple[str, list[str]]]:
    """Each with the lines that it must print."""
    for language, body in blocks(page, "sh", "console"):
        if language == "sh":
            yield from ((line, []) for line in body.splitlines() if PROGRAM.match(line) and "$(" not in line)
        else:
            for command, *lines in (part.splitlines() for part in ("\n" + body).split("\n$ ")[1:]):
                yield command, lines


def check_commands(page: Path, build: Path, folder: Path) -> Iterator[str]:
    library = build / "lib/librobustpc.so"
    launcher = os.environ.get("ROBUSTPC_MPIEXEC", "mpiexec")
    setting = f"PATH={shlex.quote(str(build / 'bin'))}:$PATH\n"
    for command, lines in commands(page):
        if command.startswith(("export ", "unset ")):
            setting += command + "\n"
            continue
        line = re.sub(r"\S*librobustpc\.so", shlex.quote(str(library)), command.split(" #")[0])
        line = re.sub(r"mpiexec -n \d+", "" if launcher.endswith(".uni") else f"{launcher} -n 2", line)
        if "./app" in line:
            line += " -options_left" + ("" if "-problem" in setting + line else " -peclet 0")
            line += " -ksp_pc_side left" if "-ksp_type cg" in line else ""
        run = subprocess.run(setting + line, shell=True, cwd=folder, capture_output=True, text=True)
        output = run.stdout + run.stderr
        missing = [text for text in lines if without_digits(text) not in without_digits(output)]
        unsolved = "not solved" in output and not lines and "-ksp_view" not in line
        if run.returncode or missing or unsolved or "Option left" in output:
            yield f"`{command}` ends with {run.returncode}, lacks {missing}, and prints:\n{output[-2000:]}"


def check_python(page: Path, folder: Path) -> Iterator[str]:
    code = "".join(body for _, body in blocks(page, "python"))
    if code and all(map(importlib.util.find_spec, ("petsc4py", "scipy", "robustpc"))):
        run = subprocess.run([sys.executable, "-c", PYTHON_NAMES + code], cwd=folder, capture_output=True, text=True)
        if run.returncode:
            yield run.stderr


def check_c(page: Path, compiler: list[str]) -> Iterator[str]:
    for _, body in blocks(page, "c"):
        statements = re.sub(r"^#include .*", "", body, flags=re.MULTILINE)
        code = f"#include <robustpc.h>\nPetscErrorCode Snippet({C_NAMES})\n{{\n{statements}return 0;\n}}\n"
        run = subprocess.run(
            [*compiler, "-Werror", "-fsyntax-only", "-x", "c", "-"], input=code, capture_output=True, text=True
        )
        if run.returncode:
            yield run.stderr


def main() -> None:
    build, compiler = Path(sys.argv[1]).resolve(), sys.argv[2:]
    faults = 0
    for page in PAGES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "app").symlink_to(build / "tutorials/options_only")
            subprocess.run(SHELL_FILES, shell=True, cwd=folder, check=True)
            for check in (
                check_links(page),
                check_names(page),
                check_commands(page, build, folder),
                check_python(page, folder),
                check_c(page, compiler),
            ):
                for fault in check:
                    print(f"{page.relative_to(ROOT)}: {fault}", file=sys.stderr)
                    faults += 1
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
