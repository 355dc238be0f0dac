/* All that reaches into a KSP: reading what it needs of its PC, and, unless -pc_T_ksp_hooks is false, correcting its
   reason and having its claim of convergence checked. */
#include "pc/ksp_hooks.h"
#include "pc/adapt.h"
#include "verify/backward_error.h"
#include "verify/true_residual.h"
#include <petsc/private/kspimpl.h>

typedef PetscErrorCode SolveFn(KSP);

static const char method_key[] = "RobustPCHookedMethod_C";

/* Whether another preconditioner has made the KSP. Older releases only indent its view, as they do that of a SNES's
   KSP, which has a presolve. */
static PetscBool IsNested(KSP ksp)
{
#if PETSC_VERSION_GE(3, 20, 0)
  return Truth(ksp->nestlevel > 0);
#else
  return Truth(((PetscObject)ksp)->tablevel > 0 && !ksp->presolve);
#endif
}

/* A nested `preonly` may have to be exact, as in BDDC or a Schur complement, and is a block only where it cannot be: as
   one of several subdomains of PCBJACOBI or PCASM. PCMG gives its smoothers no test of convergence. */
static PetscErrorCode DescribeUse(KSP ksp, Use *use)
{
  PetscMPIInt own, all;
  PetscBool   subdomain;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &own));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &all));
  PetscCall(PetscStrendswith(((PetscObject)ksp)->prefix ? ((PetscObject)ksp)->prefix : "", "sub_", &subdomain));
  *use = UseOfMethod(((PetscObject)ksp)->type_name,
                     Truth(ContextOf(ksp->pc)->is_block || (IsNested(ksp) && subdomain && own < all)));
  if (IsNested(ksp) && ksp->converged == KSPConvergedSkip) *use = (Use){ROBUSTPC_PURPOSE_SMOOTHER, PETSC_TRUE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether convergence means here that b - A x is small. */
static PetscErrorCode IsChecked(KSP ksp, PetscBool *checked)
{
  PetscBool    least_squares;
  MatNullSpace null_space, left_null_space;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &least_squares, KSPCGNE, KSPLSQR, KSPCGLS, KSPTSIRM, ""));
  PetscCall(MatGetNullSpace(ksp->pc->mat, &null_space));
  PetscCall(MatGetTransposeNullSpace(ksp->pc->mat, &left_null_space));
  *checked = Truth(ContextOf(ksp->pc) && !ksp->pc->failedreason && ksp->converged == KSPConvergedDefault &&
                   ksp->normtype != KSP_NORM_NONE && !least_squares && !null_space && !left_null_space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ClaimsRelativeConvergence(KSP ksp)
{
  return Truth(ksp->reason == KSP_CONVERGED_RTOL ||
               (ksp->reason == KSP_CONVERGED_ATOL && ksp->rnorm <= ksp->rtol * ksp->rnorm0));
}

/* Takes the norm of the first residual, or checks the claim. Nothing is held in between, where an error may end the
   solve. The PC is not marked as failed: it may serve for the next right-hand side. */
static PetscErrorCode LookAtSystem(KSP ksp, PetscBool solved, PetscReal *initial)
{
  Claim     claim = {ksp->pc->mat, ksp->vec_rhs, ksp->pc, ksp->transpose_solve, ksp->rtol, ksp->abstol, *initial};
  PetscBool wrong = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(claim.transposed ? MatCreateTranspose(ksp->pc->mat, &claim.A) : PetscObjectReference((PetscObject)claim.A));
  if (solved) PetscCall(ClaimCheck(&claim, ksp->vec_sol, ksp->max_it, &ksp->its, &wrong));
  else PetscCall(ResidualCompute(claim.A, claim.b, ksp->vec_sol, NULL, initial));
  if (wrong) ksp->reason = ksp->its < ksp->max_it ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS;
  PetscCall(MatDestroy(&claim.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the method until it is called, and first of all puts it back. PCPostSolve() would be too late for the
   check: by then PETSc has printed the reason, and has dropped the b from which it removed a null space. */
static PetscErrorCode SolveAndCheck(KSP ksp)
{
  SolveFn  *method;
  PetscBool checked = PETSC_FALSE;
  PetscReal initial = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, method_key, &method));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, method_key, NULL));
  ksp->ops->solve = method;
  PetscCall(IsChecked(ksp, &checked));
  if (checked && !ksp->guess_zero) PetscCall(LookAtSystem(ksp, PETSC_FALSE, &initial));
  PetscCall(method(ksp));
  if (checked && ClaimsRelativeConvergence(ksp)) PetscCall(LookAtSystem(ksp, PETSC_TRUE, &initial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hook(KSP ksp)
{
  PetscBool checked = PETSC_FALSE;

  PetscFunctionBegin;
  /* The KSP has copied the PC's state from before the presolve. */
  if (ksp->pc->failedreason) ksp->reason = KSP_DIVERGED_PC_FAILED;
  else if (ksp->reason == KSP_DIVERGED_PC_FAILED) ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(IsChecked(ksp, &checked));
  if (!checked || ksp->ops->solve == SolveAndCheck) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, method_key, ksp->ops->solve));
  ksp->ops->solve = SolveAndCheck;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls what the user gave to PCSetPreSolve(), in the releases that have it, only for a type without a presolve
   of its own. */
static PetscErrorCode CallUserPreSolve(PC pc, KSP ksp)
{
  PetscFunctionBegin;
  pc->ops->presolve = NULL;
  pc->presolvedone--;
  const PetscErrorCode error = PCPreSolve(pc, ksp);

  if (ContextOf(pc)) pc->ops->presolve = PCPreSolve_RobustPC;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPreSolve_RobustPC(PC pc, KSP ksp, Vec b, Vec x)
{
  Use use;

  PetscFunctionBegin;
  PetscCall(CallUserPreSolve(pc, ksp));
  if (!ContextOf(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->pc == pc) {
    PetscCall(DescribeUse(ksp, &use));
    ContextOf(pc)->use = use;
    /* The matrix may have changed in place. Only now is it the one to solve with, if -ksp_diagonal_scale_fix scales it
       back and forth. */
    PetscCall(PCSetUp(pc));
    PetscCall(AdaptToSolve(pc));
    if (ContextOf(pc)->settings.ksp_hooks) PetscCall(Hook(ksp));
  }
  ContextOf(pc)->unannounced = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
