# For rattler-build: `make conda-package` builds and tests it.
context:
  version: "0.1.0"

package:
  name: robustpc
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  skip: not linux
  script:
    # conda's compilers set BUILD to the name of the platform.
    - export PETSC_DIR=$PREFIX PETSC_ARCH= OPTFLAGS=-O3 BUILD=build
    # Open MPI's wrappers call the compilers that these name.
    - export OMPI_CC=$CC OMPI_FC=$FC CC=mpicc FC=mpifort
    - make -j$CPU_COUNT install PREFIX=$PREFIX
    - $PYTHON -m pip install --no-deps --no-build-isolation --config-settings build=build .

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
    - ${{ compiler('fortran') }}
    - make
    - pkg-config
  host:
    - petsc * real_*
    - petsc4py
    - openmpi
    - libblas
    - liblapack
    - metis
    - zlib
    - libarchive
    - python
    - pip
  run:
    - petsc4py
    - python

tests:
  - script:
      - printf '%s\n' '%%MatrixMarket matrix coordinate real general' '2 2 2' '1 2 1' '2 1 1' > swap.mtx
      - robustpc-solve swap.mtx
      - export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
      - mpiexec --oversubscribe -n 2 python $PREFIX/share/robustpc/tutorials/from_python.py

about:
  summary: Preconditioners and a sparse direct solver for PETSc
  license: BSD-2-Clause
  license_file: LICENSE
