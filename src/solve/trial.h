/* One solve with one preconditioner, and all that is kept of it. */
#pragma once

#include "picture.h"
#include "system.h"
#include <robustpc.h>

enum {
  STATISTICS = ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL + 1
};

typedef struct {
  RobustPCVerdict verdict;
  PetscInt        row;
  PetscReal       statistics[STATISTICS];
  char           *advice;
  char           *text; /* as the library prints it, on rank 0 */
} Diagnosis;

typedef struct {
  const char *type;
  char        method[64]; /* the KSP's type */
  char       *options;    /* to paste */

  bool        converged;  /* by PETSc's account, and by the true residual */
  const char *reason;     /* PETSc's; NULL after an error */
  char        cause[512]; /* in words; empty if it converged */
  PetscInt    iterations;
  double      residual; /* ||b - Ax|| / ||b||; NaN if there is no x */
  double      setupSeconds, solveSeconds;
  double      bytes; /* that set-up left allocated, on all ranks; NaN if unknown */
  Vec         x;     /* NULL unless it converged */

  bool      diagnosed; /* only this library's types are */
  Diagnosis diagnosis;

  /* For the report. */
  Curve   convergence, growth[2];
  Pattern prepared, factors;
} Trial;

/* A solver with the program's defaults, the user's options and this type of preconditioner. */
PetscErrorCode CreateSolver(const char *type, Mat A, KSP *ksp);
/* Two plain iterations, so that the first trial's time does not include loading and starting the libraries. */
PetscErrorCode WarmUp(const System *);
/* An error in set-up or in the solve is a result; one in the options is an error. `trial` starts zeroed, and is to be cleared in any case. */
PetscErrorCode TrialRun(const System *, const char *type, bool takePictures, Trial *trial);
PetscErrorCode TrialClear(Trial *);

/* Of set-up and solve. */
static inline double TrialSeconds(const Trial *trial)
{
  return trial->setupSeconds + trial->solveSeconds;
}

/* The fastest that converged; NULL if none did. */
const Trial *BestTrial(const Trial trials[], PetscInt count);
