/* KSPs as the solvers of the blocks of a block factorization. */
#pragma once

#include "levels/inner_solve.h"
#include "pc/type.h"

typedef struct {
  const char *prefix;  /* follows that of the owner */
  const char *title;   /* of its block */
  PetscInt    overlap; /* of the default solver on several ranks */
  PC          owner;
  KSP         ksp;             /* made at the first request: one application of ilutp */
  PetscBool   shown, released; /* the user has asked for the KSP; it has given up its matrix */
} Inner;

/* For the user. If the KSP has given up its matrix, the owner is set up again to restore that. */
PetscErrorCode InnerGetKSP(PC owner, Inner *inner, KSP *ksp);
/* Solves a block with the KSP. A PC of this library there inherits the shared options that are pinned for the owner and
   not for itself, and a plain ilutp whose factors come out unstable is set up again with a shifted diagonal. */
BlockMethod InnerMethod(PC owner, Inner *inner);
/* The rows of the owner's prepared matrix, with its diagonal shift. */
PetscErrorCode OwnerCreateDistCsr(PC owner, Mat B, DistCsr *rows);
