/* The public queries: the determinant, entries of the inverse, the null space and the condition number. */
#include "package/factor.h"
#include "pc/queries.h"

/* Of LU or Cholesky with the package, the PC inside. */
static PetscErrorCode LookInside(PC *pc)
{
  PetscBool direct, ours;
  Mat       F;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(*pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)*pc, &direct, PCLU, PCCHOLESKY, ""));
  if (!direct) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetUp(*pc));
  PetscCall(PCFactorGetMatrix(*pc, &F));
  PetscCall(PetscObjectTypeCompare((PetscObject)F, MATSOLVERROBUST, &ours));
  if (ours) *pc = ((Factor *)F->data)->pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetLogDeterminant - Gives the determinant of the matrix as a sign and a logarithm, which cannot overflow

  Collective

  Input Parameter:
. pc - a `PCROBUST` or `PCFRONTAL`, or a `PCLU` or `PCCHOLESKY` with `MATSOLVERROBUST`

  Output Parameters:
+ sign      - of magnitude 1, or 0 if the matrix is singular to working precision
- logarithm - the natural one, of the magnitude; minus infinity with a sign of 0

  Level: intermediate

  Note:
  The first query makes exact factors, if the PC has cheaper ones.

.seealso: `RobustPCGetInverseEntries()`, `RobustPCCreateNullSpace()`, `RobustPCFactorGetPC()`
@*/
PetscErrorCode RobustPCGetLogDeterminant(PC pc, PetscScalar *sign, PetscReal *logarithm)
{
  Exact exact;

  PetscFunctionBegin;
  PetscCall(LookInside(&pc));
  PetscAssertPointer(sign, 2);
  PetscAssertPointer(logarithm, 3);
  PetscCall(FindExactFactors(pc, &exact));
  if (exact.solver) PetscCall(FrontalDeterminant(exact.solver, sign, logarithm));
  PetscCall(ExactShare(&exact, sizeof(*sign), sign));
  PetscCall(ExactShare(&exact, sizeof(*logarithm), logarithm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListPattern(Mat pattern, PetscBool transposed, PetscInt *count, Triplet **entries)
{
  DistCsr A;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(pattern, &A));
  *count = A.rows.count;
  PetscCall(ArrayCreate(*count, entries));
  for (PetscInt i = 0, row = A.layout->rstart; i < A.rows.m; i++, row++)
    for (PetscInt p = A.rows.start[i]; p < A.rows.start[i + 1]; p++)
      (*entries)[p] = transposed ? (Triplet){A.rows.col[p], row, 0.0} : (Triplet){row, A.rows.col[p], 0.0};
  PetscCall(DistCsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillInverse(PC pc, Mat pattern, PetscBool transposed)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)pc);
  Exact     exact;
  PetscBool aij;
  PetscInt  M, N, count = 0, total, offset;
  Triplet  *own, *all;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pattern, MAT_CLASSID, 2);
  PetscCheckSameComm(pc, 1, pattern, 2);
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)pattern, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCheck(aij && pattern->assembled, comm, PETSC_ERR_ARG_WRONG, "The pattern must be an assembled AIJ matrix");
  PetscCheck(pattern != pc->pmat, comm, PETSC_ERR_ARG_IDN,
             "The pattern is overwritten, so it must be a copy of the matrix");
  PetscCall(FindExactFactors(pc, &exact));
  PetscCall(MatGetSize(pattern, &M, &N));
  PetscCheck(M == pc->pmat->rmap->N && N == M, comm, PETSC_ERR_ARG_SIZ, "The pattern must have the size of the matrix");
  PetscCheck(!exact.zeros, comm, PETSC_ERR_MAT_LU_ZRPVT,
             "The matrix is singular to working precision, and has no inverse");
  PetscCall(ListPattern(pattern, transposed, &count, &own));
  PetscCall(GatherTriplets(comm, count, own, &total, &offset, &all));
  PetscCall(PetscFree(own));
  if (exact.solver) PetscCall(FrontalInverseEntries(exact.solver, total, all));
  PetscCall(ExactShare(&exact, (size_t)total * sizeof(*all), all));
  for (const Triplet *t = all + offset; t < all + offset + count; t++)
    PetscCall(
      MatSetValue(pattern, transposed ? t->column : t->row, transposed ? t->row : t->column, t->value, INSERT_VALUES));
  PetscCall(PetscFree(all));
  PetscCall(MatAssemblyBegin(pattern, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(pattern, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetInverseEntries - Computes some entries of the inverse of the matrix

  Collective

  Input Parameters:
+ pc      - a `PCROBUST` or `PCFRONTAL`, or a `PCLU` or `PCCHOLESKY` with `MATSOLVERROBUST`
- pattern - an assembled `MATAIJ` of the same size, whose rows may lie on any ranks; each stored entry is overwritten

  Level: intermediate

  Note:
  All entries on the pattern of the factors, which holds that of the transposed matrix, cost about two factorizations
  together. Each column with any other entry costs a solve.

.seealso: `RobustPCGetLogDeterminant()`, `MatMumpsGetInverse()`
@*/
PetscErrorCode RobustPCGetInverseEntries(PC pc, Mat pattern)
{
  PetscFunctionBegin;
  PetscCall(LookInside(&pc));
  PetscCall(FillInverse(pc, pattern, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCCreateNullSpace - Finds the null space of the matrix

  Collective

  Input Parameter:
. pc - a `PCROBUST` or `PCFRONTAL`, or a `PCLU` or `PCCHOLESKY` with `MATSOLVERROBUST`

  Output Parameter:
. space - with an orthonormal vector for each null pivot, and none for a regular matrix; the caller destroys it

  Level: intermediate

.seealso: `MatNullSpaceGetVecs()`, `MatSetNullSpace()`, `RobustPCEstimateCondition()`
@*/
PetscErrorCode RobustPCCreateNullSpace(PC pc, MatNullSpace *space)
{
  PetscInt count;
  Vec     *vectors;

  PetscFunctionBegin;
  PetscCall(LookInside(&pc));
  PetscAssertPointer(space, 2);
  PetscCall(FindNullVectors(pc, &count, &vectors));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)pc), PETSC_FALSE, count, vectors, space));
  if (count) PetscCall(VecDestroyVecs(count, &vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCEstimateCondition - Estimates the condition number of the matrix in the 1-norm

  Collective

  Input Parameter:
. pc - a `PCROBUST` or `PCFRONTAL`, or a `PCLU` or `PCCHOLESKY` with `MATSOLVERROBUST`

  Output Parameter:
. estimate - a lower bound, which is nearly always within a factor 3; infinity if the matrix is singular

  Level: intermediate

  Note:
  It takes about five solves. They iterate with what the PC has, and only if that fails are exact factors made.

.seealso: `RobustPCViewDiagnosis()`, `RobustPCCreateNullSpace()`
@*/
PetscErrorCode RobustPCEstimateCondition(PC pc, PetscReal *estimate)
{
  PetscFunctionBegin;
  PetscCall(LookInside(&pc));
  PetscAssertPointer(estimate, 2);
  PetscCall(EstimateCondition(pc, PETSC_TRUE, estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
