static const char help[] = "Every type takes each class of Mat that has entries and each class of Vec, and says why it "
                           "refuses the other matrices.\n\n";

#include "parallel/vectors.h"
#include "support/suite.h"

enum {
  ORDER = 24
};

/* The PC is the inverse of B, which stays equal to A. Takes over B. */
static PetscErrorCode ExpectInverted(const Type *type, Mat B)
{
  PC        pc;
  Vec       x, before, after;
  PetscReal change;

  PetscFunctionBegin;
  Describe("%s", ((PetscObject)B)->type_name);
  PetscCall(RandomVectorCreate(B, 3, &x));
  PetscCall(VecDuplicate(x, &before));
  PetscCall(VecDuplicate(x, &after));
  PetscCall(MatMult(B, x, before));
  PetscCall(TypeCreatePC(type, B, &pc, "%s", type->exact));
  PetscCall(ExpectExact(pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(ExpectSolved(type, B, NULL, " "));
  PetscCall(MatMult(B, x, after));
  PetscCall(RelativeDistance(after, before, &change));
  Expect(change == 0.0, "The matrix has changed");
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&before));
  PetscCall(VecDestroy(&after));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Converted(const Type *type)
{
  const MatType classes[] = {
    MATSELL,
    MATAIJPERM,
    MATAIJSELL,
    MATAIJCRL,
    MATBAIJ,
    MATSBAIJ,
    MATDENSE,
    MATIS,
#if defined(PETSC_HAVE_SCALAPACK)
    MATSCALAPACK,
#endif
#if defined(PETSC_HAVE_HYPRE) && !defined(PETSC_USE_COMPLEX)
    MATHYPRE,
#endif
    NULL
  };

  PetscFunctionBegin;
  for (int k = 0; classes[k]; k++) {
    Mat A, B;

    Describe("to be converted to %s", classes[k]);
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, strcmp(classes[k], MATSBAIJ) ? RANDOM_DOMINANT : RANDOM_SYMMETRIC,
                                 ORDER, 3, 1, &A));
    if (!strcmp(classes[k], MATSBAIJ)) PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(A, classes[k], MAT_INITIAL_MATRIX, &B));
    PetscCall(MatDestroy(&A));
    PetscCall(ExpectInverted(type, B));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Classes that are defined by another matrix, or by a number. */
static PetscErrorCode Derived(const Type *type)
{
  const PetscScalar S[] = {1.0, 0.25, -0.5, 1.0}, T[] = {1.0, 0.125, 0.0, 2.0};
  Mat               A, B[6];

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, ORDER / 2, 3, 1, &A));
  PetscCall(MatCreateTranspose(A, &B[0]));
  PetscCall(MatCreateHermitianTranspose(A, &B[1]));
  PetscCall(MatCreateMAIJ(A, 2, &B[2]));
  PetscCall(MatCreateKAIJ(A, 2, 2, S, T, &B[3]));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ORDER, ORDER, 3.0, &B[4]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){B[2], NULL, NULL, B[4]}, &B[5]));
  for (int k = 0; k < LENGTH(B); k++) PetscCall(ExpectInverted(type, B[k]));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WithoutEntries(const Type *type)
{
  Mat      A, U, B[11];
  IS       all;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, ORDER, 3, 1, &A));
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatGetOwnershipIS(A, &all, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, ORDER, 2, NULL, &U));
  PetscCall(MatSetRandom(U, NULL));
  PetscCall(MatCreateNormal(A, &B[0]));
  PetscCall(MatCreateNormalHermitian(A, &B[1]));
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, &A, &B[2]));
  PetscCall(MatCreateSchurComplement(A, A, A, A, A, &B[3]));
  PetscCall(MatCreateSubMatrixVirtual(A, all, all, &B[4]));
  PetscCall(MatCreateLRC(A, U, NULL, U, &B[5]));
  PetscCall(MatCreateCentering(PETSC_COMM_WORLD, n, ORDER, &B[6]));
  PetscCall(MatCreateLMVMBFGS(PETSC_COMM_WORLD, n, ORDER, &B[7]));
  PetscCall(MatSetUp(B[7]));
  PetscCall(MatCreateTranspose(B[2], &B[8]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &B[2], &B[9]));
  PetscCall(MatConvert(A, MATMPIADJ, MAT_INITIAL_MATRIX, &B[10]));
  for (int k = 0; k < LENGTH(B); k++) {
    PC pc;

    Describe("%s", ((PetscObject)B[k])->type_name);
    PetscCall(TypeCreatePC(type, B[k], &pc, " "));
    ExpectError("needs the entries", PCSetUp(pc));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&B[k]));
  }
  PetscCall(ISDestroy(&all));
  PetscCall(MatDestroy(&U));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A flow problem as a nest of its velocities and pressures, which are interleaved, with nested vectors. */
