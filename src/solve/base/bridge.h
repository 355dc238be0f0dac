/* The program sees only the library's public header, so it bridges PETSc's versions by itself. */
#pragma once

#include <petscsys.h>
#include <stdbool.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif
#if !defined(PETSC_INT_MAX)
  #define PETSC_INT_MAX PETSC_MAX_INT
#endif

#if PETSC_VERSION_LT(3, 26, 0)
  #define REFINEMENT_OPTION   "-ksp_gmres_cgs_refinement_type"
  #define RefineIfNeeded(ksp) KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED)
#else
  #define RefineIfNeeded(ksp) KSPOrthogonalizationSetCGSRefinementType(ksp, KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED)
  #define REFINEMENT_OPTION   "-ksp_orthogonalization_cgs_refinement_type"
#endif
