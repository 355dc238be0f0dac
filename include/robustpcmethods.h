/* The options of each method. Programs include robustpc.h, which includes this. */
#pragma once

#include "robustpc.h"

/* ---- ilutp, ilus, mrspai, ainv, ilum and ablu ---- */

/* -pc_T_published: run the algorithm of the paper, with nothing added. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetPublished(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetPublished(PC, PetscBool *);
/* -pc_T_attempts: the most set-ups, each judged by a probe; 1 for no probe; 0 for all, unless you have set the
   accuracy. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetAttempts(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetAttempts(PC, PetscInt *);
/* -pc_ilum_nodes, -pc_ainv_nodes, -pc_mrspai_nodes: treat together the unknowns whose rows share a pattern. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetNodes(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetNodes(PC, PetscBool *);

/* ---- ilutp: threshold or level-of-fill ILU with pivoting ---- */

#define PCILUTP "ilutp"

typedef enum {
  ROBUSTPC_PIVOTING_COLUMNS,
  ROBUSTPC_PIVOTING_ROWS
} RobustPCPivoting;

ROBUSTPC_EXTERN const char *const RobustPCPivotings[];

/* -pc_ilutp_permtol: an entry replaces the pivot if this times its size is larger; 0 never pivots, 1 always takes the
   largest. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetPivotTolerance(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetPivotTolerance(PC, PetscReal *);
/* -pc_ilutp_pivot_block: pivots are sought within diagonal blocks of this size; 0 for the whole row. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetPivotBlockSize(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetPivotBlockSize(PC, PetscInt *);
/* -pc_ilutp_pivoting: to exchange rows, the transpose is factored. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetPivoting(PC, RobustPCPivoting);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetPivoting(PC, RobustPCPivoting *);
/* -pc_ilutp_levels: the pattern of ILU(k); -1 for none. With it, droptol, lfil and permtol act only if they are set. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetLevels(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetLevels(PC, PetscInt *);
/* -pc_ilutp_relaxation: the share of what is dropped that goes to the diagonal; 1 is modified ILU, which keeps the row
   sums. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetRelaxation(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetRelaxation(PC, PetscReal *);
/* -pc_ilutp_compensation: the share of the magnitudes dropped from a row by which its pivot is moved away from zero. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetCompensation(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetCompensation(PC, PetscReal *);
/* -pc_ilutp_diagonal_only: D-ILU, in which elimination changes the pivots alone. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetDiagonalOnly(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetDiagonalOnly(PC, PetscBool *);
/* -pc_ilutp_least_pivot: a smaller pivot of the scaled matrix is raised to this size. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetLeastPivot(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetLeastPivot(PC, PetscReal *);
/* -pc_ilutp_series: replace each triangular solve by its Neumann series up to this power; -1 solves exactly. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPSetSeries(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUTPGetSeries(PC, PetscInt *);
/* -pc_ilutp_extra_fill, -pc_ilus_extra_fill: count lfil beyond the entries that the matrix has there. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetExtraFill(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetExtraFill(PC, PetscBool *);

/* ---- iluc: Crout ILU with inverse-based dropping ---- */

#define PCILUC "iluc"

typedef enum {
  ROBUSTPC_DROPPING_INVERSE, /* an entry's size times the estimated norm of the inverse factor */
  ROBUSTPC_DROPPING_SIZE
} RobustPCDropping;

ROBUSTPC_EXTERN const char *const RobustPCDroppings[];

/* -pc_iluc_dropping */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUCSetDropping(PC, RobustPCDropping);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUCGetDropping(PC, RobustPCDropping *);
/* -pc_iluc_relaxation: as for ilutp. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUCSetRelaxation(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUCGetRelaxation(PC, PetscReal *);

/* ---- ilus: incomplete LDU by bordering ---- */

#define PCILUS "ilus"

typedef enum {
  ROBUSTPC_ILUS_SOLVE_SUBSTITUTION, /* a sparse solve with dropping */
  ROBUSTPC_ILUS_SOLVE_NEUMANN,      /* a truncated Neumann series */
  ROBUSTPC_ILUS_SOLVE_MR,           /* sparse minimal residual steps */
  ROBUSTPC_ILUS_SOLVE_GMRES
} RobustPCILUSSolve;

ROBUSTPC_EXTERN const char *const RobustPCILUSSolves[];