static PetscErrorCode NestOfFlow(Mat A, Mat *nest)
{
  IS       fields[2];
  Mat      blocks[4];
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatFindZeroDiagonals(A, &fields[1]));
  PetscCall(ISComplement(fields[1], first, end, &fields[0]));
  for (int k = 0; k < 4; k++)
    PetscCall(MatCreateSubMatrix(A, fields[k / 2], fields[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, nest));
  PetscCall(MatNestSetVecType(*nest, VECNEST));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&fields[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each way of applying the PC makes of a vector like b what it makes of a standard one. */
static PetscErrorCode ExpectSameImages(PC pc, Vec b)
{
  PetscErrorCode (*const applies[])(PC, Vec, Vec) = {PCApply, PCApplyTranspose, PCApplySymmetricLeft,
                                                     PCApplySymmetricRight};
  PetscLayout layout;
  Vec         x, plain[3];

  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(VecGetLayout(b, &layout));
  PetscCall(VecDuplicate(b, &x));
  for (int k = 0; k < LENGTH(plain); k++) PetscCall(StandardVectorCreate(layout, &plain[k]));
  PetscCall(VecSetRandom(plain[0], NULL));
  PetscCall(VectorCopyEntries(plain[0], b));
  for (int k = 0; k < LENGTH(applies); k++) {
    PetscReal distance;

    PetscCall(applies[k](pc, b, x));
    PetscCall(applies[k](pc, plain[0], plain[1]));
    PetscCall(VectorCopyEntries(x, plain[2]));
    PetscCall(RelativeDistance(plain[2], plain[1], &distance));
    Expect(distance < 1e-12, "The images of a %s vector and of a standard one are %g apart",
           ((PetscObject)b)->type_name, (double)distance);
  }
  for (int k = 0; k < LENGTH(plain); k++) PetscCall(VecDestroy(&plain[k]));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without its null space the constant pressure may be deflated; with it, which is a nested vector too, an unknown is
   pinned. */
static PetscErrorCode NestedVectors(const Type *type)
{
  PetscFunctionBegin;
  for (int singular = 0; singular < 2; singular++) {
    Mat          A, nest;
    MatNullSpace space;
    Vec          b, pressure;
    PC           pc;

    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){singular ? GRID_CAVITY : GRID_STOKES, 2, 4, 0.0}, &A));
    PetscCall(NestOfFlow(A, &nest));
    PetscCall(MatCreateVecs(nest, &b, NULL));
    if (singular) {
      PetscCall(VecSet(b, 0.0));
      PetscCall(VecNestGetSubVec(b, 1, &pressure));
      PetscCall(VecSet(pressure, 1.0));
      PetscCall(PetscObjectStateIncrease((PetscObject)b));
      PetscCall(VecNormalize(b, NULL));
      PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &b, &space));
      PetscCall(MatSetNullSpace(nest, space));
      PetscCall(MatNullSpaceDestroy(&space));
      PetscCall(VecDestroy(&b));
      PetscCall(MatCreateVecs(nest, &b, NULL));
    }
    PetscCall(TypeCreatePC(type, nest, &pc, " "));
    PetscCall(ExpectSameImages(pc, b));
    PetscCall(PCDestroy(&pc));
    PetscCall(ExpectSolved(type, nest, NULL, "-ksp_type fgmres -ksp_gmres_restart 100"));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&nest));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is left unprepared, so that the vectors reach the method itself; mrspai hands them on to a PC of
   PETSc's. */
static PetscErrorCode OtherVectors(const Type *type)
{
  Mat      A;
  PC       pc;
  Vec      b[3];
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, ORDER, 3, 1, &A));
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, n, ORDER, &b[0]));
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, n, ORDER, 1, (PetscInt[]){0}, &b[1]));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 1, NULL, b, &b[2]));
  PetscCall(
    TypeCreatePC(type, A, &pc, "-pc_T_scaling none -pc_T_matching off -pc_T_ordering natural -pc_mrspai_improve"));
  for (int k = 0; k < LENGTH(b); k++) PetscCall(ExpectSameImages(pc, b[k]));
  for (int k = 0; k < LENGTH(b); k++) PetscCall(VecDestroy(&b[k]));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"converted", Converted, 0},
                        {"derived", Derived, 0},
                        {"without_entries", WithoutEntries, 0},
                        {"nested_vectors", NestedVectors, 0},
                        {"other_vectors", OtherVectors, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
