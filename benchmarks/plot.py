"""Draws what `compare.py peers --output FILE` measured, as SVG on standard output: a bar a solver and problem."""

from __future__ import annotations

import argparse
import json
import math
from html import escape
from pathlib import Path
from typing import Any

COLUMNS, PANEL_WIDTH, LABEL_WIDTH, BAR_WIDTH, LINE = 3, 300, 90, 160, 16
OURS, PEER = ("#0b5394", "#6fa8dc"), ("#666666", "#b7b7b7")  # set-up, solve
FAILURES = {"DIVERGED_ITS": "no convergence", "FALSE_CONVERGENCE": "wrong result", "ERROR": "error"}

Record = dict[str, Any]


def describe(failure: str) -> str:
    return failure if failure.startswith(">") else FAILURES.get(failure, "breakdown")


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def box(x: float, y: float, width: float, color: str) -> str:
    return f'<rect x="{x:.1f}" y="{y - 10:.0f}" width="{width:.1f}" height="11" fill="{color}"/>'


def panel(left: float, top: float, problem: str, records: list[Record]) -> list[str]:
    """The scale is linear, up to five times the fastest or to the slowest; a longer bar is cut off by an arrow."""
    totals = [record["setup"] + record["solve"] for record in records if not record["failure"]] or [1.0]
    longest = min(max(totals), 5 * min(totals))
    rows = max(record["rows"] for record in records)
    shapes = [text(left, top, f"{problem}, {rows:,} unknowns" if rows else problem, 'font-weight="bold"')]
    for line, record in enumerate(records, 1):
        x, y, total = left + LABEL_WIDTH, top + line * LINE, record["setup"] + record["solve"]
        shapes.append(text(x - 5, y, record["solver"], 'text-anchor="end"'))
        if record["failure"]:
            shapes.append(text(x, y, describe(record["failure"]), 'fill="#a61c00" font-style="italic"'))
            continue
        setup_color, solve_color = PEER if record["peer"] else OURS
        width = BAR_WIDTH * min(total / longest, 1.0)
        shapes += [box(x, y, width, solve_color), box(x, y, width * record["setup"] / total, setup_color)]
        if total > longest:
            shapes.append(f'<path d="M{x + width - 6:.1f} {y - 10:.0f}l6 5.5l-6 5.5h7v-11z" fill="white"/>')
        shapes.append(text(x + width + 4, y, f"{total:.2f}" if total < 10 else f"{total:.0f}"))
    return shapes


def by_problem(records: list[Record]) -> dict[str, list[Record]]:
    problems: dict[str, list[Record]] = {}
    for record in records:
        problems.setdefault(record["problem"], []).append(record)
    return problems


def draw(records: list[Record]) -> str:
    problems = by_problem(records)
    panel_height = (max(map(len, problems.values())) + 2) * LINE
    width, height = COLUMNS * PANEL_WIDTH + 10, math.ceil(len(problems) / COLUMNS) * panel_height + 3 * LINE
    shapes = [
        text(10, LINE + 2, "Seconds to solution; the dark part of a bar is the set-up. Each panel has its own scale.")
    ]
    for index, (problem, its_records) in enumerate(problems.items()):
        shapes += panel(
            10 + index % COLUMNS * PANEL_WIDTH, 3 * LINE + index // COLUMNS * panel_height, problem, its_records
        )
    font = 'font-family="sans-serif" font-size="11"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" {font}>'
    return "\n".join([opening, '<rect width="100%" height="100%" fill="white"/>', *shapes, "</svg>"])


def table(records: list[Record]) -> str:
    solvers = list(dict.fromkeys(record["solver"] for record in records))
    lines = [["Seconds", "Unknowns", *solvers], ["---"] * (len(solvers) + 2)]
    for problem, its_records in by_problem(records).items():
        totals = {
            record["solver"]: record["setup"] + record["solve"] for record in its_records if not record["failure"]
        }
        cells = {
            record["solver"]: record["failure"].removesuffix(" s") if record["failure"].startswith(">") else "fails"
            for record in its_records
        }
        cells |= {
            solver: f"**{total:.1f}**" if total == min(totals.values()) else f"{total:.1f}"
            for solver, total in totals.items()
        }
        lines.append(
            [
                problem,
                f"{max(record['rows'] for record in its_records):,}",
                *(cells.get(solver, "") for solver in solvers),
            ]
        )
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurements", type=Path)
    parser.add_argument("--table", action="store_true", help="print the times as a Markdown table instead")
    args = parser.parse_args()
    records = json.loads(args.measurements.read_text())
    if not records:
        parser.error("the file holds no measurements")
    print(table(records) if args.table else draw(records))


if __name__ == "__main__":
    main()
