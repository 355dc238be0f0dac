/* What the programs that reproduce the papers' tables share: finding the matrices, the protocols of a solve, and
   printing in Markdown. They run on one rank. */
#pragma once

#include "support/checks.h"

/* The whole of main(): runs `tables`, then prints how many cells agree with the paper. */
int TablesMain(int argc, char **argv, PetscErrorCode (*tables)(void));

/* Reads the first of `names`, as in "ex24 fidap024", that lies in the folder of -matrices or one below it, as NAME.mtx,
   .rua, .rsa or .rb, gzipped or not. *A is NULL if there is none. */
PetscErrorCode PaperMatrixLoad(const char *names, Mat *A);
PetscErrorCode ScaleRowsToUnitNorm(Mat A);
PetscErrorCode ScaleColumnsToUnitNorm(Mat A);

typedef enum {
  SYSTEM_ONES,              /* the solution is all ones, and the first guess zero */
  SYSTEM_ONES_RANDOM_GUESS, /* the same, from a guess in [0, 1) */
  SYSTEM_RANDOM,            /* a random solution with a mean of 0, and the first guess zero */
  SYSTEM_RHS_ONES           /* the right-hand side is all ones, and the first guess zero */
} SystemKind;

enum {
  NOT_SOLVED = -1, /* the papers' dagger */
  NOT_RUN    = -2  /* the paper has no figure */
};

/* The steps that a KSP from KSPCreateWithOptions() takes to reduce the initial residual by its -ksp_rtol; NOT_SOLVED if
   it stops short, or if the true residual is over ten times that. */
PetscErrorCode CountSteps(KSP ksp, SystemKind system, PetscInt *steps);

/* `columns` are the headings, separated by " | ". Cells show our figure, then the paper's in parentheses; ours is bold
   if it disagrees. */
PetscErrorCode TableBegin(const char *title, const char *columns);
PetscErrorCode TableRowBegin(const char *format, ...) PETSC_ATTRIBUTE_FORMAT(1, 2);
/* Steps agree if they are at most 1.5 times the paper's plus 2, or if the paper has none. */
PetscErrorCode TableSteps(PetscInt ours, PetscInt paper);
/* Runs CountSteps() and TableSteps(), and destroys the KSP. */
PetscErrorCode TableSolve(KSP *ksp, SystemKind system, PetscInt paper);
/* Another figure, which agrees if it is within `factor` times the paper's, either way. */
PetscErrorCode TableFigure(PetscReal ours, PetscReal paper, PetscReal factor);
PetscErrorCode TableRowEnd(void);
