/* robustpc: preconditioners for PETSc that work where ILU(0) does not.

   Every option has a setter and a getter here. Setters are logically collective, take effect at the next set-up, and,
   as in PETSc, are ignored by a PC of another type; a getter called on such a PC is an error. docs/options.md gives the
   defaults. */
#pragma once

#include <petscksp.h>

#define ROBUSTPC_VERSION_MAJOR    0
#define ROBUSTPC_VERSION_MINOR    1
#define ROBUSTPC_VERSION_SUBMINOR 0

#if defined(__cplusplus)
  #define ROBUSTPC_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define ROBUSTPC_EXTERN extern __attribute__((visibility("default")))
#endif

/* Registers every type. A program that links the library calls it after PetscInitialize(); -dll_append does so by
   itself. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCInitializePackage(void);
ROBUSTPC_EXTERN PetscErrorCode RobustPCFinalizePackage(void);
/* The PC types of this library, as a NULL-terminated list that the caller must not free. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetTypes(const PCType **types);

/* ---- Options that all types share ---- */

typedef enum {
  ROBUSTPC_SCALING_NONE,
  ROBUSTPC_SCALING_MAX,        /* rows, then columns, to unit largest entry */
  ROBUSTPC_SCALING_COLUMN,     /* columns to unit 2-norm */
  ROBUSTPC_SCALING_COLUMN_ROW, /* columns, then rows, to unit 2-norm */
  ROBUSTPC_SCALING_ROW_COLUMN, /* rows, then columns, to unit 2-norm */
  ROBUSTPC_SCALING_RUIZ,       /* rows and columns together, iteratively; keeps symmetry */
  ROBUSTPC_SCALING_MATCHING,   /* the duals of the maximum-product matching: matched entries 1, none larger */
  /* To a unit diagonal where that is strong; else as the matching says, or Ruiz's without one. */
  ROBUSTPC_SCALING_AUTO
} RobustPCScaling;

typedef enum {
  ROBUSTPC_MATCHING_AUTO, /* where the diagonal is weak */
  ROBUSTPC_MATCHING_ON,
  ROBUSTPC_MATCHING_OFF
} RobustPCMatching;

typedef enum {
  ROBUSTPC_PRECISION_DOUBLE, /* PetscScalar */
  ROBUSTPC_PRECISION_SINGLE,
  /* Single unless a probe shows that to be too coarse; double in the types that make no probe. */
  ROBUSTPC_PRECISION_AUTO
} RobustPCPrecision;

typedef enum {
  ROBUSTPC_PARALLEL_ASM,
  ROBUSTPC_PARALLEL_BJACOBI,
  ROBUSTPC_PARALLEL_SCHUR,
  ROBUSTPC_PARALLEL_REDUNDANT,
  ROBUSTPC_PARALLEL_AUTO /* the type chooses, so that the iterations stay level */
} RobustPCParallel;

typedef enum {
  ROBUSTPC_COARSE_NONE,
  ROBUSTPC_COARSE_AUTO,  /* algebraic multigrid; in PCROBUST only where that is expected to pay */
  ROBUSTPC_COARSE_ALWAYS /* in PCROBUST too */
} RobustPCCoarse;

ROBUSTPC_EXTERN const char *const RobustPCScalings[];
ROBUSTPC_EXTERN const char *const RobustPCMatchings[];
ROBUSTPC_EXTERN const char *const RobustPCPrecisions[];
ROBUSTPC_EXTERN const char *const RobustPCParallels[];
ROBUSTPC_EXTERN const char *const RobustPCCoarses[];

/* -pc_T_droptol: the relative drop tolerance; 0 drops nothing by size. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetDropTolerance(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetDropTolerance(PC, PetscReal *);
/* -pc_T_lfil: the most off-diagonal entries kept in a row of each factor; -1 for no limit. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetFillLimit(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetFillLimit(PC, PetscInt *);
/* -pc_T_scaling */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetScaling(PC, RobustPCScaling);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetScaling(PC, RobustPCScaling *);
/* -pc_T_matching: permute rows so that the product of the diagonal is largest. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetMatching(PC, RobustPCMatching);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetMatching(PC, RobustPCMatching *);
/* -pc_T_ordering: any ordering registered with PETSc, or ROBUSTPC_ORDERING_AUTO. It is applied to rows and columns
   alike. */
