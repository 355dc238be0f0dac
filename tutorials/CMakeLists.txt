# Builds tutorials against the installed library, as any CMake project would:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.15)
project(robustpc_tutorial C)

option(WITH_FORTRAN "Build the Fortran tutorial too" OFF)
if(WITH_FORTRAN)
  enable_language(Fortran)
endif()

find_package(robustpc 0.1 REQUIRED)

add_executable(diagnostics diagnostics.c)
target_link_libraries(diagnostics PRIVATE robustpc::robustpc)

if(WITH_FORTRAN)
  add_executable(from_fortran from_fortran.F90)
  target_link_libraries(from_fortran PRIVATE robustpc::fortran)
endif()
