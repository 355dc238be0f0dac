static const char help[] =
  "With nothing dropped, every type is the inverse, however the matrix is scaled, matched and ordered.\n\n";

#include "support/suite.h"

static PetscErrorCode ExpectExactWith(const Type *type, Mat A, const char *options)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(TypeCreatePC(type, A, &pc, "%s %s", type->exact, options));
  PetscCall(ExpectExact(pc));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RandomMatrices(const Type *type)
{
  PetscInt seeds = WorldSize() == 1 ? 45 : 9;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  for (uint64_t seed = 0; seed < (uint64_t)seeds; seed++) {
    const PetscInt n = 1 + (PetscInt)(40.0 * RandomReal(seed, 0)), per_row = (PetscInt)(7.0 * RandomReal(seed, 1));
    Mat            A;

    Describe("seed %d, with %" PetscInt_FMT " rows", (int)seed, n);
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, (RandomKind)(seed % 3), n, per_row, seed, &A));
    PetscCall(MatrixSpread((Spread)(seed % SPREAD_KINDS), &A));
    PetscCall(ExpectExactWith(type, A, ""));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's ordering: the unknowns from last to first. It counts its calls. */
static PetscErrorCode Backwards(Mat A, IS *order, void *calls)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, n - 1, -1, order));
  if (calls) ++*(int *)calls;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RegisteredBackwards(Mat A, MatOrderingType name, IS *rows, IS *columns)
{
  PetscFunctionBegin;
  PetscCall(Backwards(A, rows, NULL));
  PetscCall(Backwards(A, columns, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One rank tries every combination; several try each choice with two of the others. */
static PetscErrorCode Preparations(const Type *type)
{
  const char *const orderings[] = {
    ROBUSTPC_ORDERING_AUTO,
    MATORDERINGNATURAL,
    MATORDERINGND,
    MATORDERING1WD,
    MATORDERINGRCM,
    MATORDERINGQMD,
    MATORDERINGROWLENGTH,
    "backwards",
#if defined(PETSC_HAVE_SUITESPARSE)
    MATORDERINGAMD
#endif
  };
  char options[256];

  PetscFunctionBegin;
  PetscCall(MatOrderingRegister("backwards", RegisteredBackwards));
  for (int matching = 0; matching <= ROBUSTPC_MATCHING_OFF; matching++) {
    Mat A;

    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD,
                                 matching == ROBUSTPC_MATCHING_OFF ? RANDOM_DOMINANT : RANDOM_SHUFFLED, 18, 3, 2, &A));
    PetscCall(MatrixScaleRandomly(A, 0.5, PETSC_TRUE, 3));
    for (int scaling = 0; scaling <= ROBUSTPC_SCALING_AUTO; scaling++) {
      for (int ordering = 0; ordering < LENGTH(orderings); ordering++) {
        if (WorldSize() > 1 && ordering != (scaling + matching) % LENGTH(orderings)) continue;
        PetscCall(PetscSNPrintf(options, sizeof(options), "-pc_T_matching %s -pc_T_scaling %s -pc_T_ordering %s",
                                RobustPCMatchings[matching], RobustPCScalings[scaling], orderings[ordering]));
        PetscCall(ExpectExactWith(type, A, options));
      }
    }
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some scalings keep symmetry and some do not; a type that exploits it must tell which. */
static PetscErrorCode SymmetricScalings(const Type *type)
{
  char options[64];
  Mat  A;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SYMMETRIC, 18, 3, 2, &A));
  for (int scaling = 0; scaling <= ROBUSTPC_SCALING_AUTO; scaling++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), "-pc_T_scaling %s", RobustPCScalings[scaling]));
    PetscCall(ExpectExactWith(type, A, options));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's scaling: rows to unit largest entry, and columns by *factor. */
static PetscErrorCode ByRowMaxima(Mat A, Vec rows, Vec columns, void *factor)
{
  PetscFunctionBegin;
  PetscCall(MatGetRowMaxAbs(A, rows, NULL));
  PetscCall(VecReciprocal(rows));
  PetscCall(VecSet(columns, *(PetscReal *)factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UserFunctions(const Type *type)
{
  PetscReal factor = 0.5;
  int       calls  = 0;
  Mat       A;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 24, 3, 4, &A));
  PetscCall(MatrixScaleRandomly(A, 3.0, PETSC_FALSE, 3));
  PetscCall(TypeCreatePC(type, A, &pc, "%s", type->exact));
  PetscCall(RobustPCSetScalingFunction(pc, ByRowMaxima, &factor));
  PetscCall(RobustPCSetOrderingFunction(pc, Backwards, &calls));
  PetscCall(ExpectExact(pc));
  PetscCall(Reduce(PETSC_COMM_WORLD, 1, MPI_INT, MPI_SUM, &calls));
  Expect(calls > 0, "The user's ordering was not called");
  PetscCall(RobustPCSetScalingFunction(pc, NULL, NULL));
  PetscCall(RobustPCSetOrderingFunction(pc, NULL, NULL));
  PetscCall(ExpectFresh(type, pc, type->exact));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Incomplete factors depend on the preparation, so they show that the user's is the one applied. */
static PetscErrorCode UserFunctionsAct(const Type *type)
{
  PetscReal factor = 1.0, distance;
  Mat       A, scaled;
  Vec       rows, b, x, y;
  PC        by_function, by_hand;

  PetscFunctionBegin;
  if (WorldSize() > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatOrderingRegister("backwards", RegisteredBackwards));
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(MatrixScaleRandomly(A, 1.0, PETSC_FALSE, 3));
  PetscCall(MatCreateVecs(A, &x, &rows));
  PetscCall(ByRowMaxima(A, rows, x, &factor));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &scaled));
  PetscCall(MatDiagonalScale(scaled, rows, NULL));
  PetscCall(TypeCreatePC(type, scaled, &by_hand,
                         "-pc_T_precision double -pc_T_matching off -pc_T_scaling none -pc_T_ordering backwards"));
  PetscCall(TypeCreatePC(type, A, &by_function, "-pc_T_precision double -pc_T_matching off"));
  PetscCall(RobustPCSetScalingFunction(by_function, ByRowMaxima, &factor));
  PetscCall(RobustPCSetOrderingFunction(by_function, Backwards, NULL));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(VecDuplicate(b, &y));
  PetscCall(PCApply(by_function, b, x));
  PetscCall(VecPointwiseMult(b, rows, b));
  PetscCall(PCApply(by_hand, b, y));
  PetscCall(RelativeDistance(x, y, &distance));
  Expect(distance < 1e-10, "It is %g away from the PC of a matrix that was scaled beforehand", (double)distance);
  PetscCall(VecDestroy(&rows));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(PCDestroy(&by_function));
  PetscCall(PCDestroy(&by_hand));
  PetscCall(MatDestroy(&scaled));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Single precision is accurate to its own rounding error, and no better: the option acts. */
static PetscErrorCode SinglePrecision(const Type *type)
{
  Mat       A;
  PC        pc;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, 40, 2, 5, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "%s -pc_T_precision single", type->exact));
  PetscCall(InverseError(pc, &error));
  Expect(error > 1e-11 && error < 1e-6, "The preconditioner is %g away from the inverse", (double)error);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"random", RandomMatrices, 0},
                        {"preparations", Preparations, TAKES_PREPARATION},
                        {"symmetric_scalings", SymmetricScalings, TAKES_PREPARATION},
                        {"user_functions", UserFunctions, TAKES_PREPARATION},
                        {"user_functions_act", UserFunctionsAct, TAKES_PREPARATION},
                        {"single", SinglePrecision, TAKES_PRECISION},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