#define ROBUSTPC_ORDERING_AUTO "auto"
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetOrdering(PC, MatOrderingType);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetOrdering(PC, MatOrderingType *);
/* -pc_T_precision: how factors are stored. Arithmetic stays in PetscScalar. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetPrecision(PC, RobustPCPrecision);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetPrecision(PC, RobustPCPrecision *);
/* -pc_T_parallel, -pc_T_overlap: how a sequential method runs on several ranks. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetParallel(PC, RobustPCParallel);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetParallel(PC, RobustPCParallel *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetOverlap(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetOverlap(PC, PetscInt *);
/* -pc_T_coarse: add algebraic multigrid, which the factors then smooth for. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetKSPHooks(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetKSPHooks(PC, PetscBool *);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetCoarse(PC, RobustPCCoarse);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetCoarse(PC, RobustPCCoarse *);
/* For PCROBUST: the gradient of edge elements, with a column for each point of PCSetCoordinates(). */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetDiscreteGradient(PC, Mat);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetDiscreteGradient(PC, Mat *);
/* -pc_T_gather_limit: the most entries that a matrix may have for one rank to collect it, to match or factor it
   whole. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetGatherLimit(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetGatherLimit(PC, PetscReal *);
/* -pc_T_diagonal_shift: moves each diagonal entry away from zero by this times the size of its row before factoring.
   The options -pc_T_zeropivot, -pc_T_shift_type and -pc_T_shift_amount are those of PCFactorSetZeroPivot(),
   SetShiftType() and SetShiftAmount(). */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetDiagonalShift(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetDiagonalShift(PC, PetscReal *);
/* -pc_T_threads: OpenMP threads on each rank. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetThreads(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetThreads(PC, PetscInt *);
/* -pc_T_supernodes: eliminate and drop by dense blocks. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetSupernodes(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetSupernodes(PC, PetscBool *);
/* -pc_T_reuse: when only the values of the matrix have changed, start from what the last set-up found. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetReuse(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetReuse(PC, PetscBool *);
/* -pc_T_reuse_ordering, or PCFactorSetReuseOrdering(): keep only the scaling, matching and ordering. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetReuseOrdering(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetReuseOrdering(PC, PetscBool *);

/* The user's scaling, in place of -pc_T_scaling. `A` is the sequential matrix about to be prepared (on several ranks,
   this rank's block); the routine fills `rows` and `columns` with positive factors. NULL removes it. */
typedef PetscErrorCode         RobustPCScalingFn(Mat A, Vec rows, Vec columns, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetScalingFunction(PC, RobustPCScalingFn *, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetScalingFunction(PC, RobustPCScalingFn **, void **ctx);

/* The user's ordering, in place of -pc_T_ordering. `A` is sequential, with its rows already matched; the routine
   creates `order`, whose k-th entry is the unknown that comes k-th. The library destroys it. NULL removes the
   routine. */
typedef PetscErrorCode         RobustPCOrderingFn(Mat A, IS *order, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetOrderingFunction(PC, RobustPCOrderingFn *, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetOrderingFunction(PC, RobustPCOrderingFn **, void **ctx);

/* ---- The diagnosis of the last set-up, failed or not: the same on every rank ---- */

typedef enum {
  ROBUSTPC_VERDICT_STABLE,
  ROBUSTPC_VERDICT_SMALL_PIVOT,
  ROBUSTPC_VERDICT_UNSTABLE_SOLVES,
  ROBUSTPC_VERDICT_ZERO_PIVOT,
  ROBUSTPC_VERDICT_NOT_FINITE,  /* the matrix holds a NaN or an Inf */
  ROBUSTPC_VERDICT_OVER_BUDGET, /* no factors fit -pc_robust_max_fill */
  ROBUSTPC_VERDICT_UNSOLVED     /* the factors seem stable, but the last solve with PCROBUST has failed */
} RobustPCVerdict;

typedef enum {
  ROBUSTPC_STATISTIC_LARGEST_ENTRY,     /* max(L+U) */
  ROBUSTPC_STATISTIC_INVERSE_PIVOT,     /* 1/pivot, of the smallest pivot */
  ROBUSTPC_STATISTIC_CONDEST,           /* the largest entry of (LU)^-1 e */
  ROBUSTPC_STATISTIC_FILL,              /* entries stored, over those of the matrix */
  ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL /* ||I - BM||_F */
} RobustPCStatistic;

ROBUSTPC_EXTERN const char *const RobustPCVerdicts[];

/* `row`, in the user's numbering, is where set-up failed or else that of the smallest pivot; -1 if there is none.
   Either may be NULL. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetVerdict(PC, RobustPCVerdict *verdict, PetscInt *row);
/* The value is negative if the type has no such statistic. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetStatistic(PC, RobustPCStatistic, PetscReal *value);
/* What to try next, in option names. The text lasts until the next set-up. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetAdvice(PC, const char **advice);
/* The eigenvalues of a symmetric or Hermitian matrix by sign, from exact multifrontal factors of all of it; otherwise
   -1. Any may be NULL. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetInertia(PC, PetscInt *negative, PetscInt *zero, PetscInt *positive);
/* Prints what -pc_T_diagnose prints; NULL for standard output. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCViewDiagnosis(PC, PetscViewer);

/* A look inside a PC that is set up on one rank. The caller destroys the results, which are NULL where the type has no
   such thing, and on several ranks. The last two repeat the set-up, once, since the factors are not kept in the form
   that they show. */
/* Row k of the matrix that was factored is row rows[k] of the user's; likewise the columns. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCCreatePermutations(PC, IS *rows, IS *columns);
/* L + U - I in that order, with L unit lower triangular. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCCreateFactorMatrix(PC, Mat *factors);
/* |L^-1 e| and |U^-T e| row by row, with both factors given a unit diagonal: where they take off, the solves turn
   unstable. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCCreateInverseGrowth(PC, Vec *lower, Vec *upper);

/* ---- frontal: multifrontal LU and LDL^T ---- */

#define PCFRONTAL "frontal"

/* -pc_frontal_max_memory: the most megabytes that a rank's factorization may take. PETSC_DECIDE is what the machine has
   free. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCFrontalSetMaxMemory(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCFrontalGetMaxMemory(PC, PetscReal *);
/* -pc_frontal_threads: OpenMP threads on each rank. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCFrontalSetThreads(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCFrontalGetThreads(PC, PetscInt *);

/* ---- robust: incomplete factors, multigrid or a direct factorization ---- */

#define PCROBUST "robust"

/* What one apply must deliver. */
typedef enum {
  ROBUSTPC_PURPOSE_AUTO,     /* what the KSP needs */
  ROBUSTPC_PURPOSE_SOLVER,   /* the solution, to rounding, or else a failure */
  ROBUSTPC_PURPOSE_KRYLOV,   /* an iteration of any Krylov method for nonsymmetric systems */
  ROBUSTPC_PURPOSE_DEFINITE, /* a definite operator, if the matrix is symmetric */
  ROBUSTPC_PURPOSE_SMOOTHER  /* an iteration of a stationary iteration that converges */
} RobustPCPurpose;

ROBUSTPC_EXTERN const char *const RobustPCPurposes[];

/* -pc_robust_purpose */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetPurpose(PC, RobustPCPurpose);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetPurpose(PC, RobustPCPurpose *);
typedef enum {
  ROBUSTPC_LAG_AUTO, /* while that is cheaper than a set-up */
  ROBUSTPC_LAG_NEVER
} RobustPCLag;
ROBUSTPC_EXTERN const char *const RobustPCLags[];

/* -pc_robust_lag: whether the preconditioner of an earlier matrix may serve a new one, under a Krylov method. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetLag(PC, RobustPCLag);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetLag(PC, RobustPCLag *);
/* -pc_robust_threads: OpenMP threads on each rank, for a direct factorization. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetThreads(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetThreads(PC, PetscInt *);
/* -pc_robust_max_fill: the most entries in the factors, over those of the matrix. PETSC_DECIDE leaves the limit to the
   memory. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetMaxFill(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetMaxFill(PC, PetscReal *);
/* -pc_robust_max_tries */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetMaxTries(PC, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetMaxTries(PC, PetscInt *);
/* -pc_robust_pivot_threshold: a pivot below this times the largest entry of its row and column is deferred to the next
   level. Here and in the next three, PETSC_DECIDE leaves the choice to the method. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetPivotThreshold(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetPivotThreshold(PC, PetscReal *);
/* -pc_robust_growth_bound: so is a row that takes the estimated norm of an inverse factor past this; 0 for none. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetGrowthBound(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetGrowthBound(PC, PetscReal *);
/* -pc_robust_relaxation: as for ilutp. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetRelaxation(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetRelaxation(PC, PetscReal *);
/* -pc_robust_regularization: a zero on the diagonal is replaced by this share of its estimated pivot. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustSetRegularization(PC, PetscReal);
ROBUSTPC_EXTERN PetscErrorCode RobustPCRobustGetRegularization(PC, PetscReal *);
/* -pc_robust_deflate: correct the constant on the rows without a diagonal, where that is almost a null vector and the
   factors miss it. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetDeflate(PC, PetscBool);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetDeflate(PC, PetscBool *);

#include "robustpcmethods.h"
#include "robustpcksp.h"
#include "robustpcmonitor.h"
#include "robustpcpackage.h"
