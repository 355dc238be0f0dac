/* Part of robustpc.h. */
#pragma once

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
  ROBUSTPC_MRSPAI_METHOD_COLUMNS,       /* each column takes its own steps */
  ROBUSTPC_MRSPAI_METHOD_GLOBAL,        /* one step length for all; steepest descent with the normal direction */
  ROBUSTPC_MRSPAI_METHOD_NEWTON,        /* M (2I - AM) */
  ROBUSTPC_MRSPAI_METHOD_LEAST_SQUARES, /* the least residual on a fixed pattern */
  ROBUSTPC_MRSPAI_METHOD_DIAGONAL_BLOCK /* a residual that is zero on that pattern */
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
  ROBUSTPC_MRSPAI_DROPPING_DIRECTION /* in the search direction: a column gains one entry a step, and its residual never rises */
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
/* Collective. The matrix that PCApply() multiplies by, for the caller to destroy; NULL after a failed set-up, or if a sub-PC is improved. */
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
