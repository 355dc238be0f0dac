/* One spelling for what differs between PETSc 3.18 and later releases. */
#pragma once

#include <robustpc.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif
#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer PetscValidPointer
#endif
#if PETSC_VERSION_LT(3, 22, 0)
  #define VecFlag(x, flag) VecSetInf(x)
#endif
#if PETSC_VERSION_GE(3, 26, 0)
  #define KSPGMRESSetCGSRefinementType KSPOrthogonalizationSetCGSRefinementType
  #undef KSP_GMRES_CGS_REFINE_IFNEEDED
  #define KSP_GMRES_CGS_REFINE_IFNEEDED KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED
#endif
#if !defined(PETSC_INT_MAX)
  #define PETSC_INT_MAX PETSC_MAX_INT
#endif

/* The second argument of a setfromoptions routine. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems  OptionItems;
#endif

/* The last argument of MatShellSetOperation(). */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*ShellRoutine)(void);
#else
typedef PetscErrorCodeFn *ShellRoutine;
#endif

/* For a viewer from the options database. */
#if PETSC_VERSION_GE(3, 21, 0) && PETSC_VERSION_LT(3, 22, 0)
  #define OptionsViewerDestroy PetscOptionsRestoreViewer
#else
  #define OptionsViewerDestroy PetscViewerDestroy
#endif

#define ALWAYS_INLINE inline __attribute__((always_inline))

/* A loop with this attribute is compiled for AVX2 and FMA too, and the processor decides. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
  #define VECTORIZED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
  #define VECTORIZED
#endif

/* The least number to divide by: its inverse is finite, with room for a few additions. */
#define LEAST_DIVISOR (4.0 / PETSC_MAX_REAL)

/* A condition as a PetscBool, which is an enum before 3.24. */
static inline PetscBool Truth(int condition)
{
  return condition ? PETSC_TRUE : PETSC_FALSE;
}

/* Replaces `count` values by their sum, maximum or minimum over the ranks. */
static inline PetscErrorCode Reduce(MPI_Comm comm, PetscMPIInt count, MPI_Datatype type, MPI_Op op, void *values)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, type, op, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes `flag` true on every rank if it is true on one. */
static inline PetscErrorCode ReduceAny(MPI_Comm comm, PetscBool *flag)
{
  PetscMPIInt any = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCall(Reduce(comm, 1, MPI_INT, MPI_MAX, &any));
  *flag = Truth(any);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes it false on every rank if it is false on one. */
static inline PetscErrorCode ReduceAll(MPI_Comm comm, PetscBool *flag)
{
  PetscBool fails = Truth(!*flag);

  PetscFunctionBegin;
  PetscCall(ReduceAny(comm, &fails));
  *flag = Truth(!fails);
  PetscFunctionReturn(PETSC_SUCCESS);
}
