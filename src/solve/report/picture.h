/* Matrices and vectors boiled down to pictures, whose size does not depend on theirs. */
#pragma once

#include "../base/bridge.h"
#include <petscmat.h>

#define MOST_CELLS  320 /* along a side of a pattern: about one a pixel of the page */
#define MOST_POINTS 400 /* of a curve: likewise */

typedef struct {
  int            cells;  /* along a side; 0 if there is no picture */
  PetscInt       span;   /* rows in a cell */
  unsigned char *shades; /* by rows: 0 for an empty cell, and more for more nonzeros; the owner frees it */
} Pattern;

typedef struct {
  const char *label;
  int         count;
  double      x[MOST_POINTS], y[MOST_POINTS]; /* y is a decimal logarithm */
} Curve;

/* Collective. Row k of the picture is row rows[k] of A; likewise the columns. Both are NULL for A as it stands. */
PetscErrorCode PatternCreate(Mat A, IS rows, IS columns, Pattern *);
/* Writes an HTML image that holds its own data. */
PetscErrorCode PatternWrite(FILE *, const Pattern *, const char *description);

/* Takes the magnitudes. Where there are too many, a point stands for the largest of a run of them; the last stands for itself. */
void CurveSet(Curve *, const char *label, const PetscScalar *values, size_t count);
/* Writes an SVG chart with a logarithmic scale, and its legend. It leaves out the points beyond `xLimit`. */
void ChartWrite(FILE *, const Curve *const curves[], int count, double xLimit, const char *xLabel, const char *description);
