"""Times this library's types beside their peers.

Each measurement is a process of its own, so a crash or a time-out costs one cell.

  peers   set-up and solve, beside direct solvers, multigrid and ILU (the default)
  ranks   the same on several ranks against one, beside MUMPS
  threads the same with several threads against one, beside MUMPS on a threaded BLAS
  growth  time to solution and peak memory at ten times the size, beside multigrid
  reuse   a second set-up with new values and -pc_T_reuse, against the first
  setup   each type's set-up alone on a 3D grid, at ten times the size and with a dense row and column
  traffic the busiest rank's messages, bytes, all-reduces and operations, in the set-up and in one apply

Options after `--` go to PETSc in the runs of this library's types.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

# Equation, cubes along a side, strength: see tests/support/elements.h. A direct solver takes a few seconds for each.
MESHES = {
    "diffusion": ("diffusion", 48, 1e4),
    "elasticity": ("elasticity", 14, 0.3),
    "stokes": ("flow", 14, 0.0),
    "oseen": ("flow", 13, 200.0),
    "helmholtz": ("helmholtz", 23, 20.0),
    "maxwell": ("maxwell", 27, 10.0),
}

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

# A mesh as above, and what is solved on it: time steps, a continuation in the speed of a flow, and many sources.
SIMULATIONS = {
    "vibration": (("elasticity", 11, 0.3), "-loads 100"),
    "continuation": (("flow", 9, 100.0), "-loads 1 -matrices 20 -final_strength 200"),
    "sources": (("helmholtz", 18, 15.0), "-loads 192 -together"),
}
DEFINITE = ("diffusion", "elasticity", "poisson3d", "vibration")
GROUPS = {"meshes": list(MESHES), "grids": list(GRIDS), "simulations": list(SIMULATIONS)}


class Peer(NamedTuple):
    package: str
    settings: list[str]  # the fastest on each problem counts
    direct: bool = False
    definite_only: bool = False


def known_peers(packages: list[str]) -> dict[str, Peer]:
    """Peers are told of symmetry, definiteness, blocks and rigid motions. This library's types are told nothing."""
    # Without METIS, it takes the dissection that comes with MUMPS, which is PORD.
    ordering = 5 if "metis" in packages else 4
    mumps = f"-direct -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 60 -mat_mumps_icntl_7 {ordering}"
    single = [f"{mumps} -pc_precision single"] if "mumps_single" in packages else []
    low_rank = [
        f"{(single or [mumps])[0]} -mat_mumps_icntl_35 2 -mat_mumps_icntl_36 1 -mat_mumps_cntl_7 {tolerance}"
        for tolerance in (1e-3, 1e-5)
    ]
    boomer = (
        "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
        "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_strong_threshold 0.5"
    )
    return {
        "MUMPS": Peer("mumps", [mumps], direct=True),
        "MUMPS-tuned": Peer("mumps", single + low_rank, direct=True),
        "CHOLMOD": Peer("suitesparse", ["-direct -pc_factor_mat_solver_type cholmod"], direct=True, definite_only=True),
        "UMFPACK": Peer("suitesparse", ["-pc_type lu -pc_factor_mat_solver_type umfpack"], direct=True),
        "BoomerAMG": Peer("hypre", [f"-pc_type hypre -pc_hypre_type boomeramg {boomer}"]),
        "GAMG": Peer("petsc", ["-pc_type gamg"], definite_only=True),
        "ILU(0)": Peer("petsc", ["-pc_type ilu"]),
        "ILU(1)": Peer(
            "petsc", ["-pc_type ilu -pc_factor_levels 1 -pc_factor_mat_ordering_type rcm -pc_factor_shift_type nonzero"]
        ),
        "ILU(2)": Peer("petsc", ["-pc_type ilu -pc_factor_levels 2"]),
        "ILUT": Peer("hypre_ilut", ["-pc_type hypre_ilut"]),
        # At the default filter of 0.1 it stalls on a Laplacian.
        "ParaSails": Peer("hypre", ["-pc_type hypre -pc_hypre_type parasails -pc_hypre_parasails_filter 0.05"]),
    }


