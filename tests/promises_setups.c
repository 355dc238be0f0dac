static const char help[] =
  "A second set-up gives what a fresh PC would, unless reuse was asked for, and leaks nothing.\n\n";

#include "support/suite.h"

/* Three set-ups take turns: new values in place, a new entry in place, and another matrix of another size. */
static PetscErrorCode Change(PC pc, int step, Mat *A)
{
  PetscInt n;

  PetscFunctionBegin;
  Describe("change %d", step);
  if (step % 3 == 0) {
    PetscCall(MatDestroy(A));
    PetscCall(SampleCreate(PETSC_COMM_WORLD, step / 3 % SAMPLES, A));
    /* PETSc refuses an operator of another size without this. */
    PetscCall(PCReset(pc));
    PetscCall(PCSetOperators(pc, *A, *A));
  } else if (step % 3 == 1) PetscCall(MatrixScaleRandomly(*A, 0.3, PETSC_TRUE, (uint64_t)step));
  else {
    PetscCall(MatGetSize(*A, &n, NULL));
    PetscCall(MatrixSetEntry(*A, n - 1, step, 0.125));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SecondSetUp(const Type *type)
{
  Mat A;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  for (int step = 0; step < 3 * SAMPLES; step++) {
    PetscCall(Change(pc, step, &A));
    PetscCall(ExpectFresh(type, pc, ""));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two matrices of one size, and of the same age by PETSc's counters, with different patterns. */
static PetscErrorCode OtherMatrix(const Type *type)
{
  PetscFunctionBegin;
  for (int reuse = 0; reuse <= !!(type->takes & TAKES_REUSE); reuse++) {
    const char *options = reuse ? "-pc_T_reuse" : "";
    PC          pc      = NULL;

    for (uint64_t seed = 0; seed < 3; seed++) {
      Mat A;

      PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, 40, 3, seed, &A));
      if (pc) PetscCall(PCSetOperators(pc, A, A));
      else PetscCall(TypeCreatePC(type, A, &pc, "%s", options));
      PetscCall(MatDestroy(&A));
      PetscCall(ExpectFresh(type, pc, options));
    }
    PetscCall(PCDestroy(&pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With reuse, the new values count: exact factors stay exact, and incomplete ones about as good as they were, or as
   fresh ones. */
static PetscErrorCode Reuse(const Type *type)
{
  Mat      A;
  KSP      ksp;
  PC       exact;
  PetscInt first = 0;

  PetscFunctionBegin;
  for (int sample = 0; sample < SAMPLES; sample++) {
    PetscCall(SampleCreate(PETSC_COMM_WORLD, sample, &A));
    PetscCall(TypeCreatePC(type, A, &exact, "%s -pc_T_reuse", type->exact));
    PetscCall(TypeCreateKSP(type, A, &ksp, "-pc_T_reuse -ksp_rtol 1e-8 -ksp_pc_side right %s",
                            strcmp(type->name, PCROBUST) ? "" : "-pc_T_lag never"));
    for (int step = 0; step < 3; step++) {
      Outcome  outcome;
      PetscInt fresh;

      if (sample >= 2) PetscCall(ExpectExact(exact));
      PetscCall(SolveRandomSystem(ksp, &outcome));
      PetscCall(ExpectSolved(type, A, &fresh, " "));
      if (step == 0) first = outcome.iterations;
      Expect(Solved(outcome) && 2 * outcome.iterations <= 3 * PetscMax(fresh, first) + 4,
             "Set-up %d takes %" PetscInt_FMT " steps with reuse and %" PetscInt_FMT " without", step,
             outcome.iterations, fresh);
      /* The first change keeps symmetry, and the second does not. */
      if (step == 0) PetscCall(MatScale(A, -3.0));
      else PetscCall(MatrixScaleRandomly(A, 0.05, PETSC_TRUE, 1));
    }
    PetscCall(PCDestroy(&exact));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values move to where the old pivots are zero: what was kept is useless, and must be noticed. */
static PetscErrorCode ReuseGoneStale(const Type *type)
{
  const PetscInt n = 12;
  Mat            A;
  KSP            ksp;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, n, 0, 1, &A));
  PetscCall(TypeCreateKSP(type, A, &ksp, "-pc_T_reuse -ksp_rtol 1e-9 -ksp_pc_side right"));
  for (int step = 0; step < 3; step++) {
    Outcome outcome;

    for (PetscInt i = 0; i < n; i++) {
      PetscCall(MatrixSetEntry(A, i, i, step % 2 ? 0.0 : 2.0));
      PetscCall(MatrixSetEntry(A, i, (i + 5) % n, step % 2 ? 2.0 : 0.0));
    }
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(Solved(outcome), "Set-up %d ends in %s", step, KSPConvergedReasons[outcome.reason]);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From this type to each that comes before it, to one of PETSc, and back. */
static PetscErrorCode NewType(const Type *type)
{
  const PCType *names;
  Mat           A;
  PC            pc;

  PetscFunctionBegin;
  PetscCall(RobustPCGetTypes(&names));
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 20, 3, 1, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  PetscCall(ExpectSetUp(pc));
  for (; *names && strcmp(*names, type->name) != 0; names++) {
    PetscCall(PCSetType(pc, *names));
    PetscCall(ExpectFresh(&(Type){.name = *names}, pc, ""));
  }
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(ExpectFresh(&(Type){.name = PCJACOBI}, pc, ""));
  PetscCall(PCSetType(pc, type->name));
  PetscCall(ExpectFresh(type, pc, ""));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option set after a set-up acts, from C or from the database, on that PC and on no other. */
static PetscErrorCode NewOption(const Type *type)
{
  Mat         A;
  PC          pc, bystander;
  PetscReal   distance;
  const char *prefix;
  char        name[128];

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  PetscCall(TypeCreatePC(type, A, &bystander, " "));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCSetDropTolerance(pc, 0.4));
  PetscCall(ExpectFresh(type, pc, "-pc_T_droptol 0.4"));
  PetscCall(PCDistance(pc, bystander, &distance));
  Expect(distance > 1e-6 || (type->traits & COMPLETE), "The drop tolerance has no effect");

  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscSNPrintf(name, sizeof(name), "-%spc_%s_droptol", prefix, type->name));
  PetscCall(PetscOptionsSetValue(NULL, name, "0.03"));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCSetFromOptions(bystander));
  PetscCall(PetscOptionsClearValue(NULL, name));
  PetscCall(ExpectFresh(type, pc, "-pc_T_droptol 0.03"));
  PetscCall(ExpectFresh(type, bystander, ""));
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&bystander));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"second_setup", SecondSetUp, 0},
                        {"other_matrix", OtherMatrix, 0},
                        {"reuse", Reuse, TAKES_REUSE},
                        {"reuse_gone_stale", ReuseGoneStale, TAKES_REUSE},
                        {"new_type", NewType, 0},
                        {"new_option", NewOption, TAKES_DROPTOL},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
