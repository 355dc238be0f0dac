/* Setting up, solving and measuring, for tests and benchmarks. Options are given as on a command line, in printf's
   style; they reach that one object and the solvers inside it, through a prefix of its own. */
#pragma once

#include "support/matrices.h"

/* PetscCheck() for a condition that is the same on every rank, or that one rank may fail alone. */
#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

/* A KSP or a PC for A, not yet set up, as in PCCreateWithOptions(A, &pc, "-pc_type %s", type). */
PetscErrorCode KSPCreateWithOptions(Mat A, KSP *ksp, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(3, 4);
PetscErrorCode PCCreateWithOptions(Mat A, PC *pc, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

typedef struct {
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscReal          residual; /* the true one, relative to b */
} Outcome;

/* Solves A x = b from zero, for b = A times a fixed random vector. */
PetscErrorCode SolveRandomSystem(KSP ksp, Outcome *outcome);
/* The same with a KSP of its own, to 1e-8 within 500 steps. Without a -ksp_type it is GMRES(50), preconditioned on the
   right. */
PetscErrorCode SolveWithOptions(Mat A, Outcome *outcome, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(3, 4);
/* Whether it converged, with a true residual below 1e-7. */
PetscBool Solved(Outcome outcome);

/* ||b - A x|| / ||b|| */
PetscErrorCode TrueResidual(Mat A, Vec b, Vec x, PetscReal *residual);
/* ||x - y|| / ||y||; 0 if they are equal, and huge if either is not finite. */
PetscErrorCode RelativeDistance(Vec x, Vec y, PetscReal *distance);
/* ||M^-1 A x - x|| / ||x|| for a random x: rounding error if the PC is exact. */
PetscErrorCode InverseError(PC pc, PetscReal *error);
/* |y^T (M^-1 x) - (M^-T y)^T x| / (||y|| ||M^-1 x||) for random x and y. */
PetscErrorCode TransposeError(PC pc, PetscReal *error);
/* The distance between what two PCs make of one random vector. */
PetscErrorCode PCDistance(PC pc, PC other, PetscReal *distance);

enum {
  OPTIONS_LENGTH = 2048
};

/* Declares `text`, and formats the variable arguments into it. */
#define FORMAT_TEXT(text, format) \
  char    text[OPTIONS_LENGTH]; \
  va_list arguments; \
  va_start(arguments, format); \
  (void)vsnprintf(text, sizeof(text), format, arguments); \
  va_end(arguments)
