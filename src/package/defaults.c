/* Keeps PCREDUNDANT's default. On groups of several ranks it takes LU if any package offers that, and else GMRES with
   block Jacobi; and PETSc has no way to register a package that is found by its name alone. */
#include "package/factor.h"
#include <petsc/private/pcimpl.h>

static const struct {
  MatType       matrix;
  MatFactorType factor;
} asked[] = {{MATMPIAIJ, MAT_FACTOR_LU}, {MATMPIBAIJ, MAT_FACTOR_LU}, {MATMPISBAIJ, MAT_FACTOR_CHOLESKY}};

static PetscBool offered[PETSC_STATIC_ARRAY_LENGTH(asked)]; /* by another package */
static PetscErrorCode (*create)(PC), (*set_up)(PC);         /* PETSc's */

static PetscErrorCode TakeIterativeDefault(PC pc)
{
  char          package[64] = "";
  KSP           ksp;
  PC            inner;
  MatSolverType chosen = NULL;
  PetscMPIInt   size;
  PetscBool     direct;

  PetscFunctionBegin;
  PetscCall(PCRedundantGetKSP(pc, &ksp));
  PetscCall(KSPGetPC(ksp, &inner));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &size));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)inner, &direct, PCLU, PCCHOLESKY, ""));
  if (size == 1 || !direct) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatSolverType(inner, &chosen));
  PetscCall(PetscOptionsGetString(((PetscObject)inner)->options, ((PetscObject)inner)->prefix,
                                  "-pc_factor_mat_solver_type", package, sizeof(package), NULL));
  if (!strcmp(package, MATSOLVERROBUST) || (chosen && !strcmp(chosen, MATSOLVERROBUST)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(PCSetType(inner, PCBJACOBI));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpRedundant(PC pc)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(asked) && !pc->setupcalled; k++)
    if (!offered[k] && !strncmp(((PetscObject)pc->pmat)->type_name, asked[k].matrix, strlen(asked[k].matrix)))
      PetscCall(TakeIterativeDefault(pc));
  PetscCall(set_up(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRedundant(PC pc)
{
  PetscFunctionBegin;
  PetscCall(create(pc));
  set_up         = pc->ops->setup;
  pc->ops->setup = SetUpRedundant;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KeepDefaults(void)
{
  PetscBool all = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatInitializePackage());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(asked); k++) {
    PetscErrorCode (*found)(Mat, MatFactorType, Mat *) = NULL;

    PetscCall(MatSolverTypeGet(NULL, asked[k].matrix, asked[k].factor, NULL, NULL, &found));
    offered[k] = Truth(found != NULL);
    all        = Truth(all && found);
  }
  if (all) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListFind(PCList, PCREDUNDANT, &create));
  PetscCall(PCRegister(PCREDUNDANT, CreateRedundant));
  PetscFunctionReturn(PETSC_SUCCESS);
}
