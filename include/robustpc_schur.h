/* Part of robustpc.h. */
#pragma once

/* ---- ilum: multi-elimination ILU with a diagonal threshold ---- */

#define PCILUM "ilum"

typedef enum {
  ROBUSTPC_SELECTION_GREEDY, /* rows are tried in their order */
  ROBUSTPC_SELECTION_DEGREE  /* shortest rows first */
} RobustPCSelection;

typedef enum {
  ROBUSTPC_THRESHOLD_RELATIVE, /* to the mean magnitude of the row's nonzero entries */
  ROBUSTPC_THRESHOLD_ABSOLUTE
} RobustPCThresholdType;

ROBUSTPC_EXTERN const char *const RobustPCSelections[];
ROBUSTPC_EXTERN const char *const RobustPCThresholdTypes[];

/* -pc_ilum_max_levels: the most independent sets that are eliminated before the last level. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetMaxLevels(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetMaxLevels(PC, PetscInt *);
/* -pc_ilum_min_reduction: a level is the last unless its independent set holds more than this share of its rows. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetMinReduction(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetMinReduction(PC, PetscReal *);
/* -pc_ilum_diagonal_threshold, -pc_ilum_threshold_type: a row whose diagonal entry is no larger is held back for a later level. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetDiagonalThreshold(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetDiagonalThreshold(PC, PetscReal *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetThresholdType(PC, RobustPCThresholdType);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetThresholdType(PC, RobustPCThresholdType *);
/* -pc_ilum_selection: the order in which rows are tried for an independent set. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetSelection(PC, RobustPCSelection);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetSelection(PC, RobustPCSelection *);
/* The solver of the last level, with the prefix ilum_coarse_. It belongs to the PC, and may be configured before set-up. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetCoarseKSP(PC, KSP *);

/* ---- ablu, ablu_y: approximate block LU of A = [B F; E C], with Y ~ B^-1 F and S = C - E Y ---- */

#define PCABLU  "ablu"
#define PCABLUY "ablu_y"

typedef enum {
  ROBUSTPC_ABLU_Y,      /* [B 0; E S] [I Y; 0 I]: one solve with B */
  ROBUSTPC_ABLU_LU,     /* [B 0; E S] [I B^-1 F; 0 I]: two solves with B */
  ROBUSTPC_ABLU_S,      /* the same, with a sparse approximation of S^-1 taken from A^-1 */
  ROBUSTPC_ABLU_GS,     /* [B 0; E S] */
  ROBUSTPC_ABLU_JACOBI, /* [B 0; 0 C], with the identity in the empty rows of C */
  ROBUSTPC_ABLU_PAR     /* the second block of unknowns from sparse rows of A^-1, then a solve with B */
} RobustPCABLUVariant;

typedef enum {
  ROBUSTPC_ABLU_SPLIT_AUTO,          /* the first of those below that applies */
  ROBUSTPC_ABLU_SPLIT_GIVEN,         /* by an index set, by fields, or else the last block row of a MatNest */
  ROBUSTPC_ABLU_SPLIT_ZERO_DIAGONAL, /* the rows of a saddle point's constraints */
  ROBUSTPC_ABLU_SPLIT_INTERFACE      /* the unknowns between subdomains */
} RobustPCABLUSplit;

ROBUSTPC_EXTERN const char *const RobustPCABLUVariants[];
ROBUSTPC_EXTERN const char *const RobustPCABLUSplits[];

/* -pc_ablu_variant */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetVariant(PC, RobustPCABLUVariant);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetVariant(PC, RobustPCABLUVariant *);
/* -pc_ablu_split: how the unknowns of the second block are found. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetSplit(PC, RobustPCABLUSplit);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetSplit(PC, RobustPCABLUSplit *);
/* The unknowns of the second block, by their global indices; any rank may name any of them. NULL removes the set. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetIS(PC, IS);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetIS(PC, IS *);
/* -pc_ablu_fields: the second block is these fields, counted from 0, of each group of -pc_ablu_block_size unknowns. A block size of
   0 stands for that of the matrix. The array that the getter returns belongs to the PC. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetFields(PC, PetscInt count, const PetscInt fields[]);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetFields(PC, PetscInt *count, const PetscInt *fields[]);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetBlockSize(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetBlockSize(PC, PetscInt *);
/* -pc_ablu_subdomains: the least number of subdomains of an interface split; where there are fewer ranks, each divides its rows. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetSubdomains(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetSubdomains(PC, PetscInt *);
/* -pc_ablu_steps, -pc_ablu_inner, -pc_ablu_dropping: the minimal residual steps for a column of Y, as in mrspai; -1 chooses their number. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetSteps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetSteps(PC, PetscInt *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetInner(PC, RobustPCMRSPAIInner);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetInner(PC, RobustPCMRSPAIInner *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetDropping(PC, RobustPCMRSPAIDropping);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetDropping(PC, RobustPCMRSPAIDropping *);
/* -pc_ablu_diagonal_precondition: the steps for Y are preconditioned by the diagonal of B. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetDiagonalPrecondition(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetDiagonalPrecondition(PC, PetscBool *);
/* The solvers of B and S, with the prefixes ablu_b_ and ablu_s_. They belong to the PC, and may be configured before set-up. Either
   argument may be NULL. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetSubKSPs(PC, KSP *b, KSP *s);
