static const char help[] =
  "Checks the further attempts of the papers' types, and that none breaks down on a definite matrix.\n\n";

#include "support/suite.h"

/* The square and the cube of the Laplacian are positive definite, and so far from M-matrices that coarse incomplete
   factors blow up. */
static PetscErrorCode CreatePower(PetscInt side, int power, Mat *A)
{
  Mat L;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = side}, &L));
  PetscCall(power == 2 ? MatMatMult(L, L, MAT_INITIAL_MATRIX, PETSC_DEFAULT, A)
                       : MatMatMatMult(L, L, L, MAT_INITIAL_MATRIX, PETSC_DEFAULT, A));
  PetscCall(MatDestroy(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On one rank a single attempt of ilutp fails on the square, and one of ilum on the cube. */
static PetscErrorCode DefiniteMatrix(const Type *type)
{
  PetscFunctionBegin;
  for (int power = 2; power <= 3; power++) {
    const PetscBool fails = Truth(WorldSize() == 1 && !strcmp(type->name, power == 2 ? PCILUTP : PCILUM));
    Mat             A;
    PC              pc;

    PetscCall(CreatePower(power == 2 ? 64 : 48, power, &A));
    PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_lfil 6 -pc_T_ordering natural"));
    PetscCall(ExpectSetUp(pc));
    if (fails) {
      Expect(strstr(ContextOf(pc)->attempt, "diagonal_shift"), "The attempt that was kept is \"%s\"",
             ContextOf(pc)->attempt);
      PetscCall(RobustPCSetAttempts(pc, 1));
      PetscCall(PCSetUp(pc));
      Expect(pc->failedreason, "A single attempt does not fail");
    }
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSteps(const Type *type, Mat A, const char *options, PetscInt *steps)
{
  KSP                ksp;
  Vec                b, x;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_type fgmres -ksp_rtol 1e-6 -ksp_max_it 300 %s", options));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1.0));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, steps));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason < 0) *steps = 300;
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a load that the first attempt is slow on, a later one is faster; unless the user has chosen the accuracy, and not
   asked for more. */
static PetscErrorCode LaterAttemptServes(const Type *type)
{
  PetscInt  one, all, tuned;
  PetscReal before, after;
  Mat       A;
  PC        pc;
  char      text[64];

  PetscFunctionBegin;
  if (WorldSize() > 1 || !strcmp(type->name, PCMRSPAI) || !strcmp(type->name, PCAINV))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreatePower(strstr(type->name, PCABLU) ? 24 : 48, 3, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  PetscCall(RobustPCGetDropTolerance(pc, &before));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCGetDropTolerance(pc, &after));
  Expect(before == after && !OptionsArePinned(pc, "droptol"), "An attempt has left its drop tolerance behind");
  PetscCall(PCDestroy(&pc));
  (void)snprintf(text, sizeof(text), "-pc_T_droptol %g", (double)before);
  PetscCall(CountSteps(type, A, "-pc_T_attempts 1", &one));
  PetscCall(CountSteps(type, A, "", &all));
  PetscCall(CountSteps(type, A, text, &tuned));
  Expect(one == 300 && tuned == 300 && all < 300,
         "One attempt takes %d steps, all %d, and with a drop tolerance given %d", (int)one, (int)all, (int)tuned);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In this order, and without a matching, complete elimination of a saddle point meets no zero pivot. */
static PetscErrorCode ConstrainedOrdering(const Type *type)
{
  Mat A;
  PC  pc;

  PetscFunctionBegin;
  if (strcmp(type->name, PCILUS) != 0 || WorldSize() > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_STOKES, .dim = 2, .side = 8}, &A));
  PetscCall(
    TypeCreatePC(type, A, &pc, "%s -pc_T_matching off -pc_T_shift_type none -pc_T_ordering constrained", type->exact));
  PetscCall(ExpectExact(pc));
  PetscCall(RobustPCSetOrdering(pc, ROBUSTPC_ORDERING_AUTO));
  PetscCall(PCSetUp(pc));
  Expect(pc->failedreason, "The plain ordering meets no zero pivot either");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {
    {"definite", DefiniteMatrix, 0}, {"later", LaterAttemptServes, 0}, {"constrained", ConstrainedOrdering, 0}, {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 2}}
    args: -types ilutp,ilus,ilum,ablu_y,ainv,mrspai
    output_file: output/empty.out

TEST*/
