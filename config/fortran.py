"""Prints the Fortran module `robustpc`: the public headers' constants, and their functions as subroutines."""

from __future__ import annotations

import re
import sys
from typing import NamedTuple

from interface import HEADERS, read_declarations

OBJECTS = ("PC", "KSP", "Mat", "MatNullSpace", "Vec", "IS", "PetscViewer")
NUMBERS = {name: name for name in ("PetscInt", "PetscInt64", "PetscReal", "PetscScalar", "PetscLogDouble")}
NUMBERS |= {"double": "real(c_double)", "int": "integer(c_int)", "size_t": "integer(c_size_t)"}

OPENING = """! Written by config/fortran.py from the C headers, which say what each routine does.
module robustpc
#include <petsc/finclude/petscksp.h>
  use petscksp
  use, intrinsic :: iso_c_binding
  implicit none
  private
#if PETSC_VERSION_LT(3, 24, 0)
  integer, parameter :: bool = c_int
#else
  integer, parameter :: bool = c_int8_t
#endif"""

HELPERS = """contains
  subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(*), intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: k
    text = ''
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [len(text)])
    do k = 1, len(text)
      if (letters(k) == c_null_char) exit
      text(k:k) = letters(k)
    end do
  end subroutine

  subroutine copy_texts(address, texts)
    type(c_ptr), intent(in) :: address
    character(*), allocatable, intent(out) :: texts(:)
    type(c_ptr), pointer :: list(:)
    integer :: k, n
    n = 0
    do
      call c_f_pointer(address, list, [n + 1])
      if (.not. c_associated(list(n + 1))) exit
      n = n + 1
    end do
    allocate (texts(n))
    do k = 1, n
      call copy_text(list(k), texts(k))
    end do
  end subroutine

  ! Fortran's predefined viewers are small numbers, not objects.
  subroutine find_viewer(viewer, found, ierr)
    PetscViewer, intent(in) :: viewer
    PetscViewer, intent(out) :: found
    PetscErrorCode, intent(out) :: ierr
    ierr = 0
    if (viewer%v == PETSC_VIEWER_STDOUT_WORLD%v) then
      call PetscViewerASCIIGetStdout(PETSC_COMM_WORLD, found, ierr)
    else if (viewer%v == PETSC_VIEWER_STDOUT_SELF%v) then
      call PetscViewerASCIIGetStdout(PETSC_COMM_SELF, found, ierr)
    else if (viewer%v > 0 .and. viewer%v < 256) then
      ierr = PETSC_ERR_SUP
    else
      found = viewer
    end if
  end subroutine"""


class Passing(NamedTuple):
    """How an argument gets to C. In each part, @ is its name, and < that of the argument before."""

    dummy: str
    in_c: str
    actual: str = "@"
    local: str = ""
    before: str = ""
    after: str = ""


