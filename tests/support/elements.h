/* Finite element systems on the mesh of mesh.h. A node's unknowns are numbered together; a fixed one stays, as a row of
   the identity. */
#pragma once

#include "support/matrices.h"

typedef enum {
  /* -div(c grad u) = 1, linear, fixed on all walls; c is constant on each of 64 boxes, between 1 and `strength`. */
  ELEMENT_DIFFUSION,
  ELEMENT_HELMHOLTZ,  /* -Lu - k^2 u = 1, quadratic, fixed on all walls; `strength` is k */
  ELEMENT_ELASTICITY, /* a block under its own weight, quadratic, clamped at z = 0; `strength` is Poisson's ratio */
  /* -Lu + w.grad u + grad p = (0, 0, 2z), div u = 0, by Taylor-Hood elements, in a duct that is open at z = 0 and 1;
     w swirls about the axis at speeds up to `strength`, and 0 gives Stokes flow. */
  ELEMENT_FLOW,
  /* Curl curl E - k^2 E = (0, 0, 1), by the lowest edge elements, inside a conductor; `strength` is k. */
  ELEMENT_MAXWELL,
  ELEMENT_KINDS
} ElementKind;

extern const char *const ElementKinds[];

typedef struct {
  ElementKind kind;
  PetscInt    side; /* cubes along each */
  PetscReal   strength;
} ElementProblem;

/* A is AIJ, and is told nothing of its structure. `coordinates` may be NULL; for elasticity it gets each node's, and
   otherwise NULL. */
PetscErrorCode ElementSystemCreate(MPI_Comm comm, ElementProblem problem, Mat *A, Vec *load, Vec *coordinates);
