/* Preparing a distributed matrix: B = Dr A(row_origin, column_origin) Dc, whose rows may lie on other ranks than those
   of A. */
#pragma once

#include "factors/operator.h"
#include "prepare/solver.h"
#include "parallel/partition.h"

/* How the ranks share the work. */
typedef struct {
  RobustPCParallel parallel;
  PetscInt         overlap;
  /* The most entries that one rank may collect, to match or factor the whole matrix. */
  PetscReal gather_limit;
  PetscBool shrinks; /* a small matrix moves onto fewer ranks */
} Sharing;

/* A zeroed struct is the identity. */
typedef struct {
  /* Local row k of B is global row row_origin[k] of A times row_scale[k]; likewise the columns. A NULL array changes
     nothing, and is then NULL on every rank. */
  Transform   map; /* rows, columns: the origins */
  PetscLayout layout;
  PetscSF     rows, columns;   /* leaves in B's layout, roots in A's; NULL if no index leaves its rank */
  PetscInt    first;           /* this rank's first row of A */
  PetscBool   moved, gathered; /* rows have changed their rank; one rank has seen them all, to match them */
  PetscInt    parts;           /* of a new partition, or 0 */
  Vec         b, x;
} Distribution;

/* Scales, matches and orders A. The matching is global if the matrix may be gathered. After it, or with `improve`, a
   partition that cuts many entries is replaced. Each rank orders its own rows. */
PetscErrorCode DistributionCreate(const DistCsr *A, const Preparation *preparation, const Sharing *sharing,
                                  PetscBool improve, Distribution *distribution);
/* For overlapping subdomains, each of which is prepared on its own. Only the matching must be global, as a block of a
   matrix with a weak diagonal may be singular. */
static inline PetscErrorCode DistributionMatchForSubdomains(const DistCsr *A, const Preparation *preparation,
                                                            const Sharing *sharing, Distribution *d)
{
  const Preparation matching = {.matching            = preparation->matching,
                                .ordering            = MATORDERINGNATURAL,
                                .spare_saddle_points = preparation->spare_saddle_points};

  const PetscBool improve = Truth(sharing->parallel == ROBUSTPC_PARALLEL_AUTO && !preparation->ordering_function &&
                                  !preparation->scaling_function);

  if (matching.matching == ROBUSTPC_MATCHING_OFF && !improve) return PETSC_SUCCESS;
  return DistributionCreate(A, &matching, sharing, improve, d);
}
/* Only moves the unknowns, as DistCsrPartition() says, and may be the identity. */
PetscErrorCode DistributionCreateByPartition(const DistCsr *A, PartitionGoal goal, Distribution *d);
PetscErrorCode DistributionDestroy(Distribution *distribution);
/* Forms B, which may borrow arrays of A. */
PetscErrorCode DistributionMatrix(const Distribution *distribution, const DistCsr *A, DistCsr *B);
/* Applies an operator for B as one for A. */
PetscErrorCode DistributionApply(Distribution *distribution, Operator *op, ApplyMode mode, Vec b, Vec x);
/* The global row, and column, of A that local index k of B stands for. */
PetscInt DistributionRow(const Distribution *distribution, PetscInt k);
PetscInt DistributionColumn(const Distribution *distribution, PetscInt k);
/* Carries a vector indexed like the columns of A, or with `rows` like its rows, to B's layout, without scaling. */
PetscErrorCode DistributionPermute(const Distribution *distribution, PetscBool rows, const PetscScalar *from,
                                   PetscScalar *to);
/* Points *labels, which are indexed like the columns of A or NULL, at those for B. The caller frees *moved. */
PetscErrorCode DistributionLabels(const Distribution *distribution, const PetscInt **labels, PetscInt **moved);
/* Turns the global rows of B, in a diagnosis that the ranks have agreed on, into those of A. */
PetscErrorCode DistributionRenumber(const Distribution *distribution, Diagnosis *diagnosis);
PetscBool      DistributionIsIdentity(const Distribution *distribution);
PetscErrorCode DistributionView(const Distribution *distribution, PetscViewer viewer);
