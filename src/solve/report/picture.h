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

#define MOST_BOXES  1500 /* of a tree: those nearest the roots that are a pixel wide */
#define MOST_STAGES 10

typedef struct {
  double   left, width, top; /* the first two as shares of all unknowns */
  PetscInt eliminated, size;
} Box;

typedef struct {
  PetscInt count, largest; /* of the fronts or levels; 0 if there is no picture */
  int      boxes;
  Box     *box; /* the owner frees it */
} Tree;

typedef struct {
  const char *name;
  double      seconds, bytes; /* in all, and at the most */
} Stage;

typedef struct {
  double seconds, bytes; /* since the first */
  int    stage;          /* that begins or goes on; -1 for none */
} Moment;

/* A zeroed struct is empty. Memory is what this process has resident. */
typedef struct {
  double began, firstBytes;
  int    stages, moments;
  Stage  stage[MOST_STAGES];
  Moment moment[MOST_POINTS];
} Timeline;

/* Okabe and Ito's colours, which the colour-blind can tell apart. */
enum {
  COLOURS = 7
};
const char *Colour(int k);

/* From what RobustPCCreateTree() gives. */
PetscErrorCode TreeCreate(IS parents, IS eliminated, IS sizes, Tree *);
void           TreeWrite(FILE *, const Tree *);

/* Notes that a stage begins or goes on, or with NULL that none does. The name must last. */
PetscErrorCode TimelineMark(Timeline *, const char *stage);
/* Writes an SVG chart and a table. */
void TimelineWrite(FILE *, const Timeline *);

/* Collective. Row k of the picture is row rows[k] of A; likewise the columns. Both are NULL for A as it stands. */
PetscErrorCode PatternCreate(Mat A, IS rows, IS columns, Pattern *);
/* Writes an HTML image that holds its own data. */
PetscErrorCode PatternWrite(FILE *, const Pattern *, const char *description);

/* Takes the magnitudes. Where there are too many, a point stands for the largest of a run of them; the last stands for
   itself. */
void CurveSet(Curve *, const char *label, const PetscScalar *values, size_t count);
/* Writes an SVG chart with a logarithmic scale, and its legend. It leaves out the points beyond `xLimit`. */
void ChartWrite(FILE *, const Curve *const curves[], int count, double xLimit, const char *xLabel,
                const char *description);