/* -pc_ilus_solve: how the two triangular systems of each step are solved. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSSetSolve(PC, RobustPCILUSSolve);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSGetSolve(PC, RobustPCILUSSolve *);
/* -pc_ilus_steps: the highest power in the Neumann series, or the number of MR or GMRES steps. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSSetSteps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSGetSteps(PC, PetscInt *);
/* -pc_ilus_growth_limit: the set-up fails at the first row where |L^-1 e| or |U^-T e| exceeds it. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSSetGrowthLimit(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSGetGrowthLimit(PC, PetscReal *);
/* -pc_ilus_symmetric_structure: give U the pattern of L^T. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSSetSymmetricStructure(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUSGetSymmetricStructure(PC, PetscBool *);

/* ---- mrspai: approximate inverse by minimal residual steps ---- */

#define PCMRSPAI "mrspai"

typedef enum {
  ROBUSTPC_MRSPAI_METHOD_COLUMNS,        /* each column takes its own steps */
  ROBUSTPC_MRSPAI_METHOD_GLOBAL,         /* one step length for all; steepest descent with the normal direction */
  ROBUSTPC_MRSPAI_METHOD_NEWTON,         /* M (2I - AM) */
  ROBUSTPC_MRSPAI_METHOD_LEAST_SQUARES,  /* the least residual on a fixed pattern */
  ROBUSTPC_MRSPAI_METHOD_DIAGONAL_BLOCK, /* a residual that is zero on that pattern */
  ROBUSTPC_MRSPAI_METHOD_GROWING         /* the least residual on a pattern that grows where that lowers it most */
} RobustPCMRSPAIMethod;

typedef enum {
  ROBUSTPC_MRSPAI_INNER_MR,
  ROBUSTPC_MRSPAI_INNER_GMRES
} RobustPCMRSPAIInner;

typedef enum {
  ROBUSTPC_MRSPAI_INITIAL_IDENTITY,
  ROBUSTPC_MRSPAI_INITIAL_TRANSPOSE /* conjugated */
} RobustPCMRSPAIInitial;

typedef enum {
  ROBUSTPC_MRSPAI_DROPPING_SOLUTION, /* the smallest entries of a column */
  ROBUSTPC_MRSPAI_DROPPING_RESIDUAL, /* those whose loss raises its residual least */
  /* In the search direction: a column gains one entry a step, and its residual never rises. */
  ROBUSTPC_MRSPAI_DROPPING_DIRECTION
} RobustPCMRSPAIDropping;

typedef enum {
  ROBUSTPC_MRSPAI_DIRECTION_RESIDUAL,
  ROBUSTPC_MRSPAI_DIRECTION_NORMAL /* A^H r, the residual of the normal equations */
} RobustPCMRSPAIDirection;

typedef enum {
  ROBUSTPC_MRSPAI_SIDE_RIGHT, /* ||I - AM||_F is made small */
  ROBUSTPC_MRSPAI_SIDE_LEFT   /* ||I - MA||_F */
} RobustPCMRSPAISide;

ROBUSTPC_EXTERN const char *const RobustPCMRSPAIMethods[];
ROBUSTPC_EXTERN const char *const RobustPCMRSPAIInners[];
ROBUSTPC_EXTERN const char *const RobustPCMRSPAIInitials[];
ROBUSTPC_EXTERN const char *const RobustPCMRSPAIDroppings[];
ROBUSTPC_EXTERN const char *const RobustPCMRSPAIDirections[];
ROBUSTPC_EXTERN const char *const RobustPCMRSPAISides[];

