/* The matrices of a cycle in their final storage: by entries, or by tiles of 3 by 3 that join two nodes. */
#pragma once

#include "factors/offdiagonal.h"

enum {
  TILE  = 3,
  LANES = 4 /* the places of a node in a packed vector */
};

/* Where each unknown lies in a packed vector. Several such vectors are interleaved. */
typedef struct {
  PetscInt  n, nodes;
  PetscInt *slot; /* LANES * node + component; NULL if each unknown is a node, and has one place */
} Tiling;

/* Runs of up to TILE unknowns with one label become nodes. `label` may be NULL. */
PetscErrorCode TilingCreate(PetscInt n, const PetscInt *label, Tiling *tiling);
/* Gives up the nodes of both, unless the nonzeros of A fill most of its tiles. */
PetscErrorCode TilingsChoose(const Csr *A, PetscBool single, Tiling *rows, Tiling *columns);

static inline PetscInt NodeOf(const Tiling *tiling, PetscInt i)
{
  return tiling->slot ? tiling->slot[i] / LANES : i;
}

static inline PetscInt LaneOf(const Tiling *tiling, PetscInt i)
{
  return tiling->slot ? tiling->slot[i] % LANES : 0;
}

/* Room for `count` packed vectors, which is 1 or at most BLOCK_WIDTH. It grows when first asked for more. */
typedef struct {
  PetscScalar *values;
  size_t       room;
} PackedVectors;

/* `x` holds the vectors one after another, or is NULL for zeros. */
PetscErrorCode VectorsPack(const Tiling *tiling, PetscInt count, const PetscScalar *x, PackedVectors *packed);
void           VectorsUnpack(const Tiling *tiling, PetscInt count, const PackedVectors *packed, PetscScalar *x);

/* Rows of nodes. A tile is stored by rows. */
typedef struct {
  PetscInt      m, *start, *col;
  int           size; /* 1 or TILE */
  SingleScalar *single;
  PetscScalar  *val; /* NULL in single precision */
  /* For the upper triangle U of a symmetric K = U^T + D + U: the tiles of D and of its inverse. An unknown whose
     row is zero in both is left alone. */
  PetscScalar *diagonal, *inverse;
} Tiles;

/* Whether single precision holds a number of this size, and all that counts beside it. */
static inline PetscBool FitsSingle(PetscReal size)
{
  return Truth(size > 1e-25 && size < 1e30);
}

/* Tiles of more than one entry are always in single precision. */
PetscErrorCode TilesCreate(const Csr *A, const Tiling *rows, const Tiling *columns, PetscBool single, Tiles *T);
PetscErrorCode TilesDestroy(Tiles *T);

typedef enum {
  PASS_MULTIPLY,  /* y += T x */
  PASS_TRANSPOSE, /* x += T^T y */
  PASS_SUBTRACT,  /* y -= K x */
  PASS_PRESMOOTH, /* x = M^-1 y, y -= K x, where M = (D + U^T) D^-1 (D + U) */
  PASS_POSTSMOOTH /* x += M^-1 (y - K x), which spoils y */
} TilePass;

PetscErrorCode TilesApply(const Tiles *T, TilePass pass, PetscInt count, PetscScalar *x, PetscScalar *y);
