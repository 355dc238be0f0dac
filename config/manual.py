"""Writes a manual page for each public function and type, and fails if one would have none.

A page comes from the /*@ ... @*/ or /*MC ... M*/ comment above the definition. That of an option's setter comes from
the option's line in -help, a getter's from its setter's, and the list of a type's options from -help too.
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

from interface import ROOT, Type, read_declarations, read_types

COMMENT = re.compile(r"^/\*(?:@C?|MC)\n\s*(\w+) - (.*?)^(?:@|M)\*/", flags=re.M | re.S)
KEYS = "Options Database Keys:"


def written_pages() -> dict[str, str]:
    return {
        name: text for source in sorted(ROOT.glob("src/**/*.c")) for name, text in COMMENT.findall(source.read_text())
    }


def setter_pages(types: list[Type]) -> dict[str, str]:
    pages = {}
    for setter in {option.setter for each in types for option in each.options}:
        uses = [(each, option) for each in types for option in each.options if option.setter == setter]
        kind, first = uses[0][0].kind, uses[0][1]
        choices = ": " + ", ".join(first.choices) if first.choices else ""
        keys = "".join(f". {option.name} - by default {option.default}\n" for _, option in uses)
        pages[setter] = (
            f"{first.text}\n\nLogically Collective\n\nInput Parameters:\n"
            f"+ {kind} - the solver; one without this option ignores the call\n"
            f"- value - the value for the next set-up or solve{choices}\n\n{KEYS}\n{keys}\nLevel: intermediate\n"
        )
    return pages


def getter_page(setter: str, text: str) -> str:
    return (
        f"Gets what `{setter}()` sets\n\nNot Collective\n\nNotes:\n{text.splitlines()[0]}. "
        "The arguments after the first receive those of the setter. A solver without this setting is an error.\n\n"
        f"Level: intermediate\n\n.seealso: `{setter}()`\n"
    )


def with_options(text: str, each: Type) -> str:
    """A type's page with all its options, in place of any list that the comment has."""
    keys = "".join(f". {option.name} <{option.default}> - {option.text}\n" for option in each.options)
    text = re.sub(rf" *{KEYS}\n(?:[-+.] .*\n)+\n", "", text)
    return text.replace("Level:", f"{KEYS}\n{keys}\nLevel:", 1) if keys else text


def markdown(name: str, text: str, declaration: str | None) -> str:
    summary, _, body = text.partition("\n")
    lines = [f"# {name}", "", summary]
    if declaration:
        lines += ["", "## Synopsis", "", "```c", "#include <robustpc.h>", declaration, "```"]
    for line in map(str.strip, body.splitlines()):
        line = re.sub(r"^[-+.] +\* - ", "- ", line)
        line = re.sub(r"^[-+.] +(\S.*?) +- ", r"- `\1`: ", line)
        line = re.sub(r"^\.seealso: ", "## See Also\n\n", line)
        lines.append(
            re.sub(
                r"^((?:Input|Output) Parameters?|Options Database Keys?|Notes?|References?|Level): ?",
                r"## \1\n\n",
                line,
            ).rstrip()
        )
    return "\n".join(lines) + "\n"


def main(build: Path) -> int:
    types = read_types(build)
    functions = {name: text for name, text in read_declarations().items() if "(" in text}
    written = written_pages()
    pages = {name: text for name, text in setter_pages(types).items() if name in functions} | written
    for name in functions.keys() - pages.keys():
        if (setter := name.replace("Get", "Set", 1)) in pages:
            pages[name] = getter_page(setter, pages[setter])
    type_names = {(each.kind + each.name).upper().replace("_", ""): each for each in types}
    for name in type_names.keys() & pages.keys():
        pages[name] = with_options(pages[name], type_names[name])

    folder = build / "manual"
    folder.mkdir(exist_ok=True)
    for name, text in pages.items():
        (folder / f"{name}.md").write_text(markdown(name, text, functions.get(name)))
    (folder / "index.md").write_text(
        "# Manual pages\n\n"
        + "".join(f"- [{name}]({name}.md): {pages[name].splitlines()[0]}\n" for name in sorted(pages))
    )

    faults = [f"{name} has no manual page" for name in sorted((functions.keys() | type_names.keys()) - pages.keys())]
    faults += [
        f"{name} has a manual page, but is not public"
        for name in written
        if name.startswith("RobustPC") and name not in functions
    ]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
