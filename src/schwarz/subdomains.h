/* A sequential method on one subdomain a rank. */
#pragma once

#include "levels/inner_solve.h"
#include "prepare/distribution.h"

typedef enum {
  /* A rank's rows and `overlap` layers of neighbours: additive Schwarz, or with none block Jacobi. */
  SUBDOMAINS_OVERLAPPING,
  SUBDOMAINS_REDUNDANT, /* the whole matrix on every rank */
  SUBDOMAINS_GATHERED   /* the whole matrix on rank 0 */
} SubdomainKind;

/* *op is NULL, or the operator of the last set-up, whose solver may start from what it has. After a failure the
   operator can be viewed but not applied. The diagnosis is this rank's share, and names global rows of B. */
PetscErrorCode SubdomainsSetUp(const DistCsr *B, const FactorOptions *options, SubdomainKind kind, PetscInt overlap,
                               Operator **op, Diagnosis *diagnosis);
/* With an empty solver for the whole matrix, which the caller sets up. The team must outlive it; NULL on one rank. */
PetscErrorCode SubdomainsCreateShared(const Team *team, Operator **op);
/* This rank's solver; NULL if the operator is of another kind. */
Solver *SubdomainsSolver(const Operator *op);

/* The same as the solver of a block, or of a last level: the way by which any sequential method ends a stack. An
   additive sum is weighted. */
typedef struct {
  FactorOptions options;
  SubdomainKind kind;
  PetscInt      overlap;
} Schwarz;
BlockSetUpFn SchwarzSetUp;
