/* The stars of edge elements, from their matrix alone. */
#pragma once

#include "parallel/dist_csr.h"

enum {
  PLANE_ROW = 7 /* the most entries of a row, on triangles or quadrilaterals */
};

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
/* Collective. A row for each vertex that was found, on the rank of its first edge and in the order of those, with its
   gradient up to a factor. `energy` is by row, for a unit diagonal. */
PetscErrorCode StarsFind(const DistCsr *A, DistCsr *stars, PetscReal **energy);