# An iterative peer is stopped after this many times the time of the fastest peer before it, and at least a second.
PATIENCE = 3.0
SETUP_SIDES = (58, 125)  # 195,112 and 1,953,125 unknowns


@dataclass
class Result:
    """What measure.c prints. Times are in seconds, and sizes in bytes."""

    failure: str
    rows: int = 0
    iterations: int = 0
    # The busiest rank's messages, bytes, all-reduces and operations.
    in_setup: Sequence[int] = ()
    in_apply: Sequence[int] = ()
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


def problem_options(name: str, scale: float) -> list[str]:
    definite = ["-definite"] if name in DEFINITE else []
    if name in GRIDS:
        return grid_options(*GRIDS[name], scale) + definite
    (kind, side, strength), run = SIMULATIONS[name] if name in SIMULATIONS else (MESHES[name], "")
    return f"-mesh {kind} -side {max(2, round(side * scale ** (1 / 3)))} -strength {strength} {run}".split() + definite


class Bench:
    """Runs measurements, and keeps them for --output."""

    def __init__(self, args: argparse.Namespace, petsc_options: list[str]) -> None:
        self.args = args
        self.petsc_options = petsc_options
        self.records: list[dict[str, object]] = []
        offered = json.loads(
            subprocess.run([args.program, "-list"], check=True, stdout=subprocess.PIPE, text=True).stdout
        )
        self.all_types: list[str] = offered["types"]
        self.packages: list[str] = offered["packages"]
        self.known_peers = known_peers(self.packages)
        print(f"PETSc {offered['petsc']}; BLAS: {offered['blas']}")

    def types(self, *default: str) -> list[str]:
        return choose("type", self.args.types, self.all_types, default or self.all_types)

    def peers(self, *default: str) -> list[str]:
        wanted = choose("peer", self.args.peers, self.known_peers, default)
        lacking = [name for name in wanted if self.known_peers[name].package not in self.packages]
        for name in lacking:
            print(f"Skipping {name}: this build of PETSc lacks it.")
        if any(name.startswith("MUMPS") for name in wanted) and not {"metis", "mumps_single"} <= set(self.packages):
            print("MUMPS lacks METIS or single precision here, and is not at its best: see config/with-newest-petsc.")
        return [name for name in wanted if name not in lacking]

    def applies(self, solver: str, options: list[str]) -> bool:
        if (
            "-together" in options
            and solver in self.known_peers
            and (solver.endswith("tuned") or not self.known_peers[solver].direct)
        ):
            return False  # Under preonly it would not reach the tolerance.
        return solver not in self.known_peers or not self.known_peers[solver].definite_only or "-definite" in options

    def problem_names(self, *default: str) -> list[str]:
        return [
            name
            for chosen in choose("problem", self.args.problems, [*GROUPS, *MESHES, *GRIDS, *SIMULATIONS], default)
            for name in GROUPS.get(chosen, [chosen])
        ]

    def problems(self, *default: str) -> dict[str, list[str]]:
        problems = {name: problem_options(name, self.args.scale) for name in self.problem_names(*default or ["meshes"])}
        if self.args.matrices:
            files = sorted(
                path
                for path in self.args.matrices.iterdir()
                if path.is_file() and path.suffix not in (".md", ".txt", ".tsv", ".info")
            )
            problems.update({path.name: ["-file", str(path)] for path in files})
        return problems

    def run_once(self, options: list[str], ranks: int, blas_threads: int, seconds: float) -> Result:
        launcher = [*shlex.split(self.args.mpiexec), "-n", str(ranks)] if ranks > 1 else []
        command = [
            *launcher,
            self.args.program,
            *options,
            "-seconds",
            str(seconds),
            *(["-cpu_time"] if self.args.cpu_time else []),
        ]
        environment = {**os.environ, "OMP_NUM_THREADS": str(blas_threads), "OPENBLAS_NUM_THREADS": str(blas_threads)}
        run = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        if abs(run.returncode) % 128 in (signal.SIGALRM, signal.SIGPROF):  # A launcher adds 128 to the signal.
            return Result(f"> {seconds:.1f} s")
        lines = [line for line in run.stdout.splitlines() if line.startswith('{"failure"')]
        return Result(**json.loads(lines[-1])) if lines and run.returncode == 0 else Result("ERROR")

    def measure(
        self, problem: str, solver: str, options: list[str], ranks: int = 1, threads: int = 1, seconds: float = math.inf
    ) -> Result:
        """The least of each time over the repeats, at the solver's fastest setting. A failure is not repeated."""
        peer, seconds = self.known_peers.get(solver), min(seconds, self.args.time_limit)
        own = [
            "-pc_type",
            solver,
            *([f"-pc_{solver}_threads", str(threads)] if threads > 1 else []),
            *self.petsc_options,
        ]
        first, *others = [["-told", *setting.split()] for setting in peer.settings] if peer else [own]

        if peer and "-matrices" in options:  # An expert would keep old factors.
            first, *others = [[*setting, "-lag", lag] for lag in ("12", "0") for setting in (first, *others)]

        def run(setting: list[str], limit: float) -> Result:
            return self.run_once(options + setting, ranks, threads if peer else 1, limit)

        best, setting = run(first, seconds), first
        for candidate in others:
            result = run(candidate, seconds if best.failure else best.total)
            if not result.failure and (best.failure or result.total < best.total):
                best, setting = result, candidate
        for _ in range(self.args.repeats - 1):
            other = best if best.failure else run(setting, seconds)
            if not other.failure:
                best.setup, best.again, best.solve = (
                    min(best.setup, other.setup),
                    min(best.again, other.again),
                    min(best.solve, other.solve),
                )
        how = {
            "problem": problem,
            "solver": solver,
            "peer": bool(peer),
            "ranks": ranks,
            "threads": threads,
            "options": " ".join(setting),
        }
        self.records.append({**how, **asdict(best)})
        return best


