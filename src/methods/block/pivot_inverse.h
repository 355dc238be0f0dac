/* Dense pivot blocks. */
#pragma once

#include "factors/method.h"
#include <petscblaslapack.h>

/* Singular values are raised to threshold * (the largest) + floor. If both are 0 the inverse is exact. */
typedef struct {
  PetscReal threshold, floor;
} SvdShift;

static inline PetscBool UsesSvd(SvdShift svd)
{
  return Truth(svd.threshold > 0.0 || svd.floor > 0.0);
}

/* Fill in the first three, and zero the rest. */
typedef struct {
  PivotGuard    guard;
  SvdShift      svd;
  Diagnosis    *diagnosis;
  PetscInt      capacity; /* the size of block that the workspace is fit for */
  PetscScalar  *work;
  PetscReal    *real_work;
  PetscBLASInt *exchanges;
} PivotInverter;

/* Inverts the m by m block of the rows from `first`, in place; `size` is that of these rows. The largest entry of the
   inverse goes to the diagnosis as 1/pivot, and so does a failure. */
PetscErrorCode PivotInvert(PivotInverter *inverter, PetscInt first, PetscInt m, PetscReal size, PetscScalar *block);
PetscErrorCode PivotInverterDestroy(PivotInverter *inverter);

/* CsrRowSize() for the m rows from `first` together. */
static inline PetscReal BlockRowSize(const Csr *A, PetscInt first, PetscInt m)
{
  const PetscInt ends[] = {A->start[first], A->start[first + m]};
  Csr            joined = *A;

  joined.start = (PetscInt *)ends;
  return CsrRowSize(&joined, 0);
}
