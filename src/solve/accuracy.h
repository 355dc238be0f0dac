/* Backward error. */
#pragma once

#include "base/bridge.h"
#include <petscksp.h>

/* With R and C the diagonal matrices that scale the rows and then the columns of A to a largest entry of 1, and r = b -
   A x, the backward error is the largest |r_i| / (||row i of A C||_1 ||C^-1 x||_inf + |b_i|). */
typedef struct {
  double relative; /* ||r|| / ||b|| */
  double backward;
} Accuracy;

/* Collective. `weights` gets W such that ||W r|| bounds both figures. They are NaN if x is not finite. */
PetscErrorCode MeasureAccuracy(Mat A, Vec b, Vec x, Accuracy *, Vec weights);
/* Goes on from x with FGMRES and the same preconditioner, until ||W r|| <= tolerance or for `allowed` iterations. */
PetscErrorCode IterateWithWeights(Mat A, PC pc, Vec weights, Vec b, double tolerance, PetscInt allowed, Vec x,
                                  PetscInt *iterations);
