"""Keeps docs/options.md and config/names.txt in step with -help, the header and the library's exports."""

from __future__ import annotations

import argparse
import difflib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
HEADERS = sorted(ROOT.glob("include/*.h"))
PAGE = ROOT / "docs/options.md"
NAMES = ROOT / "config/names.txt"
ENTRY_POINT = "PetscDLLibraryRegister_robustpc"

# A line of -help. PETSc versions differ in the colons and in the words "now" and "formerly".
HELP_LINE = re.compile(
    r"\s+(?P<name>-\w+):? (?:<(?:(?:now )?(?P<default>[^>]*?) : )?[^>]*>:? )?(?P<text>.*) \((?P<setter>[^()]*)\)"
)


class Option(NamedTuple):
    name: str
    default: str
    text: str
    choices: tuple[str, ...]
    setter: str


class Type(NamedTuple):
    kind: str
    name: str
    options: list[Option]

    def generic(self, option: Option) -> Option:
        """The option as it would read for any type T."""
        return option._replace(name=option.name.replace(f"_{self.name}_", "_T_", 1), default="")


def run(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def tidy_default(value: str) -> str:
    try:
        return f"{float(value):g}"
    except ValueError:
        return "" if value == "(null)" else value.lower()


def parse_option(line: str) -> Option | None:
    match = HELP_LINE.fullmatch(line)
    if not match or match["setter"].startswith("PetscOptions"):  # PETSc's own lines on the syntax of viewers.
        return None
    text, _, choices = match["text"].partition(" (choose one of) ")
    text = text.partition(" (one of) ")[0]  # What is registered depends on the build of PETSc.
    text, _, usual = text.partition(" (usually ")
    default = tidy_default(match["default"] or "") + (f" ({tidy_default(usual[:-1])})" if usual else "")
    setter = "" if match["setter"] == "None" else match["setter"]
    return Option(match["name"], default, text, tuple(choices.lower().split()), setter)


def read_types(build: Path) -> list[Type]:
    """The library's types, each with the options that the first type of its kind, which is PETSc's, does not have."""
    types = []
    inherited: dict[str, set[str]] = {}
    for section in re.split(r"^== ", run(str(build / "config/print_help"), "-help"), flags=re.M)[1:]:
        title, *lines = section.splitlines()
        kind, name = title.split()
        options: dict[str, Option] = {}
        for option in filter(None, (parse_option(line.replace(f" -{name}_", " -", 1)) for line in lines)):
            options.setdefault(option.name, option)
        if kind in inherited:
            types.append(
                Type(kind, name, [option for option in options.values() if option.name not in inherited[kind]])
            )
        else:
            inherited[kind] = set(options)
    return types


def read_declarations() -> dict[str, str]:
    """What the header declares for export, by name."""
    declarations = re.findall(
        r"^ROBUSTPC_EXTERN ([^;]*?(\w+)[(\[][^;]*);", "".join(map(Path.read_text, HEADERS)), flags=re.M
    )
    return {name: " ".join(text.split()) for text, name in declarations}


def code(text: str) -> str:
    return f"`{text}`" if text else ""


def table(options: list[Option], with_defaults: bool) -> list[str]:
    rows = [["Option", "Default", "Meaning", "From C"], ["---"] * 4]
    for option in options:
        meaning = re.sub(r"([|*<])", r"\\\1", option.text) + (
            ": " + ", ".join(map(code, option.choices)) if option.choices else ""
        )
        rows.append([code(option.name), code(option.default), meaning, code(option.setter)])
    return ["| " + " | ".join(row if with_defaults else row[:1] + row[2:]) + " |" for row in rows] + [""]


def options_part(types: list[Type]) -> list[str]:
    counts = Counter(each.generic(option) for each in types for option in each.options)
    shared = [option for option, count in counts.items() if count >= 3]
    lines = ["## Options that types share", "", *table(shared, with_defaults=False)]
    for each in types:
        lines += [f"## `-{each.kind}_type {each.name}`", ""]
        twin = next(
            (
                other
                for other in types[: types.index(each)]
                if other.options and set(other.options) <= set(each.options)
            ),
            None,
        )
        if twin:
            lines += [
                f"It has the options of `{twin.name}`, "
                f"which may begin with `-{each.kind}_{twin.name}_` or `-{each.kind}_{each.name}_`.",
                "",
            ]
            continue
        common = [option for option in each.options if each.generic(option) in shared]
        own = [option for option in each.options if option not in common]
        if common:
            defaults = (
                code(f"{each.generic(option).name.partition('_T_')[2]} {option.default}".strip()) for option in common
            )
            lines += ["Shared options, with their defaults: " + ", ".join(defaults) + ".", ""]
        if own:
            lines += table(own, with_defaults=True)
        if not each.options:
            lines += ["No options of its own.", ""]
    return lines


def fill(page: str, part: str, lines: list[str]) -> str:
    begin, end = f"<!-- begin {part}: written by make options-page -->\n", f"<!-- end {part} -->"
    return page[: page.index(begin)] + begin + "\n" + "\n".join(lines) + "\n" + page[page.index(end) :]


def options_page(build: Path, write: bool) -> list[str]:
    old = PAGE.read_text()
    new = fill(old, "options", options_part(read_types(build)))
    if write:
        PAGE.write_text(new)
    elif new != old:
        difference = difflib.unified_diff(
            old.splitlines(), new.splitlines(), "docs/options.md", "-help", n=0, lineterm=""
        )
        return [*difference, "docs/options.md is out of date: run `make options-page`."]
    return []


def names(build: Path, write: bool) -> list[str]:
    symbols = {
        line.split()[-1] for line in run("nm", "-D", "--defined-only", str(build / "lib/librobustpc.so")).splitlines()
    }
    declared = {*read_declarations(), ENTRY_POINT}
    present = symbols & declared
    for each in read_types(build):
        present.add(f"-{each.kind}_type {each.name}")
        present.update(option.name for option in each.options)
        present.update(f"{option.name} {choice}" for option in each.options for choice in option.choices)

    listed = set(NAMES.read_text().splitlines())
    if write:
        listed |= present
        NAMES.write_text("".join(name + "\n" for name in sorted(listed)))
    faults = {
        "is exported, but not declared in robustpc.h": symbols - declared,
        "is declared in robustpc.h, but not exported": declared - symbols,
        "is gone, and users may depend on it": listed - present,
        "is new: `make names` adds it to config/names.txt": present - listed,
    }
    return [f"{name} {fault}" for fault, found in faults.items() for name in sorted(found)]


def main() -> int:
    jobs = {"options-page": options_page, "names": names}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=jobs)
    parser.add_argument("build", type=Path, help="the build tree")
    parser.add_argument("--write", action="store_true", help="update the file; without this it is only checked")
    arguments = parser.parse_args()
    faults = jobs[arguments.job](arguments.build, arguments.write)
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
