"""Times this library's types beside their peers. Each measurement is a process of its own, so a crash or a time-out costs one cell.

  peers   set-up and solve, beside PETSc's ILU(k), hypre, UMFPACK and MUMPS (the default)
  ranks   the same on several ranks, against one
  reuse   a second set-up with new values and -pc_T_reuse, against the first
  traffic the most messages, bytes and all-reduces that a rank sends in one apply
  growth  set-up time and peak memory on a 3D grid, at ten times the size and with a dense row and column

Options after `--` go to PETSc in the runs of this library's types.
"""

from __future__ import annotations

import argparse
import json
import math
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import geometric_mean

# Equation, dimensions, points along a side, strength: see tests/support/matrices.h.
GRIDS = {
    "poisson3d": ("poisson", 3, 64, 0.0),
    "convection2d": ("convection", 2, 512, 4.0),
    "convection3d": ("convection", 3, 64, 4.0),
    "helmholtz3d": ("helmholtz", 3, 48, 0.066),
    "stokes3d": ("stokes", 3, 32, 0.0),
    "oseen2d": ("oseen", 2, 256, 2.0),
    "oseen3d": ("oseen", 3, 32, 2.0),
    "control3d": ("control", 3, 32, 1e-4),
}

# The package that a peer needs, and its options.
PEERS = {
    "ILU(0)": ("petsc", "-pc_type ilu"),
    "ILU(2)": ("petsc", "-pc_type ilu -pc_factor_levels 2"),
    "ILUT": ("hypre_ilut", "-pc_type hypre_ilut"),
    "ParaSails": ("hypre", "-pc_type hypre -pc_hypre_type parasails -pc_hypre_parasails_filter 0.05"),  # at the default of 0.1 it stalls on a Laplacian
    "BoomerAMG": (
        "hypre",
        "-pc_type hypre -pc_hypre_type boomeramg -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4",
    ),
    "UMFPACK": ("suitesparse", "-pc_type lu -pc_factor_mat_solver_type umfpack"),
    "MUMPS": ("mumps", "-pc_type lu -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 100"),
}

GROWTH_SIDES = (58, 125)  # 195,112 and 1,953,125 unknowns


@dataclass
class Result:
    """What measure.c prints. Times are in seconds, and sizes in bytes."""

    failure: str
    rows: int = 0
    iterations: int = 0
    messages: int = 0
    sent: int = 0
    reductions: int = 0
    setup: float = 0.0
    again: float = 0.0
    solve: float = 0.0
    peak: float = 0.0
    matrix: float = 0.0

    @property
    def total(self) -> float:
        return self.setup + self.solve


def grid_options(kind: str, dim: int, side: int, strength: float, scale: float) -> list[str]:
    return f"-grid {kind} -dim {dim} -side {max(2, round(side * scale ** (1 / dim)))} -strength {strength}".split()