/* -pc_mrspai_method */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetMethod(PC, RobustPCMRSPAIMethod);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetMethod(PC, RobustPCMRSPAIMethod *);
/* -pc_mrspai_sweeps: the outer iterations. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetSweeps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetSweeps(PC, PetscInt *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetDegree(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetDegree(PC, PetscInt *);
/* -pc_mrspai_steps: the inner iterations, of a column in a sweep. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetSteps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetSteps(PC, PetscInt *);
/* -pc_mrspai_inner */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetInner(PC, RobustPCMRSPAIInner);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetInner(PC, RobustPCMRSPAIInner *);
/* -pc_mrspai_tolerance: a column takes no more steps once the norm of its residual is this small. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetTolerance(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetTolerance(PC, PetscReal *);
/* -pc_mrspai_initial: the first guess, which is then scaled. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetInitial(PC, RobustPCMRSPAIInitial);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetInitial(PC, RobustPCMRSPAIInitial *);
/* -pc_mrspai_self_precondition: precondition the steps with M itself. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetSelfPrecondition(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetSelfPrecondition(PC, PetscBool *);
/* -pc_mrspai_lagged: do so with the M of the sweep before, which keeps the columns independent. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetLagged(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetLagged(PC, PetscBool *);
/* -pc_mrspai_dropping */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetDropping(PC, RobustPCMRSPAIDropping);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetDropping(PC, RobustPCMRSPAIDropping *);
/* -pc_mrspai_direction */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetDirection(PC, RobustPCMRSPAIDirection);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetDirection(PC, RobustPCMRSPAIDirection *);
/* -pc_mrspai_side */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetSide(PC, RobustPCMRSPAISide);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetSide(PC, RobustPCMRSPAISide *);
/* -pc_mrspai_pattern_power: a fixed pattern is that of (I + A)^k times the first guess. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetPatternPower(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetPatternPower(PC, PetscInt *);
/* -pc_mrspai_pseudo_inverse: approximate (A^H A + alpha I)^-1 A^H. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetPseudoInverse(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetPseudoInverse(PC, PetscBool *);
/* -pc_mrspai_regularization: that alpha. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetRegularization(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetRegularization(PC, PetscReal *);
/* -pc_mrspai_improve: improve the sub-PC, whose options have the prefix mrspai_sub_. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetImprove(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetImprove(PC, PetscBool *);
/* -pc_mrspai_threads: the OpenMP threads that share the set-up on each rank. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAISetThreads(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetThreads(PC, PetscInt *);
/* The sub-PC, which the PC owns. It is given the matrix after scaling, matching and ordering. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAIGetSubPC(PC, PC *sub);
/* Collective. The matrix that PCApply() multiplies by, for the caller to destroy; NULL after a failed set-up, or if a
   sub-PC is improved. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCMRSPAICreateInverse(PC, Mat *inverse);

/* ---- ainv: factored approximate inverse ---- */

#define PCAINV "ainv"

typedef enum {
  ROBUSTPC_AINV_METHOD_BICONJUGATION,
  ROBUSTPC_AINV_METHOD_FSAI,       /* small dense solves on a fixed pattern */
  ROBUSTPC_AINV_METHOD_BORDERING,  /* sparse GMRES steps with the leading blocks */
  ROBUSTPC_AINV_METHOD_ALTERNATING /* such steps for each factor in turn, on ||I - D^-1 W^T A Z||_F */
} RobustPCAINVMethod;

typedef enum {
  ROBUSTPC_AINV_STABILIZATION_AUTO, /* for a Hermitian matrix with a positive diagonal */
  ROBUSTPC_AINV_STABILIZATION_ON,
  ROBUSTPC_AINV_STABILIZATION_OFF
} RobustPCAINVStabilization;

ROBUSTPC_EXTERN const char *const RobustPCAINVMethods[];
ROBUSTPC_EXTERN const char *const RobustPCAINVStabilizations[];

