/* The dense work of one supernode. */
#pragma once

#include "factors/panels.h"

/* A small matrix by rows, with zeros where a supernode is narrower. */
typedef PetscScalar Square[WIDEST_PANEL][WIDEST_PANEL];

/* The columns of L D, or of U^T D, that are being formed: a dense row for each unknown that they have reached. */
typedef struct {
  PetscInt     count, capacity, stride;
  PetscInt    *slot;  /* by unknown: its row here, or -1 */
  PetscInt    *index; /* by row: its unknown */
  PetscScalar *values;
  PetscBool    closed; /* no further unknown may join */
} OpenPanel;

PetscErrorCode OpenPanelCreate(PetscInt n, OpenPanel *open);
PetscErrorCode OpenPanelDestroy(OpenPanel *open);
/* Empties it, for a supernode of this width. */
void OpenPanelRestart(OpenPanel *open, PetscInt width);
/* Makes room for so many more rows. */
PetscErrorCode OpenPanelReserve(OpenPanel *open, PetscInt rows);

/* The row of unknown i, which starts as zeros; NULL if the panel is closed and has none. */
static ALWAYS_INLINE PetscScalar *OpenPanelRow(OpenPanel *open, PetscInt i)
{
  if (open->slot[i] >= 0) return open->values + (size_t)open->slot[i] * (size_t)open->stride;
  if (open->closed) return NULL;
  open->index[open->slot[i] = open->count] = i;
  return open->values + (size_t)open->count++ * (size_t)open->stride;
}

/* What a finished supernode adds to an open one: minus some rows of one side, times D and the transpose of those rows
   of the other side that lie in the open supernode. */
typedef struct {
  const LduPanel    *rows, *columns;
  const PetscScalar *pivots;          /* NULL for ones */
  PetscBool          single, inverse; /* the second: `rows` is a panel of an inverse factor */
  PetscInt           width;
  PetscInt           first_row, first_column, end_column; /* in the lists of indices */
  PetscInt           first, end;                          /* the unknowns of the open supernode */
  PetscReal          negligible; /* a product of weights below which a row outside them is passed over */
} Update;

/* The open panel has room for the rows. */
void UpdateSubtract(const Update *update, OpenPanel *open);
/* Adds to `product` its rows from `first` on of C V, where row l of `columns` is the sorted column l of C. */
PetscErrorCode OpenPanelAddProduct(const Csr *columns, const OpenPanel *V, PetscInt first, OpenPanel *product);
/* H = V^H C V, for such columns. V has no rows from `end` on. */
void OpenPanelEnergy(const Csr *columns, const OpenPanel *V, PetscInt end, Square H);
/* Gives the norm of each row. */
void OpenPanelNorms(const OpenPanel *open, PetscReal *norm);
/* Takes out its rows from `first` on that weigh at most `least`. */
void OpenPanelDrop(OpenPanel *open, PetscInt first, const PetscReal *weight, PetscReal least);
/* Multiplies its rows from `first` on by G, and gives the norm of each, with the squares weighted by `scale`. */
void OpenPanelMultiply(OpenPanel *open, PetscInt first, PetscInt width, Square G, const PetscReal *scale,
                       PetscReal *weight);