def choose(what: str, given: str | None, known: Iterable[str], default: Iterable[str]) -> list[str]:
    names = list(default) if given is None else [name for name in given.split(",") if name]
    for name in names:
        if name not in known:
            sys.exit(f"There is no {what} {name}; there are {', '.join(known)}.")
    return names


def row(problem: str, solver: str, *cells: object) -> None:
    print(
        f"{problem:18} {solver:11}",
        *(f"{cell:11.3f}" if isinstance(cell, float) else f"{cell:>11}" for cell in cells),
        flush=True,
    )


def mean(ratios: list[float]) -> float:
    return geometric_mean(ratios) if ratios else math.nan


def peers(bench: Bench) -> None:
    ours, others, problems = (
        bench.types("robust"),
        bench.peers("MUMPS", "MUMPS-tuned", "CHOLMOD", "BoomerAMG", "GAMG", "ILU(1)"),
        bench.problems("meshes", "simulations"),
    )
    seconds: dict[str, dict[str, float]] = {solver: {} for solver in ours + others}

    def fastest(problem: str) -> float:
        return min((seconds[peer].get(problem, math.inf) for peer in others), default=math.inf)

    row("problem", "solver", "iter.", "set-up/s", "solve/s", "total/s", "peak/A")
    for problem, options in problems.items():
        for solver, solved in seconds.items():
            if not bench.applies(solver, options):
                continue
            iterative = solver in others and not bench.known_peers[solver].direct
            result = bench.measure(
                problem, solver, options, seconds=max(1.0, PATIENCE * fastest(problem)) if iterative else math.inf
            )
            if result.failure:
                row(problem, solver, result.failure)
            else:
                row(
                    problem,
                    solver,
                    result.iterations,
                    result.setup,
                    result.solve,
                    result.total,
                    f"{result.peak / result.matrix:.1f}",
                )
                solved[problem] = result.total
    for solver, solved in seconds.items():
        ratios = [total / fastest(problem) for problem, total in solved.items() if fastest(problem) < math.inf]
        tried = sum(bench.applies(solver, options) for options in problems.values())
        print(
            f"{solver}: solved={len(solved)}/{tried} time_over_fastest_peer={mean(ratios):.2f} "
            f"worst={max(ratios, default=math.nan):.2f}"
        )


