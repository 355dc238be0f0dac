/* Edge elements, coupled fields and wide stencils, on PETSC_COMM_WORLD. */
#pragma once

#include "support/matrices.h"

typedef enum {
  EDGES, /* curl curl + mass between conducting walls; `first` is the mass in a ball, and `second` that around it */
  /* A linear solid on rollers, and a diffusing field; `first` weighs its gradient, and `second` the divergence. */
  COUPLED,
  SOLID, /* quadratic elasticity */
  SCALAR
} Physics;

typedef struct {
  const char *name;
  Physics     physics;
  PetscScalar first, second;
  const char *strategy, *method;
  PetscInt    most_iterations;
  PetscBool   units; /* each unknown has one of its own */
} Model;

/* On the mesh of mesh.h. */
PetscErrorCode ModelCreate(const Model *model, PetscInt side, Mat *A);
/* Of EDGES, with the coordinates of this rank's vertices. */
PetscErrorCode GradientCreate(PetscInt side, Mat *G, PetscReal **points);
/* Gives each unknown a unit of its own. */
PetscErrorCode ChangeUnits(Mat A);

typedef struct {
  /* A stencil has the points within reach that are off the centre in so many axes at most. */
  PetscInt side[3], reach, axes;
} Box;

PetscErrorCode BoxMatrixCreate(const Box *box, Mat *A);
