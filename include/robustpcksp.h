/* The Krylov methods. Programs include robustpc.h, which includes this. */
#pragma once

#include "robustpc.h"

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