def speedups(bench: Bench, types: list[str], speedup_of: Callable[[str, str, list[str]], float | None]) -> None:
    """Prints for each type the mean and the least of the speed-ups on all problems; a failure has none."""
    problems = bench.problems()
    found = {
        solver: [
            speedup_of(problem, solver, options)
            for problem, options in problems.items()
            if bench.applies(solver, options)
        ]
        for solver in types
    }
    for solver, all_ratios in found.items():
        ratios = [ratio for ratio in all_ratios if ratio is not None]
        print(
            f"{solver}: solved={len(ratios)}/{len(all_ratios)} speedup={mean(ratios):.2f} "
            f"least={min(ratios, default=math.nan):.2f}"
        )


def share_work(bench: Bench, ranks: int, threads: int) -> None:
    count, solvers = ranks * threads, bench.types("robust") + bench.peers("MUMPS", "MUMPS-tuned")

    def speedup_of(problem: str, solver: str, options: list[str]) -> float | None:
        one, many = bench.measure(problem, solver, options), bench.measure(problem, solver, options, ranks, threads)
        if one.failure or many.failure:
            row(problem, solver, one.failure or one.iterations, many.failure or many.iterations)
            return None
        row(
            problem,
            solver,
            one.iterations,
            many.iterations,
            one.setup,
            many.setup,
            one.total,
            many.total,
            one.total / many.total,
        )
        return one.total / many.total

    row("problem", "solver", "iter.", f"on {count}", "set-up/s", f"on {count}", "total/s", f"on {count}", "speed-up")
    speedups(bench, solvers, speedup_of)


def ranks(bench: Bench) -> None:
    share_work(bench, bench.args.ranks, 1)


def threads(bench: Bench) -> None:
    share_work(bench, 1, bench.args.threads)


def growth(bench: Bench) -> None:
    """The last two columns are ratios for one unknown, so 1 is linear growth."""
    solvers = bench.types("robust") + bench.peers("BoomerAMG", "GAMG")
    row("problem", "solver", "unknowns", "iter.", "total/s", "unknowns", "iter.", "total/s", "time", "memory")
    for name in bench.problem_names("diffusion", "elasticity", "stokes"):
        sizes = [problem_options(name, bench.args.scale * factor) for factor in (1, 10)]
        for solver in (solver for solver in solvers if bench.applies(solver, sizes[0])):
            small = bench.measure(f"{name} small", solver, sizes[0])
            large = small if small.failure else bench.measure(f"{name} large", solver, sizes[1])
            cells = [
                cell
                for result in (small, large)
                for cell in (
                    (result.failure, "", "") if result.failure else (result.rows, result.iterations, result.total)
                )
            ]
            if not large.failure:
                cells += [
                    ratio * small.rows / large.rows
                    for ratio in (large.total / small.total, large.peak / max(small.peak, 1.0))
                ]
            row(name, solver, *cells)


def reuse(bench: Bench) -> None:
    def speedup_of(problem: str, solver: str, options: list[str]) -> float | None:
        result = bench.measure(problem, solver, [*options, "-again", f"-pc_{solver}_reuse"])
        if result.failure:
            row(problem, solver, result.failure)
            return None
        row(problem, solver, result.iterations, result.setup, result.again, result.setup / result.again)
        return result.setup / result.again

    row("problem", "solver", "iter.", "first/s", "second/s", "speed-up")
    speedups(bench, bench.types("robust"), speedup_of)


