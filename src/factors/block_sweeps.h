/* Block sweeps. */
#pragma once

#include "factors/packed.h"
#include "dense/partition.h"

typedef struct {
  KSP ksp;
  Vec b, x; /* on the work arrays */
} LocalSolver;

/* With no `iterations` it is the factorization M = (S^-1 + L)(I + S U). Otherwise it is that many rounds of relaxation
   on L + D + U, from zero: x_b += omega S_b (the residual of block row b). */
typedef struct {
  Partition partition;
  /* The parts of the matrix below, in and above the diagonal blocks; the factorization has no D. */
  Packed       L, D, U;
  Packed       inverses; /* the rows of each S_b that is explicit, with columns counted within the block */
  LocalSolver *solvers;  /* by block; NULL if all are explicit */
  PetscInt     iterations;
  PetscBool    forward, backward; /* the sweeps of a round */
  PetscBool    exact;             /* the explicit inverses are */
  PetscReal    omega;
  PetscScalar *input, *output, *rhs; /* work: for a block, a block, and a whole vector */
} BlockSweeps;

/* Takes over the partition, and splits A, whose rows are sorted, into L, D and U. The inverses are left for the caller
   to append. */
PetscErrorCode BlockSweepsCreate(Partition *partition, const Csr *A, BlockSweeps **sweeps);
/* Takes over the KSP. */
PetscErrorCode BlockSweepsSetSolver(BlockSweeps *sweeps, PetscInt b, KSP ksp);
/* Takes over the sweeps. After a failure it leaves no factors. */
PetscErrorCode BlockSweepsFinish(BlockSweeps **sweeps, RobustPCPrecision precision, Factors **factors,
                                 Diagnosis *diagnosis);
