/* Triangular factors in dense panels. */
#pragma once

#include "base/arena.h"
#include "dense/block.h"
#include "factors/factors.h"
#include "factors/packed.h"

enum {
  WIDEST_PANEL = 16 /* wider ones multiply a little faster, and keep more small entries beside a large one */
};

/* The columns of L, or of U^T, that one supernode of w unknowns has. `values` holds rows of w entries: those of the
   unknowns 1 to w - 1 of the supernode, which are zero from the diagonal on, and then one for each index. */
typedef struct {
  PetscInt count, *index; /* grouped by supernode, in ascending order of those */
  void    *values;        /* PetscScalar, or SingleScalar */
  float   *weight;        /* by index: the norm of its row in L |D|^1/2, over the root of the size of its row of B */
} LduPanel;

/* Supernode K is the unknowns offset[K] to offset[K + 1] - 1. Thread t has the supernodes part[t] to part[t + 1] - 1,
   which touch no other thread's; the separators follow from part[threads] on. */
typedef struct {
  PetscInt  count, *offset;
  int       threads;
  PetscInt *part;
} Supernodes;

typedef struct {
  Supernodes   supernodes;
  LduPanel    *side[2]; /* L and U^T; one array if the factors are symmetric */
  PetscScalar *inverse_pivots;
  PetscReal    entries; /* of L and U */
  PetscBool    single;
  Arena       *arenas; /* by thread */
  PetscScalar *work;   /* a vector for each thread but the first */
} Panels;

static inline PetscInt SupernodeWidth(const Supernodes *supernodes, PetscInt K)
{
  return supernodes->offset[K + 1] - supernodes->offset[K];
}

/* Copies row r of `values` in working precision. */
static ALWAYS_INLINE void PanelLoadRow(const LduPanel *panel, PetscBool single, ptrdiff_t w, ptrdiff_t r,
                                       PetscScalar *restrict row)
{
  if (single)
    for (ptrdiff_t c = 0; c < w; c++) row[c] = ((const SingleScalar *)panel->values)[r * w + c];
  else
    for (ptrdiff_t c = 0; c < w; c++) row[c] = ((const PetscScalar *)panel->values)[r * w + c];
}

/* As WITH_BLOCK_SIZE(), for the widths that supernodes have. */
#define WITH_PANEL_WIDTH(name, width, statement) \
  if ((width) == WIDEST_PANEL) { \
    const ptrdiff_t name = WIDEST_PANEL; \
    statement; \
  } else WITH_BLOCK_SIZE(name, PetscMin(width, WIDEST_PANEL), statement)

/* Takes over the supernodes, and leaves the panels empty for the caller to fill. */
PetscErrorCode PanelsCreate(Supernodes *supernodes, PetscBool symmetric, PetscBool single, Factors **factors);
/* NULL for other factors. */
Panels *PanelsOf(const Factors *factors);
