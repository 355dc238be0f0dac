/* Reading exact factors front by front, as plain dense blocks. */
#pragma once

#include "methods/frontal/stored.h"

/* With rows and columns in this order, the front from row `start` on is L diag(D, rest) V^T, where L = side[0] and V =
   side[1] have unit triangles on top. With Hermitian factors V is to be read as its conjugate. */
typedef struct {
  PetscInt     start, width, pivots, height;
  PetscInt     permuted; /* otherwise the orders are the identity, and are not filled in */
  PetscInt    *order[2];
  PetscScalar *diagonal, *beside, *side[2];
} DensePanel;

/* The slots of a front's rows. */
typedef struct {
  PetscInt  f, size, delayed, eliminated, panels;
  PetscInt *slot;
} FrontRows;

typedef enum {
  FRONT_ELSEWHERE,
  FRONT_OWN,   /* this rank has it and all below it */
  FRONT_SHARED /* in the top of a team's tree: all ranks must read it together */
} FrontPlace;

typedef struct {
  const Fronts  *fronts;
  const Team    *team;
  unsigned char *place;  /* by front */
  PetscInt      *parent; /* -1 at a root */
  /* By panel of the open front: */
  const Panel **own;
  PetscInt     *holder;
  /* Room for one: */
  PetscInt    *indices;
  PetscScalar *values;
} FrontReader;

/* The factors must be in double precision and uncompressed. */
PetscErrorCode FrontReaderCreate(FrontalFactors *factors, FrontReader *reader);
PetscErrorCode FrontReaderDestroy(FrontReader *reader);
/* The caller frees rows->slot. */
PetscErrorCode FrontReaderOpen(FrontReader *reader, PetscInt f, FrontRows *rows);
/* Panel k of the open front, which lasts until the next is read. */
PetscErrorCode FrontReaderPanel(FrontReader *reader, const FrontRows *rows, PetscInt k, DensePanel *panel);

/* The row that has this slot, or -1. The search among the delayed ones begins at `guess`. */
PetscInt FrontRowOf(const FrontTree *tree, const FrontRows *rows, PetscInt slot, PetscInt guess);
/* For each row that a child has not eliminated, that of its parent. */
void FrontRowsInParent(const FrontTree *tree, const FrontRows *child, const FrontRows *parent, PetscInt *place);
/* X = D^-1 X, for `count` columns that are `ld` apart. */
void PanelDivide(const DensePanel *panel, Symmetry symmetry, PetscInt count, PetscScalar *X, size_t ld);

/* C = alpha op(A) B + beta C, for an m by n matrix C and op 'T' or 'C'; and B = op(T)^-1 B or B T^-1, for the unit
   triangle of a side. */
void TransposedProduct(char op, PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha, const PetscScalar *A, size_t lda,
                       const PetscScalar *B, size_t ldb, PetscScalar beta, PetscScalar *C, size_t ldc);
void PanelSolve(const DensePanel *panel, int side, PetscBool left, char op, PetscInt count, PetscScalar *B, size_t ldb);
