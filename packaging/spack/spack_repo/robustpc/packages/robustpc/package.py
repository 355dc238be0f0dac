# From the checkout: spack repo add packaging/spack/spack_repo/robustpc && spack dev-build robustpc@0.1.0
from spack.package import depends_on, variant, version
from spack_repo.builtin.build_systems.makefile import MakefilePackage


class Robustpc(MakefilePackage):
    """Preconditioners and a sparse direct solver for PETSc."""

    # `spack install` takes the tarball of `make dist` from a mirror.
    url = "file://robustpc-0.1.0.tar.gz"
    manual_download = True

    version("0.1.0")

    variant("metis", default=True, description="Order by nested dissection")
    variant("openmp", default=True, description="Use threads")
    variant("archives", default=True, description="Read archives and .npz files in robustpc-solve")
    variant("matio", default=False, description="Read MATLAB files in robustpc-solve")

    depends_on("c", type="build")
    depends_on("gmake", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("python@3.9:", type="build")
    depends_on("petsc@3.18:+shared+mpi")
    depends_on("mpi")
    depends_on("zlib-api")
    depends_on("metis@5:", when="+metis")
    depends_on("libarchive", when="+archives")
    depends_on("matio", when="+matio")

    @property
    def build_targets(self) -> list[str]:
        without = {"~metis": "METIS=", "~openmp": "OPENMP=", "~archives": "LIBARCHIVE=no", "~matio": "MATIO=no"}
        mpi = self.spec["mpi"]
        variables = [
            f"PETSC_DIR={self.spec['petsc'].prefix}",
            "PETSC_ARCH=",
            f"CC={mpi.mpicc}",
            f"FC={getattr(mpi, 'mpifc', '')}",
        ]
        return variables + [variable for choice, variable in without.items() if self.spec.satisfies(choice)]

    @property
    def install_targets(self) -> list[str]:
        return ["install", f"PREFIX={self.prefix}", *self.build_targets]
