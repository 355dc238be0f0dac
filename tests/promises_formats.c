static const char help[] = "Every type takes any assembled Mat, and leaves it as it was.\n\n";

#include "support/suite.h"

/* The PC is exact for the matrix, solves with its defaults, and changes neither its entries nor its state. */
static PetscErrorCode ExpectAccepted(const Type *type, Mat A, Mat original)
{
  PetscObjectState before, after;
  PetscBool        same;
  PC               pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)A, &before));
  PetscCall(TypeCreatePC(type, A, &pc, "%s", type->exact));
  PetscCall(ExpectExact(pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(ExpectSolved(type, A, NULL, " "));
  PetscCall(PetscObjectStateGet((PetscObject)A, &after));
  Expect(before == after, "The state of the matrix has changed");
  PetscCall(MatMultEqual(A, original, 1, &same));
  Expect(same, "The entries of the matrix have changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same entries in another format, with square blocks of this size. */
static PetscErrorCode CopyAs(Mat A, MatType format, PetscInt block, Mat *B)
{
  PetscInt first, end, n;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatCreate(PETSC_COMM_WORLD, B));
  PetscCall(MatSetSizes(*B, end - first, end - first, n, n));
  PetscCall(MatSetBlockSize(*B, block));
  PetscCall(MatSetType(*B, format));
  PetscCall(MatSeqSELLSetPreallocation(*B, n, NULL));
  PetscCall(MatMPISELLSetPreallocation(*B, n, NULL, n, NULL));
  PetscCall(MatSetUp(*B));
  for (PetscInt i = first; i < end; i++) {
    PetscInt           length;
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, i, &length, &columns, &values));
    PetscCall(MatSetValues(*B, 1, &i, length, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, i, &length, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SBAIJ needs a symmetric matrix; the other formats get one that has no diagonal too. */
static PetscErrorCode Formats(const Type *type)
{
  const struct {
    MatType  name;
    PetscInt block;
  } formats[] = {{MATAIJ, 1},  {MATAIJ, 2},   {MATBAIJ, 1},  {MATBAIJ, 3},
                 {MATSELL, 1}, {MATDENSE, 1}, {MATSBAIJ, 1}, {MATSBAIJ, 2}};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(formats); k++) {
    const RandomKind kind = !strcmp(formats[k].name, MATSBAIJ) ? RANDOM_SYMMETRIC
                            : formats[k].block > 1             ? RANDOM_DOMINANT
                                                               : RANDOM_SHUFFLED;
    Mat              A, B;

    Describe("%s with blocks of %" PetscInt_FMT, formats[k].name, formats[k].block);
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, kind, 36, 3, 1, &A));
    PetscCall(CopyAs(A, formats[k].name, formats[k].block, &B));
    PetscCall(ExpectAccepted(type, B, A));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&B));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* [B F; E C] as a nest, in which C may be missing and E may be the transpose of F without a copy. */
static PetscErrorCode Nest(const Type *type)
{
  PetscFunctionBegin;
  for (int variant = 0; variant < 3; variant++) {
    Mat blocks[4] = {NULL}, A, copy;

    Describe("nest %d", variant);
    for (int k = 0; k < 4; k++) {
      if (k == 2 && variant == 2) PetscCall(MatCreateTranspose(blocks[1], &blocks[2]));
      else if (k < 3 || variant == 0)
        PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, k % 3 ? RANDOM_DOMINANT : RANDOM_SYMMETRIC, 15, 2, (uint64_t)k,
                                     &blocks[k]));
    }
    PetscCall(MatScale(blocks[0], 10.0));
    if (blocks[3]) PetscCall(MatScale(blocks[3], 10.0));
    PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &A));
    PetscCall(MatComputeOperator(A, MATDENSE, &copy));
    PetscCall(ExpectAccepted(type, A, copy));
    for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&copy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix-free operator may come with an assembled matrix to build the preconditioner from. */
static PetscErrorCode SeparateOperator(const Type *type)
{
  Mat     P, A;
  KSP     ksp;
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &P));
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 2, (Mat[]){P, P}, &A));
  PetscCall(TypeCreateKSP(type, P, &ksp, "-ksp_rtol 1e-9 -ksp_pc_side right"));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(Solved(outcome), "The true residual is %g", (double)outcome.residual);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"formats", Formats, 0}, {"nest", Nest, 0}, {"separate_operator", SeparateOperator, 0}, {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