def traffic(bench: Bench) -> None:
    row("", "", "", "set-up", "", "", "", "one apply")
    row("problem", "solver", "iter.", *2 * ("messages", "bytes", "all-reduces", "operations"))
    for problem, options in bench.problems("grids").items():
        for solver in bench.types():
            result = bench.measure(problem, solver, [*options, "-traffic"], bench.args.ranks)
            row(problem, solver, result.failure or result.iterations, *result.in_setup, *result.in_apply)


def setup(bench: Bench) -> None:
    (name,) = choose("problem", bench.args.problems, GRIDS, ["poisson3d"])[:1]
    kind, dim, _, strength = GRIDS[name]
    small, large = (
        [*grid_options(kind, dim, round(side ** (3 / dim)), strength, bench.args.scale), "-solve", "0"]
        for side in SETUP_SIDES
    )
    ratios = []
    row("", "", "", "", "ten times", "the size", "dense row", "and column")
    row("problem", "solver", "set-up/s", "peak/MB", "time", "memory", "time", "memory")
    for solver in bench.types():
        cases = {"small": small, "large": large, "bordered": [*small, "-border"]}
        base, *others = (bench.measure(f"{name} {case}", solver, options) for case, options in cases.items())
        if any(result.failure for result in (base, *others)):
            row(
                name, solver, *(f"{case}: {result.failure or 'set up'}" for case, result in zip(cases, (base, *others)))
            )
            ratios.append([math.inf] * 4)
        else:
            ratios.append(
                [ratio for other in others for ratio in (other.setup / base.setup, other.peak / max(base.peak, 1.0))]
            )
            row(name, solver, base.setup, f"{base.peak / 1e6:.0f}", *(f"{ratio:.2f}" for ratio in ratios[-1]))
    print(
        "most:",
        *(
            f"{label}={max(column):.2f}"
            for label, column in zip(("time", "memory", "dense_time", "dense_memory"), zip(*ratios))
        ),
    )


def main() -> None:
    modes = {mode.__name__: mode for mode in (peers, ranks, threads, growth, reuse, setup, traffic)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mode", nargs="?", choices=modes, default="peers")
    parser.add_argument("--types", help="this library's types, separated by commas")
    parser.add_argument("--peers", help=f"some of {','.join(known_peers([]))}")
    parser.add_argument("--problems", help=f"some of {','.join([*GROUPS, *MESHES, *GRIDS, *SIMULATIONS])}; '' for none")
    parser.add_argument(
        "--matrices", type=Path, help="a folder of files that robustpc-solve can read, to be solved as well"
    )
    parser.add_argument(
        "--scale", type=float, default=1.0, help="multiplies the number of unknowns of each generated problem"
    )
    parser.add_argument("--ranks", type=int, default=2, help="for the modes `ranks` and `traffic` (default 2)")
    parser.add_argument("--threads", type=int, default=2, help="for the mode `threads` (default 2)")
    parser.add_argument("--repeats", type=int, default=1, help="runs of each measurement, of which the fastest counts")
    parser.add_argument(
        "--time-limit", type=float, default=120.0, help="seconds for one set-up and solve (default 120)"
    )
    parser.add_argument(
        "--cpu-time",
        action="store_true",
        help="processor time in place of the clock, for a busy machine and one thread",
    )
    parser.add_argument("--output", type=Path, help="writes the measurements as JSON, which plot.py reads")
    parser.add_argument("--program", default="build/benchmarks/measure", help="the program that makes one measurement")
    parser.add_argument("--mpiexec", default="mpiexec", help="the command that starts several ranks")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args = parser.parse_args(sys.argv[1:split])
    if args.matrices and not args.matrices.is_dir():
        parser.error(f"{args.matrices} is not a folder")
    if min(args.scale, args.ranks, args.threads, args.repeats, args.time_limit) <= 0:
        parser.error("--scale, --ranks, --threads, --repeats and --time-limit must be positive")
    bench = Bench(args, sys.argv[split + 1 :])
    modes[args.mode](bench)
    if args.output:
        args.output.write_text("[\n" + ",\n".join(json.dumps(record) for record in bench.records) + "\n]\n")


if __name__ == "__main__":
    main()
