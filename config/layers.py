"""Fails if an include or a call in src/ goes against the table of folders in docs/architecture.md, or round a circle.

The arguments are the object files, from which the calls are read. A source and its header count as one file.
"""

from __future__ import annotations

import graphlib
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ROOT / "src"
PROGRAM = "solve"  # It sees the library through the public header alone.

Use = tuple[Path, Path]


def includes() -> set[Use]:
    uses = set()
    for source in SOURCES.rglob("*.[ch]"):
        for name in re.findall(r'^\s*#\s*include "(.*)"', source.read_text(), flags=re.M):
            places = (Path(os.path.normpath(folder / name)) for folder in (source.parent, SOURCES, SOURCES / PROGRAM))
            if header := next((place for place in places if place.exists() and place.is_relative_to(SOURCES)), None):
                uses.add((source.relative_to(SOURCES).with_suffix(""), header.relative_to(SOURCES).with_suffix("")))
    return uses


def calls(objects: list[str]) -> set[Use]:
    defined, needed = {}, []
    for line in subprocess.run(
        ["nm", "-AgP", *objects], check=True, stdout=subprocess.PIPE, text=True
    ).stdout.splitlines():
        place, symbol, kind = line.split()[:3]
        file = Path(place.rpartition("/obj/src/")[2]).with_suffix("")
        if kind == "U":
            needed.append((file, symbol))
        elif kind == "T":
            defined[symbol] = file
    return {
        (file, defined[symbol])
        for file, symbol in needed
        if symbol in defined and (file.parts[0] == PROGRAM) == (defined[symbol].parts[0] == PROGRAM)
    }


def circles(uses: set[Use]) -> list[str]:
    graph = defaultdict(set)
    for user, used in uses:
        if user != used:
            graph[str(used)].add(str(user))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return ["These use each other in a circle: " + " -> ".join(error.args[1])]
    return []


def main(objects: list[str]) -> int:
    order = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/architecture.md").read_text(), flags=re.M)
    folders = {source.relative_to(SOURCES).parts[0] for source in SOURCES.rglob("*.[ch]")}
    faults = [
        f"src/{folder} is not in the table of docs/architecture.md" for folder in sorted(folders.difference(order))
    ]
    uses = includes() | calls(objects)
    for user, used in sorted(uses) if not faults else []:
        above, below = user.parts[0], used.parts[0]
        if order.index(above) > order.index(below) or (above == PROGRAM and below != PROGRAM):
            faults.append(f"src/{user} uses src/{used}, which the table of docs/architecture.md does not allow")
    faults += circles(uses)
    faults += circles({(user.parent, used.parent) for user, used in uses if user.parent.parent == used.parent.parent})
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
