/* The discrete gradient of edge elements, from their matrix alone. All is sequential. */
#pragma once

#include "sparse/csr.h"

/* A symmetric matrix as a real one with a positive diagonal: K + M for any sign of K + M or K +- i M. */
typedef struct {
  const Csr *A;
  PetscReal  real, imaginary; /* the signs of the two parts */
} RealForm;

/* A holds the rows from `first` on of a square matrix, with its global columns. */
RealForm RealFormOf(const Csr *A, PetscInt first);

static inline PetscReal RealEntry(const RealForm *form, PetscScalar value)
{
  return form->real * PetscRealPart(value) + form->imaginary * PetscImaginaryPart(value);
}

/* What a few rows show of the elements. */
typedef struct {
  PetscInt tried, edges; /* the rows, and those in a star that meets others as a vertex's does */
  PetscInt planar;       /* those of them whose stars are as in a mesh of tetrahedra or triangles */
} StarSample;

PetscErrorCode StarsSample(const Csr *A, PetscInt first, StarSample *sample);
/* G has a column for each vertex that was found, in the order of their first edges, and at most two entries in a
   row. */
PetscErrorCode GradientRecover(const Csr *A, Csr *G);
