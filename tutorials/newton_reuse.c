static const char help[] =
  "Solves the convection-diffusion-reaction equation A u + u^3 = b by Newton's method, reusing work between set-ups.\n\
Add -snes_lag_preconditioner 2 to keep the factors themselves for two steps, and -log_view to see what is saved.\n\n";

#include <petscsnes.h>
#include <robustpc.h>
#include "problems.h"

typedef struct {
  Mat A;
  Vec work;
} Equation;

static PetscErrorCode FormFunction(SNES snes, Vec u, Vec f, void *ctx)
{
  Equation *equation = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(f, u, u));
  PetscCall(VecPointwiseMult(f, f, u));
  PetscCall(MatMultAdd(equation->A, u, f, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* J = A + 3 diag(u^2): new values in the same pattern, which is what reuse needs. */
static PetscErrorCode FormJacobian(SNES snes, Vec u, Mat J, Mat P, void *ctx)
{
  Equation *equation = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(equation->work, u, u));
  PetscCall(VecScale(equation->work, 3));
  PetscCall(MatCopy(equation->A, P, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(P, equation->work, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Equation  equation;
  Mat       J;
  Vec       u, b;
  SNES      snes;
  KSP       ksp;
  PC        pc;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CreateConvection(32, 200, &equation.A));
  PetscCall(MatDuplicate(equation.A, MAT_COPY_VALUES, &J));
  PetscCall(MatCreateVecs(J, &u, &b));
  PetscCall(VecDuplicate(u, &equation.work));

  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetFunction(snes, NULL, FormFunction, &equation));
  PetscCall(SNESSetJacobian(snes, J, J, FormJacobian, &equation));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCILUTP));
  /* Or -pc_ilutp_reuse: later set-ups start from what the first one found. */
  PetscCall(RobustPCSetReuse(pc, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));

  /* The solution is u = 1; start from u = 2. */
  PetscCall(VecSet(u, 1));
  PetscCall(FormFunction(snes, u, b, &equation));
  PetscCall(VecSet(u, 2));
  PetscCall(SNESSolve(snes, b, u));
  PetscCall(VecShift(u, -1));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "the error is %s 1e-6\n", error < 1e-6 ? "below" : "not below"));

  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&equation.work));
  PetscCall(MatDestroy(&equation.A));
  PetscCall(MatDestroy(&J));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  testset:
    output_file: output/newton_reuse.out
    test:
      suffix: each_step
      nsize: {{1 2}}
    test:
      suffix: lagged
      args: -snes_lag_preconditioner 2

TEST*/