/* -pc_ainv_method */
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVSetMethod(PC, RobustPCAINVMethod);
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVGetMethod(PC, RobustPCAINVMethod *);
/* -pc_ainv_stabilization: the form that cannot break down on a positive definite matrix. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVSetStabilization(PC, RobustPCAINVStabilization);
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVGetStabilization(PC, RobustPCAINVStabilization *);
/* -pc_ainv_block_triangular: reduce to block triangular form, and invert the diagonal blocks alone. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVSetBlockTriangular(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVGetBlockTriangular(PC, PetscBool *);
/* -pc_ainv_pattern_power: the pattern of fsai comes from this power of the matrix. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVSetPatternPower(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVGetPatternPower(PC, PetscInt *);
/* -pc_ainv_steps: the steps that a column takes, in bordering and in a sweep of alternating. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVSetSteps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVGetSteps(PC, PetscInt *);
/* -pc_ainv_sweeps: those of alternating. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVSetSweeps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCAINVGetSweeps(PC, PetscInt *);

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
/* -pc_ilum_diagonal_threshold, -pc_ilum_threshold_type: a row whose diagonal entry is no larger is held back for a
   later level. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetDiagonalThreshold(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetDiagonalThreshold(PC, PetscReal *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetThresholdType(PC, RobustPCThresholdType);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetThresholdType(PC, RobustPCThresholdType *);
/* -pc_ilum_selection: the order in which rows are tried for an independent set. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMSetSelection(PC, RobustPCSelection);
ROBUSTPC_EXTERN PetscErrorCode RobustPCILUMGetSelection(PC, RobustPCSelection *);
/* The solver of the last level, with the prefix ilum_coarse_. It belongs to the PC, and may be configured before
   set-up. */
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
/* -pc_ablu_fields: the second block is these fields, counted from 0, of each group of -pc_ablu_block_size unknowns. A
   block size of 0 stands for that of the matrix. The array that the getter returns belongs to the PC. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetFields(PC, PetscInt count, const PetscInt fields[]);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetFields(PC, PetscInt *count, const PetscInt *fields[]);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetBlockSize(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetBlockSize(PC, PetscInt *);
/* -pc_ablu_subdomains: the least number of subdomains of an interface split; where there are fewer ranks, each divides
   its rows. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetSubdomains(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetSubdomains(PC, PetscInt *);
/* -pc_ablu_steps, -pc_ablu_inner, -pc_ablu_dropping: the minimal residual steps for a column of Y, as in mrspai; -1
   chooses their number. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetSteps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetSteps(PC, PetscInt *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetInner(PC, RobustPCMRSPAIInner);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetInner(PC, RobustPCMRSPAIInner *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetDropping(PC, RobustPCMRSPAIDropping);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetDropping(PC, RobustPCMRSPAIDropping *);
/* -pc_ablu_diagonal_precondition: the steps for Y are preconditioned by the diagonal of B. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUSetDiagonalPrecondition(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetDiagonalPrecondition(PC, PetscBool *);
/* The solvers of B and S, with the prefixes ablu_b_ and ablu_s_. They belong to the PC, and may be configured before
   set-up. Either argument may be NULL. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCABLUGetSubKSPs(PC, KSP *b, KSP *s);

/* ---- bilu, btif and bsor: block preconditioners ---- */

#define PCBILU "bilu"
#define PCBTIF "btif"
#define PCBSOR "bsor"

typedef enum {
  /* The matrix's variable blocks; else for bilu its block size or its pattern, and level sets for the others. */
  ROBUSTPC_BLOCKS_AUTO,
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
/* -pc_T_svd_threshold, -pc_T_svd_floor: a pivot block's singular values are raised to threshold * (the largest) +
   floor. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetSVDThreshold(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetSVDThreshold(PC, PetscReal *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetSVDFloor(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetSVDFloor(PC, PetscReal *);
/* -pc_btif_bandwidth, -pc_bsor_bandwidth: the diagonals kept on either side in a block that is to be inverted; -1 for
   all. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetBandwidth(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetBandwidth(PC, PetscInt *);
/* -pc_bilu_levels: the pattern of block ILU(k); -1 for none. With it, droptol and lfil act only if they are set. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBILUSetLevels(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBILUGetLevels(PC, PetscInt *);
/* -pc_btif_inverse */
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFSetInverse(PC, RobustPCBTIFInverse);
ROBUSTPC_EXTERN PetscErrorCode RobustPCBTIFGetInverse(PC, RobustPCBTIFInverse *);
/* -pc_btif_sweeps, _steps, _dropping, _transpose_start: the minimal residual iteration for the inverse of a pivot
   block. */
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

/* The user's choice of the local solvers of bsor and btif. At each set-up the routine is given the sequential KSP of
   each of this rank's blocks in turn, with its operators set and before its options are read. NULL removes the
   routine. */
typedef PetscErrorCode         RobustPCLocalSolverFn(KSP solver, PetscInt block, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetLocalSolverFunction(PC, RobustPCLocalSolverFn *, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetLocalSolverFunction(PC, RobustPCLocalSolverFn **, void **ctx);

/* ---- ilq: incomplete LQ; it has the shared options alone ---- */

#define PCILQ "ilq"

/* ---- adi: alternating direction implicit steps ---- */

#define PCADI "adi"

/* -pc_adi_directions: the most directions of the grid. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCADISetDirections(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCADIGetDirections(PC, PetscInt *);
/* -pc_adi_steps: the steps in one application. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCADISetSteps(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCADIGetSteps(PC, PetscInt *);
/* -pc_adi_shift: the shift of every step, relative to the diagonal; 0 for a geometric sequence. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCADISetShift(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCADIGetShift(PC, PetscReal *);

/* An ordering for any factorization, PETSc's own too: uncoupled unknowns together, colour by colour. */
#define MATORDERINGMULTICOLOR "multicolor"
/* A fill-reducing ordering in which an unknown with a zero diagonal follows its neighbours, for saddle points. */
#define MATORDERINGCONSTRAINED "constrained"
