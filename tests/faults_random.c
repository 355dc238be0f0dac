static const char help[] = "Random options on random, often singular, matrices: the set-up fails cleanly, or leaves a "
                           "finite operator with its transpose.\n\n";

#include "pc/steps.h"
#include "support/suite.h"

/* A stream of random numbers. */
typedef struct {
  uint64_t seed, drawn;
} Dice;

static PetscReal Throw(Dice *dice)
{
  return RandomReal(dice->seed, dice->drawn++);
}

static int Choose(Dice *dice, int choices)
{
  return (int)(Throw(dice) * choices);
}

typedef struct {
  uint64_t  seed;
  PetscInt  n;
  PetscReal per_row, diagonal, decades; /* `diagonal` is the share of the rows that have a strong one */
  PetscBool symmetric, ties;            /* with ties the entries are -1, 0 and 1, and cancel */
} Hostile;

static void HostileRow(PetscInt i, const void *context, Row *row)
{
  const Hostile *matrix = context;

  for (PetscInt j = 0; j < matrix->n; j++) {
    const uint64_t place =
      (uint64_t)(matrix->symmetric ? PetscMin(i, j) : i) * 1000 + (uint64_t)(matrix->symmetric ? PetscMax(i, j) : j);
    const PetscReal   draw  = RandomReal(matrix->seed, place);
    const PetscScalar value = RandomScalar(matrix->seed + 1, place);

    if (i == j ? draw >= matrix->diagonal : draw * (PetscReal)matrix->n >= matrix->per_row) continue;
    if (matrix->ties) RowAdd(row, j, PetscFloorReal(1.5 * PetscRealPart(value) + 0.5));
    else
      RowAdd(row, j,
             (i == j ? 3.0 : 0.0) +
               value * PetscPowReal(10.0, matrix->decades * (RandomReal(matrix->seed + 2, place) - 0.5)));
  }
}

