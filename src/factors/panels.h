/* Triangular factors, or their inverses, in dense panels. */
#pragma once

#include "base/arena.h"
#include "dense/block.h"
#include "factors/panel.h"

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
  PetscBool    single, inverse;
  PetscBool    borrowed; /* the arrays of the supernodes belong to other panels */
  Arena       *arenas;   /* by thread */
  PetscScalar *work;     /* for the threads of an apply */
} Panels;

static inline PetscInt SupernodeWidth(const Supernodes *supernodes, PetscInt K)
{
  return supernodes->offset[K + 1] - supernodes->offset[K];
}

/* The rows of `values` before those of the indices. */
static inline ptrdiff_t PanelHead(PetscBool inverse, ptrdiff_t w)
{
  return inverse ? 0 : w - 1;
}

/* As WITH_BLOCK_SIZE(), for the widths that supernodes have. */
#define WITH_PANEL_WIDTH(name, width, statement) \
  if ((width) == WIDEST_PANEL) { \
    const ptrdiff_t name = WIDEST_PANEL; \
    statement; \
  } else WITH_BLOCK_SIZE(name, PetscMin(width, WIDEST_PANEL), statement)

/* Takes over the arrays of the supernodes, and leaves the panels empty for the caller to fill. `work` holds so many
   blocks of vectors. */
PetscErrorCode PanelsCreate(const Supernodes *supernodes, PetscBool symmetric, PetscBool single, int vectors,
                            Panels **panels);
PetscErrorCode PanelsDestroy(Panels *panels);
/* Whether the pivots have both signs. */
PetscBool PanelsAreIndefinite(const Panels *panels);
/* Triangular factors with such panels. */
PetscErrorCode PanelFactorsCreate(const Supernodes *supernodes, PetscBool symmetric, PetscBool single,
                                  Factors **factors);
PetscErrorCode PanelFactorsDestroy(Factors *factors);
/* NULL for other factors. */
Panels *PanelsOf(const Factors *factors);
