"""What pip calls to build the Python package (PEP 517). The makefile does the work, for petsc4py's PETSc.

No kept backend serves: each would have to be fetched into pip's isolated environment, which a cluster without a network
cannot do, and would need a second description of the build. `--config-settings build=DIR` reuses a build tree.
"""

from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import shlex
import stat
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSION = ".".join(re.findall(r"#define ROBUSTPC_VERSION_\w+ +(\d+)", (ROOT / "include/robustpc.h").read_text()))
NAME = f"robustpc-{VERSION}"

# petsc4py is not required by name: pip would build a second PETSc beside one that it cannot see, such as Debian's.
METADATA = f"""Metadata-Version: 2.2
Name: robustpc
Version: {VERSION}
Summary: Preconditioners and a sparse direct solver for PETSc
Author: The robustpc authors
License: BSD-2-Clause
Requires-Python: >=3.9
Provides-Extra: scipy
Requires-Dist: scipy; extra == "scipy"
Description-Content-Type: text/markdown

{(ROOT / "README.md").read_text(encoding="utf-8")}"""


def petsc_of_petsc4py() -> list[str]:
    """The variables that name it to make; none if there is no petsc4py, and the makefile then looks for a PETSc."""
    # pip hides the installed packages from a build through these two variables.
    environment = {
        name: value for name, value in os.environ.items() if name != "PYTHONNOUSERSITE" and "pip-build-env" not in value
    }
    query = (
        "import petsc4py; c = petsc4py.get_config(); print('PETSC_DIR=' + c['PETSC_DIR']); "
        "print('PETSC_ARCH=' + c['PETSC_ARCH'].split(':')[0])"
    )
    answer = subprocess.run([sys.executable, "-c", query], env=environment, capture_output=True, text=True)
    if answer.returncode:
        print("petsc4py was not found, so the PETSc is that of PETSC_DIR, or of pkg-config.", file=sys.stderr)
        return []
    return answer.stdout.splitlines()[-2:]


def make(*arguments: str) -> None:
    command = ["make", "-C", str(ROOT), *arguments]
    if subprocess.run(
        command, env={"OPTFLAGS": "-O3", "MAKEFLAGS": f"-j{os.cpu_count() or 1}", **os.environ}
    ).returncode:
        sys.exit(
            f"This failed: {shlex.join(command)}\n"
            "robustpc needs GNU make, and PETSc's headers and C compiler: see docs/install.md."
        )


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(
    wheel_directory: str, config_settings: dict[str, str] | None = None, metadata_directory: str | None = None
) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        build = ROOT / (config_settings or {}).get("build", scratch)
        make("python-package", f"BUILD={build}", *petsc_of_petsc4py())
        files = {
            f"robustpc/{path.name}": path.read_bytes() for path in sorted(Path(build, "python/robustpc").iterdir())
        }
    tag, info = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform()), f"{NAME}.dist-info"
    files[f"{info}/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{info}/METADATA"] = METADATA.encode()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: robustpc\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/RECORD"] = ("".join(record_line(*file) for file in files.items()) + f"{info}/RECORD,,\n").encode()
    path = Path(wheel_directory, f"{NAME}-{tag}.whl")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = (stat.S_IFREG | (0o755 if name.endswith(".so") else 0o644)) << 16
            wheel.writestr(member, content, zipfile.ZIP_DEFLATED)
    return path.name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    """The tarball of `make dist`, with the metadata that an index of packages asks for."""
    path, info = Path(sdist_directory, f"{NAME}.tar.gz"), tarfile.TarInfo(f"{NAME}/PKG-INFO")
    info.size = len(METADATA.encode())
    with tempfile.TemporaryDirectory() as build:
        make("dist", f"BUILD={build}")
        with tarfile.open(Path(build, path.name)) as source, tarfile.open(path, "w:gz") as target:
            for member in source:
                if member.name != info.name:
                    target.addfile(member, source.extractfile(member))
            target.addfile(info, io.BytesIO(METADATA.encode()))
    return path.name
