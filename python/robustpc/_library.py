"""Loads the shared library, which lies beside this file, and calls it."""

from __future__ import annotations

import atexit
import ctypes
import os
import shutil
import tempfile
from pathlib import Path

import petsc4py

LIBRARY = Path(__file__).resolve().with_name("librobustpc.so")


def _load() -> ctypes.PyDLL:
    """Refuses any PETSc but the one that the library was compiled for, with which it would crash."""
    built_for, config = LIBRARY.with_name("petsc.txt").read_text().strip(), petsc4py.get_config()
    in_use = [Path(config["PETSC_DIR"], arch) for arch in config["PETSC_ARCH"].split(":")]
    if Path(built_for).resolve() not in [path.resolve() for path in in_use]:
        raise ImportError(
            f"robustpc was built for the PETSc in {built_for}, but petsc4py uses that in {in_use[0]}. "
            f"Install it again, with PETSC_DIR={in_use[0]} pip install --force-reinstall --no-cache-dir"
        )
    return ctypes.PyDLL(str(LIBRARY))


_library, _process = _load(), ctypes.PyDLL(None)


def call(name: str, *arguments: object) -> None:
    """A function of robustpc or of PETSc. If another copy of the library has registered the types, it is that one's."""
    if code := (getattr(_process, name, None) or getattr(_library, name))(*arguments):
        from petsc4py import PETSc

        raise PETSc.Error(code)


def _name_for_petsc() -> Path:
    """PETSc cuts a library's path at commas and colons, and expands ${...} in it, so such a path gets a link."""
    if not set(",:$") & set(str(LIBRARY)):
        return LIBRARY
    link = Path(tempfile.mkdtemp(prefix="robustpc-"), LIBRARY.name)
    link.symlink_to(LIBRARY)
    atexit.register(shutil.rmtree, link.parent, ignore_errors=True)
    return link


def register() -> None:
    """Does not start PETSc, since a later petsc4py.init() would then lose its arguments."""
    started = ctypes.c_int(0)
    call("PetscInitialized", ctypes.byref(started))
    if started.value:
        if not hasattr(_process, "RobustPCInitializePackage"):
            ctypes.PyDLL(str(LIBRARY), ctypes.RTLD_GLOBAL)  # A copy that comes later then defers to this one.
        call("RobustPCInitializePackage")
    else:  # This leaves the usual -dll_append to the user.
        call("PetscOptionsSetValue", None, b"-dll_prepend", os.fsencode(_name_for_petsc()))
