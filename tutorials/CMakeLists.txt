# Builds a tutorial against the installed library, as any CMake project would:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.13)
project(robustpc_tutorial C)

find_package(MPI REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
pkg_check_modules(ROBUSTPC REQUIRED IMPORTED_TARGET robustpc)

add_executable(diagnostics diagnostics.c)
target_link_libraries(diagnostics PRIVATE PkgConfig::ROBUSTPC MPI::MPI_C)
