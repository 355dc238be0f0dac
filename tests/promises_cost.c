static const char help[] =
  "What a type keeps, and the memory of its set-up, are bounded by its fill limits, beside a dense row too.\n\n";

#include "support/suite.h"

typedef struct {
  PetscReal      entries; /* that the PC keeps, for each row of the matrix */
  PetscLogDouble peak;    /* the most bytes held during set-up, for each row */
} Usage;

/* PETSc counts the bytes that are held under -malloc_dump, but their peak in a stage only while it logs memory. So the
   allocator is tapped. */
static PetscLogDouble peak;
static PetscErrorCode (*allocate)(size_t, PetscBool, int, const char[], const char[], void **);
static PetscErrorCode (*reallocate)(size_t, int, const char[], const char[], void **);

static PetscErrorCode NotePeak(PetscErrorCode code)
{
  PetscLogDouble held;

  PetscCall(PetscMallocGetCurrentUsage(&held));
  peak = PetscMax(peak, held);
  return code;
}

static PetscErrorCode Allocate(size_t size, PetscBool clear, int line, const char function[], const char file[],
                               void **result)
{
  return NotePeak(allocate(size, clear, line, function, file, result));
}

static PetscErrorCode Reallocate(size_t size, int line, const char function[], const char file[], void **result)
{
  return NotePeak(reallocate(size, line, function, file, result));
}

static PetscErrorCode SetUpAndFindPeak(PC pc, PetscLogDouble *bytes)
{
  PetscLogDouble before;

  PetscFunctionBegin;
  PetscCall(PetscMallocGetCurrentUsage(&before));
  peak           = before;
  allocate       = PetscTrMalloc;
  reallocate     = PetscTrRealloc;
  PetscTrMalloc  = Allocate;
  PetscTrRealloc = Reallocate;

  const PetscErrorCode code = ExpectSetUp(pc);

  PetscTrMalloc  = allocate;
  PetscTrRealloc = reallocate;
  PetscCall(code);
  *bytes = peak - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CostOf(const Type *type, Mat A, const char *options, Usage *cost)
{
  PC       pc;
  MatInfo  info;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(TypeCreatePC(type, A, &pc, "%s", options));
  PetscCall(SetUpAndFindPeak(pc, &cost->peak));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &cost->entries));
  cost->peak /= (PetscLogDouble)n;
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
    Usage     cost;

    Describe("seed %d", (int)seed);
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, (RandomKind)(seed % 3), 300, per_row, seed, &A));
    PetscCall(PetscSNPrintf(options, sizeof(options), "-pc_T_droptol 0 -pc_T_lfil %d", lfil));
    PetscCall(CostOf(type, A, options, &cost));
    Expect(cost.entries <= 2 * lfil + 1 + (type->traits & KEEPS_MATRIX ? per_row + 1 : 0) + 1e-9,
           "It keeps %g entries a row", (double)cost.entries);
    Expect(cost.entries >= 0.5 * lfil, "It keeps only %g entries a row", (double)cost.entries);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmallerToleranceKeepsMore(const Type *type)
{
  const char *const options[] = {"-pc_T_lfil -1 -pc_T_droptol 0.2", "-pc_T_lfil -1 -pc_T_droptol 0.02",
                                 "-pc_T_lfil -1 -pc_T_droptol 0.002"};
  Mat               A;
  Usage             cost[LENGTH(options)];

  PetscFunctionBegin;
  if (type->traits & COMPLETE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CONVECTION, 3, 7, 0.8}, &A));
  for (int k = 0; k < LENGTH(options); k++) {
    PetscCall(CostOf(type, A, options[k], &cost[k]));
    Expect(k == 0 || cost[k].entries > cost[k - 1].entries,
           "It keeps %g entries a row, and %g at ten times the tolerance", (double)cost[k].entries,
           (double)cost[k - 1].entries);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the defaults, a row costs no more in a matrix that is four times as large, nor much more beside a dense row and
   column. */
static PetscErrorCode LinearMemory(const Type *type)
{
  Usage     cost[3];
  PetscBool counted;

  PetscFunctionBegin;
  PetscCall(PetscMallocGetDebug(&counted, NULL, NULL));
  for (int k = 0; k < LENGTH(cost); k++) {
    Mat A;

    if (k == 1 && (type->traits & COMPLETE)) continue;
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, k == 1 ? 4000 : 1000, 4, 1, &A));
    if (k == 2) PetscCall(MatrixAddBorder(&A));
    PetscCall(CostOf(type, A, "", &cost[k]));
    PetscCall(MatDestroy(&A));
    Describe("%s", k == 0 ? "random" : k == 1 ? "random, four times as large" : "random, with a border");
    Expect(cost[k].entries <= 1.5 * cost[0].entries + 2.0, "It keeps %g entries a row, up from %g",
           (double)cost[k].entries, (double)cost[0].entries);
    /* Under the sanitizers PETSc's count is off. Otherwise the peak covers at least what is kept, in single
       precision. */
    Expect(!counted || cost[k].peak >= sizeof(float) * cost[k].entries, "A peak of %g bytes a row cannot be right",
           cost[k].peak);
    /* Arrays grow in steps, and the entries may have grown by half; a quadratic need would show as 4. */
    Expect(cost[k].peak <= 2.0 * cost[0].peak, "Set-up takes %g bytes a row, up from %g", cost[k].peak, cost[0].peak);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* tests/promises_work.c counts the library's own work on such a matrix. */
static PetscErrorCode DenseRow(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(ArrowMatrixCreate(20000, 2500, &A));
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
