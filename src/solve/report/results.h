/* The results, and their forms: text (summary.c), JSON (json.c) and a web page (page.c). All but the page are for rank
   0 alone. */
#pragma once

#include "../read/contents.h"
#include "picture.h"
#include <robustpc.h>

enum {
  MOST_TYPES = 32, /* in one comparison: all of the library's, and as many again */
  MOST_FACTS = 12,
  COLUMNS    = 9,
  STATISTICS = ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL + 1
};

typedef struct {
  PetscInt  order, entries, storedZeros;
  PetscInt  zeroDiagonals, emptyRows, emptyColumns; /* stored zeros count as absent */
  PetscInt  dominantRows; /* whose diagonal entry is at least the sum of the others, in magnitude */
  PetscInt  longestRow, bandwidth;
  PetscReal smallest, largest; /* magnitudes of the nonzero entries */
  PetscReal patternSymmetry;   /* the share of off-diagonal nonzeros whose mirror image is nonzero */
  PetscBool hermitian;         /* exactly */
} Properties;

typedef struct {
  Mat      A;
  Vec      b;
  PetscInt blockSize;

  /* On rank 0 alone. */
  const char *name;
  Origin      origin;
  Properties  properties;
  char        rhsSource[PETSC_MAX_PATH_LEN]; /* in words */
  char        rhsNote[LONGEST_NOTE];
} System;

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

  bool        converged;                    /* by PETSc's account, by the true residual and by the backward error */
  const char *reason;                       /* PETSc's; NULL after an error */
  char        cause[512];                   /* in words; empty if it converged */
  PetscInt    iterations, scaledIterations; /* in all, and those of them that went on with scaled rows */
  double      residual;                     /* ||b - Ax|| / ||b||; NaN if there is no x */
  double      backwardError;                /* as accuracy.h defines it; NaN likewise */
  double      condition;                    /* an estimate in the 1-norm; NaN if none was made */
  double      setupSeconds, solveSeconds;
  double      bytes; /* that set-up left allocated, on all ranks; NaN if unknown */
  Vec         x;     /* NULL unless it converged */

  bool      diagnosed; /* only this library's types are */
  Diagnosis diagnosis;

  /* For the report. */
  Curve    convergence, growth[2];
  Pattern  prepared, factors;
  Tree     tree;
  Timeline timeline;
} Trial;

typedef struct {
  const char *label;
  char        text[PETSC_MAX_PATH_LEN + 256];
} Fact;

typedef char Cell[600];

extern const char *const ColumnTitles[COLUMNS];

/* Of set-up and solve. */
static inline double TrialSeconds(const Trial *trial)
{
  return trial->setupSeconds + trial->solveSeconds;
}

/* The fastest that converged; NULL if none did. */
const Trial *BestTrial(const Trial trials[], PetscInt count);

/* The words that the text and the page share. The first returns the number of facts. */
int  DescribeSystem(const System *, Fact facts[MOST_FACTS]);
void DescribeTrial(const Trial *, Cell cells[COLUMNS]);

void PrintSystem(const System *);
void PrintTrial(const Trial *);
void PrintTableHead(void);
void PrintTableRow(const Trial *);
void PrintBest(const Trial *best);

void PrintJson(const System *, const Trial trials[], PetscInt count);
void PrintJsonError(const char *message);

/* Collective. */
PetscErrorCode WriteReport(const char *path, const System *, const Trial trials[], PetscInt count);