static PetscErrorCode HostileCreate(Dice *dice, Mat *A)
{
  Hostile matrix = {.seed = 3 * dice->seed};

  PetscFunctionBegin;
  matrix.n         = 1 + Choose(dice, 30);
  matrix.per_row   = 1.0 + 5.0 * Throw(dice);
  matrix.diagonal  = 0.5 * Choose(dice, 3);
  matrix.decades   = Choose(dice, 3) ? 0.0 : 8.0;
  matrix.symmetric = Truth(Choose(dice, 3) == 0);
  matrix.ties      = Truth(Choose(dice, 3) == 0);
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, matrix.n, HostileRow, &matrix, A));
  PetscCall(MatrixSpread((Spread)Choose(dice, SPREAD_KINDS), A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a value in the option's range: a small one, or one of its ends. */
static void AppendOption(Dice *dice, const Option *option, char *text, size_t size)
{
  const PetscReal   reals[]     = {0.0, 1e-3, 0.1, 0.5, 1.0};
  const char *const orderings[] = {MATORDERINGNATURAL, MATORDERINGRCM, MATORDERINGND, MATORDERINGQMD};
  const size_t      used        = strlen(text);
  const char       *word        = NULL;
  const int         span        = option->kind == KIND_BOOL ? 2 : 6;
  PetscReal         number =
    option->kind == KIND_REAL ? reals[Choose(dice, LENGTH(reals))] : Choose(dice, span) + option->least;

  if (option->kind == KIND_ORDERING) word = orderings[Choose(dice, LENGTH(orderings))];
  else if (option->kind == KIND_ENUM) {
    int choices = 0;

    while (option->choices[choices + 2]) choices++;
    word = option->choices[Choose(dice, choices)];
    /* Such a choice stands for data that only a call can give; and a solver refuses what is singular. */
    if (!strcmp(word, "given") || !strcmp(word, "solver")) return;
  } else if (option->kind != KIND_BOOL) number = PetscClipInterval(number, option->least, option->most);
  if (word) (void)snprintf(text + used, size - used, " -pc_T_%s %s", option->name, word);
  else (void)snprintf(text + used, size - used, " -pc_T_%s %g", option->name, (double)number);
}

/* A few of the shared options, and of the type's own. */
static void ChooseOptions(Dice *dice, const Option *own, char *text, size_t size)
{
  static const Option shared[]   = {{.name = "droptol", .kind = KIND_REAL, .most = 1},
                                    {.name = "lfil", .kind = KIND_INT, .least = -1, .most = 9},
                                    {.name = "scaling", .kind = KIND_ENUM, .choices = RobustPCScalings},
                                    {.name = "matching", .kind = KIND_ENUM, .choices = RobustPCMatchings},
                                    {.name = "ordering", .kind = KIND_ORDERING},
                                    {.name = "precision", .kind = KIND_ENUM, .choices = RobustPCPrecisions},
                                    {.name = "parallel", .kind = KIND_ENUM, .choices = RobustPCParallels},
                                    {.name = "overlap", .kind = KIND_INT, .most = 2},
                                    {.name = "gather_limit", .kind = KIND_REAL, .most = 1},
                                    {.name = "diagonal_shift", .kind = KIND_REAL, .most = 0.1},
                                    {.name = "reuse", .kind = KIND_BOOL},
                                    {.name = "supernodes", .kind = KIND_BOOL},
                                    {.name = "threads", .kind = KIND_INT, .least = 1, .most = 2},
                                    {0}};
  const Option        shift_type = {.name = "shift_type", .kind = KIND_ENUM, .choices = MatFactorShiftTypes};

  text[0] = '\0';
  for (const Option *option = shared; option->name; option++)
    if (Throw(dice) < 0.3) AppendOption(dice, option, text, size);
  if (Throw(dice) < 0.3) AppendOption(dice, &shift_type, text, size);
  for (const Option *option = own; option && option->name; option++)
    if (Throw(dice) < 0.25) AppendOption(dice, option, text, size);
}

/* M^-1 or M^-T of x, and how far rounding moves that: the largest change when x is scaled, and the image scaled
   back. */
static PetscErrorCode ApplyWithRounding(PC pc, PetscBool transpose, Vec x, Vec image, PetscReal *rounding)
{
  const PetscReal factors[] = {1.0, 0.7, 1.3, 1.9};
  Vec             scaled, other;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &scaled));
  PetscCall(VecDuplicate(x, &other));
  *rounding = 0.0;
  for (int k = 0; k < LENGTH(factors); k++) {
    PetscReal change;

    PetscCall(VecAXPBY(scaled, factors[k], 0.0, x));
    PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, scaled, k ? other : image));
    if (!k) continue;
    PetscCall(VecAXPBY(other, -1.0, 1.0 / factors[k], image));
    PetscCall(VecNorm(other, NORM_2, &change));
    *rounding = PetscMax(*rounding, change);
  }
  PetscCall(VecDestroy(&scaled));
  PetscCall(VecDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y^T (M^-1 x) = (M^-T y)^T x, to within the rounding that these two applies are seen to have, however large the
   factors are. */
static PetscErrorCode ExpectTranspose(PC pc)
{
  const PetscReal margin = 100.0; /* for the errors that a few samples miss */
  Vec             x[2], image[2];
  PetscReal       error, rounding[2], size[2], image_size;

  PetscFunctionBegin;
  PetscCall(TransposeError(pc, &error));
  if (error < 1e-6) PetscFunctionReturn(PETSC_SUCCESS);
  Expect(error < PETSC_MAX_REAL, "An apply is not finite");
  for (int k = 0; k < 2; k++) {
    PetscCall(RandomVectorCreate(pc->pmat, 1 + (uint64_t)k, &x[k]));
    PetscCall(VecDuplicate(x[k], &image[k]));
    PetscCall(ApplyWithRounding(pc, Truth(k), x[k], image[k], &rounding[k]));
    PetscCall(VecNorm(x[k], NORM_2, &size[k]));
  }
  PetscCall(VecNorm(image[0], NORM_2, &image_size));
  const PetscReal explained = (rounding[0] * size[1] + rounding[1] * size[0]) / (size[1] * image_size);
  Expect(error <= margin * explained, "The transpose is off by %g, and rounding explains %g", (double)error,
         (double)explained);
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&x[k]));
    PetscCall(VecDestroy(&image[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSound(PC pc)
{
  PetscInt        n, row;
  RobustPCVerdict verdict;

  PetscFunctionBegin;
  PetscCall(MatGetSize(pc->pmat, &n, NULL));
  PetscCall(RobustPCGetVerdict(pc, &verdict, &row));
  Expect(row >= -1 && row < n, "The diagnosis names row %" PetscInt_FMT " of %" PetscInt_FMT, row, n);
  Expect(!pc->failedreason || verdict != ROBUSTPC_VERDICT_STABLE, "The set-up failed, and calls itself stable");
  if (!pc->failedreason) PetscCall(ExpectTranspose(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options that do not go together are refused, which is no fault. */
static PetscErrorCode SetUpUnlessRefused(PC pc, PetscBool *refused)
{
  PetscFunctionBegin;
  PetscCall(CatchBegin());
  const PetscErrorCode code = PCSetUp(pc);

  *refused = Truth(code == PETSC_ERR_ARG_INCOMP || code == PETSC_ERR_ARG_OUTOFRANGE);
  PetscCall(CatchEnd(code, *refused ? "" : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RandomOptions(const Type *type)
{
  PetscInt first = 0, seeds = 150, refusals = 0;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first_seed", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  for (PetscInt seed = first; seed < first + seeds; seed++) {
    Dice      dice = {(uint64_t)seed, 0};
    char      options[OPTIONS_LENGTH / 2];
    Mat       A;
    PC        pc;
    PetscBool refused = PETSC_FALSE;

    Describe("-first_seed %" PetscInt_FMT " -seeds 1", seed);
    PetscCall(HostileCreate(&dice, &A));
    ChooseOptions(&dice, type->options, options, sizeof(options));
    PetscCall(TypeCreatePC(type, A, &pc, "%s", options));
    for (int setup = 0; setup < 2 && !refused; setup++) {
      PetscCall(SetUpUnlessRefused(pc, &refused));
      if (!refused) PetscCall(ExpectSound(pc));
      PetscCall(MatrixScaleRandomly(A, 0.5, PETSC_TRUE, dice.seed));
    }
    refusals += refused ? 1 : 0;
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  Expect(seeds < 20 || 2 * refusals < seeds, "%" PetscInt_FMT " of the set-ups were refused", refusals);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever the diagnosis would call unused is given another value, and the PC stays the same to the bit. */
static PetscErrorCode UnusedOptions(const Type *type)
{
  PetscInt seeds = 150;
  Mat      A;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 24, 3, 1, &A));
  for (PetscInt seed = 0; seed < seeds / 3; seed++) {
    Dice          dice = {(uint64_t)seed, 0};
    char          options[OPTIONS_LENGTH / 2], changed[OPTIONS_LENGTH / 2], reason[256];
    const Option *option;
    PC            pc, other;
    PetscBool     refused;

    ChooseOptions(&dice, type->options, options, sizeof(options));
    PetscCall(TypeCreatePC(type, A, &pc, "%s", options));
    PetscCall(SetUpUnlessRefused(pc, &refused));
    /* An overlap that is unused once the matrix is gathered may be why it was. */
    for (int k = 0;
         !refused && !pc->failedreason && !(WorldSize() > 1 && CandidateOf(pc)->whole) && (option = OptionAt(pc, k));
         k++) {
      PetscReal distance = 0.0;
      PetscBool clashes;

      PetscCall(WhyUnused(pc, option->name, reason, sizeof(reason)));
      if (!reason[0] || !OptionsArePinned(pc, option->name)) continue;
      Describe("%s is unused with %s", option->name, reason);
      PetscCall(PetscStrncpy(changed, options, sizeof(changed)));
      AppendOption(&dice, option, changed, sizeof(changed));
      PetscCall(TypeCreatePC(type, A, &other, "%s", changed));
      PetscCall(SetUpUnlessRefused(other, &clashes));
      if (!clashes) PetscCall(PCDistance(pc, other, &distance));
      PetscCall(PCDestroy(&other));
      Expect(distance == 0.0, "It moves the preconditioner by %g", (double)distance);
    }
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"random_options", RandomOptions, 0}, {"unused_options", UnusedOptions, 0}, {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: one_rank
    test:
      suffix: three_ranks
      nsize: 3
      args: -seeds 30

TEST*/
