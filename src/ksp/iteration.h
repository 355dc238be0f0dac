/* What the Krylov methods share. A method builds a basis v_1, v_2, ... from the residual and solves a least squares
   problem by Givens rotations; iteration.c keeps the iterate and its residual, and tests for convergence. */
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

/* `start` and `step` set ksp->reason if they cannot go on. */
typedef struct {
  const char *symmetric_setter, *galerkin_setter;
  PetscInt    vectors;                                             /* that the method wants in ksp->work */
  PetscErrorCode (*start)(KSP ksp, Vec residual, PetscReal *norm); /* gives that of v_1 before it is normalised */
  PetscErrorCode (*step)(KSP ksp, Step *step);
  /* Adds all steps since the start to x; NULL if each step gives its direction. */
  PetscErrorCode (*correct)(KSP ksp, Vec x);
} IterationOps;

/* The first member of a method's ksp->data. */
typedef struct {
  const IterationOps *ops;
  PetscBool           symmetric, galerkin;
  PetscBool           underway; /* ksp->vec_sol may lack a part of the iterate */
  Step                step;     /* the latest */
} Iteration;

/* The body of a method's KSPCreate_T(); it allocates `size` zeroed bytes for ksp->data, which it frees after
   ksp->ops->reset. */
PetscErrorCode IterationCreate(KSP ksp, const IterationOps *ops, size_t size);
PetscErrorCode IterationSetFromOptions(KSP ksp, OptionItems PetscOptionsObject);
PetscErrorCode IterationView(KSP ksp, PetscViewer viewer);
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

/* Defines RobustPCMethodSetName() and RobustPCMethodGetName() for a flag of the Iteration. */
#define ITERATION_ACCESSORS(Method, Name, member) \
  PetscErrorCode RobustPC##Method##Set##Name(KSP ksp, PetscBool value) \
  { \
    Iteration *iteration; \
    PetscFunctionBegin; \
    PetscCall(IterationOf(ksp, KSP##Method, PETSC_FALSE, &iteration)); \
    if (iteration) iteration->member = value; \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } \
  PetscErrorCode RobustPC##Method##Get##Name(KSP ksp, PetscBool *value) \
  { \
    Iteration *iteration; \
    PetscFunctionBegin; \
    PetscCall(IterationOf(ksp, KSP##Method, PETSC_TRUE, &iteration)); \
    *value = iteration->member; \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } \
  struct Method##Name##_RequiresSemicolon

/* Defines PrefixSetName() and PrefixGetName() for -ksp_TYPE_option, a count in the method's Data. */
#define COUNT_ACCESSORS(Prefix, Name, type, Data, member, option, least, most) \
  PetscErrorCode Prefix##Set##Name(KSP ksp, PetscInt value) \
  { \
    Iteration *iteration; \
    PetscFunctionBegin; \
    PetscCall(IterationOf(ksp, type, PETSC_FALSE, &iteration)); \
    PetscValidLogicalCollectiveInt(ksp, value, 2); \
    PetscCheck(value >= (least) && value <= (most), PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, \
               "-ksp_%s_%s must be at %s %d, not %" PetscInt_FMT, type, option, value < (least) ? "least" : "most", \
               (int)(value < (least) ? (least) : (most)), value); \
    if (iteration) ((Data *)iteration)->member = value; \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } \
  PetscErrorCode Prefix##Get##Name(KSP ksp, PetscInt *value) \
  { \
    Iteration *iteration; \
    PetscFunctionBegin; \
    PetscCall(IterationOf(ksp, type, PETSC_TRUE, &iteration)); \
    *value = ((Data *)iteration)->member; \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } \
  struct Prefix##Name##_RequiresSemicolon