def passing(declaration: str, enums: list[str]) -> Passing:
    base = declaration.replace("const ", "").replace("*", " ").replace("[", " ").split()[0]
    depth = declaration.count("*") + declaration.count("[")
    if base == "char" or (base.endswith("Type") and base not in enums):
        depth -= base == "char"
        address = ("type(c_ptr) :: @", "@_c", "type(c_ptr) :: @_c", "")
        return [
            Passing("character(*), intent(in) :: @", "character(kind=c_char) :: @(*)", "trim(@)//c_null_char"),
            Passing("character(*), intent(out) :: @", *address, "call copy_text(@_c, @)"),
            Passing("character(*), allocatable, intent(out) :: @(:)", *address, "call copy_texts(@_c, @)"),
        ][depth]
    if base == "void" or base.endswith("Fn"):
        kind = "type(c_ptr)" if base == "void" else "type(c_funptr)"
        return Passing(f"{kind} :: @", f"{kind}{', value' if depth == 1 else ''} :: @")
    if base == "PetscViewer" and not depth:
        return Passing(
            "PetscViewer :: @",
            "integer(c_intptr_t), value :: @",
            "@_c%v",
            "PetscViewer :: @_c",
            "call find_viewer(@, @_c, ierr)",
        )
    if base in OBJECTS and depth < 2:
        return Passing(f"{base} :: @", f"integer(c_intptr_t){'' if depth else ', value'} :: @", "@%v")
    if base == "PetscBool" and depth < 2:
        if depth:
            return Passing(
                "PetscBool, intent(out) :: @", "integer(bool) :: @", "@_c", "integer(bool) :: @_c", after="@ = @_c /= 0"
            )
        return Passing("PetscBool, intent(in) :: @", "integer(bool), value :: @", "merge(1_bool, 0_bool, @)")
    if base not in enums and base not in NUMBERS:
        sys.exit(f"config/fortran.py does not know how to pass `{declaration}`.")
    kind = NUMBERS.get(base, "integer(c_int)")
    if depth == 2:  # The library's own array, after its length.
        return Passing(
            f"{kind}, pointer :: @(:)",
            "type(c_ptr) :: @",
            "@_c",
            "type(c_ptr) :: @_c",
            after="call c_f_pointer(@_c, @, [<])",
        )
    if "[" in declaration:
        return Passing(f"{kind} :: @(*)", f"{kind} :: @(*)")
    return Passing(f"{kind}, intent({'out' if depth else 'in'}) :: @", f"{kind}{'' if depth else ', value'} :: @")


def subroutine(name: str, declarations: list[str], enums: list[str]) -> list[str]:
    names = [f"a{k}" for k in range(1, len(declarations) + 1)]
    ways = [passing(declaration, enums) for declaration in declarations]

    def parts(part: str) -> list[str]:
        return [
            getattr(way, part).replace("@", f"a{k}").replace("<", f"a{k - 1}")
            for k, way in enumerate(ways, 1)
            if getattr(way, part)
        ]

    function = [
        f"integer(c_int) function in_c({', '.join(names)}) bind(C, name='{name}')",
        "  import",
        *(f"  {line}" for line in parts("in_c")),
    ]
    body = [
        *parts("dummy"),
        "PetscErrorCode, intent(out) :: ierr",
        *parts("local"),
        "interface",
        *(f"  {line}" for line in function),
    ]
    body += ["  end function", "end interface", *(f"{line}; if (ierr /= 0) return" for line in parts("before"))]
    body += [f"ierr = in_c({', '.join(parts('actual'))})", *(f"if (ierr == 0) {line}" for line in parts("after"))]
    return [
        "",
        f"  subroutine {name}({', '.join([*names, 'ierr'])})",
        *(f"    {line}" for line in body),
        "  end subroutine",
    ]


def main() -> None:
    text = re.sub(r"/\*.*?\*/", "", "".join(header.read_text() for header in HEADERS), flags=re.S)
    enums = {
        name: [member.strip() for member in members.split(",")]
        for members, name in re.findall(r"typedef enum \{(.*?)\} (\w+);", text, flags=re.S)
    }
    functions = {
        name: found[1]
        for name, line in read_declarations().items()
        if (found := re.fullmatch(r"PetscErrorCode \w+\((.*)\)", line))
    }
    lines = [OPENING]
    for name, value in re.findall(r'^#define (\w+) +(".*"|\d+) *$', text, flags=re.M):
        lines.append(f"  {'integer' if value.isdigit() else 'character(*)'}, parameter, public :: {name} = {value}")
    for members in enums.values():
        lines += ["  enum, bind(C)", *(f"    enumerator :: {member}" for member in members), "  end enum"]
        lines += [f"  public :: {member.split()[0]}" for member in members]
    lines += [*(f"  public :: {name}" for name in functions), HELPERS]
    for name, arguments in functions.items():
        lines += subroutine(name, [] if arguments == "void" else arguments.split(", "), list(enums))
    print(*lines, "end module", sep="\n")


if __name__ == "__main__":
    main()
