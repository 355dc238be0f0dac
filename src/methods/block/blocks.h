/* The block methods. */
#pragma once

#include "parallel/dist_csr.h"
#include "factors/block_sweeps.h"
#include "prepare/solver.h"
#include "methods/block/pivot_inverse.h"

/* Sets up a solver for one diagonal block, and enters what it finds in the diagnosis, with the block's own row
   numbers. */
typedef PetscErrorCode LocalSolverFn(void *context, PetscInt block, Mat matrix, KSP *solver, Diagnosis *diagnosis);

/* The first member of each method's parameters. */
typedef struct {
  RobustPCBlockSource blocks;
  PetscInt            block_size;
  PetscInt            bandwidth; /* to which diagonal blocks are cut before they are inverted; -1 for none */
  SvdShift            svd;
  /* For local solvers: */
  RobustPCLocalSolverFn *configure;
  void                  *configure_context;
  /* Filled in for each set-up: */
  PetscBool      level_sets; /* the blocks where there are no labels; else they come from the pattern */
  PetscInt      *labels;
  PetscBool      found; /* the labels come from the pattern */
  LocalSolverFn *create_solver;
  void          *solver_context;
  PetscBool      solver_chosen; /* by the user */
} Blocking;

typedef struct {
  Blocking  blocking;
  PetscInt  levels;  /* -1 for none */
  PetscBool reorder; /* the blocks; filled in for each set-up */
} BiluParameters;

typedef struct {
  Blocking               blocking;
  RobustPCBTIFInverse    inverse;
  PetscInt               sweeps, steps;
  RobustPCMRSPAIDropping dropping;
  PetscBool              transpose_start, implicit;
} BtifParameters;

typedef struct {
  Blocking          blocking;
  RobustPCBSORSweep sweep;
  PetscReal         omega;
  PetscInt          iterations;
} BsorParameters;

FactorFn BiluFactor, BtifFactor, BsorFactor;

/* Labels each of this rank's unknowns with the first of its block: blocks of `size`, or if that is 0 the matrix's
   variable ones. */
PetscErrorCode BlocksCreateLabels(Mat A, PetscInt size, PetscInt **labels);
/* Collective, for a method that pivots within its blocks. A zero on the diagonal does it no harm, and a matching would
   tear the blocks apart, so `auto` then matches only if the diagonal blocks are weak. */
PetscErrorCode BlocksSpareMatching(const DistCsr *A, Blocking *blocking, FactorOptions *options);
PetscErrorCode BlocksChoose(const Csr *B, const Controls *controls, const Blocking *blocking, Partition *partition);
/* Chooses the blocks, and starts the sweeps on A = B(order, order), in which they are contiguous. */
PetscErrorCode BlocksCreateSweeps(const Csr *B, const Controls *controls, const Blocking *blocking,
                                  BlockSweeps **sweeps, Csr *A, PetscInt **order);

static inline PetscBool InBand(const Blocking *blocking, PetscInt i, PetscInt j)
{
  return Truth(blocking->bandwidth < 0 || PetscAbsInt(i - j) <= blocking->bandwidth);
}

/* The dense inverse, stored by columns, of the block D of the rows from `first`, whose size is `size`. The caller frees
   it. */
PetscErrorCode BlockInvert(PivotInverter *inverter, const Csr *D, PetscInt first, PetscReal size,
                           PetscScalar **inverse);
/* Gives block b of the sweeps a KSP for D, whose rows are sorted. */
PetscErrorCode BlockCreateSolver(const Blocking *blocking, const Csr *D, PetscInt b, BlockSweeps *sweeps,
                                 Diagnosis *diagnosis);
