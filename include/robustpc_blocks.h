/* Part of robustpc.h. */
#pragma once

/* ---- qmr and dqgmres: Krylov methods. Their setters take effect at the next solve, and must not be called during one. ---- */

#define KSPQMR     "qmr"
#define KSPDQGMRES "dqgmres"

/* -ksp_T_symmetric: use the inner product of M^-1, for a positive definite PC M, so that a nearly symmetric matrix stays so. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCQMRSetSymmetric(KSP, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCQMRGetSymmetric(KSP, PetscBool *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCDQGMRESSetSymmetric(KSP, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCDQGMRESGetSymmetric(KSP, PetscBool *);
/* -ksp_T_galerkin: take the Galerkin iterates on the same basis, which are those of Bi-CG and of DIOM. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCQMRSetGalerkin(KSP, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCQMRGetGalerkin(KSP, PetscBool *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCDQGMRESSetGalerkin(KSP, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCDQGMRESGetGalerkin(KSP, PetscBool *);
/* -ksp_dqgmres_window: the basis vectors that a new one is made orthogonal to. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCDQGMRESSetWindow(KSP, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCDQGMRESGetWindow(KSP, PetscInt *);

/* ---- bilu, btif and bsor: block preconditioners ---- */

#define PCBILU "bilu"
#define PCBTIF "btif"
#define PCBSOR "bsor"

typedef enum {
  ROBUSTPC_BLOCKS_AUTO,      /* the matrix's variable blocks; else for bilu its block size or its pattern, and level sets for the others */
  ROBUSTPC_BLOCKS_MATRIX,    /* from MatSetVariableBlockSizes(), or else MatSetBlockSize() */
  ROBUSTPC_BLOCKS_PATTERN,   /* coupled unknowns whose rows have one pattern */
  ROBUSTPC_BLOCKS_LEVEL_SETS /* of a breadth-first search: the matrix is block tridiagonal in them */
} RobustPCBlockSource;

typedef enum {
  ROBUSTPC_BTIF_INVERSE_MR,             /* minimal residual steps; exact for a block that the fill limit leaves whole */
  ROBUSTPC_BTIF_INVERSE_LEAST_SQUARES,  /* on the pattern of the block */
  ROBUSTPC_BTIF_INVERSE_DIAGONAL_BLOCK, /* its product with the block is the identity on that pattern */
  ROBUSTPC_BTIF_INVERSE_DIAGONAL,       /* the inverse of the diagonal */
  ROBUSTPC_BTIF_INVERSE_EXACT           /* the dense inverse, of which the largest entries are kept */
} RobustPCBTIFInverse;

typedef enum {
  ROBUSTPC_BSOR_SWEEP_SYMMETRIC, /* forward, then backward: SSOR */
  ROBUSTPC_BSOR_SWEEP_FORWARD,
  ROBUSTPC_BSOR_SWEEP_BACKWARD
} RobustPCBSORSweep;

ROBUSTPC_EXTERN const char *const RobustPCBlockSources[];
ROBUSTPC_EXTERN const char *const RobustPCBTIFInverses[];
ROBUSTPC_EXTERN const char *const RobustPCBSORSweeps[];

/* -pc_T_blocks */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetBlocks(PC, RobustPCBlockSource);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetBlocks(PC, RobustPCBlockSource *);
/* -pc_T_block_size: blocks of this many consecutive unknowns, in place of the above; 0 for none. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetBlockSize(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetBlockSize(PC, PetscInt *);
/* -pc_T_svd_threshold, -pc_T_svd_floor: a pivot block's singular values are raised to threshold * (the largest) + floor. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetSVDThreshold(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetSVDThreshold(PC, PetscReal *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetSVDFloor(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetSVDFloor(PC, PetscReal *);
/* -pc_btif_bandwidth, -pc_bsor_bandwidth: the diagonals kept on either side in a block that is to be inverted; -1 for all. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetBandwidth(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetBandwidth(PC, PetscInt *);
/* -pc_bilu_levels: the pattern of block ILU(k); -1 for none. With it, droptol and lfil act only if they are set. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBILUSetLevels(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBILUGetLevels(PC, PetscInt *);
/* -pc_btif_inverse */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFSetInverse(PC, RobustPCBTIFInverse);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFGetInverse(PC, RobustPCBTIFInverse *);
/* -pc_btif_sweeps, _steps, _dropping, _transpose_start: the minimal residual iteration for the inverse of a pivot block. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFSetSweeps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFGetSweeps(PC, PetscInt *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFSetSteps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFGetSteps(PC, PetscInt *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFSetDropping(PC, RobustPCMRSPAIDropping);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFGetDropping(PC, RobustPCMRSPAIDropping *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFSetTransposeStart(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFGetTransposeStart(PC, PetscBool *);
/* -pc_btif_implicit: apply local solvers for the pivot blocks, in place of their approximate inverses. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFSetImplicit(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFGetImplicit(PC, PetscBool *);
/* -pc_bsor_sweep */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBSORSetSweep(PC, RobustPCBSORSweep);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBSORGetSweep(PC, RobustPCBSORSweep *);
/* -pc_bsor_omega: the relaxation factor, between 0 and 2. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBSORSetOmega(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBSORGetOmega(PC, PetscReal *);
/* -pc_bsor_iterations */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBSORSetIterations(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBSORGetIterations(PC, PetscInt *);

/* The user's choice of the local solvers of bsor and btif. At each set-up the routine is given the sequential KSP of each of this
   rank's blocks in turn, with its operators set and before its options are read. NULL removes the routine. */
typedef PetscErrorCode         RobustPCLocalSolverFn(KSP solver, PetscInt block, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetLocalSolverFunction(PC, RobustPCLocalSolverFn *, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetLocalSolverFunction(PC, RobustPCLocalSolverFn **, void **ctx);

/* An ordering for any factorization, PETSc's own too: uncoupled unknowns together, colour by colour. */
#define MATORDERINGMULTICOLOR "multicolor"