class Bench:
    """Runs measurements, and keeps them for --output."""

    def __init__(self, args: argparse.Namespace, petsc_options: list[str]) -> None:
        self.args = args
        self.petsc_options = petsc_options
        self.records: list[dict[str, object]] = []
        offered = json.loads(subprocess.run([args.program, "-list"], check=True, stdout=subprocess.PIPE, text=True).stdout)
        self.all_types: list[str] = offered["types"]
        self.packages: list[str] = offered["packages"]

    def types(self, *default: str) -> list[str]:
        return choose("type", self.args.types, self.all_types, default or self.all_types)

    def peers(self) -> list[str]:
        wanted = choose("peer", self.args.peers, PEERS, PEERS)
        for name in wanted:
            if PEERS[name][0] not in self.packages:
                print(f"Skipping {name}: this build of PETSc lacks it.")
        return [name for name in wanted if PEERS[name][0] in self.packages]

    def problems(self) -> dict[str, list[str]]:
        problems = {name: grid_options(*GRIDS[name], self.args.scale) for name in choose("problem", self.args.problems, GRIDS, GRIDS)}
        if self.args.matrices:
            files = sorted(path for path in self.args.matrices.iterdir() if path.is_file() and path.suffix not in (".md", ".txt", ".tsv", ".info"))
            problems.update({path.name: ["-file", str(path)] for path in files})
        return problems

    def run_once(self, options: list[str], ranks: int) -> Result:
        launcher = [*shlex.split(self.args.mpiexec), "-n", str(ranks)] if ranks > 1 else []
        with subprocess.Popen([*launcher, self.args.program, *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
            try:
                output = process.communicate(timeout=self.args.time_limit)[0]
            except subprocess.TimeoutExpired:
                # mpiexec takes its ranks with it only if it is asked to end.
                process.terminate() if launcher else process.kill()
                return Result("TIME_LIMIT")
        lines = [line for line in output.splitlines() if line.startswith('{"failure"')]
        return Result(**json.loads(lines[-1])) if lines and process.returncode == 0 else Result("ERROR")

    def measure(self, problem: str, solver: str, options: list[str], ranks: int = 1) -> Result:
        """The least of each time over the repeats. A failure is not repeated."""
        options = options + (PEERS[solver][1].split() if solver in PEERS else ["-pc_type", solver, *self.petsc_options])
        options += ["-cpu_time"] if self.args.cpu_time else []
        best = self.run_once(options, ranks)
        for _ in range(self.args.repeats - 1):
            other = best if best.failure else self.run_once(options, ranks)
            if not other.failure:
                best.setup, best.again, best.solve = min(best.setup, other.setup), min(best.again, other.again), min(best.solve, other.solve)
        self.records.append({"problem": problem, "solver": solver, "peer": solver in PEERS, "ranks": ranks, **asdict(best)})
        return best


def choose(what: str, given: str | None, known: Iterable[str], default: Iterable[str]) -> list[str]:
    names = list(default) if given is None else [name for name in given.split(",") if name]
    for name in names:
        if name not in known:
            sys.exit(f"There is no {what} {name}; there are {', '.join(known)}.")
    return names


def row(problem: str, solver: str, *cells: object) -> None:
    print(f"{problem:18} {solver:10}", *(f"{cell:11.3f}" if isinstance(cell, float) else f"{cell:>11}" for cell in cells), flush=True)


def mean(ratios: list[float]) -> float:
    return geometric_mean(ratios) if ratios else math.nan


def peers(bench: Bench) -> None:
    ours, others, problems = bench.types("robust", "ilutp"), bench.peers(), bench.problems()
    seconds: dict[str, dict[str, float]] = {solver: {} for solver in ours + others}
    row("problem", "solver", "steps", "set-up/s", "solve/s", "total/s", "peak/A")
    for problem, options in problems.items():
        for solver, solved in seconds.items():
            result = bench.measure(problem, solver, options)
            if result.failure:
                row(problem, solver, result.failure)
            else:
                row(problem, solver, result.iterations, result.setup, result.solve, result.total, f"{result.peak / result.matrix:.1f}")
                solved[problem] = result.total
    fastest = {problem: min((seconds[peer].get(problem, math.inf) for peer in others), default=math.inf) for problem in problems}
    for solver, solved in seconds.items():
        ratios = [total / fastest[problem] for problem, total in solved.items() if fastest[problem] < math.inf]
        print(f"{solver}: solved={len(solved)}/{len(problems)} time_over_fastest_peer={mean(ratios):.2f} worst={max(ratios, default=math.nan):.2f}")


def speedups(bench: Bench, types: list[str], speedup_of: Callable[[str, str, list[str]], float | None]) -> None:
    """Prints for each type the mean and the least of the speed-ups on all problems; a failure has none."""
    problems = bench.problems()
    found = {solver: [speedup_of(problem, solver, options) for problem, options in problems.items()] for solver in types}
    for solver, all_ratios in found.items():
        ratios = [ratio for ratio in all_ratios if ratio is not None]
        print(f"{solver}: solved={len(ratios)}/{len(problems)} speedup={mean(ratios):.2f} least={min(ratios, default=math.nan):.2f}")


def ranks(bench: Bench) -> None:
    count = bench.args.ranks

    def speedup_of(problem: str, solver: str, options: list[str]) -> float | None:
        one, many = (bench.measure(problem, solver, options, size) for size in (1, count))
        if one.failure or many.failure:
            row(problem, solver, one.failure or one.iterations, many.failure or many.iterations)
            return None
        row(problem, solver, one.iterations, many.iterations, one.setup, many.setup, one.total, many.total, one.total / many.total)
        return one.total / many.total

    row("problem", "solver", "steps", f"on {count}", "set-up/s", f"on {count}", "total/s", f"on {count}", "speed-up")
    speedups(bench, bench.types("robust"), speedup_of)


def reuse(bench: Bench) -> None:
    def speedup_of(problem: str, solver: str, options: list[str]) -> float | None:
        result = bench.measure(problem, solver, [*options, "-again", f"-pc_{solver}_reuse"])
        if result.failure:
            row(problem, solver, result.failure)
            return None
        row(problem, solver, result.iterations, result.setup, result.again, result.setup / result.again)
        return result.setup / result.again

    row("problem", "solver", "steps", "first/s", "second/s", "speed-up")
    speedups(bench, bench.types("ilutp", "robust"), speedup_of)


def traffic(bench: Bench) -> None:
    row("problem", "solver", "steps", "messages", "bytes", "all-reduces")
    for problem, options in bench.problems().items():
        for solver in bench.types():
            result = bench.measure(problem, solver, [*options, "-traffic"], bench.args.ranks)
            row(problem, solver, result.failure or result.iterations, result.messages, result.sent, result.reductions)


def growth(bench: Bench) -> None:
    (name,) = choose("problem", bench.args.problems, GRIDS, ["poisson3d"])[:1]
    kind, dim, _, strength = GRIDS[name]
    small, large = ([*grid_options(kind, dim, round(side ** (3 / dim)), strength, bench.args.scale), "-solve", "0"] for side in GROWTH_SIDES)
    ratios = []
    row("", "", "", "", "ten times", "the size", "dense row", "and column")
    row("problem", "solver", "set-up/s", "peak/MB", "time", "memory", "time", "memory")
    for solver in bench.types():
        cases = {"small": small, "large": large, "bordered": [*small, "-border"]}
        base, *others = (bench.measure(f"{name} {case}", solver, options) for case, options in cases.items())
        if any(result.failure for result in (base, *others)):
            row(name, solver, *(f"{case}: {result.failure or 'set up'}" for case, result in zip(cases, (base, *others))))
            ratios.append([math.inf] * 4)
        else:
            ratios.append([ratio for other in others for ratio in (other.setup / base.setup, other.peak / max(base.peak, 1.0))])
            row(name, solver, base.setup, f"{base.peak / 1e6:.0f}", *(f"{ratio:.2f}" for ratio in ratios[-1]))
    print("most:", *(f"{label}={max(column):.2f}" for label, column in zip(("time", "memory", "dense_time", "dense_memory"), zip(*ratios))))


def main() -> None:
    modes = {mode.__name__: mode for mode in (peers, ranks, reuse, traffic, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mode", nargs="?", choices=modes, default="peers")
    parser.add_argument("--types", help="this library's types, separated by commas")
    parser.add_argument("--peers", help=f"some of {','.join(PEERS)}")
    parser.add_argument("--problems", help=f"some of {','.join(GRIDS)}; '' for none")
    parser.add_argument("--matrices", type=Path, help="a folder of files that robustpc-solve can read, to be solved as well")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of unknowns of each grid")
    parser.add_argument("--ranks", type=int, default=2, help="for the modes `ranks` and `traffic` (default 2)")
    parser.add_argument("--repeats", type=int, default=1, help="runs of each measurement, of which the fastest counts")
    parser.add_argument("--time-limit", type=float, default=120.0, help="seconds for one run (default 120)")
    parser.add_argument("--cpu-time", action="store_true", help="processor time in place of the clock, for a busy machine and one thread")
    parser.add_argument("--output", type=Path, help="writes the measurements as JSON, which plot.py reads")
    parser.add_argument("--program", default="build/benchmarks/measure", help="the program that makes one measurement")
    parser.add_argument("--mpiexec", default="mpiexec", help="the command that starts several ranks")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args = parser.parse_args(sys.argv[1:split])
    if args.matrices and not args.matrices.is_dir():
        parser.error(f"{args.matrices} is not a folder")
    if min(args.scale, args.ranks, args.repeats, args.time_limit) <= 0:
        parser.error("--scale, --ranks, --repeats and --time-limit must be positive")
    bench = Bench(args, sys.argv[split + 1 :])
    modes[args.mode](bench)
    if args.output:
        args.output.write_text("[\n" + ",\n".join(json.dumps(record) for record in bench.records) + "\n]\n")


if __name__ == "__main__":
    main()
