/* The Krylov methods. Programs include robustpc.h, which includes this. */
#pragma once

#include "robustpc.h"

/* ---- qmr, dqgmres and sstepgmres: Krylov methods. Their setters take effect at the next solve, and must not be called
   during one. ---- */

#define KSPQMR        "qmr"
#define KSPDQGMRES    "dqgmres"
#define KSPSSTEPGMRES "sstepgmres"

/* -ksp_T_symmetric: use the inner product of M^-1, for a positive definite PC M, so that a nearly symmetric matrix
   stays so. */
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
/* -ksp_qmr_lookahead: the steps in a row that may look ahead past a breakdown. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCQMRSetLookAhead(KSP, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCQMRGetLookAhead(KSP, PetscInt *);
/* -ksp_sstepgmres_steps: the steps that share two reductions. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSStepGMRESSetSteps(KSP, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSStepGMRESGetSteps(KSP, PetscInt *);
/* -ksp_sstepgmres_restart: the iterations between restarts. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSStepGMRESSetRestart(KSP, PetscInt);
ROBUSTPC_EXTERN PetscErrorCode RobustPCSStepGMRESGetRestart(KSP, PetscInt *);
