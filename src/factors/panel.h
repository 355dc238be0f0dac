/* The dense columns of one supernode. */
#pragma once

#include "factors/factors.h"
#include "factors/packed.h"

enum {
  WIDEST_PANEL = 16 /* wider ones multiply a little faster, and keep more small entries beside a large one */
};

/* The columns of L, or of U^T, that one supernode of w unknowns has. `values` holds rows of w entries: those of the
   unknowns 1 to w - 1 of the supernode, which are zero from the diagonal on, and then one for each index.

   Or its columns of Z, or of W, in an inverse Z D^-1 W^T. Then there are only the rows of the indices, which are in no
   order, and a weight is the norm of a row in Z |D|^-1/2, times that root. */
typedef struct {
  PetscInt count, *index; /* grouped by supernode, in ascending order of those */
  void    *values;        /* PetscScalar, or SingleScalar */
  float   *weight;        /* by index: the norm of its row in L |D|^1/2, over the root of the size of its row of B */
} LduPanel;

/* Copies row r of `values` in working precision. */
static ALWAYS_INLINE void PanelLoadRow(const LduPanel *panel, PetscBool single, ptrdiff_t w, ptrdiff_t r,
                                       PetscScalar *restrict row)
{
  if (single)
    for (ptrdiff_t c = 0; c < w; c++) row[c] = ((const SingleScalar *)panel->values)[r * w + c];
  else
    for (ptrdiff_t c = 0; c < w; c++) row[c] = ((const PetscScalar *)panel->values)[r * w + c];
}
