#include "support/suite.h"

/* The types that have traits, or need more options to be exact than that nothing is dropped; each with its reason. */
static const struct {
  PCType      name;
  const char *exact;
  unsigned    traits;
} peculiarities[] = {
  /* Relaxation factors nothing itself; one block with an exact local solver is the inverse. */
  {"bsor",
   "-pc_T_block_size 1000000000 -bsor_sub_pc_type ilutp -bsor_sub_pc_ilutp_droptol 0 -bsor_sub_pc_ilutp_lfil -1",
   UNFACTORED | KEEPS_MATRIX},
  /* tests/frontal.c has matrices that are large enough for its tolerance. */
  {"frontal", "", COMPLETE},
  /* Its off-diagonal blocks are those of the matrix. */
  {"btif", "", KEEPS_MATRIX},
  /* Iterations, which must be given the steps to converge. */
  {"mrspai", "-pc_T_inner gmres -pc_T_steps 80 -pc_T_sweeps 2 -pc_T_tolerance 0", UNFACTORED},
  {"adi", "-pc_T_steps 400 -pc_T_shift 0.7", UNFACTORED | KEEPS_MATRIX},
  /* It multiplies by the adjoint of the matrix. */
  {"ilq", "", UNFACTORED | KEEPS_MATRIX},
  /* The solvers of their blocks must be exact on several ranks too. Block LU keeps E, and is not split into halves. */
  {"ilum", "-ilum_coarse_pc_ilutp_parallel redundant", 0},
  {"ablu", "-ablu_b_pc_ilutp_parallel redundant -ablu_s_pc_ilutp_parallel redundant", UNFACTORED | KEEPS_MATRIX},
  {"ablu_y", "-ablu_b_pc_ilutp_parallel redundant -ablu_s_pc_ilutp_parallel redundant", UNFACTORED | KEEPS_MATRIX},
};

static PetscBool with_coarse, with_supernodes;

/* What was last tried. */
static char matrix[256], options[OPTIONS_LENGTH];

void Describe(const char *format, ...)
{
  FORMAT_TEXT(text, format);
  (void)PetscStrncpy(matrix, text, sizeof(matrix));
}

PetscMPIInt WorldSize(void)
{
  PetscMPIInt size = 1;

  (void)MPI_Comm_size(PETSC_COMM_WORLD, &size);
  return size;
}

/* Leaves the text in `options`, with the type's name put in. robust alone reuses unasked, which the shared promises do
   not. */
static const char *Expand(const Type *type, const char *text)
{
  int used = snprintf(options, sizeof(options), "-pc_type %s %s", type->name,
                      strcmp(type->name, PCROBUST) ? "" : "-pc_robust_reuse false ");

  if (with_coarse)
    used += snprintf(options + used, sizeof(options) - (size_t)used, "-pc_%s_coarse always ", type->name);
  if (with_supernodes)
    used += snprintf(options + used, sizeof(options) - (size_t)used, "-pc_%s_supernodes ", type->name);
  for (const char *mark; (mark = strstr(text, "_T_")); text = mark + 2)
    used += snprintf(options + used, sizeof(options) - (size_t)used, "%.*s_%s", (int)(mark - text), text, type->name);
  (void)snprintf(options + used, sizeof(options) - (size_t)used, "%s", text);
  return options;
}

PetscErrorCode TypeCreatePC(const Type *type, Mat A, PC *pc, const char *format, ...)
{
  FORMAT_TEXT(text, format);
  return PCCreateWithOptions(A, pc, "%s", Expand(type, text));
}

PetscErrorCode TypeCreateKSP(const Type *type, Mat A, KSP *ksp, const char *format, ...)
{
  FORMAT_TEXT(text, format);
  return KSPCreateWithOptions(A, ksp, "%s", Expand(type, text));
}

