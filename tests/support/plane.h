/* Finite elements on a rectangle of irregular triangles. The unknowns on its left side are fixed, and stay as rows of
   the identity. */
#pragma once

#include "support/matrices.h"

typedef enum {
  PLANE_DIFFUSION,     /* in layers whose coefficients differ by up to 1e4 */
  PLANE_DISCONTINUOUS, /* the same on linear elements that penalties hold together */
  PLANE_ELASTICITY,    /* a beam in plane strain */
  PLANE_STOKES         /* Taylor and Hood's pair for order 2, in a channel whose walls are fixed too */
} PlaneKind;

typedef struct {
  PlaneKind kind;
  PetscInt  order;         /* 1 or 2 */
  PetscInt  along, across; /* squares of two triangles each */
} Plane;

/* The matrix is not told of its blocks. Unless `points` is NULL it receives the two coordinates of each owned row, for
   PetscFree(). */
PetscErrorCode PlaneMatrixCreate(MPI_Comm comm, Plane mesh, Mat *A, PetscReal **points);
