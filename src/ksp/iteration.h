/* What the Krylov methods share. */
#pragma once

#include "base/compat.h"
#include <petsc/private/kspimpl.h>

/* Step m gives x += length * direction, and so r = sine2 * r - weight * next. */
typedef struct {
  Vec         direction;
  PetscScalar length, weight;
  Vec         next;           /* v_{m+1} before it is normalised; preconditioned if the PC is on the left */
  PetscReal   sine2, cosine2; /* squared, of the newest rotation */
  PetscBool   last;           /* v_{m+1} = 0: the basis spans an invariant subspace */

  /* A method with `correct` gives only these and `last`. */
  PetscReal norm; /* of the residual */
  PetscBool full; /* it must start again */
} Step;

/* An option that is a count. `setter` is the name of `set`. */
typedef struct {
  const char *name, *help, *setter;
  PetscErrorCode (*set)(KSP, PetscInt), (*get)(KSP, PetscInt *);
} CountOption;

/* `start` and `step` set ksp->reason if they cannot go on. */
typedef struct {
  const char *symmetric_setter, *galerkin_setter; /* NULL if the method has neither form */
  CountOption counts[2];
  PetscInt    vectors;                                             /* that the method wants in ksp->work */
  PetscErrorCode (*start)(KSP ksp, Vec residual, PetscReal *norm); /* gives that of v_1 before it is normalised */
  PetscErrorCode (*step)(KSP ksp, Step *step);
  /* Adds all steps since the start to x; NULL if each step gives its direction. */
  PetscErrorCode (*correct)(KSP ksp, Vec x);
  PetscErrorCode (*reset)(KSP ksp), (*view)(KSP ksp, PetscViewer ascii);
} IterationOps;

/* The first member of a method's ksp->data. */
typedef struct {
  const IterationOps *ops;
  PetscBool           symmetric, galerkin;
  PetscBool           underway; /* ksp->vec_sol may lack a part of the iterate */
  Step                step;     /* the latest */
} Iteration;

/* The body of a method's KSPCreate_T(); it allocates `size` zeroed bytes for ksp->data. */
PetscErrorCode IterationCreate(KSP ksp, const IterationOps *ops, size_t size);

/* ksp->data if the KSP is of this type. If not, that is an error where `required`, and else gives NULL. */
PetscErrorCode IterationOf(KSP ksp, KSPType type, PetscBool required, Iteration **iteration);

/* y = A x or A^T x, and z = M^-T w */
PetscErrorCode IterationMultiply(KSP ksp, Vec x, Vec y);
PetscErrorCode IterationMultiplyTranspose(KSP ksp, Vec x, Vec y);
PetscErrorCode IterationPreconditionTranspose(KSP ksp, Vec w, Vec z);
/* The norm of the basis vector v in the method's inner product, given y = M^-1 v. Stops the solve if there is none. */
PetscErrorCode IterationBasisNorm(KSP ksp, Vec v, Vec y, PetscReal *norm);
/* Stops the solve, and tells -info and -ksp_error_if_not_converged why. */
PetscErrorCode IterationStop(KSP ksp, KSPConvergedReason reason, const char *cause);

/* An error unless the count is the same on all ranks and within its range. */
PetscErrorCode IterationCheckCount(KSP ksp, const char *option, PetscInt value, PetscInt least, PetscInt most);

/* Defines RobustPCMethodSetName() and RobustPCMethodGetName() for a member of the method's Data. */
#define ACCESSORS(Method, type, Name, Type, Data, member, check) \
  PetscErrorCode RobustPC##Method##Set##Name(KSP ksp, Type value) \
  { \
    Iteration *iteration; \
    PetscFunctionBegin; \
    PetscCall(IterationOf(ksp, type, PETSC_FALSE, &iteration)); \
    PetscCall(check); \
    if (iteration) ((Data *)iteration)->member = value; \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } \
  PetscErrorCode RobustPC##Method##Get##Name(KSP ksp, Type *value) /* NOLINT(bugprone-macro-parentheses) */ \
  { \
    Iteration *iteration; \
    PetscFunctionBegin; \
    PetscCall(IterationOf(ksp, type, PETSC_TRUE, &iteration)); \
    *value = ((Data *)iteration)->member; \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } \
  struct Method##Name##_RequiresSemicolon
#define FLAG_ACCESSORS(Method, Name, member) \
  ACCESSORS(Method, KSP##Method, Name, PetscBool, Iteration, member, PETSC_SUCCESS)
#define COUNT_ACCESSORS(Method, Name, type, Data, member, option, least, most) \
  ACCESSORS(Method, type, Name, PetscInt, Data, member, \
            IterationCheckCount(ksp, "-ksp_" type "_" option, value, least, most))