PetscErrorCode ExpectSolved(const Type *type, Mat A, PetscInt *iterations, const char *format, ...)
{
  Outcome outcome;

  FORMAT_TEXT(text, format);
  PetscFunctionBegin;
  PetscCall(SolveWithOptions(A, &outcome, "%s", Expand(type, text)));
  Expect(Solved(outcome), "%s after %" PetscInt_FMT " steps, with a true residual of %g",
         KSPConvergedReasons[outcome.reason], outcome.iterations, (double)outcome.residual);
  if (iterations) *iterations = outcome.iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSetUp(PC pc)
{
  PCFailedReason reason;

  PetscFunctionBegin;
  PetscCall(PCSetUp(pc));
  PetscCall(PCGetFailedReason(pc, &reason));
  Expect(reason == PC_NOERROR, "The set-up failed: %s", PCFailedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectExact(PC pc)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(InverseError(pc, &error));
  Expect(error < 1e-9, "The preconditioner is %g away from the inverse", (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectFresh(const Type *type, PC pc, const char *text)
{
  Mat       A;
  PC        fresh;
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(TypeCreatePC(type, A, &fresh, "%s", text));
  PetscCall(ExpectSetUp(pc));
  PetscCall(PCDistance(pc, fresh, &distance));
  PetscCall(PCDestroy(&fresh));
  Expect(distance == 0.0, "The preconditioner is %g away from a fresh one", (double)distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static char caught[1024];
#if defined(PETSC_USE_DEBUG)
static int stack_depth;
#endif

static PetscErrorCode Catch(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                            PetscErrorType kind, const char *message, void *context)
{
  if (kind == PETSC_ERROR_INITIAL) (void)snprintf(caught, sizeof(caught), "%s", message ? message : "");
  return code;
}

/* An error leaves its functions on the stack of a debugging PETSc. These two use no stack themselves, and take them
   off. */
PetscErrorCode CatchBegin(void)
{
#if defined(PETSC_USE_DEBUG)
  stack_depth = petscstack.currentsize;
#endif
  caught[0] = '\0';
  return PetscPushErrorHandler(Catch, NULL);
}

PetscErrorCode CatchEnd(PetscErrorCode code, const char *words)
{
#if defined(PETSC_USE_DEBUG)
  petscstack.currentsize = stack_depth;
#endif
  PetscCall(PetscPopErrorHandler());
  Expect(words || !code, "There should have been no error, and was: %s", caught);
  if (!words) return PETSC_SUCCESS;
  Expect(code, "There should have been an error about \"%s\"", words);
  Expect(strstr(caught, words), "The error should have been about \"%s\", and was: %s", words, caught);
  return PETSC_SUCCESS;
}

PetscErrorCode SampleCreate(MPI_Comm comm, int index, Mat *A)
{
  PetscFunctionBegin;
  Describe("sample %d", index);
  if (index < 2)
    PetscCall(
      GridMatrixCreate(comm, (Grid){index ? GRID_POISSON : GRID_CONVECTION, index ? 3 : 2, index ? 5 : 11, 0.8}, A));
  else PetscCall(RandomMatrixCreate(comm, index == 2 ? RANDOM_SHUFFLED : RANDOM_SYMMETRIC, 70, 4, 11, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ArrowRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt n = ((const PetscInt *)context)[0], dense_row = ((const PetscInt *)context)[1];

  for (PetscInt j = 0; i == dense_row && j < n; j++) RowAdd(row, j, 1.0 / (PetscReal)n);
  if (i > 0) RowAdd(row, i - 1, -1.25);
  RowAdd(row, i, 4.0);
  if (i + 1 < n) RowAdd(row, i + 1, -0.75);
  RowAdd(row, dense_row, 0.5);
}

PetscErrorCode ArrowMatrixCreate(PetscInt n, PetscInt dense_row, Mat *A)
{
  return MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, ArrowRow, (const PetscInt[]){n, dense_row}, A);
}

PetscErrorCode MatrixScaleRandomly(Mat A, PetscReal decades, PetscBool columns, uint64_t seed)
{
  Vec scale[2];

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    PetscCall(RandomVectorCreate(A, 2 * seed + (uint64_t)side, &scale[side]));
    PetscCall(VecRealPart(scale[side]));
    PetscCall(VecScale(scale[side], decades * PetscLogReal(10.0)));
    PetscCall(VecExp(scale[side]));
  }
  PetscCall(MatDiagonalScale(A, scale[0], columns ? scale[1] : NULL));
  for (int side = 0; side < 2; side++) PetscCall(VecDestroy(&scale[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixSetEntry(Mat A, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  if (i >= first && i < end) PetscCall(MatSetValue(A, i, j, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TypeDescribe(PCType name, Type *type, char *exact, size_t size)
{
  PC          pc;
  const char *more = "";

  PetscFunctionBegin;
  PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
  PetscCall(PCSetType(pc, name));
  *type =
    (Type){.name = name, .takes = ContextOf(pc)->type->takes, .exact = exact, .options = ContextOf(pc)->type->options};
  PetscCall(PCDestroy(&pc));
  for (int k = 0; k < LENGTH(peculiarities); k++) {
    if (strcmp(name, peculiarities[k].name) != 0) continue;
    more         = peculiarities[k].exact;
    type->traits = peculiarities[k].traits;
  }
  PetscCall(PetscSNPrintf(exact, size, "%s %s %s %s %s", type->takes & TAKES_DROPTOL ? "-pc_T_droptol 0" : "",
                          type->takes & TAKES_LFIL ? "-pc_T_lfil -1" : "",
                          type->takes & TAKES_PRECISION ? "-pc_T_precision double" : "",
                          type->takes & TAKES_PARALLEL ? "-pc_T_parallel redundant" : "", more));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the option is absent, or has the name in its list. */
static PetscErrorCode IsChosen(const char *option, const char *name, PetscBool *chosen)
{
  char      list[512];
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, list, sizeof(list), &given));
  *chosen = PETSC_TRUE;
  if (given) PetscCall(PetscStrInList(name, list, ',', chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One rank goes on after a failure, to show them all. Several could wait for each other for ever. */
static PetscBool Fails(const Type *type, const Case *test)
{
  matrix[0] = options[0] = '\0';
  if (!test->run(type)) return PETSC_FALSE;
  (void)fprintf(stderr, "FAILED: -types %s -cases %s, on %d ranks\n  matrix: %s\n  options: %s\n", type->name,
                test->name, WorldSize(), matrix, options);
  if (WorldSize() > 1) (void)MPI_Abort(PETSC_COMM_WORLD, 1);
  return PETSC_TRUE;
}

PetscErrorCode RunCases(const Case cases[])
{
  const PCType *names;
  int           runs = 0, failures = 0;

  PetscFunctionBegin;
  PetscCall(RobustPCInitializePackage());
  PetscCall(RobustPCGetTypes(&names));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-with_coarse", &with_coarse, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-with_supernodes", &with_supernodes, NULL));
  for (; *names; names++) {
    char      exact[OPTIONS_LENGTH / 2];
    Type      type;
    PetscBool type_chosen, chosen;

    PetscCall(IsChosen("-types", *names, &type_chosen));
    PetscCall(TypeDescribe(*names, &type, exact, sizeof(exact)));
    for (const Case *test = cases; type_chosen && test->name; test++) {
      PetscCall(IsChosen("-cases", test->name, &chosen));
      runs += chosen;
      if (chosen && !(test->needs & ~type.takes)) failures += Fails(&type, test);
    }
  }
  Expect(runs, "No type or no case has that name");
  Expect(!failures, "%d of %d cases failed", failures, runs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int RunSuite(int argc, char **argv, const char *help, const Case cases[])
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RunCases(cases));
  PetscCall(PetscFinalize());
  return 0;
}
