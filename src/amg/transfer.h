/* Distributed matrices as a cycle applies them, to `count` vectors that lie one after another. All is collective. */
#pragma once

#include "amg/tiles.h"

/* Any matrix, entry by entry. A zeroed struct is zero. */
typedef struct {
  Coupling     A;
  PetscInt     m, n;
  PetscBool    any; /* some rank has an entry */
  PetscScalar *work;
} PlainMatrix;

/* Takes over `rows`, whose global columns are distributed by `columns`. */
PetscErrorCode PlainMatrixCreate(PetscLayout columns, Csr *rows, RobustPCPrecision precision, PlainMatrix *A);
PetscErrorCode PlainMatrixDestroy(PlainMatrix *A);
/* y -= A x, or with its transpose. */
PetscErrorCode PlainMatrixSubtract(const PlainMatrix *A, PetscBool transpose, PetscInt count, const PetscScalar *x,
                                   PetscScalar *y);

/* An interpolation P. A zeroed struct may be destroyed. */
typedef struct {
  Tiling        fine, coarse;
  Tiles         local;
  PlainMatrix   remote; /* minus the columns of other ranks */
  PackedVectors on_fine, on_coarse;
} Transfer;

/* The labels are those of TilingCreate(). */
PetscErrorCode TransferCreate(const Csr *P, PetscLayout columns, const PetscInt *fine, const PetscInt *coarse,
                              RobustPCPrecision precision, Transfer *T);
PetscErrorCode TransferDestroy(Transfer *T);
/* fine += P coarse, and coarse = P^T fine */
PetscErrorCode TransferInterpolate(Transfer *T, PetscInt count, const PetscScalar *coarse, PetscScalar *fine);
PetscErrorCode TransferRestrict(Transfer *T, PetscInt count, const PetscScalar *fine, PetscScalar *coarse);
