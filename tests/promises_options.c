static const char help[] = "The shared options, their C setters and getters, and PETSc's PCFactor routines are three "
                           "ways to the same thing.\n\n";

#include "support/suite.h"

/* Sets a value that is no type's default, and reads it back. A type without the option ignores the one and refuses the
   other. */
#define ROUND_TRIP(group, Name, Kind, value) \
  do { \
    Kind read; \
    PetscCall(RobustPCSet##Name(pc, value)); \
    if (type->takes & (group)) PetscCall(RobustPCGet##Name(pc, &read)); \
    else ExpectError("does not have", RobustPCGet##Name(pc, &read)); \
    Expect(!(type->takes & (group)) || read == (value), "RobustPCGet" #Name "() does not give what was set"); \
  } while (0)

static PetscErrorCode Setters(const Type *type)
{
  Mat A;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  ROUND_TRIP(TAKES_DROPTOL, DropTolerance, PetscReal, 0.015625);
  ROUND_TRIP(TAKES_LFIL, FillLimit, PetscInt, 7);
  ROUND_TRIP(TAKES_PREPARATION, Scaling, RobustPCScaling, ROBUSTPC_SCALING_ROW_COLUMN);
  ROUND_TRIP(TAKES_PREPARATION, Matching, RobustPCMatching, ROBUSTPC_MATCHING_ON);
  ROUND_TRIP(TAKES_PRECISION, Precision, RobustPCPrecision, ROBUSTPC_PRECISION_SINGLE);
  ROUND_TRIP(TAKES_PARALLEL, Parallel, RobustPCParallel, ROBUSTPC_PARALLEL_ASM);
  ROUND_TRIP(TAKES_PARALLEL, Overlap, PetscInt, 3);
  ROUND_TRIP(TAKES_SHIFT, DiagonalShift, PetscReal, 0.25);
  ROUND_TRIP(TAKES_REUSE, Reuse, PetscBool, PETSC_TRUE);
  PetscCall(RobustPCSetOrdering(pc, MATORDERINGND));
  PetscCall(ExpectFresh(type, pc,
                        "-pc_T_droptol 0.015625 -pc_T_lfil 7 -pc_T_scaling row_column -pc_T_matching on "
                        "-pc_T_precision single -pc_T_parallel asm "
                        "-pc_T_overlap 3 -pc_T_diagonal_shift 0.25 -pc_T_reuse -pc_T_ordering nd"));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorRoutines(const Type *type)
{
  Mat                A;
  PC                 pc;
  MatOrderingType    ordering;
  MatFactorShiftType shift_type;
  PetscReal          zero, amount;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  PetscCall(PCFactorSetDropTolerance(pc, 0.02, PETSC_DEFAULT, 4));
  PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGQMD));
  PetscCall(PCFactorSetZeroPivot(pc, 1e-7));
  PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_NONZERO));
  PetscCall(PCFactorSetShiftAmount(pc, 0.5));
  PetscCall(RobustPCGetOrdering(pc, &ordering));
  PetscCall(PCFactorGetZeroPivot(pc, &zero));
  PetscCall(PCFactorGetShiftType(pc, &shift_type));
  PetscCall(PCFactorGetShiftAmount(pc, &amount));
  Expect(!strcmp(ordering, MATORDERINGQMD) && zero == 1e-7 && shift_type == MAT_SHIFT_NONZERO && amount == 0.5,
         "A getter does not give what was set");
  PetscCall(ExpectFresh(type, pc,
                        "-pc_T_droptol 0.02 -pc_T_lfil 4 -pc_T_ordering qmd -pc_T_zeropivot 1e-7 -pc_T_shift_type "
                        "nonzero -pc_T_shift_amount 0.5"));
  if (OptionFind(pc, "levels") && OptionFind(pc, "permtol")) {
    PetscInt levels;

    PetscCall(PCFactorSetLevels(pc, 1));
    PetscCall(PCFactorGetLevels(pc, &levels));
    Expect(levels == 1, "PCFactorGetLevels() does not give what was set");
    PetscCall(PCFactorSetColumnPivot(pc, 1.0));
    PetscCall(
      ExpectFresh(type, pc, "-pc_T_droptol 0.02 -pc_T_lfil 4 -pc_T_ordering qmd -pc_T_levels 1 -pc_T_permtol 1"));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spelling out every default that -help prints changes no bit, whatever else is set, and needs no new set-up. */
static PetscErrorCode DefaultsSpelledOut(const Type *type)
{
  const char *const others[] = {" ", "-pc_T_published", "-pc_T_levels 1"};

  PetscFunctionBegin;
  for (int k = 0; k < SAMPLES + LENGTH(others) - 1; k++) {
    const char   *other         = others[PetscMax(k - SAMPLES + 1, 0)];
    char          options[2048] = "", word[64];
    const Option *option;
    Mat           A;
    PC            pc;

    PetscCall(SampleCreate(PETSC_COMM_WORLD, k % SAMPLES, &A));
    PetscCall(TypeCreatePC(type, A, &pc, "%s", other));
    for (int n = 0; (option = OptionAt(pc, n)); n++) {
      const size_t used = strlen(options);

      PetscCall(OptionSpell(pc, option->name, word, sizeof(word)));
      PetscCall(PetscSNPrintf(options + used, sizeof(options) - used, " -pc_T_%s %s", option->name, word));
    }
    PetscCall(ExpectFresh(type, pc, options));
    PetscCall(RobustPCSetOverlap(pc, ContextOf(pc)->settings.sharing.overlap));
    PetscCall(RobustPCSetMatching(pc, ROBUSTPC_MATCHING_AUTO));
    PetscCall(RobustPCSetDropTolerance(pc, PETSC_DEFAULT));
    Expect(pc->setupcalled, "Setting a default has discarded the set-up");
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number pins an option, even its usual one, and PETSC_DEFAULT frees it. */
static PetscErrorCode PinAndFree(const Type *type)
{
  Mat       A;
  PC        pc;
  PetscReal usual, read;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  const Settings *settings = &ContextOf(pc)->settings;
  PetscCall(RobustPCGetDropTolerance(pc, &usual));
  Expect(OptionIsAuto(pc, &settings->options.controls.droptol) && usual > 0.0, "droptol does not start as auto");
  Expect(!OptionIsAuto(pc, &settings->options.reuse_ordering), "reuse_ordering has no automatic state");
  PetscCall(RobustPCSetDropTolerance(pc, usual));
  Expect(!OptionIsAuto(pc, &settings->options.controls.droptol), "The usual droptol does not pin it");
  PetscCall(RobustPCSetDropTolerance(pc, 0.5));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCSetDropTolerance(pc, PETSC_DEFAULT));
  PetscCall(RobustPCGetDropTolerance(pc, &read));
  Expect(OptionIsAuto(pc, &settings->options.controls.droptol) && read == usual, "PETSC_DEFAULT does not free droptol");
  PetscCall(ExpectFresh(type, pc, " "));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of M^-1 e. */
static PetscErrorCode Amplification(PC pc, PetscReal *largest)
{
  Vec e, x;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(pc->pmat, &x, &e));
  PetscCall(VecSet(e, 1.0));
  PetscCall(PCApply(pc, e, x));
  PetscCall(VecNorm(x, NORM_INFINITY, largest));
  PetscCall(VecDestroy(&e));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In diag(1, 0, 1), every kind of shift puts the shift amount in place of the zero. And any pivot is zero if the user
   says so. */
static PetscErrorCode Shifts(const Type *type)
{
  const PetscScalar entries[] = {1, 0, 0, 0, 0, 0, 0, 0, 1};
  Mat               A;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 3, entries, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_scaling none -pc_T_matching off"));
  PetscCall(PCFactorSetShiftAmount(pc, 0.125));
  for (MatFactorShiftType shift = MAT_SHIFT_NONZERO; shift <= MAT_SHIFT_INBLOCKS; shift++) {
    PetscReal largest;

    Describe("diag(1, 0, 1), %s", MatFactorShiftTypes[shift]);
    PetscCall(PCFactorSetShiftType(pc, shift));
    PetscCall(ExpectSetUp(pc));
    PetscCall(Amplification(pc, &largest));
    /* A relaxation divides by it once in each of its sweeps. */
    Expect(PetscAbsReal(largest - 8.0) < 1e-6 || (!IsFactored(type) && PetscAbsReal(largest - 16.0) < 1e-6),
           "The pivot has become %g", (double)(1.0 / largest));
  }
  Describe("the identity");
  PetscCall(MatrixSetEntry(A, 1, 1, 1.0));
  PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_NONE));
  PetscCall(ExpectSetUp(pc));
  PetscCall(PCFactorSetZeroPivot(pc, 2.0));
  PetscCall(PCSetUp(pc));
  Expect(pc->failedreason == PC_FACTOR_NUMERIC_ZEROPIVOT, "A pivot below the threshold was accepted");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a shift of s, the factors of a diagonal matrix D are (1 + s) D. */
static PetscErrorCode DiagonalShift(const Type *type)
{
  const PetscScalar entries[] = {4, 0, 0, 0, -0.5, 0, 0, 0, 2};
  Mat               A;
  PC                pc;
  PetscReal         largest;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 3, entries, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_diagonal_shift 0.25"));
  PetscCall(Amplification(pc, &largest));
  Expect(PetscAbsReal(largest - 1.6) < 1e-6, "The pivot -0.5 has the size %g", (double)(1.0 / largest));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts its calls. */
static PetscErrorCode CountedOrdering(Mat A, IS *order, void *calls)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 0, 1, order));
  ++*(int *)calls;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values keep the ordering only on request, and a new pattern never does. */
static PetscErrorCode ReuseOrdering(const Type *type)
{
  PetscFunctionBegin;
  for (int reuse = 0; reuse < 2; reuse++) {
    Mat                 A;
    PC                  pc;
    RobustPCOrderingFn *function;
    void               *context;
    int                 calls;

    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 24, 1, 1, &A));
    PetscCall(TypeCreatePC(type, A, &pc, "%s", type->exact));
    PetscCall(RobustPCSetOrderingFunction(pc, CountedOrdering, &calls));
    PetscCall(RobustPCGetOrderingFunction(pc, &function, &context));
    Expect(function == CountedOrdering && context == &calls,
           "RobustPCGetOrderingFunction() does not give what was set");
    PetscCall(PCFactorSetReuseOrdering(pc, Truth(reuse)));
    for (int step = 0; step < 3; step++) {
      calls = 0;
      PetscCall(ExpectExact(pc));
      PetscCall(Reduce(PETSC_COMM_WORLD, 1, MPI_INT, MPI_SUM, &calls));
      Expect((calls == 0) == (reuse && step == 1), "Set-up %d %s reuse computes %d orderings", step,
             reuse ? "with" : "without", calls);
      PetscCall(step == 0 ? MatrixScaleRandomly(A, 0.2, PETSC_FALSE, 1) : MatrixSetEntry(A, 2, 20 + step, 0.1));
    }
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroScaling(Mat A, Vec rows, Vec columns, void *context)
{
  return VecSet(columns, 0.0);
}

static PetscErrorCode RepeatingOrdering(Mat A, IS *order, void *context)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 1, 0, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongFunctions(const Type *type)
{
  Mat                A;
  PC                 pc;
  RobustPCScalingFn *function;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_SELF, 0, &A));
  PetscCall(TypeCreatePC(type, A, &pc, " "));
  ExpectError("not registered", RobustPCSetOrdering(pc, "no such ordering"));
  PetscCall(RobustPCSetScalingFunction(pc, ZeroScaling, NULL));
  PetscCall(RobustPCGetScalingFunction(pc, &function, NULL));
  Expect(function == ZeroScaling, "RobustPCGetScalingFunction() does not give what was set");
  ExpectError("positive", PCSetUp(pc));
  PetscCall(RobustPCSetScalingFunction(pc, NULL, NULL));
  PetscCall(RobustPCSetOrderingFunction(pc, RepeatingOrdering, NULL));
  ExpectError("permutation", PCSetUp(pc));
  PetscCall(RobustPCSetOrderingFunction(pc, NULL, NULL));
  PetscCall(ExpectFresh(type, pc, ""));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const unsigned factorization = TAKES_PREPARATION | TAKES_PIVOT_GUARD;
  const Case     cases[]       = {{"setters", Setters, 0},
                                  {"factor_routines", FactorRoutines, factorization},
                                  {"spelled_out", DefaultsSpelledOut, 0},
                                  {"pin_and_free", PinAndFree, TAKES_DROPTOL},
                                  {"shifts", Shifts, factorization},
                                  {"diagonal_shift", DiagonalShift, TAKES_SHIFT},
                                  {"reuse_ordering", ReuseOrdering, factorization | TAKES_REUSE},
                                  {"wrong_functions", WrongFunctions, TAKES_PREPARATION},
                                  {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: right
      nsize: {{1 2}}
      args: -cases setters,factor_routines,spelled_out,pin_and_free,shifts,diagonal_shift,reuse_ordering
    # As in PETSc, an error does not free the work arrays of the routines that it passes through.
    test:
      suffix: wrong
      args: -malloc_dump 0 -checkfunctionlist 0 -cases wrong_functions

TEST*/
