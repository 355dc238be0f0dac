/* The scaling and matching of a matrix, with what they found out. */
#pragma once

#include "analyze/transform.h"
#include "graph/dist_graph.h"
#include "analyze/singletons.h"
#include "analyze/symmetry.h"

typedef struct {
  Transform  transform;  /* without an ordering */
  Singletons singletons; /* of the matched matrix */
  Symmetry   symmetry;   /* of what the transform makes of the rest */
  /* The diagonal is strong, but for the weak rows, which are coupled to strong ones as in a saddle point. */
  PetscBool      by_fields;
  PetscInt       weak_count;
  unsigned char *weak;    /* its diagonal entry is no pivot as it stands; NULL if there is none */
  PetscInt      *partner; /* a weak unknown that it makes a pivot of order 2 with, or -1; NULL if none has one */
  /* The rows that a matching would have put on the diagonal, if that is weak and they were left; else NULL. */
  PetscInt       *matching;
  int             threads;
  CompressedGraph compressed; /* see EquilibrationGraph() */
  /* A team's transform moves no row. Its partners and its matching are global rows, and if it is matched, this leads
     from those rows to this rank's columns. */
  PetscSF   pairing;
  DistGraph distributed;
} Equilibration;

/* Whether a team can prepare its matrix so. Any other scaling or ordering needs all rows on one rank. */
PetscBool EquilibrationSuitsTeam(const Preparation *preparation);
/* Rows of A must be sorted. */
PetscErrorCode EquilibrationCreate(const Csr *A, const Preparation *preparation, Equilibration *equilibration);
/* The graph of the unknowns that are no singletons, which is made on the first call and belongs to the equilibration. A
   team's is `distributed`, and `compressed` has only its measures. */
PetscErrorCode EquilibrationGraph(const Csr *A, Equilibration *equilibration, CompressedGraph **compressed);
/* What a team's equilibration by fields is for the block of this rank's rows and columns. */
PetscErrorCode EquilibrationOfOwnBlock(const Csr *A, const Equilibration *equilibration, Equilibration *part);
PetscErrorCode EquilibrationDestroy(Equilibration *equilibration);
