static const char help[] = "Every type is a fixed linear operator, in all the forms in which PETSc applies one.\n\n";

#include "pc/context.h"
#include "support/suite.h"

typedef PetscErrorCode ApplyFn(PC, Vec, Vec);
typedef PetscErrorCode PropertyFn(const Type *, PC, Vec b, Vec x);

/* Tries a property on every sample in both precisions, with a random b and x = M^-1 b. */
static PetscErrorCode ForSamples(const Type *type, PropertyFn *property)
{
  PetscFunctionBegin;
  for (int k = 0; k < (type->takes & TAKES_PRECISION ? 2 : 1) * SAMPLES; k++) {
    Mat A;
    PC  pc;
    Vec b, x;

    PetscCall(SampleCreate(PETSC_COMM_WORLD, k % SAMPLES, &A));
    if (k % 2 == 0) PetscCall(MatrixScaleRandomly(A, 1.0, PETSC_TRUE, 1));
    PetscCall(TypeCreatePC(type, A, &pc, "%s", k < SAMPLES ? "" : "-pc_T_precision single"));
    PetscCall(ExpectSetUp(pc));
    PetscCall(RandomVectorCreate(A, 1, &b));
    PetscCall(VecDuplicate(b, &x));
    PetscCall(PCApply(pc, b, x));
    PetscCall(property(type, pc, b, x));
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&x));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectNear(Vec x, Vec y, PetscReal tolerance, const char *what)
{
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(RelativeDistance(x, y, &distance));
  Expect(distance <= tolerance, "%s is off by %g", what, (double)distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M^-1 (alpha b + c) = alpha M^-1 b + M^-1 c, and neither what came before nor what the result held matters. */
static PetscErrorCode IsLinear(const Type *type, PC pc, Vec b, Vec x)
{
  const PetscScalar alpha = 3.0 * RandomScalar(5, 0);
  Vec               c, Mc, sum;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(pc->pmat, 2, &c));
  PetscCall(RandomVectorCreate(pc->pmat, 3, &Mc));
  PetscCall(RandomVectorCreate(pc->pmat, 4, &sum));
  PetscCall(PCApply(pc, c, Mc));
  PetscCall(VecAXPY(c, alpha, b));
  PetscCall(PCApply(pc, c, sum));
  PetscCall(VecAXPY(Mc, alpha, x));
  PetscCall(ExpectNear(sum, Mc, 1e-11, "Linearity"));
  PetscCall(PCApplyTranspose(pc, c, sum));
  PetscCall(PCApply(pc, b, sum));
  PetscCall(ExpectNear(sum, x, 0.0, "A second application"));
  PetscCall(VecDestroy(&c));
  PetscCall(VecDestroy(&Mc));
  PetscCall(VecDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasTranspose(const Type *type, PC pc, Vec b, Vec x)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(TransposeError(pc, &error));
  Expect(error < 1e-12, "The transpose is off by %g", (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M^-1 is the right half times the left. On one rank, neither half of a pair of factors is the whole. */
static PetscErrorCode HasHalves(const Type *type, PC pc, Vec b, Vec x)
{
  Vec       half, whole;
  PetscReal from_b, from_x;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &half));
  PetscCall(VecDuplicate(b, &whole));
  PetscCall(PCApplySymmetricLeft(pc, b, half));
  PetscCall(PCApplySymmetricRight(pc, half, whole));
  PetscCall(ExpectNear(whole, x, 1e-11, "The product of the halves"));
  PetscCall(RelativeDistance(half, b, &from_b));
  PetscCall(RelativeDistance(half, x, &from_x));
  Expect(!IsFactored(type) || WorldSize() > 1 || PetscMin(from_b, from_x) > 1e-3, "One half is the identity");
  PetscCall(VecDestroy(&half));
  PetscCall(VecDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random columns, with `gap` unused places after each. */
static PetscErrorCode BlockCreate(Vec like, PetscInt columns, PetscInt gap, Mat *B)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(like, &n));
  PetscCall(MatCreate(PETSC_COMM_WORLD, B));
  PetscCall(MatSetSizes(*B, n, PETSC_DECIDE, PETSC_DETERMINE, columns));
  PetscCall(MatSetType(*B, MATDENSE));
  PetscCall(MatDenseSetLDA(*B, n + gap));
  PetscCall(MatSetUp(*B));
  PetscCall(MatSetRandom(*B, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppliesToBlocks(const Type *type, PC pc, Vec b, Vec x)
{
  PetscFunctionBegin;
  for (PetscInt columns = 1; columns <= 9; columns += 4) {
    Mat B, X;

    PetscCall(BlockCreate(b, columns, 3, &B));
    PetscCall(BlockCreate(b, columns, 1, &X));
    PetscCall(PCMatApply(pc, B, X));
    for (PetscInt c = 0; c < columns; c++) {
      PetscCall(MatGetColumnVector(B, b, c));
      PetscCall(PCApply(pc, b, x));
      PetscCall(MatGetColumnVector(X, b, c));
      PetscCall(ExpectNear(b, x, 1e-11, "A column of PCMatApply()"));
    }
    /* Before PETSc 3.24 only the package asks for this. */
    if (columns == 5) PetscCall(ContextApplyMany(ContextOf(pc), APPLY_TRANSPOSE, B, X));
    for (PetscInt c = 0; c < columns && columns == 5; c += 2) {
      PetscCall(MatGetColumnVector(B, b, c));
      PetscCall(PCApplyTranspose(pc, b, x));
      PetscCall(MatGetColumnVector(X, b, c));
      PetscCall(ExpectNear(b, x, 1e-11, "A column of a transposed block"));
    }
    PetscCall(MatDestroy(&B));
    PetscCall(MatDestroy(&X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode (*real_malloc)(size_t, PetscBool, int, const char[], const char[], void **);
static const char *allocator; /* the last function that allocated */

static PetscErrorCode NoteMalloc(size_t size, PetscBool clear, int line, const char function[], const char file[],
                                 void **result)
{
  if (size) allocator = function;
  return real_malloc(size, clear, line, function, file, result);
}

/* PETSc's scatters make their buffers on first use, so it is the second round that counts. */
static PetscErrorCode AllocatesNothing(const Type *type, PC pc, Vec b, Vec x)
{
  ApplyFn *const forms[] = {PCApply, PCApplyTranspose, PCApplySymmetricLeft, PCApplySymmetricRight};

  PetscFunctionBegin;
  real_malloc = PetscTrMalloc;
  for (int round = 0; round < 2; round++) {
    PetscErrorCode code = PETSC_SUCCESS;

    allocator     = NULL;
    PetscTrMalloc = NoteMalloc;
    for (int k = 0; k < LENGTH(forms) && !code; k++) code = forms[k](pc, b, x);
    PetscTrMalloc = real_malloc;
    PetscCall(code);
  }
  Expect(!allocator, "%s() allocates during an apply", allocator);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define ON_SAMPLES(Name, property) \
  static PetscErrorCode Name(const Type *type) \
  { \
    return ForSamples(type, property); \
  }
ON_SAMPLES(Linear, IsLinear)
ON_SAMPLES(Transpose, HasTranspose)
ON_SAMPLES(Halves, HasHalves)
ON_SAMPLES(Blocks, AppliesToBlocks)
ON_SAMPLES(NoAllocation, AllocatesNothing)

/* Methods that rely on a fixed operator converge, and sooner than without it. */
static PetscErrorCode Krylov(const Type *type)
{
  const char *const methods[] = {"gmres", "gmres -ksp_pc_side symmetric", "bcgs", "bicg", "tfqmr"};
  Mat               A;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  for (int k = 0; k < LENGTH(methods); k++) {
    Outcome  plain;
    PetscInt steps;

    PetscCall(ExpectSolved(type, A, &steps, "-ksp_rtol 1e-10 -ksp_type %s", methods[k]));
    PetscCall(SolveWithOptions(A, &plain, "-pc_type none -ksp_rtol 1e-10 -ksp_type %s", methods[k]));
    Expect(3 * steps < 2 * plain.iterations,
           "%" PetscInt_FMT " steps, against %" PetscInt_FMT " with no preconditioner", steps, plain.iterations);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"linear", Linear, 0},
                        {"transpose", Transpose, 0},
                        {"halves", Halves, 0},
                        {"blocks", Blocks, 0},
                        {"no_allocation", NoAllocation, 0},
                        {"krylov", Krylov, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

  test:
    suffix: coarse
    nsize: {{1 3}}
    args: -with_coarse -types robust,iluc,ilutp,ilum -cases linear,transpose,blocks,no_allocation,krylov
    output_file: output/empty.out

  test:
    suffix: supernodes
    nsize: 2
    args: -with_supernodes -types ilutp,ilum,ainv
    output_file: output/empty.out

TEST*/
