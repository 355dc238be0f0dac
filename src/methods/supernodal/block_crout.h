/* Elimination by supernodes in Crout's order: what incomplete LDU and biconjugation share. */
#pragma once

#include "factors/method.h"
#include "methods/supernodal/update.h"

/* Where finished panels go, and what is kept of them. */
typedef struct {
  Panels   *panels;
  PetscReal droptol, negligible; /* of a row's weight, and of the product of two weights in an update */
  PetscInt  lfil;
  PetscBool again; /* the panels are there, and keep their indices */
} Storage;

/* L or U^T. */
typedef struct {
  Csr       matrix; /* B^T or B: row j holds what column j starts from */
  LduPanel *panel;
  /* A finished supernode waits, in a linked list, for the one that holds the first of its indices that is still
     open. */
  PetscInt *next, *link, *waiting;
} Side;

typedef struct {
  OpenPanel  open[2];
  PetscInt  *kept;
  PetscReal *weight, *scratch;
  Diagnosis  diagnosis;
  PetscReal  entries;
  char       padding[128]; /* keeps threads off each other's cache lines */
} Worker;

typedef struct BlockCrout BlockCrout;
struct BlockCrout {
  /* The caller fills in these. */
  const Controls *controls;
  PetscReal       permtol;
  Storage         triangles; /* L and U^T */
  const Storage  *result;    /* those, or the inverse factors: what the sums are formed from, and what is counted */
  PetscInt       *order;     /* of B's unknowns; NULL for the identity */
  /* Opens side s of supernode K, and with `load` enters what its sum starts from. */
  PetscErrorCode (*begin)(const BlockCrout *, int s, PetscInt K, PetscBool load, OpenPanel *);
  /* Makes panels of the sums of this thread's worker, or enters a failure there. */
  PetscErrorCode (*finish)(const BlockCrout *, PetscInt K, int thread);
  void *context;

  const Supernodes *supernodes;
  int               sides;
  Side              side[2];
  PetscInt         *position;        /* the inverse of `order` */
  PetscInt         *owner, *columns; /* by pivot: its supernode, and the column that an exchange has put there */
  PetscScalar      *pivots;
  PetscReal        *size; /* of each row of B */
  Worker           *workers;
  PetscInt          shared; /* the supernode whose sums the threads are sharing */
};

PetscErrorCode BlockCroutCreate(const Csr *B, BlockCrout *crout);
PetscErrorCode BlockCroutDestroy(BlockCrout *crout);
PetscErrorCode BlockCroutEliminate(BlockCrout *crout, Diagnosis *diagnosis);

/* Empties `open`, and gives it the rows that side s of supernode K is sure to have, its own first. */
PetscErrorCode BlockCroutOpen(const BlockCrout *crout, const Storage *storage, int s, PetscInt K, OpenPanel *open);
/* Leaves in the triangles of A the L_K and U_K of the first rows of `open`. False after a breakdown. */
PetscBool BlockCroutPivot(const BlockCrout *crout, PetscInt K, const OpenPanel *open, int thread, Square A);
/* What a row must weigh more than to stay, by droptol and lfil. */
PetscReal LeastWeight(const Storage *storage, PetscInt count, const PetscReal *weight, PetscReal *scratch);
/* Divides the rows of `open` by those factors and keeps them; those of a triangle also by the pivots, and only the
   heavy ones. */
PetscErrorCode BlockCroutStore(const BlockCrout *crout, const Storage *storage, int s, PetscInt K, Square A,
                               OpenPanel *open, int thread);

/* Of a triangle, side 0 holds the diagonal block in its first rows. */
static inline PetscInt FirstOwnRow(const BlockCrout *crout, const Storage *storage, int s, PetscInt K)
{
  return crout->supernodes->offset[s && !storage->panels->inverse ? K + 1 : K];
}
