static const char help[] = "What a type keeps, and the memory of its set-up, are bounded by its fill limits; no step is quadratic.\n\n";

#include "support/suite.h"

typedef struct {
  PetscReal      entries; /* that the PC keeps, for each row of the matrix */
  PetscLogDouble peak;    /* bytes allocated during set-up, for each row; PETSc counts them under the harness's -malloc_dump */
} Cost;

static PetscErrorCode CostOf(const Type *type, Mat A, const char *options, Cost *cost)
{
  const int      event = 1;
  PC             pc;
  MatInfo        info;
  PetscInt       n;
  PetscLogDouble before;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(TypeCreatePC(type, A, &pc, "%s", options));
  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(PetscMallocPushMaximumUsage(event));
  PetscCall(ExpectSetUp(pc));
  PetscCall(PetscMallocPopMaximumUsage(event, &cost->peak));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &cost->entries));
  cost->peak = (cost->peak - before) / (PetscLogDouble)n;
  cost->entries *= info.nz_used / (PetscReal)n;
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The complete factors of a random matrix are nearly dense, so only the limit holds the fill back. */
static PetscErrorCode FillLimit(const Type *type)
{
  const int per_row = 5;
  char      options[64];

  PetscFunctionBegin;
  for (uint64_t seed = 0; seed < 6; seed++) {
    const int lfil = 1 + 2 * (int)seed;
    Mat       A;
    Cost      cost;

    Describe("seed %d", (int)seed);
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, (RandomKind)(seed % 3), 300, per_row, seed, &A));
    PetscCall(PetscSNPrintf(options, sizeof(options), "-pc_T_droptol 0 -pc_T_lfil %d", lfil));
    PetscCall(CostOf(type, A, options, &cost));
    Expect(cost.entries <= 2 * lfil + 1 + (type->traits & KEEPS_MATRIX ? per_row + 1 : 0) + 1e-9, "It keeps %g entries a row", (double)cost.entries);
    Expect(cost.entries >= 0.5 * lfil, "It keeps only %g entries a row", (double)cost.entries);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmallerToleranceKeepsMore(const Type *type)
{
  const char *const options[] = {"-pc_T_lfil -1 -pc_T_droptol 0.2", "-pc_T_lfil -1 -pc_T_droptol 0.02", "-pc_T_lfil -1 -pc_T_droptol 0.002"};
  Mat               A;
  Cost              cost[LENGTH(options)];

  PetscFunctionBegin;
  if (type->traits & COMPLETE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CONVECTION, 3, 7, 0.8}, &A));
  for (int k = 0; k < LENGTH(options); k++) {
    PetscCall(CostOf(type, A, options[k], &cost[k]));
    Expect(k == 0 || cost[k].entries > cost[k - 1].entries, "It keeps %g entries a row, and %g at ten times the tolerance", (double)cost[k].entries,
           (double)cost[k - 1].entries);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the defaults, a row costs no more in a matrix that is four times as large, nor much more beside a dense row and column. */
static PetscErrorCode LinearMemory(const Type *type)
{
  Cost cost[3];

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(cost); k++) {
    Mat A;

    if (k == 1 && (type->traits & COMPLETE)) continue;
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, k == 1 ? 4000 : 1000, 4, 1, &A));
    if (k == 2) PetscCall(MatrixAddBorder(&A));
    PetscCall(CostOf(type, A, "", &cost[k]));
    PetscCall(MatDestroy(&A));
    Describe("%s", k == 0 ? "random" : k == 1 ? "random, four times as large" : "random, with a border");
    Expect(cost[k].entries <= 1.5 * cost[0].entries + 2.0, "It keeps %g entries a row, up from %g", (double)cost[k].entries, (double)cost[0].entries);
    Expect(cost[k].peak <= (k == 1 ? 1.5 : 2.0) * cost[0].peak, "Set-up takes %g bytes a row, up from %g", cost[k].peak, cost[0].peak);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  ARROW = 100000
};

/* Tridiagonal, but for a dense row and column at `hub`. */
static void ArrowRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt hub = *(const PetscInt *)context;

  for (PetscInt j = 0; i == hub && j < ARROW; j++) RowAdd(row, j, 1.0 / ARROW);
  if (i > 0) RowAdd(row, i - 1, -1.25);
  RowAdd(row, i, 4.0);
  if (i + 1 < ARROW) RowAdd(row, i + 1, -0.75);
  RowAdd(row, hub, 0.5);
}

/* Nothing is timed, but a step that is quadratic in the size of this matrix outlasts the patience of the harness. */
static PetscErrorCode DenseRow(const Type *type)
{
  PetscInt hub = ARROW / 8;
  Mat      A;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-hub", &hub, NULL));
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, ARROW, ArrowRow, &hub, &A));
  PetscCall(ExpectSolved(type, A, NULL, "-ksp_type bcgs -ksp_pc_side right"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"fill_limit", FillLimit, TAKES_LFIL},
                        {"tolerance", SmallerToleranceKeepsMore, TAKES_DROPTOL},
                        {"memory", LinearMemory, 0},
                        {"dense_row", DenseRow, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: memory
      args: -cases fill_limit,tolerance,memory
    test:
      suffix: dense_row
      args: -cases dense_row

TEST*/
